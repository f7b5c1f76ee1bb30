#include "engine/counter.h"

#include "chips/i8254.h"

static bool is_periodic(const struct counter *counter)
{
    return counter->shown.mode == 2 || counter->shown.mode == 3;
}

/* The clocks after which the chip reads the same again. */
static uint32_t cycle_of(const struct counter *counter)
{
    return is_periodic(counter) ? counter->divisor : I8254_RANGE;
}

/* Clocks since the chip last loaded its count, within a cycle. */
static uint32_t phase_of(const struct counter *counter, struct i8254_reading reading)
{
    if (counter->shown.mode != 3)
        return (uint16_t)(counter->divisor - reading.count);
    /* Mode 3 counts down from an even number in twos, once with the output high and once with it low. */
    uint32_t into_half = (uint16_t)((counter->divisor & ~1u) - reading.count) / 2u;
    return into_half + (reading.output ? 0 : (counter->divisor + 1) / 2);
}

/* The first clock only loads the count. */
static uint64_t rises_within(const struct counter *counter, uint64_t clocks)
{
    if (is_periodic(counter))
        return clocks ? (clocks - 1) / counter->divisor : 0;
    return clocks > counter->divisor + (counter->shown.mode == 4);
}

static uint64_t falls_within(const struct counter *counter, uint64_t clocks)
{
    switch (counter->shown.mode) {
    case 2:
        return clocks / counter->divisor;
    case 3:
        return clocks ? (clocks - 1 + counter->divisor / 2) / counter->divisor : 0;
    case 4:
        return clocks > counter->divisor;
    default:
        return 0;
    }
}

void counter_start(struct counter *counter, struct bus *bus, const struct clock *clock, uint8_t mode, uint16_t count)
{
    *counter = (struct counter){
        .shown = {.count = count, .mode = mode, .running = true},
        .divisor = i8254_divisor(count),
        .max_hz = counter->max_hz,
        .read_ns = clock_monotonic_ns(clock),
        .output_moved = true, /* the control word may move it */
    };
    i8254_set_mode(bus, 0, mode);
    i8254_set_count(bus, 0, count);
}

void counter_stop(struct counter *counter, struct bus *bus)
{
    if (counter->shown.running)
        i8254_set_mode(bus, 0, counter->shown.mode);
    counter->shown.running = false;
}

void counter_reset_total(struct counter *counter)
{
    counter->shown.total = 0;
    counter->shown.uncertain = false;
}

uint64_t counter_read(struct counter *counter, struct bus *bus, const struct clock *clock, bool flagged)
{
    if (!counter->shown.running)
        return 0;
    int64_t previous_ns = counter->read_ns;
    counter->read_ns = clock_monotonic_ns(clock);
    i8254_latch(bus, 1);
    int64_t interval_ns = clock_monotonic_ns(clock) - previous_ns;
    struct i8254_reading reading = i8254_read_latched(bus, 0);
    uint32_t cycle = cycle_of(counter), phase = phase_of(counter, reading);
    if (reading.mode != counter->shown.mode || (reading.null_count ? counter->clocks > 0 : phase >= cycle)) {
        /* This is not the chip as it was programmed. */
        counter->shown.uncertain = true;
        return 0;
    }
    if (reading.null_count)
        return 0;

    uint64_t before = counter->clocks;
    uint64_t seen = before == 0 ? phase + 1 : (phase + cycle - (before - 1) % cycle) % cycle;
    /* A whole cycle leaves no trace in the count. */
    double possible = (double)interval_ns * counter->max_hz / (double)NS_PER_S + 1;
    if (possible >= (double)(seen + cycle))
        counter->shown.uncertain = true;

    /* It may leave one in the flip-flop, which is read a moment before the count and so can lag a reading. */
    bool output_moved = rises_within(counter, before + seen) != rises_within(counter, before) ||
                        falls_within(counter, before + seen) != falls_within(counter, before);
    if (flagged && !output_moved && !counter->output_moved) {
        counter->shown.uncertain = output_moved = true;
        seen += cycle;
    }
    counter->output_moved = output_moved;
    counter->clocks += seen;
    counter->shown.total += seen;
    counter->shown.count = reading.count;
    return rises_within(counter, counter->clocks) - rises_within(counter, before);
}
