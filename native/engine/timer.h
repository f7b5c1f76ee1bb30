/*
 * Counters 1 and 2 in cascade. Their counts give the place within a period and the elapsed time gives the
 * whole periods, so every interrupt is counted, however many fall between two scans and whatever the drift.
 */
#ifndef ENGINE_TIMER_H
#define ENGINE_TIMER_H

#include "bus/bus.h"

struct timer {
    struct pcidio_timer shown;
    uint32_t divisor[2];
    /* At anchor_ns the cascade was anchor_ticks past counter 2's first load. */
    int64_t anchor_ns;
    int64_t anchor_ticks;
    int64_t periods; /* counted so far */
};

bool timer_can_run(uint32_t c1, uint32_t c2);
void timer_start(struct timer *timer, struct bus *bus, const struct clock *clock, uint16_t c1, uint16_t c2);
void timer_stop(struct timer *timer, struct bus *bus);

/* Gives the periods that ended since the last call. Unless `eager`, it reads the chip only when one is due. */
uint64_t timer_read(struct timer *timer, struct bus *bus, const struct clock *clock, bool eager);

#endif
