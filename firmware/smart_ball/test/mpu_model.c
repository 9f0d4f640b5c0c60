#include "mpu_model.h"

#include <string.h>

void mpu_model_reset(mpu_model *mpu) {
    memset(mpu->registers, 0, sizeof mpu->registers);
    mpu->registers[0x6B] = 0x40;
    mpu->fifo_count = 0;
    mpu->busy_ms = 50;
}

static uint8_t pop(mpu_model *mpu) {
    if (!mpu->fifo_count) return 0xFF;
    uint8_t byte = mpu->fifo[mpu->fifo_start];
    mpu->fifo_start = (mpu->fifo_start + 1) % mpu->fifo_size;
    mpu->fifo_count--;
    return byte;
}

static void push(mpu_model *mpu, uint8_t byte) {
    if (mpu->fifo_count == mpu->fifo_size) {
        pop(mpu);
        mpu->registers[0x3A] |= mpu->registers[0x38] & 0x10;
    }
    mpu->fifo[(mpu->fifo_start + mpu->fifo_count++) % mpu->fifo_size] = byte;
}

static void sample(mpu_model *mpu) {
    // Acceleration, temperature and rate, each with its bit in FIFO_EN.
    static const uint8_t SOURCES[7] = {0x08, 0x08, 0x08, 0x80, 0x40, 0x20, 0x10};
    uint8_t *registers = mpu->registers;
    const int16_t *felt = mpu->motion[mpu->now_ms < mpu->motion_ms ? mpu->now_ms : mpu->motion_ms - 1];
    for (int word = 0; word < 7; word++) {
        int range = registers[word < 3 ? 0x1C : 0x1B] >> 3 & 3;
        int value = word == 3 ? -3920 : felt[word - (word > 3)] * (8 >> range);
        value = value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value;
        for (int half = 0; half < 2; half++) {
            uint8_t byte = registers[0x3B + 2 * word + half] = (uint8_t)(half ? value : value >> 8);
            if (registers[0x6A] & 0x40 && registers[0x23] & SOURCES[word]) push(mpu, byte);
        }
    }
    registers[0x3A] |= registers[0x38] & 0x01;
}

void mpu_model_tick_ms(mpu_model *mpu) {
    mpu->now_ms++;
    if (mpu->busy_ms) mpu->busy_ms--;
    if (mpu->registers[0x6B] & 0x40) return;
    int filter = mpu->registers[0x1A] & 7, ticks = filter == 0 || filter == 7 ? 8 : 1;
    for (int tick = 0; tick < ticks; tick++) {
        if ((mpu->now_ms * ticks + tick) % (1 + mpu->registers[0x19]) == 0) sample(mpu);
    }
}

bool mpu_model_address(mpu_model *mpu, uint8_t byte) {
    mpu->has_pointer = false;
    return byte >> 1 == mpu->address && !mpu->busy_ms;
}

void mpu_model_write(mpu_model *mpu, uint8_t byte) {
    if (!mpu->has_pointer) {
        mpu->pointer = byte & 0x7F;
        mpu->has_pointer = true;
        return;
    }
    uint8_t reg = mpu->pointer;
    mpu->pointer = (reg + 1) & 0x7F;
    if (reg == 0x6B && byte & 0x80) {
        mpu_model_reset(mpu);
    } else if (reg == 0x6A) {
        if (byte & 0x04 && !(mpu->registers[reg] & 0x40)) mpu->fifo_count = 0;  // Only while the FIFO is off.
        mpu->registers[reg] = byte & ~0x07;
    } else if (reg != mpu->stuck_register) {
        mpu->registers[reg] = byte;
    }
}

uint8_t mpu_model_read(mpu_model *mpu) {
    uint8_t reg = mpu->pointer;
    if (reg == 0x74) return pop(mpu);
    mpu->pointer = (reg + 1) & 0x7F;
    if (reg == 0x75) return mpu->who_am_i;
    if (reg == 0x72) {  // Reading the high byte latches both.
        mpu->registers[0x72] = (uint8_t)(mpu->fifo_count >> 8);
        mpu->registers[0x73] = (uint8_t)mpu->fifo_count;
    }
    uint8_t value = mpu->registers[reg];
    if (reg == 0x3A) mpu->registers[reg] = 0;
    return value;
}
