#include "engine/interrupts.h"

#include "chips/flip_flops.h"

static enum interrupt_source source_of(const struct interrupts *interrupts, unsigned channel)
{
    return isc_source(interrupts->shown.isc, channel);
}

static bool watches_pins(const struct interrupts *interrupts, unsigned channel)
{
    return flip_flops_watch_pins(interrupts->shown.isc, channel);
}

bool interrupts_watch_8254(const struct interrupts *interrupts, unsigned channel)
{
    return source_of(interrupts, channel) == SOURCE_8254;
}

static bool pin_signal(const struct interrupts *interrupts, unsigned channel, const uint8_t *raw)
{
    return flip_flops_pin_signal(source_of(interrupts, channel), raw[channel * PCIDIO_PORTS_PER_CONNECTOR + 2]);
}

void interrupts_select(struct interrupts *interrupts, struct bus *bus, uint8_t isc, const uint8_t raw[PCIDIO_MAX_PORTS])
{
    interrupts->shown.isc = isc;
    flip_flops_select(bus, isc);
    for (unsigned channel = 0; channel < INTERRUPT_CHANNELS; channel++) {
        interrupts->channels[channel].pin_signal = pin_signal(interrupts, channel, raw);
        interrupts->channels[channel].in_blind_spot = true;
    }
}

void interrupts_count(struct interrupts *interrupts, unsigned channel, uint64_t count)
{
    if (count == 0)
        return;
    interrupts->shown.count[channel] += (uint32_t)count;
    interrupts->shown.pending |= (uint8_t)(1u << channel);
    interrupts->channels[channel].unreported += count;
    interrupts->channels[channel].unreported_source = (uint8_t)source_of(interrupts, channel);
}

uint8_t interrupts_poll(struct interrupts *interrupts, struct bus *bus, const uint8_t raw[PCIDIO_MAX_PORTS])
{
    if (interrupts->shown.isc == 0)
        return 0;
    uint8_t worth_clearing = flip_flops_worth_clearing(interrupts->shown.isc);
    uint8_t flagged = flip_flops_read(bus);
    bool clears = flagged & worth_clearing;
    if (clears)
        flip_flops_clear(bus);

    for (unsigned index = 0; index < INTERRUPT_CHANNELS; index++) {
        if (!watches_pins(interrupts, index))
            continue;
        struct interrupt_channel *channel = &interrupts->channels[index];
        bool is_set = flagged >> index & 1, signal = pin_signal(interrupts, index, raw);
        /* A fall between the last read and clear left no flip-flop, but the ports show it if it lasted. */
        bool fell_unflagged = channel->in_blind_spot && channel->pin_signal && !signal;
        interrupts_count(interrupts, index, is_set || fell_unflagged);
        channel->pin_signal = signal;
        channel->in_blind_spot = clears && !is_set;
    }
    return flagged & worth_clearing;
}

struct pcidio_interrupt interrupts_take_event(struct interrupts *interrupts, unsigned channel)
{
    struct interrupt_channel *state = &interrupts->channels[channel];
    uint32_t missed = state->unreported - 1 < UINT32_MAX ? (uint32_t)(state->unreported - 1) : UINT32_MAX;
    state->unreported -= (uint64_t)missed + 1;
    return (struct pcidio_interrupt){.sequence = ++state->events,
                                     .missed = missed,
                                     .channel = (uint8_t)(channel + 1),
                                     .source = state->unreported_source};
}
