// The Arduino Nano: time, the serial port, the battery input and the LED. Every wait sleeps.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void board_start(void);
uint32_t board_now_us(void);
void board_wait_ms(uint16_t duration_ms);
void board_send(const uint8_t *bytes, uint16_t size);
uint16_t board_battery_mv(void);
void board_light(bool is_on);
// Gives another number at each start.
uint8_t board_count_boot(void);

// Call with interrupts off, which it turns on. It returns after the next one, so within a millisecond.
void board_sleep(void);
