#include "fat32.h"

#include <string.h>

enum { FIRST_SECTOR, VOLUME, DIRECTORY, DIRECTORY_CHAIN, FILE_CHAIN };
enum { ENTRY_SIZE = 32, LINKS_PER_SECTOR = SECTOR_SIZE / 4, MOST_DIRECTORY_SECTORS = 4096, LABEL_OR_FOLDER = 0x18 };

static uint16_t u16(const uint8_t *bytes) { return bytes[0] | (uint16_t)bytes[1] << 8; }

static uint32_t u32(const uint8_t *bytes) { return u16(bytes) | (uint32_t)u16(bytes + 2) << 16; }

static fat_progress want(fat32 *fat, uint8_t stage, uint32_t sector) {
    fat->stage = stage;
    fat->wanted_sector = sector;
    return FAT_WANTS_SECTOR;
}

static bool is_in_volume(const fat32 *fat) { return fat->cluster - 2 < fat->cluster_count; }

static uint32_t cluster_start(const fat32 *fat) { return fat->data_sector + (fat->cluster - 2) * fat->cluster_sectors; }

static uint32_t link_sector(const fat32 *fat) { return fat->table_sector + fat->cluster / LINKS_PER_SECTOR; }

static void follow_link(fat32 *fat, const uint8_t *sector) {
    fat->cluster = u32(sector + fat->cluster % LINKS_PER_SECTOR * 4) & 0x0FFFFFFF;
}

static fat_progress enter_directory_cluster(fat32 *fat) {
    return is_in_volume(fat) ? want(fat, DIRECTORY, cluster_start(fat)) : FAT_NO_FILE;
}

static bool is_volume(const uint8_t *sector) {
    return (sector[0] == 0xEB || sector[0] == 0xE9) && u16(sector + 11) == SECTOR_SIZE && sector[13] && sector[16] &&
           !u16(sector + 17) && !u16(sector + 22) && u16(sector + 510) == 0xAA55;
}

static fat_progress read_volume(fat32 *fat, const uint8_t *sector) {
    fat->cluster_sectors = sector[13];
    fat->table_sector = fat->wanted_sector + u16(sector + 14);
    fat->data_sector = fat->table_sector + sector[16] * u32(sector + 36);
    fat->cluster_count = (u32(sector + 32) - (fat->data_sector - fat->wanted_sector)) / fat->cluster_sectors;
    fat->cluster = u32(sector + 44);
    return enter_directory_cluster(fat);
}

static fat_progress read_partitions(fat32 *fat, const uint8_t *sector) {
    for (const uint8_t *entry = sector + 446; entry < sector + 510; entry += 16) {
        // Formatting often leaves an earlier type in the table, so the volume itself decides.
        if (entry[4] && u32(entry + 8)) return want(fat, VOLUME, u32(entry + 8));
    }
    return FAT_NO_VOLUME;
}

static fat_progress read_directory(fat32 *fat, const uint8_t *sector) {
    for (const uint8_t *entry = sector; entry < sector + SECTOR_SIZE; entry += ENTRY_SIZE) {
        if (!entry[0]) return FAT_NO_FILE;
        if (memcmp(entry, "BODYNET LOG", 11) || (entry[11] & LABEL_OR_FOLDER)) continue;
        fat->cluster = (uint32_t)u16(entry + 20) << 16 | u16(entry + 26);
        fat->sectors_left = u32(entry + 28) / SECTOR_SIZE;
        return fat->sectors_left && is_in_volume(fat) ? want(fat, FILE_CHAIN, link_sector(fat)) : FAT_NO_FILE;
    }
    if (++fat->directory_sectors == MOST_DIRECTORY_SECTORS) return FAT_NO_FILE;
    if (fat->directory_sectors % fat->cluster_sectors) return want(fat, DIRECTORY, fat->wanted_sector + 1);
    return want(fat, DIRECTORY_CHAIN, link_sector(fat));
}

static fat_progress read_file_chain(fat32 *fat, const uint8_t *sector) {
    while (link_sector(fat) == fat->wanted_sector) {
        uint32_t first = cluster_start(fat);
        uint8_t count = fat->sectors_left < fat->cluster_sectors ? fat->sectors_left : fat->cluster_sectors;
        uint8_t last = fat->extent_count - 1;
        if (!fat->extent_count || fat->extents[last].first + fat->extents[last].count != first) {
            if (fat->extent_count == MOST_EXTENTS) return FAT_FOUND;
            fat->extents[last = fat->extent_count++].first = first;
        }
        fat->extents[last].count += count;
        fat->file_sectors += count;
        fat->sectors_left -= count;
        follow_link(fat, sector);
        if (!fat->sectors_left || !is_in_volume(fat)) return FAT_FOUND;
    }
    return want(fat, FILE_CHAIN, link_sector(fat));
}

fat_progress fat32_feed(fat32 *fat, const uint8_t *sector) {
    switch (fat->stage) {
    case FIRST_SECTOR: return is_volume(sector) ? read_volume(fat, sector) : read_partitions(fat, sector);
    case VOLUME: return is_volume(sector) ? read_volume(fat, sector) : FAT_NO_VOLUME;
    case DIRECTORY: return read_directory(fat, sector);
    case DIRECTORY_CHAIN: follow_link(fat, sector); return enter_directory_cluster(fat);
    default: return read_file_chain(fat, sector);
    }
}

uint32_t fat32_locate(const fat32 *fat, uint32_t index) {
    uint8_t extent = 0;
    for (; index >= fat->extents[extent].count; extent++) index -= fat->extents[extent].count;
    return fat->extents[extent].first + index;
}
