// A bench of nodes and sinks in simulated time, for tests. Each runs either its compiled image in simavr or its logic
// built for this computer, against the same models of the sensor, the card and the radio. test/body_bench.py drives it.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// What a test may set, and then what it may read. All start as 0.
#define DIALS(X)                                                                                                    \
    X(crystal_ppm) X(crystal_ppm_per_s) X(sensor_clock_error) X(sensor_absent) X(sensor_without_crc)               \
    X(sensor_fails_test) X(bursts_to_damage) X(card_is_old) X(card_stall_s) X(card_stall_every) X(writes_to_damage) \
    X(card_fails_writes) X(radio_absent) X(radio_pin_broken) X(packet_loss)                                         \
    X(violations) X(overwrites) X(air_s) X(collisions) X(led_flashes) X(asleep_s) X(free_ram) X(restarts)

#define AS_FIELD(name) double name;
typedef struct {
    DIALS(AS_FIELD)
} dials;

typedef struct {
    uint16_t registers[64], burst[13], output;
    int burst_at;
    double busy_until_s, next_ready_s, word_ended_s;
    long count;
    const int16_t *motion;
    long motion_rows;
    double motion_rate_hz;
} sensor_model;

typedef struct {
    uint8_t *image;
    size_t size;
    struct {
        bool is_spi, is_awake, checks_crc, is_app_command, awaits_data, is_programming, has_failed;
        uint8_t command[6], data[515], answer[520];
        int command_size, data_size, answer_size, answer_at;
        uint32_t sector;
        double awake_at_s, busy_until_s;
        long writes;
    } on;
} card_model;

typedef struct {
    uint8_t registers[128], fifo[256], address, write_at;
    int byte_count;
    long next_on_air;
    double listening_since_s, sent_at_s;
} radio_model;

typedef struct unit {
    dials dials;
    bool is_sink, is_on, is_lit, radio_pin;
    uint8_t switches, selected;
    double now_s, boot_s;
    sensor_model sensor;
    card_model card;
    radio_model radio;
    uint8_t output[1 << 16];
    size_t output_size;
    double output_done_s;
    const struct processor *processor;
    void *core;
    const char *image_path;
} unit;

typedef struct processor {
    void (*boot)(unit *);
    void (*run)(unit *, double until_s);
    void (*receive)(unit *, uint8_t byte);
    void (*data_ready)(unit *, double at_s);
    void (*radio_pin)(unit *, bool is_high, double at_s);
    void (*halt)(unit *);
} processor;

extern const processor simulated_avr, this_computer;

uint16_t sensor_checksum(const uint16_t words[11]);

// bench.c. `catch_up` lets the parts act up to the unit's `now_s`, and gives the time at which they next will.
enum { CARD_SELECTED = 1, RADIO_SELECTED = 2 };
double catch_up(unit *u);
void bus_select(unit *u, uint8_t selected);
uint8_t bus_byte(unit *u, uint8_t sent, double clock_hz);
void show_led(unit *u, bool is_lit);
void serial_out(unit *u, uint8_t byte);
void violation(unit *u, const char *what);
double chance(void);

void sensor_power(unit *u);
double sensor_catch_up(unit *u);
void sensor_deselect(unit *u);
void sensor_word(unit *u, uint16_t received, double began_s);

static inline uint16_t sensor_output(const unit *u) { return u->dials.sensor_absent ? 0xFFFF : u->sensor.output; }

void card_power_cut(unit *u);
void card_deselect(unit *u);
uint8_t card_byte(unit *u, uint8_t received, double clock_hz);

void radio_power(unit *u);
double radio_catch_up(unit *u);
uint8_t radio_byte(unit *u, uint8_t received);
