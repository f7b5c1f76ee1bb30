/* The 8254: counter 0 counts pulses on P1C4, and counters 1 and 2 divide 2 MHz in cascade. Always binary. */
#ifndef CHIPS_I8254_H
#define CHIPS_I8254_H

#include "bus/bus.h"

enum { I8254_RANGE = 65536 };

struct i8254_reading {
    uint16_t count;
    uint8_t mode;
    bool output;
    bool null_count; /* no clock has loaded the count yet, so `count` means nothing */
};

/* A count of 0 stands for 65,536. */
static inline uint32_t i8254_divisor(uint16_t count)
{
    return count ? count : I8254_RANGE;
}

/* Whether the chip can run this on these cards, whose gates are tied high. */
bool i8254_can_run(uint32_t mode, uint32_t count);

/* The counter stands still from here until it is given a count. */
void i8254_set_mode(struct bus *bus, unsigned counter, unsigned mode);
void i8254_set_count(struct bus *bus, unsigned counter, uint16_t count);

/* Latches the status and count of several counters at one instant. Each must then be read. */
void i8254_latch(struct bus *bus, unsigned counter_mask);
struct i8254_reading i8254_read_latched(struct bus *bus, unsigned counter);

#endif
