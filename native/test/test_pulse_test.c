/* The cases that the model in reconfiguration_test.c cannot see: single accesses, limits and other pulses. */
#include "test/rig.h"

static struct rig rig;

enum { TICKS_PER_MS = NS_PER_MS / PCIDIO_PULSE_TICK_NS, LONGEST = PCIDIO_MAX_TEST_PULSE_MS * TICKS_PER_MS };

/* P1A and P1B are outputs, and P1A1 starts on. */
static void start(uint32_t watchdog_ms)
{
    rig_init(&rig, 0);
    rig.config.control[0] = 0x09;
    rig.config.initial[P1A] = 0x02;
    rig.config.watchdog_ms = watchdog_ms;
    rig_start(&rig);
}

TEST(a_held_test_pulse_is_written_once_and_never_arms_the_watchdog)
{
    start(100);
    rig.accesses = 0;
    RIG_MUST(&rig, TEST_PULSE, P1A0, LONGEST, 1);
    CHECK_EQUAL(rig_writes_to(&rig, 0), 1);
    for (unsigned renewal = 0; renewal < 5; renewal++) {
        rig_run(&rig, 1999 * NS_PER_MS);
        CHECK_EQUAL(rig.sim->pins[P1A], 0x03);
        rig.accesses = 0;
        RIG_MUST(&rig, TEST_PULSE, P1A0, LONGEST, 1);
        CHECK_EQUAL(rig_writes_to(&rig, 0), 0);
    }
    rig_run(&rig, 2000 * NS_PER_MS);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x02);
    CHECK(!rig.watchdog.armed && rig.watchdog.trip == PCIDIO_TRIP_NONE);
    CHECK_EQUAL(rig_write(&rig, P1A, 1, 1), PCIDIO_STATUS_NO_HEARTBEAT);
    rig_stop(&rig);
}

TEST(a_test_pulse_has_ended_before_a_write_in_the_first_heartbeats_command)
{
    start(100);
    RIG_MUST(&rig, TEST_PULSE, P1B0, LONGEST, 1);
    rig.accesses = 0;
    const struct pcidio_operation command[] = {{.kind = PCIDIO_OP_HEARTBEAT}, write_operation(P1A, 0x03, 0x01)};
    CHECK_EQUAL(rig_command(&rig, command, LENGTH(command)), PCIDIO_STATUS_DONE);
    for (unsigned i = 0; i < rig.accesses; i++)
        CHECK(rig.trace[i].pins[P1A] == 0x02 || rig.trace[i].pins[P1B] == 0);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x01);
    rig_stop(&rig);
}

TEST(a_test_pulse_is_refused_beyond_its_limits_and_on_a_line_that_is_not_free)
{
    start(0);
    CHECK_EQUAL(RIG_DO(&rig, TEST_PULSE, P1A0, LONGEST + 1, 1), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(RIG_DO(&rig, TEST_PULSE, P1A0, TICKS_PER_MS - 1, 1), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(RIG_DO(&rig, TEST_PULSE, P1C0, LONGEST, 1), PCIDIO_STATUS_NOT_AN_OUTPUT);
    RIG_MUST(&rig, PULSE, P1A0, LONGEST);
    CHECK_EQUAL(RIG_DO(&rig, TEST_PULSE, P1A0, LONGEST, 0), PCIDIO_STATUS_PULSING);
    RIG_MUST(&rig, TEST_PULSE, P1A0, 0);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x03);
    rig_stop(&rig);
}

TEST(a_clients_pulse_replaces_a_test_pulse_and_its_end_switches_nothing_on)
{
    start(0);
    RIG_MUST(&rig, TEST_PULSE, P1A0, LONGEST, 1);
    RIG_MUST(&rig, TEST_PULSE, P1A0 + 1, LONGEST, 0);
    RIG_MUST(&rig, PULSE, P1A0, 0);
    RIG_MUST(&rig, PULSE, P1A0 + 1, 0);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x00);
    RIG_MUST(&rig, PULSE, P1A0 + 1, 5 * TICKS_PER_MS);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x02);
    rig_run(&rig, 3 * NS_PER_S);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x00);
    rig_stop(&rig);
}

TEST(a_test_pulse_does_not_outlast_a_card_that_goes_missing)
{
    start(100);
    RIG_MUST(&rig, TEST_PULSE, P1A0, LONGEST, 1);
    RIG_MUST(&rig, TEST_PULSE, P1A0 + 1, LONGEST, 0);
    RIG_MUST(&rig, SIM_SET_FAULT, PCIDIO_FAULT_REMOVED);
    RIG_MUST(&rig, SIM_SET_FAULT, PCIDIO_FAULT_NONE);
    for (unsigned look = 0; look < 30; look++) {
        rig_run(&rig, 100 * NS_PER_MS);
        CHECK_EQUAL(rig.sim->pins[P1A], 0x00);
    }
    rig_stop(&rig);
}
