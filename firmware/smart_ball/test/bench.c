// Runs a ball image in simavr, and writes what its UART sends to standard output.
//     ball_bench IMAGE.hex MOTION SECONDS [NAME=VALUE]...
// MOTION holds six int16 for each millisecond. The names are in `options`; those ending in _at give a time in seconds.
#include <avr_adc.h>
#include <avr_uart.h>
#include <sim_hex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus_model.h"

#define CYCLES_PER_S 16e6
#define MOST_MOTION_MS 600000

static double chip = 0x68, address = 0x68, fifo_size = 1024, stuck_register, clock_error, battery_v = 3.9;
static double fault_s = 0.2, hang_at = -1, short_at = -1, stall_at = -1, brownout_at = -1, reset_at = -1;
static const struct {
    const char *name;
    double *value;
} options[] = {
    {"chip", &chip},
    {"address", &address},
    {"fifo_size", &fifo_size},
    {"stuck_register", &stuck_register},
    {"clock_error", &clock_error},  // of the sensor, as a fraction
    {"battery_v", &battery_v},
    {"fault_s", &fault_s},          // how long a short or a stall lasts
    {"hang_at", &hang_at},          // the sensor holds the data line down in mid-read
    {"short_at", &short_at},        // a bus wire is shorted
    {"stall_at", &stall_at},        // the processor stands, but for its timer's interrupt, so the FIFO overflows
    {"brownout_at", &brownout_at},  // the sensor loses power for a moment
    {"reset_at", &reset_at},        // the processor restarts
};

static void fail(const char *what) {
    fprintf(stderr, "ball_bench: %s\n", what);
    exit(1);
}

static void read_option(char *word) {
    const char *name = strsep(&word, "=");
    for (size_t i = 0; word && i < sizeof options / sizeof *options; i++) {
        if (!strcmp(name, options[i].name)) {
            *options[i].value = atof(word);
            return;
        }
    }
    fail(name);
}

static void sent(avr_irq_t *irq, uint32_t byte, void *param) {
    (void)irq, (void)param;
    putchar((int)byte);
}

static void never_sleep(avr_t *avr, avr_cycle_count_t cycles) { (void)avr, (void)cycles; }

static void keep_quiet(avr_t *avr, const int level, const char *format, va_list arguments) {
    (void)avr;
    if (level == LOG_ERROR) vfprintf(stderr, format, arguments);
}

static avr_t *load(const char *path) {
    uint32_t size, start, uart_flags = 0;
    avr_global_logger_set(keep_quiet);
    uint8_t *image = read_ihex_file(path, &size, &start);
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (!image || !avr || avr_init(avr)) fail(path);
    avr_loadcode(avr, image, size, start);
    avr->frequency = CYCLES_PER_S;
    avr->vcc = avr->avcc = 5000;
    avr->sleep = never_sleep;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &uart_flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), sent, NULL);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), (uint32_t)(battery_v * 1000));
    return avr;
}

static avr_cycle_count_t sensor_tick(avr_t *avr, avr_cycle_count_t when, void *param) {
    (void)avr;
    mpu_model_tick_ms(param);
    return when + (avr_cycle_count_t)(CYCLES_PER_S / 1000 / (1 + clock_error) + 0.5);
}

static bool is_due(double *at_s, double now_s) {
    bool due = *at_s >= 0 && now_s >= *at_s;
    if (due) *at_s = -1;
    return due;
}

static void run_until(avr_t *avr, avr_cycle_count_t end) {
    while (avr->cycle < end) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) fail("the firmware stopped");
    }
}

// Puts a jump to itself where the main program stands, and takes it away again.
static void stall(avr_t *avr) {
    while (avr->state != cpu_Sleeping) avr_run(avr);
    uint8_t *here = &avr->flash[avr->pc], kept[2] = {here[0], here[1]};
    memcpy(here, (uint8_t[]){0xFF, 0xCF}, 2);
    run_until(avr, avr->cycle + (avr_cycle_count_t)(fault_s * CYCLES_PER_S));
    memcpy(here, kept, 2);
}

int main(int count, char **words) {
    static int16_t motion[MOST_MOTION_MS][6];
    if (count < 4) fail("give IMAGE.hex MOTION SECONDS [NAME=VALUE]...");
    for (int i = 4; i < count; i++) read_option(words[i]);
    FILE *file = fopen(words[2], "rb");
    mpu_model mpu = {.address = address, .who_am_i = chip, .fifo_size = fifo_size, .stuck_register = stuck_register};
    mpu.motion = motion;
    if (!file || !(mpu.motion_ms = fread(motion, sizeof *motion, MOST_MOTION_MS, file))) fail(words[2]);
    mpu_model_reset(&mpu);
    avr_t *avr = load(words[1]);
    bus_model bus = {.avr = avr, .mpu = &mpu};
    bus_model_attach(&bus);
    avr_cycle_timer_register_usec(avr, 1000, sensor_tick, &mpu);

    for (double now_s = 0, end_s = atof(words[3]); now_s < end_s; now_s += 0.001) {
        run_until(avr, (avr_cycle_count_t)(now_s * CYCLES_PER_S));
        if (is_due(&hang_at, now_s)) bus.hang_pulses = 7;
        if (is_due(&short_at, now_s)) bus.shorted_until = (avr_cycle_count_t)((now_s + fault_s) * CYCLES_PER_S);
        if (is_due(&stall_at, now_s)) stall(avr);
        if (is_due(&brownout_at, now_s)) mpu_model_reset(&mpu);
        if (is_due(&reset_at, now_s)) {
            avr_reset(avr);
            bus_model_attach(&bus);
            avr_cycle_timer_register_usec(avr, 1000, sensor_tick, &mpu);
        }
    }
    const uint8_t *data = avr->data;
    fprintf(stderr, "baud=%.0f\n", CYCLES_PER_S / (data[0xC0] & 2 ? 8 : 16) / (1 + data[0xC4] + 256 * data[0xC5]));
    return 0;
}
