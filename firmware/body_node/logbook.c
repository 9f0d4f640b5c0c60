#include "logbook.h"

#include <string.h>

#include "crc.h"

enum { LOG_VERSION = 1 };

static log_block *open_block(logbook *book) {
    uint8_t index = book->oldest + book->closed_count;
    return &book->blocks[index < HELD_BLOCKS ? index : index - HELD_BLOCKS];
}

void logbook_begin(logbook *book, uint32_t recording) {
    book->recording = recording;
    book->sequence = 0;
}

bool logbook_is_due(logbook *book, uint32_t at_us) {
    uint8_t count = open_block(book)->sample_count;
    return count == BLOCK_SAMPLES || (count && at_us - book->newest_us > UINT16_MAX);
}

void logbook_add(logbook *book, const adis_burst *burst, bool has_new_field) {
    log_block *block = open_block(book);
    uint8_t index = block->sample_count++;
    if (!index) book->newest_us = block->first_us = burst->at_us;
    block->samples[index].step_us = burst->at_us - book->newest_us;
    book->newest_us = burst->at_us;
    memcpy(block->samples[index].gyr, burst->gyr, sizeof burst->gyr);
    memcpy(block->samples[index].acc, burst->acc, sizeof burst->acc);
    block->temperature = burst->temperature;
    block->diagnosis |= burst->diagnosis;
    if (has_new_field && block->field_count < BLOCK_FIELDS) {
        block->fields[block->field_count].sample = index;
        memcpy(block->fields[block->field_count++].field, burst->field, sizeof burst->field);
    }
}

bool logbook_close(logbook *book, const block_notes *notes) {
    log_block *block = open_block(book);
    if (!block->sample_count) block->first_us = board_now_us();
    memcpy(block->magic, "BLOG", sizeof block->magic);
    block->version = LOG_VERSION;
    block->recording = book->recording;
    block->sequence = book->sequence++;
    block->notes = *notes;
    block->crc = crc16(CRC16_START, block, sizeof *block - sizeof block->crc);
    bool has_room = book->closed_count < HELD_BLOCKS - 1;
    book->closed_count += has_room;
    memset(open_block(book), 0, sizeof *block);
    return has_room;
}

const log_block *logbook_oldest(const logbook *book) { return book->closed_count ? &book->blocks[book->oldest] : NULL; }

void logbook_drop_oldest(logbook *book) {
    book->oldest = (book->oldest + 1) % HELD_BLOCKS;
    book->closed_count--;
}
