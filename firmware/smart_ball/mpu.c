#include "mpu.h"

#include <stdbool.h>
#include <string.h>

#include "board.h"
#include "i2c.h"

enum {
    SMPLRT_DIV = 0x19, CONFIG = 0x1A, GYRO_CONFIG = 0x1B, ACCEL_CONFIG = 0x1C, ACCEL_CONFIG_2 = 0x1D, FIFO_EN = 0x23,
    INT_ENABLE = 0x38, INT_STATUS = 0x3A, USER_CTRL = 0x6A, PWR_MGMT_1 = 0x6B, PWR_MGMT_2 = 0x6C, FIFO_COUNT = 0x72,
    FIFO_R_W = 0x74, WHO_AM_I = 0x75,
};
enum { RESET = 0x80, GYRO_CLOCK = 0x01, FILTER_184_HZ = 0x01, WIDEST_RANGE = 0x18 };
enum { FIFO_ON = 0x40, FIFO_RESET = 0x04, FIFO_OVERFLOWED = 0x10, ACC_AND_GYRO = 0x78 };
enum { GENUINE = 0x68, MPU_6500 = 0x70, FIRST_ADDRESS = 0x68, START_UP_MS = 100 };

// All have the same registers and scales. Others, such as the ICM-20649, would answer but measure in other ranges.
static const uint8_t CHIPS[] = {GENUINE, MPU_6500, 0x71, 0x72, 0x73, 0x74, 0x98};
static const uint8_t SETTINGS[][2] = {
    {PWR_MGMT_1, GYRO_CLOCK},     {PWR_MGMT_2, 0},
    {CONFIG, FILTER_184_HZ},      {SMPLRT_DIV, PERIOD_MS - 1},
    {GYRO_CONFIG, WIDEST_RANGE},  {ACCEL_CONFIG, WIDEST_RANGE},
    {INT_ENABLE, FIFO_OVERFLOWED},
};
#define SETTING_COUNT (sizeof SETTINGS / sizeof *SETTINGS)

uint8_t mpu_chip;
static uint8_t address = FIRST_ADDRESS;
// The first failure since it was cleared. Transfers are skipped while it is set.
static i2c_result bus;

static void put(uint8_t reg, uint8_t value) {
    if (!bus) bus = i2c_write(address, reg, value);
}

static uint8_t get(uint8_t reg) {
    uint8_t value = 0;
    if (!bus) bus = i2c_read(address, reg, &value, 1);
    return value;
}

static fault bus_or(fault other) { return bus == I2C_HUNG ? FAULT_BUS_HUNG : bus ? FAULT_SENSOR_STOPPED : other; }

static bool is_set_up(void) {
    for (uint8_t i = 0; i < SETTING_COUNT; i++) {
        if (get(SETTINGS[i][0]) != SETTINGS[i][1]) return false;
    }
    return true;
}

static void set_up(void) {
    put(PWR_MGMT_1, RESET);
    board_wait_ms(START_UP_MS);
    for (uint8_t i = 0; i < SETTING_COUNT; i++) put(SETTINGS[i][0], SETTINGS[i][1]);
    // The later chips filter the accelerometer separately. It is not read back, as some clones lack it.
    if (mpu_chip != GENUINE) put(ACCEL_CONFIG_2, FILTER_184_HZ);
    board_wait_ms(START_UP_MS);
}

fault mpu_start(void) {
    i2c_restart();
    for (uint8_t tries = 0; tries < 2; tries++, address ^= 1) {
        bus = I2C_OK;
        mpu_chip = get(WHO_AM_I);
        if (bus != I2C_NO_ANSWER) break;
    }
    if (bus) return bus == I2C_HUNG ? FAULT_BUS_HUNG : FAULT_NO_SENSOR;
    if (!memchr(CHIPS, mpu_chip, sizeof CHIPS)) return FAULT_UNKNOWN_CHIP;
    if (!is_set_up()) {
        set_up();
        if (!is_set_up()) return bus_or(FAULT_SETTINGS_REFUSED);
    }
    put(FIFO_EN, 0);
    put(USER_CTRL, 0);
    put(USER_CTRL, FIFO_RESET);
    get(INT_STATUS);
    put(USER_CTRL, FIFO_ON);
    put(FIFO_EN, ACC_AND_GYRO);
    return bus_or(NO_FAULT);
}

fault mpu_count(uint8_t *samples) {
    // A count that catches a sample half written is whole when read again. One that stays broken has lost bytes.
    for (uint8_t tries = 0; tries < 3; tries++) {
        uint8_t count[2];
        if ((bus = i2c_read(address, FIFO_COUNT, count, sizeof count))) break;
        uint16_t size = (uint16_t)count[0] << 8 | count[1];
        if (size > 1024) break;
        *samples = size / SAMPLE_BYTES;
        if (size % SAMPLE_BYTES == 0) return NO_FAULT;
    }
    return bus_or(FAULT_OVERFLOW);
}

fault mpu_read(uint8_t *bytes, uint8_t samples) {
    bus = i2c_read(address, FIFO_R_W, bytes, samples * SAMPLE_BYTES);
    bool has_overflowed = get(INT_STATUS) & FIFO_OVERFLOWED;
    // A chip that lost power during the read has forgotten this.
    if (get(ACCEL_CONFIG) != WIDEST_RANGE) return bus_or(FAULT_SENSOR_STOPPED);
    return has_overflowed ? FAULT_OVERFLOW : NO_FAULT;
}
