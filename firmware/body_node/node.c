#include "node.h"

#include <string.h>

enum { CARD_SHIFT = 2, IS_LOSING = 0x20, IS_RECORDING = 0x40, RADIO_FAILED = 0x80 };
// Without a beacon a node keeps to its slot for 2 s, in which crystals part by under 0.2 ms.
enum { ROUNDS_UNAIDED = 10 };
// The field is measured at every eighth sample, and repeated in between.
enum { FIELD_EVERY = 8 };

// A node answers to one visit, and to another only once that has been silent for so long.
#define LOYAL_US 3000000L
// Longer than any one job, which is therefore not begun just before the slot.
#define QUIET_US 7000L
#define PREPARE_US 1800L
#define SLOT_GRACE_US 1000
#define STATUS_EVERY_US 250000L
#define LOSS_SHOWN_US 3000000L

typedef struct PACKED {
    uint8_t node, channel, status;
    uint16_t identity[3], lost;
    uint32_t free_blocks;
} node_status;

static uint8_t status_byte(const node_state *node) {
    return node->sensor.fault | node->card.fault << CARD_SHIFT | (node->is_losing ? IS_LOSING : 0) |
           (node->is_recording ? IS_RECORDING : 0) | (sx1278_is_well(&node->radio) ? 0 : RADIO_FAILED);
}

static uint16_t lost_samples(const node_state *node) { return node->sensor.lost + node->lost_blocks * BLOCK_SAMPLES; }

static void close_block(node_state *node, uint8_t flags) {
    flags |= (node->sensor.has_crc ? BLOCK_WAS_CRC_CHECKED : 0) | (node->is_simulated ? BLOCK_IS_SIMULATED : 0);
    block_notes notes = {node->anchor, {0}, lost_samples(node), node->number, status_byte(node), flags};
    memcpy(notes.identity, node->sensor.identity, sizeof notes.identity);
    node->lost_blocks += !logbook_close(&node->book, &notes);
}

// False if the order is for another visit's nodes.
static bool obey(node_state *node, uint8_t order, clock_anchor anchor, bool is_by_cable) {
    bool is_own = anchor.session == node->anchor.session;
    if (!is_own && (order == AIR_STOP || (node->is_led && (node->is_led_by_cable || !is_by_cable)))) return false;
    node->anchor = anchor;
    node->is_led = order == AIR_RECORD;
    node->is_led_by_cable = is_by_cable;
    if (order == AIR_RECORD && !node->is_recording) logbook_begin(&node->book, (uint32_t)anchor.visit_us);
    if (order == AIR_STOP && node->is_recording) close_block(node, BLOCK_IS_LAST);
    node->is_recording = order == AIR_RECORD;
    return true;
}

static void hear(node_state *node, const sx1278_packet *packet) {
    const beacon_packet *beacon = (const beacon_packet *)packet->bytes;
    if (packet->size != sizeof *beacon || (beacon->order != AIR_RECORD && beacon->order != AIR_STOP)) return;
    uint64_t visit_us = 0;
    memcpy(&visit_us, beacon->visit_us, sizeof beacon->visit_us);
    uint32_t round_us = packet->end_us - BEACON_AIR_US - RADIO_START_US;
    if (!obey(node, beacon->order, (clock_anchor){beacon->session, round_us, visit_us}, false)) return;
    int32_t error_us = round_us - node->round_us;
    if (!node->rounds_left || error_us > SLOT_GRACE_US || error_us < -SLOT_GRACE_US) {
        node->is_slot_ahead = false;  // What was noted for this round was of another instant.
        node->preview.now = (attitude){0};
    }
    node->round_us = round_us;
    node->rounds_left = node->is_recording && node->number >= 1 && node->number <= SLOT_COUNT ? ROUNDS_UNAIDED : 0;
}

// All nodes note their orientation at the same instant, so that a round's previews make one pose.
static void begin_round_if_due(node_state *node) {
    if (!node->rounds_left || since_us(node->round_us) < ROUND_US) return;
    node->round_us += ROUND_US;
    node->is_slot_ahead = --node->rounds_left;
    node->preview.before = node->preview.now;
    node->preview.now = orientation_at(&node->filter, node->round_us);
}

