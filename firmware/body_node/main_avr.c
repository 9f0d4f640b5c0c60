// The node's image, and the part of the board layer that serves the sensor.
#include <avr/interrupt.h>
#include <avr/io.h>

#include "board_avr.h"
#include "node.h"

// Driven by software, so that the sensor never waits for the card or the radio. JTAG has PC2 to PC5.
enum { SELECT = _BV(PC0), CLOCK = _BV(PC1), TO_SENSOR = _BV(PC6), FROM_SENSOR = _BV(PC7) };

static node_state node;

void board_sensor_select(bool is_selected) {
    if (is_selected) PORTC &= ~SELECT;
    else PORTC |= SELECT;
}

// Nine cycles, which keeps the clock just under the 1 MHz that a burst allows.
static inline __attribute__((always_inline)) uint8_t clock_bit(uint8_t bits, uint8_t mask) {
    PORTC &= ~CLOCK;
    __builtin_avr_delay_cycles(3);
    PORTC |= CLOCK;
    return PINC & FROM_SENSOR ? bits | mask : bits;
}

// Unrolled, because nearly all of a burst is read this way.
static __attribute__((noinline)) uint8_t read_byte(void) {
    uint8_t bits = clock_bit(clock_bit(clock_bit(clock_bit(0, 0x80), 0x40), 0x20), 0x10);
    return clock_bit(clock_bit(clock_bit(clock_bit(bits, 8), 4), 2), 1);
}

static uint8_t exchange_byte(uint8_t bits) {
    if (!bits) return read_byte();
    for (uint8_t i = 8; i; i--) {
        if (bits & 0x80) PORTC |= TO_SENSOR;
        bits = clock_bit(bits << 1, 1);
        PORTC &= ~TO_SENSOR;
    }
    return bits;
}

uint16_t board_sensor_word(uint16_t sent) {
    uint8_t high = exchange_byte(sent >> 8);
    return (uint16_t)high << 8 | exchange_byte((uint8_t)sent);
}

void board_sensor_listen(bool is_listening) {
    EIFR = _BV(INTF0);
    if (is_listening) EIMSK |= _BV(INT0);
    else EIMSK &= ~_BV(INT0);
}

// A burst takes 0.4 ms, so it lets other interrupts in: the radio's time stamp must not wait for it.
ISR(INT0_vect) {
    uint32_t at_us = board_now_us();
    EIMSK &= ~_BV(INT0);
    sei();
    node_data_ready(&node, at_us);
    cli();
    EIMSK |= _BV(INT0);
}

int main(void) {
    PORTC = SELECT | CLOCK | FROM_SENSOR;
    DDRC = SELECT | CLOCK | TO_SENSOR;
    board_begin();
    for (;;) board_rest(!node_poll(&node));
}
