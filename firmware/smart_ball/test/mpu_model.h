// An MPU-6050 or a clone, as its registers behave on the I2C bus. It does not model the low-pass filter.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t address, who_am_i;
    unsigned fifo_size;
    int stuck_register;  // ignores writes; 0 for none
    // What the chip feels each millisecond of its own clock, in the counts of ±16 g and ±2000 °/s.
    const int16_t (*motion)[6];
    size_t motion_ms;

    uint8_t registers[128], pointer, fifo[1024];
    bool has_pointer;
    unsigned fifo_start, fifo_count, busy_ms;
    uint64_t now_ms;
} mpu_model;

// As after power-on: asleep, and deaf for a while.
void mpu_model_reset(mpu_model *mpu);
void mpu_model_tick_ms(mpu_model *mpu);
// Whether it acknowledges.
bool mpu_model_address(mpu_model *mpu, uint8_t byte);
void mpu_model_write(mpu_model *mpu, uint8_t byte);
uint8_t mpu_model_read(mpu_model *mpu);
