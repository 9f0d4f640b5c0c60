#include "board.h"

#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <util/atomic.h>

#define US_PER_COUNT (64000000UL / F_CPU)
#define SUPPLY_MV 5000UL

static volatile uint32_t tick_us;
// 256 bytes, so that the indices wrap by themselves.
static volatile uint8_t outbox[256], outbox_head, outbox_tail;

ISR(TIMER1_COMPA_vect) { tick_us += 1000; }

ISR(USART_UDRE_vect) {
    uint8_t tail = outbox_tail;
    if (tail != outbox_head) {
        UDR0 = outbox[tail];
        outbox_tail = ++tail;
    }
    if (tail == outbox_head) UCSR0B = _BV(TXEN0);
}

void board_start(void) {
    DDRB = _BV(PB5);
    OCR1A = 1000 / US_PER_COUNT - 1;
    TCCR1B = _BV(WGM12) | _BV(CS11) | _BV(CS10);
    TIMSK1 = _BV(OCIE1A);
    UCSR0A = _BV(U2X0);
    UBRR0 = (F_CPU + 4 * BAUD) / (8 * BAUD) - 1;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(TXEN0);
    // The supply is the reference: a boost converter holds it closer than the internal one's 10 %.
    ADMUX = _BV(REFS0);
    DIDR0 = _BV(ADC0D);
    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    sei();
}

void board_sleep(void) {
    // The instruction after sei always runs, so no interrupt slips in between. simavr lets two run, hence the nop.
    __asm__ volatile("sei\n\tsleep\n\tnop" ::: "memory");
}

uint32_t board_now_us(void) {
    uint32_t now_us = 0;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        uint16_t within_us = TCNT1 * US_PER_COUNT;
        bool is_tick_due = (TIFR1 & _BV(OCF1A)) && within_us < 500;
        now_us = tick_us + within_us + (is_tick_due ? 1000 : 0);
    }
    return now_us;
}

void board_wait_ms(uint16_t duration_ms) {
    cli();
    uint32_t start_us = tick_us, duration_us = duration_ms * 1000UL;
    while (tick_us - start_us < duration_us) {
        board_sleep();
        cli();
    }
    sei();
}

void board_send(const uint8_t *bytes, uint16_t size) {
    while (size) {
        uint8_t head = outbox_head, room = outbox_tail - head - 1;
        for (; size && room; size--, room--) outbox[head++] = *bytes++;
        outbox_head = head;
        UCSR0B = _BV(TXEN0) | _BV(UDRIE0);
        if (size) board_wait_ms(1);
    }
}

uint16_t board_battery_mv(void) {
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
    loop_until_bit_is_clear(ADCSRA, ADSC);
    return ADC * SUPPLY_MV / 1024;
}

void board_light(bool is_on) { PORTB = is_on ? _BV(PB5) : 0; }

uint8_t board_count_boot(void) {
    uint8_t boot = eeprom_read_byte(0) + 1;
    eeprom_write_byte(0, boot);
    return boot;
}
