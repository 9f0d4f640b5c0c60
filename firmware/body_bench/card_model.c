// An SD card in SPI mode, byte by byte, on a disk image.
#include <string.h>

#include "bench.h"

enum { SECTOR = 512, IDLE = 1, ILLEGAL = 4, BAD_CRC = 8, BAD_ADDRESS = 0x40, START = 0xFE };

static unsigned remainder_of(const uint8_t *bytes, int size, int width, unsigned polynomial) {
    unsigned crc = 0;
    for (int bit = 0; bit < size * 8; bit++) {
        crc = (crc << 1 ^ ((crc >> (width - 1) ^ bytes[bit / 8] >> (7 - bit % 8)) & 1) * polynomial) & ~(~0u << width);
    }
    return crc;
}

static uint16_t data_crc(const uint8_t *bytes) {
    static uint16_t table[256];
    for (int i = table[255] ? 256 : 0; i < 256; i++) table[i] = remainder_of(&(uint8_t){i}, 1, 16, 0x1021);
    uint16_t crc = 0;
    for (int i = 0; i < SECTOR; i++) crc = crc << 8 ^ table[crc >> 8 ^ bytes[i]];
    return crc;
}

static void program(unit *u, size_t size) {
    static const uint8_t blank[SECTOR];
    uint8_t *sector = u->card.image + (size_t)u->card.on.sector * SECTOR;
    u->card.on.is_programming = false;
    if (u->dials.card_fails_writes) {
        u->card.on.has_failed = true;
        return;
    }
    u->dials.overwrites += memcmp(sector, blank, SECTOR) != 0;
    memcpy(sector, u->card.on.data + 1, size);
}

// A sector that was being written is left half done.
void card_power_cut(unit *u) {
    if (u->card.on.is_programming) program(u, u->now_s < u->card.on.busy_until_s ? SECTOR / 2 : SECTOR);
    memset(&u->card.on, 0, sizeof u->card.on);
}

void card_deselect(unit *u) { u->card.on.command_size = u->card.on.answer_size = u->card.on.answer_at = 0; }

static void answer(card_model *card, const void *bytes, int size) {
    memcpy(card->on.answer + card->on.answer_size, bytes, size);
    card->on.answer_size += size;
}

#define ANSWER(...) answer(card, (uint8_t[]){__VA_ARGS__}, sizeof(uint8_t[]){__VA_ARGS__})

static void transfer(unit *u, int index, uint32_t argument) {
    card_model *card = &u->card;
    card->on.sector = u->dials.card_is_old ? argument / SECTOR : argument;
    if (card->on.sector >= card->size / SECTOR || (u->dials.card_is_old && argument % SECTOR)) {
        violation(u, "an address outside the card");
        ANSWER(BAD_ADDRESS);
    } else if (index == 24) {
        ANSWER(0);
        card->on.awaits_data = true;
        card->on.data_size = 0;
    } else {
        const uint8_t *sector = card->image + (size_t)card->on.sector * SECTOR;
        uint16_t crc = data_crc(sector);
        ANSWER(0, 0xFF, 0xFF, START);
        answer(card, sector, SECTOR);
        ANSWER(crc >> 8, crc);
    }
}

static void execute(unit *u) {
    card_model *card = &u->card;
    const uint8_t *bytes = card->on.command;
    int index = bytes[0] & 0x3F, is_old = u->dials.card_is_old != 0, was_app = card->on.is_app_command;
    uint32_t argument = (uint32_t)bytes[1] << 24 | bytes[2] << 16 | bytes[3] << 8 | bytes[4];
    uint8_t state = card->on.is_awake ? 0 : IDLE;
    if (!card->on.is_spi && index) return;
    card->on.is_app_command = index == 55;
    card->on.answer_size = card->on.answer_at = 0;
    ANSWER(0xFF);
    if ((card->on.checks_crc || index == 0 || index == 8) && (remainder_of(bytes, 5, 7, 0x09) << 1 | 1) != bytes[5]) {
        violation(u, "a command to the card has a wrong CRC");
        ANSWER(state | BAD_CRC);
    } else if (index == 0) {
        card->on.is_spi = true;
        card->on.is_awake = card->on.checks_crc = false;
        card->on.awake_at_s = u->now_s + 0.1;
        ANSWER(IDLE);
    } else if (index == 8 && !is_old) {
        ANSWER(state, 0, 0, bytes[3], bytes[4]);
    } else if (index == 41 && was_app) {
        card->on.is_awake = u->now_s > card->on.awake_at_s && (is_old || argument & 1 << 30);
        ANSWER(card->on.is_awake ? 0 : IDLE);
    } else if (index == 55 || index == 16 || index == 59) {
        if (index == 59) card->on.checks_crc = argument & 1;
        ANSWER(state);
    } else if (index == 58) {
        ANSWER(state, is_old ? 0x80 : 0xC0, 0xFF, 0x80, 0);
    } else if (index == 13 && !state) {
        ANSWER(0, card->on.has_failed ? 0x04 : 0);
        card->on.has_failed = false;
    } else if ((index == 17 || index == 24) && !state) {
        transfer(u, index, argument);
    } else {
        ANSWER(state | ILLEGAL);
    }
}

static void take_data(unit *u, uint8_t received) {
    card_model *card = &u->card;
    uint8_t *data = card->on.data;
    if (card->on.data_size || received == START) data[card->on.data_size++] = received;
    if (card->on.data_size < (int)sizeof card->on.data) return;
    card->on.awaits_data = false;
    card->on.answer_size = card->on.answer_at = 0;
    if (u->dials.writes_to_damage > 0) {
        u->dials.writes_to_damage--;
        data[100] ^= 1;
    }
    if (card->on.checks_crc && data_crc(data + 1) != (data[SECTOR + 1] << 8 | data[SECTOR + 2])) {
        ANSWER(0xEB);
        return;
    }
    bool stalls = u->dials.card_stall_every && ++card->on.writes % (long)u->dials.card_stall_every == 0;
    card->on.busy_until_s = u->now_s + (stalls ? u->dials.card_stall_s : 0.002);
    card->on.is_programming = true;
    ANSWER(0xE5);
}

uint8_t card_byte(unit *u, uint8_t received, double clock_hz) {
    card_model *card = &u->card;
    if (!card->image) return 0xFF;
    if (card->on.answer_at < card->on.answer_size) return card->on.answer[card->on.answer_at++];
    if (card->on.is_programming) {
        if (u->now_s < card->on.busy_until_s) return 0;
        program(u, SECTOR);
    }
    if (card->on.awaits_data) {
        take_data(u, received);
    } else if (card->on.command_size || (received & 0xC0) == 0x40) {
        if (card->on.is_spi && !card->on.is_awake && clock_hz > 400e3) violation(u, "the card is woken too fast");
        card->on.command[card->on.command_size++] = received;
        if (!(card->on.command_size %= 6)) execute(u);
    }
    return 0xFF;
}
