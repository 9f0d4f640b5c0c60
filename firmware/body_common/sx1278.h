// The radio: LoRa at spreading factor 7, 500 kHz, coding 4/5, with header and CRC, at 10 dBm.
#pragma once

#include "board.h"

// Starts as all zeros.
typedef struct {
    bool works, is_sending, is_pin_silent;
    uint32_t check_us, sent_us;
} sx1278;

typedef struct {
    uint8_t size, strength, bytes[20];
    uint32_t end_us;
} sx1278_packet;

// Call often. It sets the chip up, again if it has lost its settings, and keeps it listening. True with a new packet.
bool sx1278_poll(sx1278 *radio, sx1278_packet *packet);

static inline bool sx1278_is_well(const sx1278 *radio) { return radio->works && !radio->is_pin_silent; }

// Waits for `at_us`, which should be near. False, with nothing sent, if that was missed by more than `grace_us`.
bool sx1278_send(sx1278 *radio, const void *bytes, uint8_t size, uint32_t at_us, int16_t grace_us);
