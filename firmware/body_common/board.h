// All that the logic of a node or a sink needs from its board. board_avr.c is the ATmega1284P's.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PACKED __attribute__((packed))

// From the crystal. It wraps every 71 minutes, so times are only compared through `since_us`.
uint32_t board_now_us(void);
void board_wait_until_us(uint32_t at_us);

static inline int32_t since_us(uint32_t then_us) { return (int32_t)(board_now_us() - then_us); }

// Closed switches are ones: the node's number in bits 0 to 3, and the radio channel in bits 4 and 5.
uint8_t board_switches(void);
void board_led(bool is_lit);

// The bus that the card and the radio share, in SPI mode 0. A card must be woken at under 400 kHz.
typedef enum { BUS_NOBODY, BUS_CARD, BUS_RADIO } bus_part;
void board_bus_select(bus_part part);
void board_bus_slow(bool is_slow);
uint8_t board_bus_byte(uint8_t sent);

// True once for each rise of the radio's DIO0, with the time of the latest.
bool board_radio_event(uint32_t *at_us);

// The sensor's own bus, in SPI mode 3 at under 1 MHz. While listening, each data-ready calls `node_data_ready`.
void board_sensor_select(bool is_selected);
uint16_t board_sensor_word(uint16_t sent);
void board_sensor_listen(bool is_listening);

// Neither waits. What has no room is dropped whole.
void board_serial_write(const uint8_t *bytes, uint16_t size);
bool board_serial_read(uint8_t *byte);
