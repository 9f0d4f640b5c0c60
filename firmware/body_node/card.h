// Appends blocks to the card's log file. A sector is written only just after it was read and found blank.
#pragma once

#include "fat32.h"

typedef enum {
    CARD_OK,
    CARD_NEARLY_FULL,
    CARD_STARTING,
    CARD_ABSENT,
    CARD_NOT_FAT32,
    CARD_NOT_PREPARED,
    CARD_FULL,
    CARD_FAILED,
} card_fault;

// Starts as all zeros.
typedef struct {
    sd_card sd;
    fat32 file;
    card_fault fault;
    uint8_t stage, failures;
    uint32_t next, blank, due_us;
    uint8_t sector[SECTOR_SIZE];
} card_log;

typedef enum { CARD_WAITS, CARD_WORKS, CARD_STORED } card_progress;

// Moves at most one sector. Offer the same block, or NULL if there is none, until it is stored.
card_progress card_step(card_log *card, const void *block);

static inline uint32_t card_free_blocks(const card_log *card) {
    return card->fault <= CARD_NEARLY_FULL ? card->file.file_sectors - card->next : 0;
}
