#include "engine/timer.h"

#include "chips/i8254.h"

#define TICK_NS (NS_PER_S / PCIDIO_TIMER_HZ)

enum { RATE_GENERATOR = 2 };

bool timer_can_run(uint32_t c1, uint32_t c2)
{
    return i8254_can_run(RATE_GENERATOR, c1) && i8254_can_run(RATE_GENERATOR, c2);
}

void timer_start(struct timer *timer, struct bus *bus, const struct clock *clock, uint16_t c1, uint16_t c2)
{
    /* Counter 1 gets its count last, so the cascade starts from a known state with that one access. */
    i8254_set_mode(bus, 1, RATE_GENERATOR);
    i8254_set_mode(bus, 2, RATE_GENERATOR);
    i8254_set_count(bus, 2, c2);
    i8254_set_count(bus, 1, c1);
    *timer = (struct timer){.divisor = {i8254_divisor(c1), i8254_divisor(c2)}, .anchor_ns = clock_monotonic_ns(clock)};
    timer->shown.period_ticks = (uint64_t)timer->divisor[0] * timer->divisor[1];
    /* Counter 1's output starts high, so its first fall ends no whole clock and its second loads counter 2. */
    timer->anchor_ticks = -2 * (int64_t)timer->divisor[0];
}

void timer_stop(struct timer *timer, struct bus *bus)
{
    if (timer->shown.period_ticks)
        i8254_set_mode(bus, 1, RATE_GENERATOR);
    timer->shown.period_ticks = 0;
}

/* The number that is `phase` modulo `period`, and nearest to where the host's clock puts the cascade. */
static int64_t nearest_ticks(const struct timer *timer, int64_t at_ns, int64_t phase)
{
    int64_t period_ns = (int64_t)timer->shown.period_ticks * TICK_NS;
    int64_t ahead_ns = (timer->anchor_ticks - phase) * TICK_NS + at_ns - timer->anchor_ns + period_ns / 2;
    return phase + (ahead_ns > 0 ? ahead_ns / period_ns : 0) * (int64_t)timer->shown.period_ticks;
}

static int64_t estimated_ticks(const struct timer *timer, int64_t at_ns)
{
    return timer->anchor_ticks + (at_ns - timer->anchor_ns) / TICK_NS;
}

static int64_t measured_ticks(struct timer *timer, struct bus *bus, const struct clock *clock, int64_t before_ns)
{
    i8254_latch(bus, 1 << 1 | 1 << 2);
    int64_t doubt_ns = clock_monotonic_ns(clock) - before_ns, at_ns = before_ns + doubt_ns / 2;
    struct i8254_reading first = i8254_read_latched(bus, 1), second = i8254_read_latched(bus, 2);
    if (first.null_count || second.null_count)
        return 0;
    uint32_t count1 = i8254_divisor(first.count), count2 = i8254_divisor(second.count);
    /* A slow bus or a preemption leaves the moment of the latch too vague to choose a period by. */
    if (doubt_ns * 8 > (int64_t)timer->shown.period_ticks * TICK_NS || count1 > timer->divisor[0] ||
        count2 > timer->divisor[1])
        return estimated_ticks(timer, at_ns);

    /* Counter 1's output falls, and clocks counter 2, as its count reaches 1. */
    int64_t phase = (int64_t)(timer->divisor[1] - count2) * timer->divisor[0] +
                    (timer->divisor[0] - count1 + 1) % timer->divisor[0];
    int64_t ticks = nearest_ticks(timer, at_ns, phase);
    /* In that very tick a real counter 2 may lag by a gate delay, so nothing later is built on it. */
    if (count1 != 1) {
        timer->anchor_ns = at_ns;
        timer->anchor_ticks = ticks;
    }
    return ticks;
}

uint64_t timer_read(struct timer *timer, struct bus *bus, const struct clock *clock, bool eager)
{
    int64_t period = (int64_t)timer->shown.period_ticks;
    if (period == 0)
        return 0;
    int64_t now_ns = clock_monotonic_ns(clock);
    if (!eager && estimated_ticks(timer, now_ns) < (timer->periods + 1) * period)
        return 0;
    int64_t ended = measured_ticks(timer, bus, clock, now_ns) / period - timer->periods;
    if (ended <= 0)
        return 0;
    timer->periods += ended;
    return (uint64_t)ended;
}
