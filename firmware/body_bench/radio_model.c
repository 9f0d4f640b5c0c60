// An SX1278 in LoRa mode, register by register, and the air that all share. Packets that overlap are both lost.
#include <math.h>
#include <string.h>

#include "bench.h"

enum { MODE = 0x01, POWER = 0x09, POINTER = 0x0D, SEND_BASE, RECEIVE_BASE, PACKET_START, FLAGS = 0x12, PACKET_SIZE };
enum { STRENGTH = 0x1A, HOP = 0x1C, MODEM_1, MODEM_2, PREAMBLE = 0x20, SIZE = 0x22, SYNC = 0x39, PINS = 0x40 };
enum { SLEEP = 0, STANDBY = 1, SENDING = 3, LISTENING = 5, LORA = 0x80, RECEIVED = 0x40, BAD_CRC = 0x20, SENT = 0x08 };
enum { REMEMBERED = 64 };

// The firmware assumes 0.1 ms in all. The real delays are not known, so these differ from that on purpose.
#define START_S 130e-6
#define DECODING_S 100e-6

static struct packet {
    const unit *sender;
    double start_s, end_s;
    uint64_t tuning;
    bool has_collided, has_crc;
    uint8_t size, bytes[256];
} air[REMEMBERED];
static long air_count;

// NULL clears the air.
void radio_power(unit *u) {
    if (!u) {
        air_count = 0;
        memset(air, 0, sizeof air);
        return;
    }
    u->radio = (radio_model){.next_on_air = air_count};
    uint8_t *r = u->radio.registers;
    r[MODE] = 0x09, r[0x06] = 0x6C, r[0x07] = 0x80, r[POWER] = 0x4F, r[SEND_BASE] = 0x80, r[0x42] = 0x12;
    r[MODEM_1] = 0x72, r[MODEM_2] = 0x70, r[PREAMBLE + 1] = 8, r[SIZE] = 1, r[SYNC] = 0x12;
}

static uint64_t frequency_steps(const uint8_t *r) { return r[0x06] << 16 | r[0x07] << 8 | r[0x08]; }

static uint64_t tuning(const uint8_t *r) {
    return frequency_steps(r) << 24 | r[MODEM_1] << 16 | (r[MODEM_2] & 0xF0) << 8 | r[SYNC];
}

static double bandwidth_hz(const uint8_t *r) { return ldexp(125e3, (r[MODEM_1] >> 4) - 7); }

static double airtime_s(const uint8_t *r) {
    int factor = r[MODEM_2] >> 4, bits = 8 * r[SIZE] - 4 * factor + 28 + (r[MODEM_2] & 4) * 4 - (r[MODEM_1] & 1) * 20;
    double payload = fmax(0, ceil(bits / (4.0 * factor))) * (4 + (r[MODEM_1] >> 1 & 7));
    return ((r[PREAMBLE] << 8 | r[PREAMBLE + 1]) + 12.25 + payload) * (1 << factor) / bandwidth_hz(r);
}

static void update_pin(unit *u, double at_s) {
    const uint8_t *r = u->radio.registers;
    bool is_high = (r[FLAGS] & (r[PINS] >> 6 ? SENT : RECEIVED)) && !u->dials.radio_pin_broken;
    if (is_high != u->radio_pin) u->processor->radio_pin(u, u->radio_pin = is_high, at_s);
}

