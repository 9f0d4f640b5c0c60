#include "i2c.h"

#include <avr/interrupt.h>
#include <util/delay.h>
#include <util/twi.h>

#include "board.h"

#define SDA _BV(PC4)
#define SCL _BV(PC5)
#define GO (_BV(TWINT) | _BV(TWEN))
// A byte takes 23 µs. Anything wakes the wait, but never this often in that time.
#define PATIENCE_WAKES 8

static i2c_result result;

ISR(TWI_vect) { TWCR = _BV(TWEN); }

// The pins only ever pull down: the sensor's board pulls them up to its own 3.3 V.
static void pull_down(uint8_t pins) {
    DDRC = pins;
    _delay_us(5);
}

void i2c_restart(void) {
    TWCR = 0;
    for (uint8_t pulses = 0; pulses < 9 && !(PINC & SDA); pulses++) {
        pull_down(SCL);
        pull_down(0);
    }
    pull_down(SDA);  // With the clock high, this is a start and a stop, which end any transfer.
    pull_down(0);
    TWSR = 0;
    TWBR = (F_CPU / 400000 - 16) / 2;
    TWCR = _BV(TWEN);
}

// After a failure, the remaining steps of a transfer do nothing.
static void step(uint8_t control, uint8_t expected) {
    if (result) return;
    cli();
    TWCR = GO | _BV(TWIE) | control;
    for (uint8_t wakes = 0; !(TWCR & _BV(TWINT)) && wakes < PATIENCE_WAKES; wakes++) {
        board_sleep();
        cli();
    }
    sei();
    uint8_t status = TW_STATUS;
    if (status == TW_MT_SLA_NACK || status == TW_MR_SLA_NACK || status == TW_MT_DATA_NACK) result = I2C_NO_ANSWER;
    else if (status != expected || !(TWCR & _BV(TWINT))) result = I2C_HUNG;
}

static void send(uint8_t byte, uint8_t expected) {
    if (!result) TWDR = byte;
    step(0, expected);
}

static void begin(uint8_t address, uint8_t reg) {
    result = I2C_OK;
    step(_BV(TWSTA), TW_START);
    send(address << 1 | TW_WRITE, TW_MT_SLA_ACK);
    send(reg, TW_MT_DATA_ACK);
}

static i2c_result end(void) {
    if (result == I2C_HUNG) return result;
    TWCR = GO | _BV(TWSTO);
    for (uint8_t waited = 0; TWCR & _BV(TWSTO);) {
        if (!++waited) return I2C_HUNG;
    }
    return result;
}

i2c_result i2c_write(uint8_t address, uint8_t reg, uint8_t value) {
    begin(address, reg);
    send(value, TW_MT_DATA_ACK);
    return end();
}

i2c_result i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t size) {
    begin(address, reg);
    step(_BV(TWSTA), TW_REP_START);
    send(address << 1 | TW_READ, TW_MR_SLA_ACK);
    while (size-- && !result) {
        step(size ? _BV(TWEA) : 0, size ? TW_MR_DATA_ACK : TW_MR_DATA_NACK);
        *bytes++ = TWDR;
    }
    return end();
}
