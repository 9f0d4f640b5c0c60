// A complementary filter. Floats are slow here, so it turns every 4 samples and corrects every 16.
#include "orientation.h"

#include <math.h>
#include <string.h>

enum { SAMPLES_PER_STEP = 4, STEPS_PER_CORRECTION = 4, REST_STEPS = 100, IS_VALID = 0x4000 };

#define GRAVITY_M_S2 9.80665f
#define RAD_S_PER_COUNT 6.981317e-4f
#define M_S2_PER_COUNT (GRAVITY_M_S2 / 1200)
// In corrections, of which there are 25.6 a second.
#define TILT_MEMORY 100
#define HEADING_MEMORY 250
// In steps, of which there are 102.4 a second.
#define BIAS_MEMORY 300
#define RESTING_RAD_S 0.035f
#define LONGEST_GAP_US 100000L

static void multiply(float out[4], const float a[4], const float b[4]) {
    float product[4] = {
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    };
    memcpy(out, product, sizeof product);
}

static void normalize(float q[4]) {
    float scale = 1 / sqrtf(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
    for (uint8_t i = 0; i < 4; i++) q[i] *= scale;
}

static void cross(float out[3], const float a[3], const float b[3]) {
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

static void rotate(float v[3], const float q[4]) {
    float once[3], twice[3];
    cross(once, q + 1, v);
    cross(twice, q + 1, once);
    for (uint8_t i = 0; i < 3; i++) v[i] += 2 * (q[0] * once[i] + twice[i]);
}

// By a small angle. The length grows a little, which the next normalisation mends.
static void turn(float q[4], const float rate_rad_s[3], int32_t duration_us) {
    float half_s = duration_us * 0.5e-6f;
    multiply(q, q, (float[]){1, rate_rad_s[0] * half_s, rate_rad_s[1] * half_s, rate_rad_s[2] * half_s});
}

// How far to turn about the vertical to bring the field to the north.
static float heading_error_rad(const float q[4], const int16_t counts[3]) {
    float field[3] = {counts[0], counts[1], counts[2]};
    rotate(field, q);
    return atan2f(field[0], field[1]);
}

static void start(orientation *filter, const adis_burst *burst) {
    float x = burst->acc[0], y = burst->acc[1], z = burst->acc[2], *q = filter->q;
    memcpy(q, (float[]){sqrtf(x * x + y * y + z * z) + z, y, -x, 0}, sizeof filter->q);
    if (q[0] < 1) memcpy(q, (float[]){0, 1, 0, 0}, sizeof filter->q);  // upside down
    normalize(q);
    float half_rad = heading_error_rad(q, burst->field) / 2;
    multiply(q, (float[]){cosf(half_rad), 0, 0, sinf(half_rad)}, q);
    for (uint8_t i = 0; i < 3; i++) filter->acc_m_s2[i] = burst->acc[i] * M_S2_PER_COUNT;
    filter->corrections = 0;
    filter->is_known = true;
}

// Once the sensor has rested for a second.
static void learn_bias(orientation *filter) {
    for (uint8_t i = 0; i < 3; i++) {
        if (fabsf(filter->rate_rad_s[i]) > RESTING_RAD_S) filter->rest_steps = 0;
    }
    if (filter->rest_steps < REST_STEPS) {
        filter->rest_steps++;
        return;
    }
    for (uint8_t i = 0; i < 3; i++) filter->bias_rad_s[i] += filter->rate_rad_s[i] * (1.0f / BIAS_MEMORY);
}

// Linear in the acceleration, so that what a limb gains and loses in speed cancels.
static void correct(orientation *filter, const adis_burst *burst) {
    float *q = filter->q, up[3];
    for (uint8_t i = 0; i < 3; i++) {
        up[i] = filter->acc_m_s2[i] = filter->acc_sum[i] * (M_S2_PER_COUNT / SAMPLES_PER_STEP / STEPS_PER_CORRECTION);
        filter->acc_sum[i] = 0;
    }
    normalize(q);
    rotate(up, q);
    if (filter->corrections < HEADING_MEMORY) filter->corrections++;
    float tilt = (0.5f / GRAVITY_M_S2) / (filter->corrections < TILT_MEMORY ? filter->corrections : TILT_MEMORY);
    float half_heading_rad = heading_error_rad(q, burst->field) / (2 * filter->corrections);
    multiply(q, (float[]){1, up[1] * tilt, -up[0] * tilt, half_heading_rad}, q);
}

void orientation_add(orientation *filter, const adis_burst *burst) {
    if (!filter->is_known || burst->at_us - filter->at_us > LONGEST_GAP_US) {
        start(filter, burst);
        filter->at_us = burst->at_us;
        return;
    }
    for (uint8_t i = 0; i < 3; i++) {
        filter->gyr_sum[i] += burst->gyr[i];
        filter->acc_sum[i] += burst->acc[i];
    }
    if (++filter->summed % SAMPLES_PER_STEP) return;
    for (uint8_t i = 0; i < 3; i++) {
        filter->rate_rad_s[i] = filter->gyr_sum[i] * (RAD_S_PER_COUNT / SAMPLES_PER_STEP) - filter->bias_rad_s[i];
        filter->gyr_sum[i] = 0;
    }
    turn(filter->q, filter->rate_rad_s, burst->at_us - filter->at_us);
    filter->at_us = burst->at_us;
    learn_bias(filter);
    if (filter->summed % (SAMPLES_PER_STEP * STEPS_PER_CORRECTION) == 0) correct(filter, burst);
}

static int16_t limited(float value, int16_t reach) {
    return value > reach ? reach : value < -reach ? -reach : (int16_t)lroundf(value);
}

attitude orientation_at(const orientation *filter, uint32_t at_us) {
    // The mean rate of a step belongs to its samples' middle, so the filter stands half a sample past the newest.
    int32_t ahead_us = (int32_t)(at_us - filter->at_us) + SENSOR_DELAY_US - 1220;
    if (!filter->is_known || ahead_us > LONGEST_GAP_US / 2 || ahead_us < -LONGEST_GAP_US / 2) return (attitude){0};
    float q[4];
    memcpy(q, filter->q, sizeof q);
    turn(q, filter->rate_rad_s, ahead_us);
    normalize(q);
    uint8_t largest = 0;
    for (uint8_t i = 1; i < 4; i++) {
        if (fabsf(q[i]) > fabsf(q[largest])) largest = i;
    }
    uint16_t parts[3];
    float scale = q[largest] < 0 ? -2895.0f : 2895.0f;  // The others are at most the root of a half.
    for (uint8_t i = 0; i < 3; i++) parts[i] = 2048 + limited(q[(largest + 1 + i) % 4] * scale, 2047);
    uint16_t last = parts[2] | (uint16_t)largest << 12 | IS_VALID;
    attitude packed = {.quaternion = {parts[0], parts[0] >> 8 | parts[1] << 4, parts[1] >> 4, last, last >> 8}};
    float gravity[3] = {0, 0, GRAVITY_M_S2};
    q[0] = -q[0];
    rotate(gravity, q);
    for (uint8_t i = 0; i < 3; i++) packed.free_acc[i] = limited((filter->acc_m_s2[i] - gravity[i]) * 10, 127);
    return packed;
}
