// Gathers samples into the log's blocks, and holds those while the card is busy.
#pragma once

#include "adis16448.h"
#include "sd.h"

#define BLOCK_SAMPLES 30
#define BLOCK_FIELDS 5
// 0.88 s: over three stalls of 250 ms, yet less than the second that a power cut may cost.
#define HELD_BLOCKS 12

enum { BLOCK_IS_LAST = 1, BLOCK_IS_SIMULATED = 2, BLOCK_WAS_CRC_CHECKED = 4 };

// One instant on both the node's clock and the visit's.
typedef struct PACKED {
    uint32_t session, node_us;
    uint64_t visit_us;
} clock_anchor;

// What the node knows as a block closes.
typedef struct PACKED {
    clock_anchor anchor;
    uint16_t identity[3], lost;
    uint8_t node, status, flags;
} block_notes;

typedef struct PACKED {
    char magic[4];
    uint8_t version, sample_count, field_count;
    uint32_t recording, sequence, first_us;
    block_notes notes;
    int16_t temperature;
    uint16_t diagnosis;
    struct PACKED {
        uint16_t step_us;
        int16_t gyr[3], acc[3];
    } samples[BLOCK_SAMPLES];
    struct PACKED {
        uint8_t sample;
        int16_t field[3];
    } fields[BLOCK_FIELDS];
    uint8_t unused[5];
    uint16_t crc;
} log_block;

_Static_assert(sizeof(log_block) == SECTOR_SIZE, "a block is a sector");

// Starts as all zeros.
typedef struct {
    log_block blocks[HELD_BLOCKS];
    uint8_t oldest, closed_count;
    uint32_t recording, sequence, newest_us;
} logbook;

void logbook_begin(logbook *book, uint32_t recording);

// Whether the open block must be closed before a sample of this time can be added.
bool logbook_is_due(logbook *book, uint32_t at_us);
void logbook_add(logbook *book, const adis_burst *burst, bool has_new_field);

// False if there was no room, and the block is lost.
bool logbook_close(logbook *book, const block_notes *notes);

// NULL if no closed block waits.
const log_block *logbook_oldest(const logbook *book);
void logbook_drop_oldest(logbook *book);
