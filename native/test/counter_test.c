#include "test/rig.h"

static struct rig rig;

static void start(unsigned behaviours, unsigned mode, unsigned count)
{
    check_case("behaviours %u, mode %u, count %u", behaviours, mode, count);
    rig_init(&rig, behaviours);
    rig_start(&rig);
    RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0F, 0x03);
    RIG_MUST(&rig, COUNTER_START, mode, count);
}

static void pulse(uint32_t count, uint32_t half_period_us)
{
    RIG_MUST(&rig, SIM_PULSE, P1C4, count, half_period_us, half_period_us);
    rig_run(&rig, (2 * (int64_t)count * half_period_us + 1000) * NS_PER_US);
}

TEST(the_total_is_exact_past_65536)
{
    static const unsigned modes[] = {0, 2, 3, 4};
    for (size_t i = 0; i < LENGTH(modes); i++) {
        start(0, modes[i], modes[i] == 3 ? 1001 : 1000);
        pulse(1000, 20);
        CHECK_EQUAL(rig.counter.total, 1000);
        pulse(140000, 2);
        CHECK_EQUAL(rig.counter.total, 141000);
        CHECK(!rig.counter.uncertain);
        rig_stop(&rig);
    }
}

TEST(the_first_pulse_is_no_whole_clock_where_the_clock_idles_high)
{
    for (unsigned inverted = 0; inverted < 2; inverted++)
        for (unsigned idle = 0; idle < 2; idle++) {
            start(inverted ? PCIDIO_BEHAVIOUR_COUNTER_CLOCK_INVERTED : 0, 0, 0);
            RIG_MUST(&rig, SIM_SET_INPUT, P1C4, idle);
            RIG_MUST(&rig, COUNTER_START, 0, 0);
            pulse(1000, 20);
            CHECK_EQUAL(rig.counter.total, idle == inverted ? 1000 : 999);
            rig_stop(&rig);
        }
}

TEST(read_and_stop_give_the_count_and_a_stopped_counter_stands_still)
{
    start(0, 0, 100);
    RIG_MUST(&rig, COUNTER_READ, 0);
    CHECK_EQUAL(rig.result.value, 100);
    pulse(11, 20);
    RIG_MUST(&rig, COUNTER_STOP, 0);
    CHECK_EQUAL(rig.result.value, 90);
    pulse(11, 20);
    RIG_MUST(&rig, COUNTER_READ, 0);
    CHECK_EQUAL(rig.result.value, 90);
    CHECK_EQUAL(rig.counter.total, 11);
    rig_stop(&rig);
}

TEST(counter_interrupts_add_up_to_the_rises_of_its_output)
{
    static const unsigned modes[] = {0, 2, 3, 4};
    for (unsigned round = 0; round < 64; round++) {
        unsigned count = 3 + check_random(40);
        start(round & 4 ? PCIDIO_BEHAVIOUR_INTERRUPT_ON_FALLING_OUTPUT : 0, modes[round % 4], count);
        rig.access_ns = round & 8 ? 1000 : 0;
        rig.engine->cards[0].now.counter.max_hz = 1000 * (count - 2);
        uint64_t rises_before = rig.sim->output_rises[0], pulses = 1 + check_random(300);
        pulse((uint32_t)pulses, 1 + 500 / (count - 2));
        CHECK_EQUAL(rig.counter.total, pulses);
        CHECK_EQUAL(rig.interrupt_total[0], rig.sim->output_rises[0] - rises_before);
        CHECK(!rig.counter.uncertain || rig.access_ns);
        rig_stop(&rig);
    }
}

TEST(the_total_is_uncertain_where_a_cycle_fits_between_two_readings)
{
    start(0, 2, 10);
    pulse(1000, 20);
    CHECK(rig.counter.uncertain);
    rig_stop(&rig);

    start(0, 0, 0);
    pulse(10, 20);
    rig.engine->clock.virtual_ns += 120 * NS_PER_MS;
    rig_run(&rig, 0);
    CHECK(!rig.counter.uncertain);
    rig.engine->clock.virtual_ns += 140 * NS_PER_MS;
    rig_run(&rig, 0);
    CHECK(rig.counter.uncertain);
    RIG_MUST(&rig, COUNTER_RESET_TOTAL, 0);
    pulse(7, 20);
    CHECK(!rig.counter.uncertain);
    CHECK_EQUAL(rig.counter.total, 7);
    rig_stop(&rig);
}

TEST(the_flip_flop_betrays_a_cycle_that_came_faster_than_the_stated_rate)
{
    start(0, 2, 10);
    rig.engine->cards[0].now.counter.max_hz = 1000;
    pulse(3, 1000);
    CHECK(!rig.counter.uncertain);
    pulse(10, 5);
    CHECK(rig.counter.uncertain);
    CHECK_EQUAL(rig.interrupt_total[0], 1);
    rig_stop(&rig);
}

TEST(the_counter_refuses_what_the_chip_cannot_run)
{
    static const uint32_t refused[][2] = {{1, 10}, {5, 10}, {6, 10}, {2, 1}, {3, 1}, {0, 65536}};
    start(0, 0, 1);
    for (size_t i = 0; i < LENGTH(refused); i++)
        CHECK_EQUAL(RIG_DO(&rig, COUNTER_START, refused[i][0], refused[i][1]), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(RIG_DO(&rig, TIMER_START, 1, 10), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(RIG_DO(&rig, INTERRUPTS_START, 10, 1, 0x0C), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(rig.interrupts.isc, 0x03);
    rig_stop(&rig);
}