static void transmit(unit *u) {
    const uint8_t *r = u->radio.registers;
    if (fabs(frequency_steps(r) * 32e6 / (1 << 19) - 433.92e6) + bandwidth_hz(r) / 2 > 0.87e6) {
        violation(u, "a packet outside 433.05 to 434.79 MHz");
    }
    if (!(r[POWER] & 0x80) || 2 + (r[POWER] & 15) > 10) violation(u, "not at most 10 dBm on PA_BOOST");
    struct packet *p = &air[air_count++ % REMEMBERED];
    *p = (struct packet){u, u->now_s + START_S, 0, tuning(r), false, r[MODEM_2] & 4, r[SIZE], {0}};
    u->radio.sent_at_s = p->end_s = p->start_s + airtime_s(r);
    u->dials.air_s += airtime_s(r);
    for (int i = 0; i < p->size; i++) p->bytes[i] = u->radio.fifo[(uint8_t)(r[SEND_BASE] + i)];
    for (struct packet *other = air; other < air + REMEMBERED; other++) {
        if (other != p && other->tuning == p->tuning && other->end_s > p->start_s) {
            other->has_collided = p->has_collided = true;
            u->dials.collisions++;
        }
    }
}

// Half of the packets that are lost arrive damaged.
static void receive(unit *u, const struct packet *p) {
    radio_model *radio = &u->radio;
    uint8_t *r = radio->registers;
    if (r[MODE] != (LORA | 8 | LISTENING) || radio->listening_since_s > p->start_s || p->tuning != tuning(r)) return;
    double loss = p->has_collided ? 1 : fmax(u->dials.packet_loss, p->sender->dials.packet_loss), luck = chance();
    if (luck < loss / 2 || loss == 1) return;
    r[PACKET_START] = radio->write_at;
    for (int i = 0; i < p->size; i++) radio->fifo[radio->write_at++] = p->bytes[i] ^ (luck < loss && i == 6) << 4;
    r[PACKET_SIZE] = p->size;
    r[STRENGTH] = 100;
    r[HOP] = p->has_crc << 6;
    r[FLAGS] |= RECEIVED | (luck < loss && p->has_crc ? BAD_CRC : 0);
    update_pin(u, p->end_s + DECODING_S);
}

double radio_catch_up(unit *u) {
    radio_model *radio = &u->radio;
    if (u->dials.radio_absent) radio_power(u);
    if ((radio->registers[MODE] & 7) == SENDING) {
        if (u->now_s < radio->sent_at_s) return radio->sent_at_s;
        radio->registers[MODE] ^= SENDING ^ STANDBY;
        radio->registers[FLAGS] |= SENT;
        update_pin(u, radio->sent_at_s);
    }
    for (; radio->next_on_air < air_count; radio->next_on_air++) {
        const struct packet *p = &air[radio->next_on_air % REMEMBERED];
        if (u->now_s < p->end_s + DECODING_S) return p->end_s + DECODING_S;
        receive(u, p);
    }
    return INFINITY;
}

static void set_mode(unit *u, uint8_t value) {
    uint8_t *mode = &u->radio.registers[MODE];
    if ((*mode & 7) == SENDING) violation(u, "a packet was cut short");
    *mode = (*mode & 7) == SLEEP ? value : (*mode & LORA) | (value & ~LORA);
    if ((*mode & 7) == SENDING && (*mode & LORA)) transmit(u);
    if ((*mode & 7) == LISTENING) {
        u->radio.listening_since_s = u->now_s + START_S;
        u->radio.write_at = u->radio.registers[RECEIVE_BASE];
    }
}

uint8_t radio_byte(unit *u, uint8_t received) {
    radio_model *radio = &u->radio;
    if (u->dials.radio_absent) return 0xFF;
    if (!radio->byte_count++) {
        radio_catch_up(u);
        radio->address = received;
        return 0;
    }
    uint8_t *r = radio->registers, address = radio->address & 0x7F;
    uint8_t *cell = address ? &r[address] : &radio->fifo[r[POINTER]++], before = *cell;
    if (radio->address & 0x80) {
        if (!address && (r[MODE] & 7) != STANDBY) violation(u, "the FIFO was filled outside standby");
        if (address == MODE) set_mode(u, received);
        else *cell = address == FLAGS ? before & ~received : received;
        update_pin(u, u->now_s);
    }
    radio->address += address != 0;
    return before;
}
