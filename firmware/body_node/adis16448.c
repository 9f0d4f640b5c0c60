#include "adis16448.h"

#include <stddef.h>
#include <string.h>

enum { MSC_CTRL = 0x34, SMPL_PRD = 0x36, SENS_AVG = 0x38, DIAG_STAT = 0x3C, GLOB_CMD = 0x3E };
enum { LOT_ID1 = 0x52, LOT_ID2 = 0x54, PROD_ID = 0x56, SERIAL_NUM = 0x58, WRITE = 0x80 };
enum { PRODUCT = 16448, READY_ON_DIO1 = 0x06, WITH_CRC = 0x10, HALF_RATE = 0x0101, FULL_RANGE_UNFILTERED = 0x0400 };
enum { RESET = 0x80, SELF_TEST_HIGH_BYTE = 0x04, SPI_FAILED = 0x0008 };
enum { POWERED, STARTED, WAS_RESET, TESTED, SAMPLING };
enum { WORDS = 13, CHECKED_WORDS = 11, MOST_BAD_IN_A_ROW = 20 };

// The self-tests of the gyroscopes and accelerometers, and the flash's checksum. A disturbed field is no fault.
#define INERTIAL_FAILURES 0xFC40u
#define STALL_US 40
#define SILENT_US 200000L

static uint16_t crc_table[256];

static void fill_crc_table(void) {
    for (uint16_t i = 0; i < 256; i++) {
        uint16_t crc = i;
        for (uint8_t bit = 8; bit; bit--) crc = crc & 1 ? (crc >> 1) ^ 0x1021 : crc >> 1;
        crc_table[i] = crc;
    }
}

static uint16_t exchange(uint16_t word) {
    board_sensor_select(true);
    word = board_sensor_word(word);
    board_sensor_select(false);
    board_wait_until_us(board_now_us() + STALL_US);
    return word;
}

static uint16_t get(uint8_t address) {
    exchange((uint16_t)address << 8);
    return exchange(0);
}

static void set_byte(uint8_t address, uint8_t value) { exchange((uint16_t)(WRITE | address) << 8 | value); }

static void set(uint8_t address, uint16_t value) {
    set_byte(address, (uint8_t)value);
    set_byte(address + 1, value >> 8);
}

static void wait(adis16448 *sensor, uint8_t stage, uint16_t duration_ms) {
    sensor->stage = stage;
    sensor->due_us = board_now_us() + duration_ms * 1000UL;
}

static void fail(adis16448 *sensor, sensor_fault fault, uint16_t retry_ms) {
    board_sensor_listen(false);
    sensor->fault = fault;
    sensor->out = sensor->in;
    wait(sensor, STARTED, retry_ms);
}

static void set_up(adis16448 *sensor) {
    set(MSC_CTRL, READY_ON_DIO1 | WITH_CRC);
    set(SMPL_PRD, HALF_RATE);
    set(SENS_AVG, FULL_RANGE_UNFILTERED);
    if (get(SMPL_PRD) != HALF_RATE || get(SENS_AVG) != FULL_RANGE_UNFILTERED) {
        fail(sensor, SENSOR_BAD_DATA, 1000);
        return;
    }
    sensor->has_crc = get(MSC_CTRL) & WITH_CRC;  // Older parts do not keep this bit.
    sensor->identity[0] = get(LOT_ID1);
    sensor->identity[1] = get(LOT_ID2);
    sensor->identity[2] = get(SERIAL_NUM);
    sensor->bad_in_a_row = 0;
    wait(sensor, SAMPLING, SILENT_US / 1000);
    board_sensor_listen(true);
}

void adis_poll(adis16448 *sensor) {
    if (since_us(sensor->due_us) < 0) return;
    if (sensor->stage == POWERED) {
        fill_crc_table();
        sensor->fault = SENSOR_ABSENT;
        wait(sensor, STARTED, 250);
    } else if (sensor->stage == SAMPLING) {
        if (!adis_has_burst(sensor)) fail(sensor, SENSOR_ABSENT, 0);
    } else if (get(PROD_ID) != PRODUCT) {
        fail(sensor, SENSOR_ABSENT, 250);
    } else if (sensor->stage == STARTED) {
        set_byte(GLOB_CMD, RESET);
        wait(sensor, WAS_RESET, 120);
    } else if (sensor->stage == WAS_RESET) {
        set_byte(MSC_CTRL + 1, SELF_TEST_HIGH_BYTE);
        wait(sensor, TESTED, 70);
    } else if (get(DIAG_STAT) & INERTIAL_FAILURES) {
        fail(sensor, SENSOR_SELF_TEST_FAILED, 1000);
    } else {
        set_up(sensor);
    }
}

void adis_read_burst(adis16448 *sensor, uint32_t at_us) {
    uint8_t next = (sensor->in + 1) % BURST_QUEUE;
    if (next == sensor->out) {
        sensor->overruns++;
        return;
    }
    uint16_t words[WORDS] = {0};
    board_sensor_select(true);
    board_sensor_word((uint16_t)GLOB_CMD << 8);
    for (uint8_t i = 0; i < WORDS - !sensor->has_crc; i++) words[i] = board_sensor_word(0);
    board_sensor_select(false);
    adis_burst *burst = &sensor->queue[sensor->in];
    burst->at_us = at_us;
    memcpy((uint8_t *)burst + offsetof(adis_burst, diagnosis), words, sizeof words);
    sensor->in = next;
}

// The data sheet's CRC shifts right, yet keeps the polynomial of one that shifts left.
static uint16_t burst_crc(const uint16_t words[CHECKED_WORDS]) {
    uint16_t crc = 0xFFFF;
    for (uint8_t i = 0; i < CHECKED_WORDS; i++) {
        crc ^= words[i];
        crc = crc >> 8 ^ crc_table[(uint8_t)crc];
        crc = crc >> 8 ^ crc_table[(uint8_t)crc];
    }
    crc = ~crc;
    return (uint16_t)(crc << 8) | crc >> 8;
}

static bool is_sound(const adis16448 *sensor, const adis_burst *burst) {
    uint16_t words[CHECKED_WORDS], any = 0;
    memcpy(words, (const uint8_t *)burst + offsetof(adis_burst, gyr), sizeof words);
    if (sensor->has_crc) return burst_crc(words) == burst->crc;
    // Without a CRC, at least a data line that is stuck high or low shows.
    for (uint8_t i = 0; i < CHECKED_WORDS; i++) any |= words[i];
    return any && !(burst->diagnosis & SPI_FAILED);
}

bool adis_take(adis16448 *sensor, adis_burst *burst) {
    if (!adis_has_burst(sensor)) return false;
    __asm__ volatile("" ::: "memory");  // The interrupt writes the queue, so the copy stays between these two lines.
    *burst = sensor->queue[sensor->out];
    __asm__ volatile("" ::: "memory");
    sensor->out = (sensor->out + 1) % BURST_QUEUE;
    uint8_t overruns = sensor->overruns - sensor->overruns_counted;
    sensor->overruns_counted += overruns;
    sensor->lost += overruns;
    sensor->due_us = board_now_us() + SILENT_US;
    if (is_sound(sensor, burst)) {
        sensor->bad_in_a_row = 0;
        sensor->fault = SENSOR_OK;
        return true;
    }
    sensor->lost++;
    if (++sensor->bad_in_a_row == MOST_BAD_IN_A_ROW) fail(sensor, SENSOR_BAD_DATA, 0);
    return false;
}
