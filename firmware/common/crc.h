// CRC-16/CCITT-FALSE: polynomial 0x1021, not reflected. "123456789" gives 0x29B1.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define CRC16_START 0xFFFFu

static inline uint16_t crc16_add(uint16_t crc, uint8_t byte) {
    uint8_t x = (uint8_t)(crc >> 8) ^ byte;
    x ^= x >> 4;
    // Byte by byte, because an AVR is slow to shift 16 bits.
    uint8_t high = (uint8_t)crc ^ (uint8_t)(x << 4) ^ (uint8_t)(x >> 3), low = x ^ (uint8_t)(x << 5);
    return (uint16_t)high << 8 | low;
}

static inline uint16_t crc16(uint16_t crc, const void *data, size_t size) {
    for (const uint8_t *byte = data; size--; byte++) crc = crc16_add(crc, *byte);
    return crc;
}
