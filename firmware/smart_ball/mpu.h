// The MPU-6050 and its clones, sampling into their FIFO every PERIOD_MS at ±16 g and ±2000 °/s.
#pragma once

#include <stdint.h>

#define SAMPLE_BYTES 12

// The bits of the status frame. Each function gives one of them.
typedef enum {
    NO_FAULT = 0,
    FAULT_NO_SENSOR = 1,
    FAULT_UNKNOWN_CHIP = 2,
    FAULT_BUS_HUNG = 4,
    FAULT_OVERFLOW = 8,
    FAULT_SENSOR_STOPPED = 16,
    FAULT_SETTINGS_REFUSED = 32,
} fault;

// What WHO_AM_I last answered.
extern uint8_t mpu_chip;

// Finds the chip, sets it up unless it still is, and empties its FIFO.
fault mpu_start(void);
fault mpu_count(uint8_t *samples);
// After a fault the bytes must not be used, as their axes may have shifted.
fault mpu_read(uint8_t *bytes, uint8_t samples);
