#include "sd.h"

#include "crc.h"

enum { GO_IDLE = 0, CHECK_VOLTAGE = 8, SEND_STATUS = 13, SET_LENGTH = 16, READ = 17, WRITE = 24 };
enum { APP_WAKE = 41, APP_NEXT = 55, READ_OCR = 58, USE_CRC = 59 };
enum { READY = 0x00, IDLE = 0x01, NOTHING = 0xFF, DATA_START = 0xFE, ACCEPTED = 0x05, HIGH_CAPACITY = 0x40 };

#define LONGEST_READ_US 120000L

static uint8_t receive(void) { return board_bus_byte(NOTHING); }

// A card lets go of the data line only after one more clock.
static bool release(bool result) {
    board_bus_select(BUS_NOBODY);
    receive();
    board_bus_slow(false);
    return result;
}

// Leaves the card selected, for the rest of its answer.
static uint8_t command(uint8_t index, uint32_t argument) {
    uint8_t bytes[] = {0x40 | index, argument >> 24, argument >> 16, argument >> 8, argument}, crc = 0;
    board_bus_select(BUS_CARD);
    receive();
    for (uint8_t i = 0; i < sizeof bytes; i++) {
        board_bus_byte(bytes[i]);
        crc ^= bytes[i];
        for (uint8_t bit = 8; bit; bit--) crc = crc & 0x80 ? (crc << 1) ^ 0x12 : crc << 1;
    }
    board_bus_byte(crc | 1);
    uint8_t answer = NOTHING;
    for (uint8_t i = 0; i < 10 && (answer & 0x80); i++) answer = receive();
    return answer;
}

static void skip(uint8_t count) {
    while (count--) receive();
}

bool sd_reset(void) {
    board_bus_slow(true);
    skip(10);
    if (command(GO_IDLE, 0) != IDLE) return release(false);
    if (command(CHECK_VOLTAGE, 0x1AA) == IDLE) skip(4);  // The oldest cards do not know this.
    return release(command(USE_CRC, 1) == IDLE);
}

bool sd_wake(sd_card *sd) {
    board_bus_slow(true);
    command(APP_NEXT, 0);
    if (command(APP_WAKE, (uint32_t)HIGH_CAPACITY << 24) != READY || command(READ_OCR, 0) > IDLE) return release(false);
    sd->counts_sectors = receive() & HIGH_CAPACITY;
    skip(3);
    return release(sd->counts_sectors || command(SET_LENGTH, SECTOR_SIZE) == READY);
}

static uint32_t address(const sd_card *sd, uint32_t sector) {
    return sd->counts_sectors ? sector : sector * SECTOR_SIZE;
}

bool sd_read(const sd_card *sd, uint32_t sector, uint8_t *bytes) {
    if (command(READ, address(sd, sector)) != READY) return release(false);
    uint32_t asked_us = board_now_us();
    uint8_t token;
    while ((token = receive()) == NOTHING && since_us(asked_us) < LONGEST_READ_US) continue;
    if (token != DATA_START) return release(false);
    uint16_t crc = 0;
    for (uint16_t i = 0; i < SECTOR_SIZE; i++) {
        uint8_t byte = bytes[i] = receive();
        if (byte || crc) crc = crc16_add(crc, byte);  // Most reads are of blank sectors, whose CRC stays 0.
    }
    crc = crc16_add(crc, receive());
    return release(crc16_add(crc, receive()) == 0);
}

bool sd_write(const sd_card *sd, uint32_t sector, const uint8_t *bytes) {
    if (command(WRITE, address(sd, sector)) != READY) return release(false);
    receive();
    board_bus_byte(DATA_START);
    uint16_t crc = 0;
    for (uint16_t i = 0; i < SECTOR_SIZE; i++) {
        board_bus_byte(bytes[i]);
        crc = crc16_add(crc, bytes[i]);
    }
    board_bus_byte(crc >> 8);
    board_bus_byte((uint8_t)crc);
    return release((receive() & 0x1F) == ACCEPTED);
}

bool sd_is_busy(void) {
    board_bus_select(BUS_CARD);
    receive();
    return release(receive() != NOTHING);
}

bool sd_is_well(void) {
    uint8_t answer = command(SEND_STATUS, 0);
    return release((answer | receive()) == 0);
}
