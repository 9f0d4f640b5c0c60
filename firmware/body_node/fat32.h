// Finds where BODYNET.LOG lies on a FAT32 card. It only reads, so no power cut can damage the file system.
#pragma once

#include "sd.h"

#define MOST_EXTENTS 16

typedef enum { FAT_WANTS_SECTOR, FAT_FOUND, FAT_NO_VOLUME, FAT_NO_FILE } fat_progress;

// Starts as all zeros. Of a file in more pieces than MOST_EXTENTS, only the first ones are used.
typedef struct {
    uint32_t wanted_sector, file_sectors;
    uint32_t table_sector, data_sector, cluster_count, cluster, sectors_left;
    uint16_t directory_sectors;
    uint8_t stage, cluster_sectors, extent_count;
    struct {
        uint32_t first, count;
    } extents[MOST_EXTENTS];
} fat32;

// Give it the content of `wanted_sector` until it wants no more.
fat_progress fat32_feed(fat32 *fat, const uint8_t *sector);

// The card's sector that holds this one of the file's `file_sectors`.
uint32_t fat32_locate(const fat32 *fat, uint32_t index);
