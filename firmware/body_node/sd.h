// An SD, SDHC or SDXC card in SPI mode, with CRCs on. Nothing here waits for the card to finish a write.
#pragma once

#include "board.h"

#define SECTOR_SIZE 512

typedef struct {
    bool counts_sectors;
} sd_card;

// False if no card answers. Then repeat `sd_wake` until it is true, which may take a second.
bool sd_reset(void);
bool sd_wake(sd_card *sd);

bool sd_read(const sd_card *sd, uint32_t sector, uint8_t *bytes);

// True if the card took the data. Once it is no longer busy, `sd_is_well` says whether it stored them.
bool sd_write(const sd_card *sd, uint32_t sector, const uint8_t *bytes);
bool sd_is_busy(void);
bool sd_is_well(void);
