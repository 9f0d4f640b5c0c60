#include "sink.h"

#include <string.h>

#define STATUS_EVERY_US 47000L  // unrelated to a round and to the timers of USB, so that some arrive with no delay
#define PREPARE_US 1800L
#define BEACON_GRACE_US 100
// For a minute, so that nodes that come back into range stop too.
#define STOP_BEACONS 300

typedef struct PACKED {
    uint32_t now_us;
    uint8_t channel, radio_works;
} sink_status;

static void obey(sink_state *sink, const serial_order *order) {
    sink->order = order->order;
    sink->session = order->session;
    sink->stops_left = STOP_BEACONS;
    sink->next_visit_us = order->visit_us + (int32_t)(sink->next_round_us - order->device_us);
}

static void keep(sink_state *sink, const sx1278_packet *packet) {
    const preview_packet *preview = (const preview_packet *)packet->bytes;
    if (packet->size != sizeof *preview || (preview->kind_and_node & AIR_KIND_MASK) != AIR_PREVIEW) return;
    if (preview->session_low != (uint8_t)sink->session || sink->heard_count == SLOT_COUNT) return;
    sink->report.heard[sink->heard_count].strength = packet->strength;
    sink->report.heard[sink->heard_count++].packet = *preview;
}

static void begin_round(sink_state *sink) {
    if (sink->order) {
        beacon_packet beacon = {.order = sink->order, .session = sink->session};
        memcpy(beacon.visit_us, &sink->next_visit_us, sizeof beacon.visit_us);
        sx1278_send(&sink->radio, &beacon, sizeof beacon, sink->next_round_us, BEACON_GRACE_US);
    }
    round_report *report = &sink->report;
    if (sink->has_round) {
        serial_send(SERIAL_ROUND, report, sizeof report->visit_us + sink->heard_count * sizeof *report->heard);
    }
    sink->has_round = sink->order == AIR_RECORD;
    sink->heard_count = 0;
    report->visit_us = sink->next_visit_us;
    sink->next_visit_us += ROUND_US;
    sink->next_round_us += ROUND_US;
    if (sink->order == AIR_STOP && !--sink->stops_left) sink->order = 0;
}

void sink_poll(sink_state *sink) {
    sx1278_packet packet;
    if (sx1278_poll(&sink->radio, &packet)) keep(sink, &packet);
    if (since_us(sink->next_round_us) >= -PREPARE_US) begin_round(sink);
    serial_order order;
    if (serial_take_order(&sink->reader, &order)) obey(sink, &order);
    if (since_us(sink->next_status_us) >= 0) {
        sink_status status = {board_now_us(), channel_switch(), sx1278_is_well(&sink->radio)};
        serial_send(SERIAL_SINK_STATUS, &status, sizeof status);
        sink->next_status_us = status.now_us + STATUS_EVERY_US;
        board_led(status.radio_works && (sink->order == AIR_RECORD || (status.now_us >> 20 & 1)));
    }
}
