// The cable to the computer.
#pragma once

#include "frame.h"
#include "network.h"

void serial_send(uint8_t kind, const void *payload, uint8_t size);
bool serial_take_order(frame_reader *reader, serial_order *order);
