#include "chips/i8254.h"

enum {
    LOW_THEN_HIGH_BYTE = 0x30,
    READ_BACK = 0xC0,
    STATUS_OUTPUT = 0x80,
    STATUS_NULL_COUNT = 0x40,
};

bool i8254_can_run(uint32_t mode, uint32_t count)
{
    if (count >= I8254_RANGE)
        return false;
    /* Modes 1 and 5 wait for a rising gate, and modes 2 and 3 cannot divide by 1. */
    return mode == 0 || mode == 4 || ((mode == 2 || mode == 3) && count != 1);
}

void i8254_set_mode(struct bus *bus, unsigned counter, unsigned mode)
{
    bus_write8(bus, BAR_CARD, REG_COUNTER_CONTROL, counter << 6 | LOW_THEN_HIGH_BYTE | mode << 1);
}

void i8254_set_count(struct bus *bus, unsigned counter, uint16_t count)
{
    bus_write8(bus, BAR_CARD, REG_COUNTER_0 + counter, count & 0xFF);
    bus_write8(bus, BAR_CARD, REG_COUNTER_0 + counter, count >> 8);
}

void i8254_latch(struct bus *bus, unsigned counter_mask)
{
    bus_write8(bus, BAR_CARD, REG_COUNTER_CONTROL, READ_BACK | counter_mask << 1);
}

struct i8254_reading i8254_read_latched(struct bus *bus, unsigned counter)
{
    uint8_t status = bus_read8(bus, BAR_CARD, REG_COUNTER_0 + counter);
    uint8_t low = bus_read8(bus, BAR_CARD, REG_COUNTER_0 + counter);
    uint8_t high = bus_read8(bus, BAR_CARD, REG_COUNTER_0 + counter);
    return (struct i8254_reading){
        .count = (uint16_t)(high << 8 | low),
        .mode = status >> 1 & 7,
        .output = status & STATUS_OUTPUT,
        .null_count = status & STATUS_NULL_COUNT,
    };
}
