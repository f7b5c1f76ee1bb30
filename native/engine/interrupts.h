/* A card's two interrupt channels: what each watches, and what it has seen. Channel 0 is INT1. */
#ifndef ENGINE_INTERRUPTS_H
#define ENGINE_INTERRUPTS_H

#include "bus/bus.h"

struct interrupt_channel {
    uint64_t events;
    uint64_t unreported;
    uint8_t unreported_source;
    bool pin_signal;    /* as the ports last showed it */
    bool in_blind_spot; /* the last poll cleared the flip-flops while this one was not set */
};

struct interrupts {
    struct pcidio_interrupts shown;
    struct interrupt_channel channels[INTERRUPT_CHANNELS];
};

void interrupts_select(struct interrupts *interrupts, struct bus *bus, uint8_t isc,
                       const uint8_t raw[PCIDIO_MAX_PORTS]);

/*
 * Reads and clears the flip-flops, just after the ports gave `raw`, and counts the pin sources.
 * Gives the flip-flops that were set, INT1 in bit 0. The 8254's interrupts are counted by whoever reads it.
 */
uint8_t interrupts_poll(struct interrupts *interrupts, struct bus *bus, const uint8_t raw[PCIDIO_MAX_PORTS]);

bool interrupts_watch_8254(const struct interrupts *interrupts, unsigned channel);
void interrupts_count(struct interrupts *interrupts, unsigned channel, uint64_t count);

/* The event for what a channel has not reported yet. */
struct pcidio_interrupt interrupts_take_event(struct interrupts *interrupts, unsigned channel);

#endif
