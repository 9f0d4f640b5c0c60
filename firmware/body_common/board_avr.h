// What the two images' `main` need beyond board.h.
#pragma once

#include "board.h"

void board_begin(void);

// Feeds the watchdog and, if idle, sleeps until an interrupt, which is at most a millisecond away.
void board_rest(bool is_idle);
