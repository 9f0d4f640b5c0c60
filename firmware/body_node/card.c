#include "card.h"

#include <string.h>

enum { POWERED, RESETTING, WAKING, FINDING_FILE, READING_TITLE, FINDING_END, CHECKING, BLANK, WRITING, UNUSABLE };
enum { MOST_FAILURES = 4 };

#define TITLE "Body network log, format 1\n"
#define BLOCKS_PER_HOUR 49152UL
#define PATIENCE_US 2000000L
#define RETRY_US 250000L
#define IDLE_CHECK_US 1000000L

static card_progress go(card_log *card, uint8_t stage, int32_t due_in_us) {
    card->stage = stage;
    card->due_us = board_now_us() + due_in_us;
    return CARD_WORKS;
}

static card_progress start_again(card_log *card, card_fault fault) {
    card->fault = fault;
    card->failures = 0;
    return go(card, RESETTING, RETRY_US);
}

// Nothing more is tried until the card is taken out.
static card_progress give_up(card_log *card, card_fault fault) {
    card->fault = fault;
    return go(card, UNUSABLE, IDLE_CHECK_US);
}

static card_progress failed(card_log *card) {
    if (++card->failures == MOST_FAILURES) return start_again(card, CARD_FAILED);
    if (card->stage < CHECKING) return CARD_WORKS;
    if (card->failures > 1) card->next++;  // The sector itself may be bad.
    return go(card, CHECKING, 0);
}

static bool read_own(card_log *card, uint32_t index) {
    return sd_read(&card->sd, fat32_locate(&card->file, index), card->sector);
}

static bool is_blank(const card_log *card) {
    return !card->sector[0] && !memcmp(card->sector, card->sector + 1, SECTOR_SIZE - 1);
}

static card_progress find_end_from(card_log *card, uint32_t first) {
    card->next = first;
    card->blank = card->file.file_sectors;
    return go(card, FINDING_END, 0);
}

static card_progress find_file(card_log *card) {
    if (!sd_read(&card->sd, card->file.wanted_sector, card->sector)) return failed(card);
    card->failures = 0;
    switch (fat32_feed(&card->file, card->sector)) {
    case FAT_FOUND: return go(card, READING_TITLE, 0);
    case FAT_NO_VOLUME: return give_up(card, CARD_NOT_FAT32);
    case FAT_NO_FILE: return give_up(card, CARD_NOT_PREPARED);
    default: return CARD_WORKS;
    }
}

// By bisection. A sector that cannot be read counts as used.
static card_progress find_end(card_log *card) {
    if (card->next == card->blank) return go(card, CHECKING, 0);
    uint32_t middle = card->next + (card->blank - card->next) / 2;
    bool was_read = read_own(card, middle);
    if (!was_read && (!card->failures || !sd_is_well())) return failed(card);
    card->failures = 0;
    if (was_read && is_blank(card)) card->blank = middle;
    else card->next = middle + 1;
    return CARD_WORKS;
}

static card_progress check_next(card_log *card) {
    if (card->next >= card->file.file_sectors) return give_up(card, CARD_FULL);
    if (!read_own(card, card->next)) return failed(card);
    if (!is_blank(card)) return find_end_from(card, card->next + 1);
    // A card that reads but does not write stays failed until a block is stored.
    if (card->fault != CARD_FAILED) {
        card->fault = card->file.file_sectors - card->next < BLOCKS_PER_HOUR ? CARD_NEARLY_FULL : CARD_OK;
    }
    return go(card, BLANK, IDLE_CHECK_US);
}

static card_progress finish_write(card_log *card, bool is_overdue) {
    if (sd_is_busy()) return is_overdue ? start_again(card, CARD_FAILED) : CARD_WAITS;
    if (!sd_is_well()) return failed(card);
    card->failures = 0;
    card->fault = CARD_OK;
    card->next++;
    go(card, CHECKING, 0);
    return CARD_STORED;
}

card_progress card_step(card_log *card, const void *block) {
    bool is_due = since_us(card->due_us) >= 0;
    switch (card->stage) {
    case POWERED: return start_again(card, CARD_STARTING);
    case RESETTING:
        if (!is_due) return CARD_WAITS;
        if (!sd_reset()) return start_again(card, CARD_ABSENT);
        if (card->fault != CARD_FAILED) card->fault = CARD_STARTING;
        return go(card, WAKING, PATIENCE_US);
    case WAKING:
        if (!sd_wake(&card->sd)) return is_due ? start_again(card, CARD_FAILED) : CARD_WAITS;
        memset(&card->file, 0, sizeof card->file);
        return go(card, FINDING_FILE, 0);
    case FINDING_FILE: return find_file(card);
    case READING_TITLE:
        if (!read_own(card, 0)) return failed(card);
        if (memcmp(card->sector, TITLE, sizeof TITLE - 1)) return give_up(card, CARD_NOT_PREPARED);
        return find_end_from(card, 1);
    case FINDING_END: return find_end(card);
    case CHECKING: return check_next(card);
    case WRITING: return finish_write(card, is_due);
    }
    if (card->stage == BLANK && block) {
        if (!sd_write(&card->sd, fat32_locate(&card->file, card->next), block)) return failed(card);
        return go(card, WRITING, PATIENCE_US);
    }
    if (!is_due) return CARD_WAITS;
    return sd_is_well() ? go(card, card->stage, IDLE_CHECK_US) : start_again(card, CARD_ABSENT);
}
