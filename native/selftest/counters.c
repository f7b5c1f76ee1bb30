/* The self-test of the 8254 and of the two interrupts. Port C of a connector's partner gives the signals. */
#include "chips/flip_flops.h"
#include "chips/i8254.h"
#include "selftest/selftest.h"

#include <poll.h>
#include <sys/eventfd.h>

enum { C0 = 1 << 16, C3 = 1 << 19, C4 = 1 << 20 };

static struct i8254_reading read_counter(struct selftest *test, unsigned counter)
{
    i8254_latch(test->bus, 1u << counter);
    return i8254_read_latched(test->bus, counter);
}

static void start_counter(struct selftest *test, unsigned counter, unsigned mode, uint16_t count)
{
    i8254_set_mode(test->bus, counter, mode);
    i8254_set_count(test->bus, counter, count);
}

static void set_p1c4(struct selftest *test, bool level)
{
    selftest_write(test, selftest_partner(test, CN1), level ? C4 : 0);
}

static void test_counter(struct selftest *test)
{
    enum { PULSES = 300 };
    selftest_drive_from(test, selftest_partner(test, CN1), 0);
    start_counter(test, 0, 0, 1000);
    /* Whichever edge counts, two pulses load the count. */
    for (unsigned edge = 0; edge < 4; edge++)
        set_p1c4(test, !(edge & 1));
    unsigned counted[2] = {0}; /* at falls and at rises */
    for (unsigned edge = 0; edge < 2 * PULSES; edge++) {
        uint16_t before = read_counter(test, 0).count;
        set_p1c4(test, !(edge & 1));
        counted[!(edge & 1)] += (uint16_t)(before - read_counter(test, 0).count);
    }
    bool works = counted[0] + counted[1] == PULSES && (counted[0] == 0 || counted[1] == 0);
    selftest_find(test, "counter", works ? PCIDIO_VERDICT_PASSED : PCIDIO_VERDICT_FAILED,
                  "counter 0 counted %u of %d pulses on P1C4", counted[0] + counted[1], PULSES);
    if (works)
        selftest_find(test, "counterClockInverted", counted[1] ? PCIDIO_VERDICT_YES : PCIDIO_VERDICT_NO,
                      "it counts when P1C4 %s", counted[1] ? "rises" : "falls");
}

static void test_timer(struct selftest *test)
{
    /* Counter 2 then counts milliseconds, for a minute before it wraps. */
    start_counter(test, 2, 2, UINT16_MAX);
    start_counter(test, 1, 2, PCIDIO_TIMER_HZ / 1000);
    selftest_wait(test, 10 * NS_PER_MS);
    /* The time is taken on both sides of each reading, so that a busy machine only widens the limits. */
    int64_t outer_ns = -clock_monotonic_ns(test->clock);
    uint16_t first = read_counter(test, 2).count;
    int64_t inner_ns = -clock_monotonic_ns(test->clock);
    selftest_wait(test, 300 * NS_PER_MS);
    inner_ns += clock_monotonic_ns(test->clock);
    int counted = (uint16_t)(first - read_counter(test, 2).count);
    outer_ns += clock_monotonic_ns(test->clock);
    bool works = counted >= inner_ns / NS_PER_MS * 99 / 100 - 1 && counted <= outer_ns / NS_PER_MS * 101 / 100 + 2;
    selftest_find(test, "timer", works ? PCIDIO_VERDICT_PASSED : PCIDIO_VERDICT_FAILED,
                  "counters 1 and 2, at 2 MHz / 2000, counted %d in %d ms", counted, (int)(inner_ns / NS_PER_MS));
}

void selftest_8254(struct selftest *test)
{
    if (!(test->bus->features & PCIDIO_FEATURE_COUNTERS)) {
        selftest_find(test, "counter", PCIDIO_VERDICT_SKIPPED, "this bus does not reach the 8254");
        selftest_find(test, "timer", PCIDIO_VERDICT_SKIPPED, "this bus does not reach the 8254");
        return;
    }
    test_counter(test);
    test_timer(test);
}

/* Gives the flip-flops that were set. */
static uint8_t take_flip_flops(struct selftest *test)
{
    uint8_t flagged = flip_flops_read(test->bus);
    flip_flops_clear(test->bus);
    return flagged;
}

static void judge(struct selftest *test, const char *name, bool works, const char *edge)
{
    selftest_find(test, name, works ? PCIDIO_VERDICT_PASSED : PCIDIO_VERDICT_FAILED, "it %s, and only then, when %s",
                  works ? "is set" : "should be set", edge);
}

