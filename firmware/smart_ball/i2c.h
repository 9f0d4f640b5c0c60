// An I2C master at 400 kHz, in which no wait is endless.
#pragma once

#include <stdint.h>

typedef enum { I2C_OK, I2C_NO_ANSWER, I2C_HUNG } i2c_result;

// Frees the bus from a chip that was cut off in mid-byte, and starts the master afresh.
void i2c_restart(void);
i2c_result i2c_write(uint8_t address, uint8_t reg, uint8_t value);
i2c_result i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t size);
