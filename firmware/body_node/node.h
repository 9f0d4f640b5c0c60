// A body node: logs every sample to its card, streams it down the cable, and sends a preview in its slot.
#pragma once

#include "card.h"
#include "logbook.h"
#include "orientation.h"
#include "serial.h"
#include "sx1278.h"

#define STREAM_SAMPLES 8

typedef struct PACKED {
    uint8_t node, field_sample;  // which sample `field` belongs to, counted from 1; 0 for none
    int16_t field[3];
    struct PACKED {
        uint32_t at_us;
        int16_t gyr[3], acc[3];
    } samples[STREAM_SAMPLES];
} stream_frame;

// Starts as all zeros.
typedef struct {
    uint8_t number, rounds_left, streamed, since_field;
    bool is_recording, is_slot_ahead, is_led, is_led_by_cable, is_losing, is_simulated;
    uint16_t lost_blocks, lost_reported;
    int16_t field[3];
    uint32_t round_us, next_status_us, losing_since_us;
    clock_anchor anchor;
    preview_packet preview;
    sx1278 radio;
    frame_reader reader;
    stream_frame stream;
    orientation filter;
    card_log card;
    adis16448 sensor;
    logbook book;
} node_state;

// Does one short job. Call it again at once if it is true, and otherwise within a millisecond.
bool node_poll(node_state *node);

// For the sensor's data-ready interrupt.
static inline void node_data_ready(node_state *node, uint32_t at_us) { adis_read_burst(&node->sensor, at_us); }
