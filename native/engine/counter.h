/* Counter 0, widened to 64 bits. Its interrupts are counted from its clocks, since a flip-flop cannot count. */
#ifndef ENGINE_COUNTER_H
#define ENGINE_COUNTER_H

#include "bus/bus.h"

struct counter {
    struct pcidio_counter shown;
    uint32_t divisor;
    uint32_t max_hz; /* the fastest pulses that the wiring can bring */
    uint64_t clocks; /* since the start */
    int64_t read_ns;
    bool output_moved; /* in the last interval between readings */
};

void counter_start(struct counter *counter, struct bus *bus, const struct clock *clock, uint8_t mode, uint16_t count);
void counter_stop(struct counter *counter, struct bus *bus);
void counter_reset_total(struct counter *counter);

/* Reads the chip, and gives how often its output rose since the last call. `flagged`: it set the flip-flop. */
uint64_t counter_read(struct counter *counter, struct bus *bus, const struct clock *clock, bool flagged);

#endif
