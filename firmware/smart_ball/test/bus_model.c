#include "bus_model.h"

#include <avr_twi.h>
#include <string.h>

enum { PINC = 0x26, DDRC = 0x27, TWBR = 0xB8, TWSR = 0xB9, TWDR = 0xBB, TWCR = 0xBC };
enum { TWINT = 0x80, TWEA = 0x40, TWSTA = 0x20, TWSTO = 0x10, TWEN = 0x04, SDA = 0x10, SCL = 0x20, BUSY = 0xF8 };

static bool is_stuck(const bus_model *bus) { return bus->held_pulses || bus->avr->cycle < bus->shorted_until; }

static avr_cycle_count_t finish(avr_t *avr, avr_cycle_count_t when, void *param) {
    (void)when;
    bus_model *bus = param;
    bus->status = bus->next_status;
    bus->is_done = true;
    avr_raise_interrupt(avr, bus->vector);
    return 0;
}

// Moves one byte, and gives the status that the data sheet lists for it.
static uint8_t transfer(bus_model *bus) {
    uint8_t *data = &bus->avr->data[TWDR];
    switch (bus->status) {
    case 0x08:
    case 0x10:
        return (*data & 1 ? 0x40 : 0x18) + (mpu_model_address(bus->mpu, *data) ? 0 : 8);
    case 0x18:
    case 0x28:
        mpu_model_write(bus->mpu, *data);
        return 0x28;
    case 0x40:
    case 0x50:
        if (bus->status == 0x50 && bus->mpu->pointer == 0x74 && bus->mpu->fifo_count % 12 == 5) {
            bus->held_pulses = bus->hang_pulses;
            bus->hang_pulses = 0;
        }
        *data = mpu_model_read(bus->mpu);
        return bus->control & TWEA ? 0x50 : 0x58;
    default:
        return 0x00;
    }
}

static void write_control(avr_t *avr, avr_io_addr_t address, uint8_t value, void *param) {
    bus_model *bus = param;
    avr->data[address] = bus->control = value & ~(TWINT | TWSTO);
    if (!(value & TWEN)) {
        avr_cycle_timer_cancel(avr, finish, bus);
        bus->is_owned = bus->is_done = false;
    }
    if (!(value & TWEN && value & TWINT)) return;
    bus->is_done = false;
    int bits = 9;
    if (value & TWSTO) {
        bus->is_owned = false;
    } else if (value & TWSTA) {
        bus->next_status = bus->is_owned ? 0x10 : 0x08;
        bus->is_owned = true;
        bits = 1;
    } else {
        bus->next_status = transfer(bus);
    }
    bus->status = BUSY;
    int cycles_per_bit = 16 + 2 * avr->data[TWBR] * (1 << 2 * (avr->data[TWSR] & 3));
    if (!(value & TWSTO) && !is_stuck(bus)) avr_cycle_timer_register(avr, bits * cycles_per_bit, finish, bus);
}

static void write_directions(avr_t *avr, avr_io_addr_t address, uint8_t value, void *param) {
    bus_model *bus = param;
    // While the master is on, it has the pins.
    if (!(bus->control & TWEN) && bus->directions & ~value & SCL && bus->held_pulses) bus->held_pulses--;
    avr->data[address] = bus->directions = value;
}

static uint8_t read_register(avr_t *avr, avr_io_addr_t address, void *param) {
    bus_model *bus = param;
    if (address == TWCR) return bus->control | (bus->is_done ? TWINT : 0);
    if (address == TWSR) return bus->status | (avr->data[TWSR] & 3);
    return (SCL | (is_stuck(bus) ? 0 : SDA)) & ~bus->directions;
}

static void take_over(bus_model *bus, avr_io_addr_t address, avr_io_read_t read, avr_io_write_t write) {
    typeof(&bus->avr->io[0]) io = &bus->avr->io[AVR_DATA_TO_IO(address)];
    io->r.c = read;
    io->w.c = write;
    io->r.param = io->w.param = bus;
}

void bus_model_attach(bus_model *bus) {
    for (avr_io_t *io = bus->avr->io_port; io; io = io->next) {
        if (!strcmp(io->kind, "twi")) bus->vector = &((avr_twi_t *)io)->twi;
    }
    bus->control = bus->directions = 0;
    bus->is_owned = bus->is_done = false;
    take_over(bus, TWCR, read_register, write_control);
    take_over(bus, TWSR, read_register, NULL);
    take_over(bus, TWDR, NULL, NULL);
    take_over(bus, PINC, read_register, NULL);
    take_over(bus, DDRC, NULL, write_directions);
}
