// An ADIS16448, word by word. Without a motion it reports the true time of each sample, as test/body_bench.py decodes.
#include <math.h>
#include <string.h>

#include "bench.h"

enum { MSC_CTRL = 0x1A, SMPL_PRD, SENS_AVG, DIAG_STAT = 0x1E, GLOB_CMD, LOT_ID1 = 0x29, PROD_ID = 0x2B, SERIAL_NUM };
enum { NO_BURST = -1, GYRO = 1, FIELD = 7, PRESSURE = 10, CRC = 12 };

static void reset(unit *u, double duration_s) {
    sensor_model *s = &u->sensor;
    memset(s->registers, 0, sizeof s->registers);
    s->registers[MSC_CTRL] = 0x0006;
    s->registers[SMPL_PRD] = 0x0001;
    s->registers[SENS_AVG] = 0x0402;
    s->registers[PROD_ID] = 0x4040;
    s->registers[LOT_ID1] = 0x1234;
    s->registers[SERIAL_NUM] = 100 + u->switches;
    s->burst_at = NO_BURST;
    s->next_ready_s = s->busy_until_s = u->now_s + duration_s;
}

void sensor_power(unit *u) { reset(u, 0.205); }

uint16_t sensor_checksum(const uint16_t words[11]) {
    static uint16_t table[256];
    for (int i = table[255] ? 256 : 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1) * 0x1021;
    }
    uint16_t crc = 0xFFFF;
    for (int i = 0; i < 22; i++) crc = crc >> 8 ^ table[(crc ^ words[i / 2] >> i % 2 * 8) & 0xFF];
    return __builtin_bswap16(~crc);
}

static void measure(sensor_model *s, double at_s) {
    long at_us = (long)(at_s * 1e6);
    int16_t values[9] = {at_us & 0xFFF, at_us >> 12 & 0xFFF, at_us >> 24, s->count & 0xFF, -7, 1200, 0, 1400, -2800};
    values[6] = s->count / 8 & 0x3F;
    double row = at_s * s->motion_rate_hz;
    for (int i = 0; s->motion && i < 9; i++) {
        long before = row < s->motion_rows - 1 ? (long)row : s->motion_rows - 2;
        const int16_t *pair = s->motion + before * 9 + i;
        values[i] = (int16_t)lround(pair[0] + (pair[9] - pair[0]) * fmin(row - before, 1));
    }
    memcpy(s->burst + GYRO, values, s->count++ % 8 ? 12 : 18);
    s->burst[PRESSURE] = 50000;
    s->burst[CRC] = sensor_checksum(s->burst + GYRO);
}

double sensor_catch_up(unit *u) {
    sensor_model *s = &u->sensor;
    while (s->next_ready_s <= u->now_s) {
        double at_s = s->next_ready_s, internal_s = 1 / (819.2 * (1 + u->dials.sensor_clock_error));
        int averaged = 1 << (s->registers[SMPL_PRD] >> 8 & 0x1F), taps = 1 << (s->registers[SENS_AVG] & 7);
        s->next_ready_s += averaged * internal_s;
        if (u->dials.sensor_absent) reset(u, 0.205);
        if (at_s < s->busy_until_s) continue;
        if (s->burst_at != NO_BURST) violation(u, "a burst was still being read when the next sample came");
        measure(s, at_s - ((averaged - 1) / 2.0 + taps - 1) * internal_s);
        if ((s->registers[MSC_CTRL] & 7) == 6) u->processor->data_ready(u, at_s);
    }
    return s->next_ready_s;
}

void sensor_deselect(unit *u) { u->sensor.burst_at = NO_BURST; }

static void write_byte(unit *u, int address, uint8_t value) {
    sensor_model *s = &u->sensor;
    uint16_t *word = &s->registers[address / 2];
    *word = address % 2 ? (*word & 0x00FF) | value << 8 : (*word & 0xFF00) | value;
    if (u->dials.sensor_without_crc) s->registers[MSC_CTRL] &= ~0x10;
    if (s->registers[GLOB_CMD] & 0x0B) violation(u, "the sensor's flash was written");
    if (s->registers[GLOB_CMD] & 0x80) reset(u, 0.09);
    if (s->registers[MSC_CTRL] & 0x400) {
        s->registers[MSC_CTRL] &= ~0x400;
        s->registers[DIAG_STAT] = u->dials.sensor_fails_test ? 0x0820 : 0;
        s->busy_until_s = u->now_s + 0.045;
    }
}

void sensor_word(unit *u, uint16_t received, double began_s) {
    sensor_model *s = &u->sensor;
    s->output = 0;
    if (u->now_s < s->busy_until_s) return;
    if (s->burst_at == NO_BURST && received != 0x3E00) {
        if (began_s - s->word_ended_s < 9e-6) violation(u, "no stall between two words to the sensor");
        s->word_ended_s = u->now_s;
        if (received & 0x8000) write_byte(u, received >> 8 & 0x7F, (uint8_t)received);
        else s->output = s->registers[received >> 9];
        return;
    }
    int at = ++s->burst_at;
    if (at < (s->registers[MSC_CTRL] & 0x10 ? CRC + 1 : CRC)) s->output = s->burst[at];
    if (at == GYRO + 2 && u->dials.bursts_to_damage > 0) {
        u->dials.bursts_to_damage--;
        s->output ^= 0x0400;
    }
}
