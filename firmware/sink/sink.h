// The sink: turns the computer's orders into beacons, and passes each round's previews on.
#pragma once

#include "serial.h"
#include "sx1278.h"

typedef struct PACKED {
    uint64_t visit_us;
    struct PACKED {
        uint8_t strength;
        preview_packet packet;
    } heard[SLOT_COUNT];
} round_report;

// Starts as all zeros.
typedef struct {
    sx1278 radio;
    frame_reader reader;
    uint8_t order, heard_count;
    bool has_round;
    uint16_t stops_left;
    uint32_t session, next_round_us, next_status_us;
    uint64_t next_visit_us;
    round_report report;
} sink_state;

// Call at least every millisecond.
void sink_poll(sink_state *sink);
