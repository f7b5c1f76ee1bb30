/* The engine's side of a bus that delivers INTA#. The kernel test has the real line. */
#include "test/rig.h"

static unsigned unmasks;

static void count_unmask(struct bus *bus)
{
    (void)bus;
    unmasks++;
}

static void start_with_p1c0(struct rig *rig)
{
    static struct bus_ops ops;
    rig_init(rig, 0);
    rig_start(rig);
    ops = *rig->tap.ops;
    ops.unmask = count_unmask;
    rig->tap.ops = &ops;
    RIG_MUST(rig, SIM_SET_INPUT, P1C0, 1);
    RIG_MUST(rig, INTERRUPTS_SELECT, 0x0F, 0x01);
}

static void interrupt(struct rig *rig)
{
    for (unsigned level = 0; level < 2; level++) {
        sim_field_drive(&rig->sim->field, P1C0, level);
        sim_card_settle(rig->sim);
    }
    interrupt_line_raise(&rig->engine->cards[0].line);
    rig_run(rig, 10 * NS_PER_US);
}

TEST(an_interrupt_is_recorded_at_once_and_is_no_scan)
{
    struct rig rig;
    start_with_p1c0(&rig);
    interrupt(&rig);
    CHECK_EQUAL(rig.events[0], 1);
    CHECK_EQUAL(unmasks, 1);
    CHECK_EQUAL(rig.engine->scans, 0);
    CHECK_EQUAL(rig.engine->deadline_ns, NS_PER_MS);
    rig_stop(&rig);
}

TEST(the_tenth_interrupt_of_a_millisecond_stays_masked_until_the_scan)
{
    struct rig rig;
    start_with_p1c0(&rig);
    for (unsigned period = 1; period <= 3; period++) {
        for (unsigned i = 0; i < 10; i++)
            interrupt(&rig);
        CHECK_EQUAL(rig.events[0], 10 * period);
        CHECK_EQUAL(unmasks, 10 * period - 1);
        rig_run(&rig, 900 * NS_PER_US);
        CHECK_EQUAL(unmasks, 10 * period);
    }
    rig_stop(&rig);
}
