// The ATmega328P's I2C master and the two wires. It replaces simavr's, which ignores the bit rate and cannot hang.
#pragma once

#include <sim_avr.h>

#include "mpu_model.h"

typedef struct {
    avr_t *avr;
    mpu_model *mpu;
    // In its next FIFO read, the chip holds the data line down until it gets this many clock pulses.
    int hang_pulses;
    // Until then a wire is shorted to ground, and nothing frees it.
    avr_cycle_count_t shorted_until;

    avr_int_vector_t *vector;
    int held_pulses;
    uint8_t control, status, next_status, directions;
    bool is_done, is_owned;
} bus_model;

// Call again after each reset of the processor.
void bus_model_attach(bus_model *bus);
