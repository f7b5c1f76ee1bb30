#include "test/rig.h"

static struct rig rig;

static void start(unsigned behaviours)
{
    rig_init(&rig, behaviours);
    rig_start(&rig);
}

/* Much shorter than a scan, and over before the next one. */
static void short_pulse(unsigned line)
{
    RIG_MUST(&rig, SIM_PULSE, line, 1, 10, 10);
    rig_run(&rig, 2 * NS_PER_MS);
}

TEST(each_isc_value_selects_the_sources_in_the_manual)
{
    /* For the values off, C0, C3/C0 and 8254, the interrupts from: 1 pulse on C0, then 2 on C3, then 4 periods. */
    static const unsigned expected[4][3] = {{0, 0, 0}, {1, 1, 1}, {0, 2, 2}, {0, 0, 4}};
    for (unsigned behaviours = 0; behaviours <= 16; behaviours += 16)
        for (unsigned isc = 0; isc < 16; isc++) {
            check_case("behaviours %u, ISC %u", behaviours, isc);
            start(behaviours);
            RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0F, isc);
            CHECK_EQUAL(rig.sim->isc, isc);
            for (unsigned step = 0; step < 3; step++) {
                if (step == 2) {
                    RIG_MUST(&rig, COUNTER_START, 2, 1000);
                    RIG_MUST(&rig, TIMER_START, 20, 1000);
                    RIG_MUST(&rig, SIM_PULSE, P1C4, 4001, 5, 5);
                    rig_run(&rig, 45 * NS_PER_MS);
                }
                for (unsigned pulse = 0; step < 2 && pulse <= step; pulse++) {
                    short_pulse(step ? P1C3 : P1C0);
                    short_pulse(step ? P2C3 : P2C0);
                }
                CHECK_EQUAL(rig.interrupt_total[0], expected[isc & 3][step]);
                CHECK_EQUAL(rig.interrupt_total[1], expected[isc >> 2][step]);
            }
            rig_stop(&rig);
        }
}

TEST(c0_rising_interrupts_while_c3_is_high_and_c0_high_masks_c3)
{
    start(0);
    RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0F, 0x02);
    RIG_MUST(&rig, SIM_SET_INPUT, P1C3, 1);
    CHECK_EQUAL(rig.events[0], 0);
    RIG_MUST(&rig, SIM_SET_INPUT, P1C0, 1);
    CHECK_EQUAL(rig.events[0], 1);
    short_pulse(P1C3);
    CHECK_EQUAL(rig.events[0], 1);
    rig_stop(&rig);
}

TEST(a_24h_has_no_int2_from_pins)
{
    rig_init(&rig, 0);
    rig.config.model = MODEL_24H;
    rig_start(&rig);
    for (unsigned isc = 0; isc < 17; isc++)
        CHECK_EQUAL(RIG_DO(&rig, INTERRUPTS_SELECT, 0x0F, isc),
                    isc < 4 || (isc >= 12 && isc < 16) ? PCIDIO_STATUS_DONE : PCIDIO_STATUS_BAD_ARGUMENT);
    rig_stop(&rig);
}

TEST(pending_is_a_latch_that_only_clear_resets)
{
    start(0);
    RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0F, 0x05);
    short_pulse(P1C0);
    short_pulse(P2C0);
    CHECK(!rig.sim->flip_flop[0] && !rig.sim->flip_flop[1]);
    RIG_MUST(&rig, INTERRUPTS_STATUS, 0);
    CHECK_EQUAL(rig.result.value, 3);
    RIG_MUST(&rig, INTERRUPTS_CLEAR, 1);
    CHECK_EQUAL(rig.interrupts.pending, 2);
    CHECK_EQUAL(rig.interrupts.count[0], 1);
    rig_stop(&rig);
}

TEST(the_vendors_sample_gives_1000_interrupts_a_second)
{
    start(0);
    RIG_MUST(&rig, INTERRUPTS_START, 20, 100, 0x0C);
    rig_run(&rig, 1001 * NS_PER_MS);
    CHECK_EQUAL(rig.events[1], 1000);
    CHECK_EQUAL(rig.interrupt_total[1], 1000);
    RIG_MUST(&rig, INTERRUPTS_STOP, 0);
    rig_run(&rig, 10 * NS_PER_MS);
    CHECK_EQUAL(rig.events[1], 1000);
    rig_stop(&rig);
}

