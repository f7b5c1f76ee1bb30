#include "sim/counter.h"

enum access { ACCESS_LOW = 1, ACCESS_HIGH = 2, ACCESS_BOTH = 3 };

static unsigned mode_of(const struct sim_counter *counter)
{
    unsigned mode = counter->control >> 1 & 7;
    return mode > 5 ? mode - 4 : mode;
}

static bool is_periodic(const struct sim_counter *counter)
{
    return mode_of(counter) == 2 || mode_of(counter) == 3;
}

static bool is_triggered(const struct sim_counter *counter)
{
    return mode_of(counter) == 1 || mode_of(counter) == 5;
}

static enum access access_of(const struct sim_counter *counter)
{
    return (enum access)(counter->control >> 4 & 3);
}

static uint32_t range_of(const struct sim_counter *counter)
{
    return counter->control & 1 ? 10000 : 65536;
}

static uint16_t encode(const struct sim_counter *counter, uint32_t number)
{
    number %= range_of(counter);
    if (!(counter->control & 1))
        return (uint16_t)number;
    return (uint16_t)(number / 1000 << 12 | number / 100 % 10 << 8 | number / 10 % 10 << 4 | number % 10);
}

static uint32_t decode(const struct sim_counter *counter, uint32_t bits)
{
    if (counter->control & 1)
        bits = (bits >> 12) * 1000 + (bits >> 8 & 15) * 100 + (bits >> 4 & 15) * 10 + (bits & 15);
    return bits ? bits : range_of(counter);
}

/* ---- The bus side ---- */

void sim_counter_power_on(struct sim_counter *counter, bool clock_high)
{
    /* The data sheet leaves this state undefined. The junk count shows up a driver that trusts it. */
    *counter = (struct sim_counter){
        .control = ACCESS_BOTH << 4, .element = 0x1357, .null_count = true, .gate = true, .clock_high = clock_high};
}

void sim_counter_set_control(struct sim_counter *counter, uint8_t control)
{
    *counter = (struct sim_counter){.control = control & 0x3F,
                                    .element = counter->element,
                                    .null_count = true,
                                    .gate = counter->gate,
                                    .clock_high = counter->clock_high};
    counter->output = mode_of(counter) != 0;
}

void sim_counter_latch_count(struct sim_counter *counter)
{
    if (!counter->count_latched)
        counter->latched_count = encode(counter, counter->element);
    counter->count_latched = true;
}

void sim_counter_latch_status(struct sim_counter *counter)
{
    if (!counter->status_latched)
        counter->latched_status = (uint8_t)(counter->output << 7 | counter->null_count << 6 | counter->control);
    counter->status_latched = true;
}

void sim_counter_write(struct sim_counter *counter, uint8_t value)
{
    if (mode_of(counter) == 0) {
        counter->output = false;
        counter->counting = counter->load_due = false;
    }
    if (access_of(counter) == ACCESS_BOTH && (counter->write_high_next = !counter->write_high_next)) {
        counter->written_low = value;
        return;
    }
    uint32_t low = access_of(counter) == ACCESS_BOTH ? counter->written_low : 0;
    counter->written = decode(counter, access_of(counter) == ACCESS_LOW ? value : (uint32_t)value << 8 | low);
    counter->null_count = counter->has_count = true;
    if (!is_triggered(counter) && !(is_periodic(counter) && counter->counting)) {
        counter->load_due = true;
        counter->half_clock = counter->clock_high;
    }
}

uint8_t sim_counter_read(struct sim_counter *counter)
{
    if (counter->status_latched) {
        counter->status_latched = false;
        return counter->latched_status;
    }
    uint16_t count = counter->count_latched ? counter->latched_count : encode(counter, counter->element);
    bool high = access_of(counter) == ACCESS_HIGH || counter->read_high_next;
    counter->read_high_next = access_of(counter) == ACCESS_BOTH && !high;
    if (!counter->read_high_next)
        counter->count_latched = false;
    return (uint8_t)(high ? count >> 8 : count);
}

/* ---- The pin side ---- */

void sim_counter_set_gate(struct sim_counter *counter, bool level)
{
    if (level && !counter->gate && counter->has_count && (is_periodic(counter) || is_triggered(counter)))
        counter->load_due = true;
    if (!level && is_periodic(counter))
        counter->output = true;
    counter->gate = level;
}

static void load(struct sim_counter *counter)
{
    counter->odd = mode_of(counter) == 3 && counter->written & 1;
    counter->element = counter->written - counter->odd;
    counter->null_count = false;
}

static bool is_held(const struct sim_counter *counter)
{
    return !counter->counting || (!counter->gate && !is_triggered(counter));
}

/* The value of the counting element at which the next clock does more than count down. */
static uint32_t turning_point(const struct sim_counter *counter)
{
    if (mode_of(counter) == 3)
        return counter->odd && counter->output ? 0 : 2;
    return mode_of(counter) == 2 ? 2 : 1;
}

static void count_down(struct sim_counter *counter, uint64_t steps)
{
    uint32_t range = range_of(counter);
    if (steps <= counter->element)
        counter->element -= (uint32_t)steps;
    else
        counter->element = (uint32_t)((counter->element + range - steps % range) % range);
}

static void clock_once(struct sim_counter *counter)
{
    unsigned mode = mode_of(counter);
    if (mode >= 4)
        counter->output = true;
    if (counter->load_due) {
        load(counter);
        counter->load_due = false;
        counter->counting = counter->armed = true;
        if (mode == 1)
            counter->output = false;
    } else if (is_held(counter)) {
        return;
    } else if (mode == 2) {
        if (counter->element <= 1)
            load(counter);
        else
            counter->element--;
        counter->output = counter->element != 1;
    } else if (mode == 3) {
        if (counter->element > turning_point(counter)) {
            counter->element -= 2;
            return;
        }
        counter->output = !counter->output;
        load(counter);
    } else {
        count_down(counter, 1);
        if (counter->armed && counter->element == 0) {
            counter->output = mode < 4;
            counter->armed = false;
        }
    }
}

/* Takes as many of the clocks as change nothing but the count, and gives their number. */
static uint64_t coast(struct sim_counter *counter, uint64_t clocks)
{
    if (counter->load_due || (mode_of(counter) >= 4 && !counter->output))
        return 0;
    if (is_held(counter))
        return clocks;
    unsigned step = mode_of(counter) == 3 ? 2 : 1;
    if (is_periodic(counter) || counter->armed) {
        uint32_t turn = turning_point(counter);
        uint64_t quiet = counter->element > turn ? (counter->element - turn) / step : 0;
        clocks = quiet < clocks ? quiet : clocks;
    }
    count_down(counter, clocks * step);
    return clocks;
}

uint64_t sim_counter_feed(struct sim_counter *counter, uint64_t edges)
{
    uint64_t clocks = (edges + counter->clock_high) / 2;
    counter->clock_high ^= edges & 1;
    if (counter->half_clock && clocks > 0) {
        counter->half_clock = false;
        clocks--;
    }
    uint64_t toggles = 0;
    while ((clocks -= coast(counter, clocks)) > 0) {
        bool before = counter->output;
        clock_once(counter);
        clocks--;
        toggles += before != counter->output;
        if (is_periodic(counter) && !is_held(counter) && !counter->null_count && counter->written > 0) {
            /* A count of 1 is illegal in these modes; here it gives no output. */
            toggles += counter->written > 1 ? clocks / counter->written * 2 : 0;
            clocks %= counter->written;
        }
    }
    return toggles;
}
