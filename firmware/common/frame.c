#include "frame.h"

#include "crc.h"

enum { SYNC_FIRST = 0xA5, SYNC_SECOND = 0x5A };

uint16_t frame_seal(uint8_t *frame, uint8_t kind, uint8_t version, uint8_t length) {
    frame[0] = SYNC_FIRST;
    frame[1] = SYNC_SECOND;
    frame[2] = kind;
    frame[3] = version;
    frame[4] = length;
    uint16_t crc = crc16(CRC16_START, frame + 2, 3u + length);
    frame[FRAME_HEAD + length] = (uint8_t)crc;
    frame[FRAME_HEAD + length + 1] = (uint8_t)(crc >> 8);
    return FRAME_OVERHEAD + length;
}

bool frame_read(frame_reader *reader, uint8_t byte) {
    uint16_t at = reader->position++, end = FRAME_HEAD + reader->length;
    bool fits = true;
    if (at < 2) {
        fits = byte == (at ? SYNC_SECOND : SYNC_FIRST);
        reader->crc = CRC16_START;
    } else if (at < end) {
        reader->crc = crc16_add(reader->crc, byte);
        if (at == 2) reader->kind = byte;
        else if (at == 3) reader->version = byte;
        else if (at > 4) reader->payload[at - FRAME_HEAD] = byte;
        else fits = (reader->length = byte) <= sizeof reader->payload;
    } else {
        fits = byte == (uint8_t)(at == end ? reader->crc : reader->crc >> 8);
        if (fits && at > end) {
            reader->position = 0;
            return true;
        }
    }
    if (!fits) reader->position = byte == SYNC_FIRST;
    return false;
}
