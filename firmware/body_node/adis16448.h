// The sensor: 409.6 Hz, ±1000 °/s, and no filter but the mean of two internal samples.
#pragma once

#include "board.h"

// How long before its data-ready a sample was true: half a period of the internal 819.2 Hz.
#define SENSOR_DELAY_US 610
// 156 ms, because a card may take 100 ms to answer a read.
#define BURST_QUEUE 64

typedef enum { SENSOR_OK, SENSOR_ABSENT, SENSOR_SELF_TEST_FAILED, SENSOR_BAD_DATA } sensor_fault;

typedef struct {
    uint32_t at_us;
    uint16_t diagnosis;
    int16_t gyr[3], acc[3], field[3], pressure, temperature;
    uint16_t crc;
} adis_burst;

// Starts as all zeros.
typedef struct {
    adis_burst queue[BURST_QUEUE];
    volatile uint8_t in, out, overruns;
    uint8_t stage, overruns_counted, bad_in_a_row;
    bool has_crc;
    sensor_fault fault;
    uint16_t identity[3], lost;
    uint32_t due_us;
} adis16448;

// Call often. It resets, tests and sets up the part, and does so again whenever it fails.
void adis_poll(adis16448 *sensor);

// For the data-ready interrupt.
void adis_read_burst(adis16448 *sensor, uint32_t at_us);

// The oldest burst that waits, unless it is damaged.
bool adis_take(adis16448 *sensor, adis_burst *burst);

static inline bool adis_has_burst(const adis16448 *sensor) { return sensor->in != sensor->out; }
