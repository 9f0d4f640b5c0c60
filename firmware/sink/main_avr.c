#include "board_avr.h"
#include "sink.h"

static sink_state sink;

int main(void) {
    board_begin();
    for (;;) {
        sink_poll(&sink);
        board_rest(true);
    }
}
