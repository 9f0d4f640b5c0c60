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

// A bit takes over 8 cycles, which keeps the clock under the 1 MHz that a burst allows.
static uint8_t sensor_byte(uint8_t bits) {
    for (uint8_t i = 8; i; i--) {
        PORTC &= ~CLOCK;
        if (bits & 0x80) PORTC |= TO_SENSOR;
        else PORTC &= ~TO_SENSOR;
        bits <<= 1;
        PORTC |= CLOCK;
        if (PINC & FROM_SENSOR) bits |= 1;
    }
    return bits;
}

uint16_t board_sensor_word(uint16_t sent) {
    uint8_t high = sensor_byte(sent >> 8);
    return (uint16_t)high << 8 | sensor_byte((uint8_t)sent);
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
