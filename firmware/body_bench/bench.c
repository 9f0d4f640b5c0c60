#include "bench.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))
#define STEP_S 0.001
#define SERIAL_BYTE_S 40e-6

static unit *units[32];
static int unit_count;
static long steps;
static unsigned short seed[3];

double chance(void) { return erand48(seed); }

void violation(unit *u, const char *what) {
    if (++u->dials.violations <= 3) fprintf(stderr, "At %.6f s, switches %02X: %s\n", u->now_s, u->switches, what);
}

double catch_up(unit *u) {
    double radio_s = radio_catch_up(u), sensor_s = u->is_sink ? INFINITY : sensor_catch_up(u);
    return radio_s < sensor_s ? radio_s : sensor_s;
}

void bus_select(unit *u, uint8_t selected) {
    if (u->selected & ~selected & CARD_SELECTED) card_deselect(u);
    if (!(selected & RADIO_SELECTED)) u->radio.byte_count = 0;
    u->selected = selected;
}

uint8_t bus_byte(unit *u, uint8_t sent, double clock_hz) {
    if (u->selected == CARD_SELECTED) return card_byte(u, sent, clock_hz);
    if (u->selected == RADIO_SELECTED) return radio_byte(u, sent);
    if (u->selected) violation(u, "the card and the radio are both selected");
    return 0xFF;
}

void show_led(unit *u, bool is_lit) {
    u->dials.led_flashes += is_lit && !u->is_lit;
    u->is_lit = is_lit;
}

void serial_out(unit *u, uint8_t byte) {
    if (u->output_size < sizeof u->output) u->output[u->output_size++] = byte;
    u->output_done_s = (u->output_done_s > u->now_s ? u->output_done_s : u->now_s) + SERIAL_BYTE_S;
}

EXPORTED void bench_power(unit *u, bool is_on) {
    if (u->is_on) u->processor->halt(u);
    card_power_cut(u);
    u->is_on = is_on;
    if (!is_on) return;
    u->boot_s = u->now_s = steps * STEP_S;
    u->selected = u->radio_pin = 0;
    sensor_power(u);
    radio_power(u);
    u->processor->boot(u);
}

// Without an image, the unit runs on this computer. It starts switched off.
EXPORTED unit *bench_add(bool is_sink, uint8_t switches, const char *image_path) {
    if (unit_count == sizeof units / sizeof *units) abort();
    unit *u = units[unit_count++] = calloc(1, sizeof *u);
    u->is_sink = is_sink;
    u->switches = switches;
    u->image_path = image_path;
    u->processor = image_path ? &simulated_avr : &this_computer;
    return u;
}

EXPORTED void bench_clear(void) {
    while (unit_count) {
        bench_power(units[--unit_count], false);
        free(units[unit_count]);
    }
    steps = 0;
    memset(seed, 1, sizeof seed);
    radio_power(NULL);
}

EXPORTED double *bench_dial(unit *u, const char *wanted) {
#define IF_NAMED(name) \
    if (!strcmp(wanted, #name)) return &u->dials.name;
    DIALS(IF_NAMED)
    return NULL;
}

// NULL takes the card out.
EXPORTED void bench_card(unit *u, uint8_t *image, size_t size) {
    card_power_cut(u);
    u->card.image = image;
    u->card.size = size;
}

// Rows of gyroscope, accelerometer and field counts, from the bench's time 0.
EXPORTED void bench_motion(unit *u, const int16_t *rows, long count, double rate_hz) {
    u->sensor.motion = rows;
    u->sensor.motion_rows = count;
    u->sensor.motion_rate_hz = rate_hz;
}

EXPORTED void bench_run(double until_s) {
    while ((steps + 0.5) * STEP_S < until_s) {
        steps++;
        for (int i = 0; i < unit_count; i++) {
            if (units[i]->is_on) units[i]->processor->run(units[i], steps * STEP_S);
        }
    }
}

EXPORTED void bench_write(unit *u, const uint8_t *bytes, size_t size) {
    while (u->is_on && size--) u->processor->receive(u, *bytes++);
}

// What has crossed the cable by now. `bytes` has room for all of a unit's `output`.
EXPORTED size_t bench_read(unit *u, uint8_t *bytes) {
    size_t left = (size_t)fmin(u->output_size, fmax(0, ceil((u->output_done_s - steps * STEP_S) / SERIAL_BYTE_S)));
    size_t size = u->output_size - left;
    memcpy(bytes, u->output, size);
    memmove(u->output, u->output + size, u->output_size = left);
    return size;
}

EXPORTED uint16_t bench_sensor_checksum(const uint16_t *words) { return sensor_checksum(words); }
