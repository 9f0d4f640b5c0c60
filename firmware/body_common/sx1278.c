#include "sx1278.h"

#include "network.h"

enum { FIFO = 0x00, MODE = 0x01, FREQUENCY = 0x06, FIFO_POINTER = 0x0D, PACKET_START = 0x10, FLAGS = 0x12 };
enum { PACKET_SIZE = 0x13, STRENGTH = 0x1A, HOP_CHANNEL = 0x1C, MODEM = 0x1D, SEND_SIZE = 0x22 };
enum { PIN_MAP = 0x40, VERSION = 0x42, WRITE = 0x80 };
enum { FSK_ASLEEP = 0x08, ASLEEP = 0x88, STANDBY = 0x89, SENDING = 0x8B, LISTENING = 0x8D };
enum { RECEIVED = 0x40, CRC_FAILED = 0x20, SENT = 0x08, HAD_CRC = 0x40, PIN_ON_RECEIVED = 0x00, PIN_ON_SENT = 0x40 };
enum { KNOWN_VERSION = 0x12, WIDE_AND_4_5 = 0x92, SEND_BASE = 0x80 };

#define CHECK_EVERY_US 1000000L
#define LONGEST_SEND_US 50000L

static const uint8_t settings[][2] = {
    {0x09, 0x88},           // 10 dBm on PA_BOOST
    {0x0E, SEND_BASE},      //
    {0x0F, 0x00},           // where received packets start
    {MODEM, WIDE_AND_4_5},  //
    {0x1E, 0x74},           // spreading factor 7, with CRC
    {0x20, 0x00},           // a preamble of 8 symbols
    {0x21, 0x08},           //
    {0x26, 0x04},           // automatic gain
    {0x36, 0x02},           // Semtech's erratum 2.1, for 500 kHz in this band
    {0x3A, 0x7F},           //
    {0x39, 0x12},           // the sync word of private networks
};

// 433.92, 433.34 and 434.50 MHz, in steps of 32 MHz / 2^19. Both switches closed is the same as neither.
static const uint32_t frequencies[4] = {0x6C7AE1, 0x6C55C3, 0x6CA000, 0x6C7AE1};

static uint8_t exchange(uint8_t address, uint8_t value) {
    board_bus_select(BUS_RADIO);
    board_bus_byte(address);
    value = board_bus_byte(value);
    board_bus_select(BUS_NOBODY);
    return value;
}

static uint8_t get(uint8_t address) { return exchange(address, 0); }

static void set(uint8_t address, uint8_t value) { exchange(WRITE | address, value); }

static void listen(sx1278 *radio) {
    radio->is_sending = false;
    set(MODE, STANDBY);
    set(PIN_MAP, PIN_ON_RECEIVED);
    set(FLAGS, 0xFF);
    set(MODE, LISTENING);
}

static bool is_set_up(void) { return get(VERSION) == KNOWN_VERSION && get(MODEM) == WIDE_AND_4_5; }

static bool set_up(sx1278 *radio) {
    radio->is_sending = false;
    if (get(VERSION) != KNOWN_VERSION) return false;
    set(MODE, FSK_ASLEEP);  // The modem can only be changed in sleep.
    set(MODE, ASLEEP);
    uint32_t frequency = frequencies[channel_switch()];
    for (uint8_t i = 0; i < 3; i++) set(FREQUENCY + i, (uint8_t)(frequency >> (16 - 8 * i)));
    for (uint8_t i = 0; i < sizeof settings / sizeof *settings; i++) set(settings[i][0], settings[i][1]);
    listen(radio);
    return is_set_up();
}

static bool take_packet(sx1278_packet *packet) {
    uint8_t flags = get(FLAGS);
    packet->size = get(PACKET_SIZE);
    bool is_good = (flags & (RECEIVED | CRC_FAILED)) == RECEIVED && (get(HOP_CHANNEL) & HAD_CRC) &&
                   packet->size <= sizeof packet->bytes;
    if (is_good) {
        packet->strength = get(STRENGTH);
        set(FIFO_POINTER, get(PACKET_START));
        board_bus_select(BUS_RADIO);
        board_bus_byte(FIFO);
        for (uint8_t i = 0; i < packet->size; i++) packet->bytes[i] = board_bus_byte(0);
        board_bus_select(BUS_NOBODY);
    }
    // DIO0 stays high until it is cleared, so after so long the time could be an earlier packet's.
    is_good &= since_us(packet->end_us) < BEACON_AIR_US;
    set(FLAGS, 0xFF);
    return is_good;
}

bool sx1278_poll(sx1278 *radio, sx1278_packet *packet) {
    packet->end_us = 0;
    if (board_radio_event(&packet->end_us) && radio->works) {
        radio->is_pin_silent = false;
        if (!radio->is_sending) return take_packet(packet);
        if (get(FLAGS) & SENT) listen(radio);
    } else if (radio->is_sending) {
        if (since_us(radio->sent_us) < LONGEST_SEND_US) return false;
        listen(radio);
        radio->is_pin_silent = true;
        radio->check_us = board_now_us();
    } else if (since_us(radio->check_us) >= 0) {
        radio->check_us = board_now_us() + CHECK_EVERY_US;
        radio->works = (radio->works && is_set_up()) || set_up(radio);
        // A packet that the pin did not announce shows a broken DIO0 wire.
        if (radio->works && (get(FLAGS) & RECEIVED)) {
            radio->is_pin_silent = !board_radio_event(&packet->end_us);
            return take_packet(packet) && !radio->is_pin_silent;
        }
    }
    return false;
}

bool sx1278_send(sx1278 *radio, const void *bytes, uint8_t size, uint32_t at_us, int16_t grace_us) {
    if (!radio->works || radio->is_sending) return false;
    set(MODE, STANDBY);
    set(FLAGS, 0xFF);
    set(PIN_MAP, PIN_ON_SENT);
    set(SEND_SIZE, size);
    set(FIFO_POINTER, SEND_BASE);
    board_bus_select(BUS_RADIO);
    board_bus_byte(WRITE | FIFO);
    for (const uint8_t *byte = bytes; size--; byte++) board_bus_byte(*byte);
    board_bus_select(BUS_NOBODY);
    board_wait_until_us(at_us);
    if (since_us(at_us) > grace_us) {
        listen(radio);
        return false;
    }
    set(MODE, SENDING);
    radio->is_sending = true;
    radio->sent_us = at_us;
    return true;
}
