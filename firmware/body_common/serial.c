#include "serial.h"

#include <string.h>

void serial_send(uint8_t kind, const void *payload, uint8_t size) {
    uint8_t frame[FRAME_OVERHEAD + UINT8_MAX];
    memcpy(frame + FRAME_HEAD, payload, size);
    board_serial_write(frame, frame_seal(frame, kind, SERIAL_VERSION, size));
}

bool serial_take_order(frame_reader *reader, serial_order *order) {
    for (uint8_t byte; board_serial_read(&byte);) {
        if (!frame_read(reader, byte) || reader->kind != SERIAL_ORDER) continue;
        if (reader->version != SERIAL_VERSION || reader->length != sizeof *order) continue;
        memcpy(order, reader->payload, sizeof *order);
        if (order->order == AIR_RECORD || order->order == AIR_STOP) return true;
    }
    return false;
}