// True while the slot is too near for any other job.
static bool serve_slot(node_state *node) {
    if (!node->rounds_left || !node->is_slot_ahead) return false;
    uint32_t slot_us = node->round_us + FIRST_SLOT_US + (node->number - 1) * SLOT_US;
    int32_t left_us = -since_us(slot_us);
    if (left_us > PREPARE_US) return left_us < QUIET_US;
    node->is_slot_ahead = false;
    node->preview.kind_and_node = AIR_PREVIEW | node->number;
    node->preview.session_low = (uint8_t)node->anchor.session;
    node->preview.status = status_byte(node);
    sx1278_send(&node->radio, &node->preview, sizeof node->preview, slot_us, SLOT_GRACE_US);
    return false;
}

static bool has_new_field(node_state *node, const adis_burst *burst) {
    bool has_changed = memcmp(node->field, burst->field, sizeof node->field);
    memcpy(node->field, burst->field, sizeof node->field);
    if (++node->since_field < (has_changed ? FIELD_EVERY - 1 : 2 * FIELD_EVERY)) return false;
    node->since_field = 0;
    return true;
}

static void stream(node_state *node, const adis_burst *burst, bool with_field) {
    stream_frame *frame = &node->stream;
    frame->samples[node->streamed].at_us = burst->at_us;
    memcpy(frame->samples[node->streamed].gyr, burst->gyr, sizeof burst->gyr);
    memcpy(frame->samples[node->streamed++].acc, burst->acc, sizeof burst->acc);
    if (with_field) {
        frame->field_sample = node->streamed;
        memcpy(frame->field, burst->field, sizeof frame->field);
    }
    if (node->streamed < STREAM_SAMPLES) return;
    frame->node = node->number;
    serial_send(SERIAL_SAMPLES, frame, sizeof *frame);
    node->streamed = frame->field_sample = 0;
}

static void take_sample(node_state *node) {
    adis_burst burst;
    if (!adis_take(&node->sensor, &burst)) return;
    bool with_field = has_new_field(node, &burst);
    if (node->is_recording) {
        if (logbook_is_due(&node->book, burst.at_us)) close_block(node, 0);
        logbook_add(&node->book, &burst, with_field);
    }
    stream(node, &burst, with_field);
    orientation_add(&node->filter, &burst);
}

// In every 4 s: one flash for the sensor, two for the card, three for the radio, four for the switches.
static bool is_lit(const node_state *node, uint32_t now_us) {
    uint8_t beat = (uint8_t)(now_us >> 16) >> 2 & 15;
    uint8_t flashes = node->sensor.fault                 ? 1
                      : node->card.fault > CARD_STARTING ? 2
                      : !sx1278_is_well(&node->radio)    ? 3
                      : !node->number                    ? 4
                                                         : 0;
    if (flashes) return beat < 2 * flashes && beat % 2 == 0;
    return node->is_recording || beat < 8;
}

static void report(node_state *node) {
    uint32_t now_us = board_now_us();
    node->next_status_us = now_us + STATUS_EVERY_US;
    if (!node->is_recording) node->number = board_switches() & 0x0F;
    if (since_us(node->anchor.node_us) > LOYAL_US) node->is_led = false;
    if (since_us(node->losing_since_us) > LOSS_SHOWN_US) node->is_losing = false;
    if (lost_samples(node) != node->lost_reported) {
        node->lost_reported = lost_samples(node);
        node->losing_since_us = now_us;
        node->is_losing = true;
    }
    // The last samples of a sensor that has failed must not wait for the next.
    if (node->sensor.fault && logbook_is_due(&node->book, now_us)) close_block(node, 0);
    node_status status = {
        node->number, channel_switch(), status_byte(node), {0}, node->lost_reported, card_free_blocks(&node->card),
    };
    memcpy(status.identity, node->sensor.identity, sizeof status.identity);
    serial_send(SERIAL_NODE_STATUS, &status, sizeof status);
}

bool node_poll(node_state *node) {
    begin_round_if_due(node);
    sx1278_packet packet;
    if (sx1278_poll(&node->radio, &packet)) hear(node, &packet);
    if (serve_slot(node)) return false;
    if (adis_has_burst(&node->sensor)) {
        take_sample(node);
        return true;
    }
    serial_order order;
    if (serial_take_order(&node->reader, &order)) {
        obey(node, order.order, (clock_anchor){order.session, order.device_us, order.visit_us}, true);
    }
    adis_poll(&node->sensor);
    if (since_us(node->next_status_us) >= 0) report(node);
    card_progress progress = card_step(&node->card, logbook_oldest(&node->book));
    if (progress == CARD_STORED) logbook_drop_oldest(&node->book);
    board_led(is_lit(node, board_now_us()));
    return progress != CARD_WAITS;
}