static uint64_t rises_at_latch;

static void note_rises_at_latch(struct rig *tapped, const struct access *access)
{
    if (access->is_write && access->offset == 0x13 && access->value == 0xCC)
        rises_at_latch = tapped->sim->output_rises[1];
}

static void check_timer(unsigned behaviours, uint32_t c1, uint32_t c2, int64_t access_ns, int64_t drift_ppm)
{
    check_case("behaviours %u, %u x %u, %d ns, %d ppm", behaviours, c1, c2, (int)access_ns, (int)drift_ppm);
    rig_init(&rig, behaviours);
    rig.access_ns = access_ns;
    rig.drift_ppm = drift_ppm;
    rig.after_access = note_rises_at_latch;
    rig_start(&rig);
    rig_run(&rig, check_random(1000000));
    RIG_MUST(&rig, INTERRUPTS_START, c1, c2, 0x0C);
    uint64_t rises_before = rises_at_latch = 1; /* the control word raises counter 2's output */
    for (unsigned step = 0; step < 40; step++) {
        rig_run(&rig, check_random(20000000));
        CHECK_EQUAL(rig.interrupt_total[1], rises_at_latch - rises_before);
        /* The scan thread is held up. */
        rig.engine->clock.virtual_ns += check_random(2000000);
    }
    rig_run(&rig, 2 * NS_PER_MS);
    CHECK_WITHIN(rig.sim->output_rises[1] - rises_at_latch, 0,
                 1 + 2000 / rig.engine->cards[0].now.timer.shown.period_ticks);
    CHECK(rig.interrupt_total[1] > 0);
    rig_stop(&rig);
}

TEST(timer_events_and_their_missed_add_up_to_the_interrupts_that_happened)
{
    static const uint32_t divisors[][2] = {{2, 2}, {2, 3}, {3, 2}, {20, 100}, {2, 0}, {0, 2}, {1000, 2}, {7, 11}};
    for (unsigned behaviours = 0; behaviours <= 16; behaviours += 16)
        for (size_t i = 0; i < LENGTH(divisors); i++)
            check_timer(behaviours, divisors[i][0], divisors[i][1], 0, 0);
}

TEST(the_timer_stays_exact_on_a_slow_bus_with_a_drifting_crystal)
{
    for (unsigned round = 0; round < 16; round++)
        check_timer(round & 16, 2 + check_random(30), 10 + check_random(30), 1000, round % 2 ? 200 : -200);
}

TEST(periods_before_the_timer_is_selected_are_no_interrupts)
{
    start(0);
    RIG_MUST(&rig, TIMER_START, 20, 1000);
    rig_run(&rig, 105 * NS_PER_MS);
    RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0C, 0x0C);
    rig_run(&rig, 30 * NS_PER_MS);
    CHECK_EQUAL(rig.interrupt_total[1], 3);
    rig_stop(&rig);
}

static void drop_p2c0_between_read_and_clear(struct rig *tapped, const struct access *access)
{
    if (access->bar == BAR_BRIDGE && !access->is_write && access->value & INTCSR_STATUS) {
        sim_field_drive(&tapped->sim->field, P2C0, false);
        sim_card_settle(tapped->sim);
    }
}

TEST(an_edge_wiped_by_the_other_channels_clear_is_recovered_from_the_ports)
{
    start(0);
    RIG_MUST(&rig, SIM_SET_INPUT, P2C0, 1);
    RIG_MUST(&rig, INTERRUPTS_SELECT, 0x0F, 0x05);
    rig.after_access = drop_p2c0_between_read_and_clear;
    short_pulse(P1C0);
    CHECK_EQUAL(rig.interrupt_total[0], 1);
    CHECK_EQUAL(rig.interrupt_total[1], 1);
    rig_stop(&rig);
}

TEST(no_slow_edge_is_lost_or_doubled_beside_a_fast_timer)
{
    start(0);
    rig.access_ns = 1000;
    RIG_MUST(&rig, INTERRUPTS_START, 2, 2, 0x0D);
    RIG_MUST(&rig, SIM_PULSE, P1C0, 1100, 1, 1500);
    rig_run(&rig, 1700 * NS_PER_MS);
    CHECK_EQUAL(rig.interrupt_total[0], 1100);
    rig_stop(&rig);
}