static void test_pin_source(struct selftest *test, unsigned channel, enum interrupt_source source, const char *name)
{
    /* From C0 and C3 low, this walk takes each of the eight ways in which one of the two can change. */
    static const uint32_t walk[] = {C0, C0 | C3, C3, 0, C3, C0 | C3, C0, 0};
    unsigned driver = selftest_partner(test, channel);
    selftest_drive_from(test, driver, 0);
    flip_flops_select(test->bus, (uint8_t)(source << 2 * channel));
    bool works = true, signal = flip_flops_pin_signal(source, 0);
    for (unsigned step = 0; step < sizeof walk / sizeof *walk; step++) {
        selftest_write(test, driver, walk[step]);
        bool before = signal;
        signal = flip_flops_pin_signal(source, (uint8_t)(walk[step] >> 16));
        works &= take_flip_flops(test) == (before && !signal) << channel;
    }
    judge(test, name, works, source == SOURCE_C0 ? "C0 falls" : "~C0 & C3 falls");
}

static void test_counter_source(struct selftest *test)
{
    selftest_drive_from(test, selftest_partner(test, CN1), 0);
    start_counter(test, 0, 3, 4);
    flip_flops_select(test->bus, SOURCE_8254);
    enum { FALL, RISE, NO_EDGE };
    unsigned seen[3] = {0}, flagged[3] = {0};
    for (unsigned edge = 0; edge < 64; edge++) {
        bool before = read_counter(test, 0).output;
        set_p1c4(test, !(edge & 1));
        unsigned kind = read_counter(test, 0).output == before ? NO_EDGE : before ? FALL : RISE;
        seen[kind]++;
        flagged[kind] += take_flip_flops(test) == 1;
    }
    unsigned kind = flagged[FALL] ? FALL : RISE;
    bool works = seen[kind] > 0 && flagged[kind] == seen[kind] && flagged[!kind] + flagged[NO_EDGE] == 0;
    judge(test, "INT1_EVENT_IRQ", works, "counter 0 ends a cycle");
    if (works)
        selftest_find(test, "interruptOnFallingOutput", kind == FALL ? PCIDIO_VERDICT_YES : PCIDIO_VERDICT_NO,
                      "a %s output of the 8254 sets the flip-flop", kind == FALL ? "falling" : "rising");
}

static void test_timer_source(struct selftest *test)
{
    i8254_set_mode(test->bus, 1, 2);
    start_counter(test, 2, 2, 100);
    flip_flops_select(test->bus, SOURCE_8254 << 2);
    selftest_wait(test, 10 * NS_PER_MS);
    bool was_quiet = flip_flops_read(test->bus) == 0;
    i8254_set_count(test->bus, 1, 20);
    selftest_wait(test, 10 * NS_PER_MS);
    judge(test, "INT2_TIMER_IRQ", was_quiet && flip_flops_read(test->bus) == 2, "the timer runs");
}

/* The timer's flip-flop is still set, so the line must come again as soon as it is unmasked. */
static void test_line(struct selftest *test)
{
    struct bus *bus = test->bus;
    if (!(bus->features & PCIDIO_FEATURE_INTERRUPT_LINE)) {
        selftest_find(test, "INTA", PCIDIO_VERDICT_SKIPPED, "only vfio delivers the interrupt line");
        return;
    }
    eventfd_t earlier;
    eventfd_read(bus->interrupt_fd, &earlier);
    bus->ops->unmask(bus);
    if (poll(&(struct pollfd){.fd = bus->interrupt_fd, .events = POLLIN}, 1, 5000) == 1)
        selftest_find(test, "INTA", PCIDIO_VERDICT_PASSED, "the interrupt line reaches this program");
    else
        selftest_find(test, "INTA", PCIDIO_VERDICT_FAILED, "no interrupt arrives; try another slot");
}

void selftest_interrupts(struct selftest *test)
{
    if (!(test->bus->features & PCIDIO_FEATURE_INTERRUPTS)) {
        selftest_find(test, "interrupts", PCIDIO_VERDICT_SKIPPED, "this bus does not reach their status");
        return;
    }
    test_pin_source(test, CN1, SOURCE_C0, "INT1_P1C0");
    test_pin_source(test, CN1, SOURCE_C3_C0, "INT1_P1C3C0");
    test_counter_source(test);
    if (test->model->int2_from_pins) {
        test_pin_source(test, CN2, SOURCE_C0, "INT2_P2C0");
        test_pin_source(test, CN2, SOURCE_C3_C0, "INT2_P2C3C0");
    }
    test_timer_source(test);
    test_line(test);
}
