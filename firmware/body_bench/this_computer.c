// The board layer for logic that is built for this computer. Only the buses and waiting take time.
#include <stdlib.h>

#include "bench.h"
#include "node.h"
#include "sink.h"

typedef struct {
    node_state node;
    sink_state sink;
    bool is_listening, is_slow, has_event;
    uint32_t event_us;
    uint8_t received[256], received_in, received_out;
} core;

static unit *running;

static core *own(void) { return running->core; }

static uint32_t clock_us(double at_s) {
    double on_s = at_s - running->boot_s;
    return (uint64_t)(on_s * (1e6 + running->dials.crystal_ppm + running->dials.crystal_ppm_per_s * on_s / 2));
}

uint32_t board_now_us(void) { return clock_us(running->now_s); }

void board_wait_until_us(uint32_t at_us) {
    for (int32_t left_us; (left_us = -since_us(at_us)) > 0;) running->now_s += left_us * 1e-6;
}

uint8_t board_switches(void) { return running->switches; }

void board_led(bool is_lit) { show_led(running, is_lit); }

void board_bus_select(bus_part part) {
    bus_select(running, part == BUS_CARD ? CARD_SELECTED : part == BUS_RADIO ? RADIO_SELECTED : 0);
}

void board_bus_slow(bool is_slow) { own()->is_slow = is_slow; }

uint8_t board_bus_byte(uint8_t sent) {
    running->now_s += own()->is_slow ? 34e-6 : 6e-6;
    return bus_byte(running, sent, own()->is_slow ? 250e3 : 4e6);
}

bool board_radio_event(uint32_t *at_us) {
    if (!own()->has_event) return false;
    own()->has_event = false;
    *at_us = own()->event_us;
    return true;
}

void board_sensor_select(bool is_selected) {
    if (!is_selected) sensor_deselect(running);
}

uint16_t board_sensor_word(uint16_t sent) {
    uint16_t output = sensor_output(running);
    sensor_word(running, sent, running->now_s);
    return output;
}

void board_sensor_listen(bool is_listening) { own()->is_listening = is_listening; }

void board_serial_write(const uint8_t *bytes, uint16_t size) {
    while (size--) serial_out(running, *bytes++);
}

bool board_serial_read(uint8_t *byte) {
    if (own()->received_out == own()->received_in) return false;
    *byte = own()->received[own()->received_out++];
    return true;
}

static void boot(unit *u) { u->core = calloc(1, sizeof(core)); }

static void halt(unit *u) { free(u->core); }

static void run(unit *u, double until_s) {
    running = u;
    for (bool is_busy = true; is_busy && u->now_s < until_s;) {
        catch_up(u);
        is_busy = !u->is_sink && node_poll(&own()->node);
        if (u->is_sink) sink_poll(&own()->sink);
    }
    if (u->now_s < until_s) u->now_s = until_s;
}

static void receive(unit *u, uint8_t byte) {
    running = u;
    own()->received[own()->received_in++] = byte;
}

static void data_ready(unit *u, double at_s) {
    running = u;
    if (own()->is_listening) node_data_ready(&own()->node, clock_us(at_s));
}

static void radio_pin(unit *u, bool is_high, double at_s) {
    running = u;
    own()->has_event |= is_high;
    if (is_high) own()->event_us = clock_us(at_s);
}

const processor this_computer = {boot, run, receive, data_ready, radio_pin, halt};
