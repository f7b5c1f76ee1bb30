#include "test/rig.h"

#include <string.h>

static struct rig rig;

/* P1A is an output. P1A0 starts on, P1A7 is on when safe, and P1A6 holds. */
static void start(uint32_t watchdog_ms)
{
    rig_init(&rig, 0);
    rig_keep_files(&rig);
    rig.config.control[0] = 0x0B;
    rig.config.initial[P1A] = 0x01;
    rig.config.safe[P1A] = 0x80;
    rig.config.hold[P1A] = 0x40;
    rig.config.watchdog_ms = watchdog_ms;
    rig_start(&rig);
}

TEST(the_watchdog_trips_at_the_first_scan_past_its_timeout)
{
    start(500);
    CHECK_EQUAL(rig_write(&rig, P1A, 0xFF, 0x42), PCIDIO_STATUS_NO_HEARTBEAT);
    rig_run(&rig, 10 * NS_PER_S);
    for (uint32_t beat = 0; beat < 5; beat++) {
        RIG_MUST(&rig, HEARTBEAT, 7);
        CHECK_EQUAL(rig_write(&rig, P1A, 0xFF, 0x42), PCIDIO_STATUS_DONE);
        rig_run(&rig, 499 * NS_PER_MS);
        CHECK_EQUAL(rig.sim->pins[P1A], 0x42);
    }
    rig_run(&rig, NS_PER_MS);
    CHECK_EQUAL(rig.sim->pins[P1A], 0xC0);
    CHECK_EQUAL(rig.ports.value[P1A], 0xC0);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_WATCHDOG);
    rig_stop(&rig);
}

TEST(a_trip_outlasts_heartbeats_and_restarts_until_it_is_reset)
{
    start(500);
    RIG_MUST(&rig, HEARTBEAT, 1);
    rig_run(&rig, NS_PER_S);
    rig_stop(&rig);
    rig_start(&rig);
    for (unsigned i = 0; i < rig.accesses; i++)
        CHECK_EQUAL(rig.trace[i].pins[P1A], 0x80);
    RIG_MUST(&rig, HEARTBEAT, 2);
    CHECK_EQUAL(rig_write(&rig, P1A, 1, 1), PCIDIO_STATUS_TRIPPED);
    CHECK_EQUAL(RIG_DO(&rig, RESET, 0), PCIDIO_STATUS_TRIPPED);
    CHECK_EQUAL(RIG_DO(&rig, CONFIGURE, 0, 0x1B, 0), PCIDIO_STATUS_TRIPPED);
    RIG_MUST(&rig, RESET_TRIP, 0);
    CHECK_EQUAL(rig_write(&rig, P1A, 1, 1), PCIDIO_STATUS_NO_HEARTBEAT);
    RIG_MUST(&rig, HEARTBEAT, 3);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x80);
    CHECK_EQUAL(rig_write(&rig, P1A, 1, 1), PCIDIO_STATUS_DONE);
    rig_stop(&rig);
}

TEST(a_heartbeat_that_comes_late_but_before_a_scan_hides_no_trip)
{
    start(500);
    RIG_MUST(&rig, HEARTBEAT, 1);
    rig.engine->clock.virtual_ns += 600 * NS_PER_MS;
    RIG_MUST(&rig, HEARTBEAT, 2);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_WATCHDOG);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x80);
    rig_stop(&rig);
}

static void trip_as_the_guardian_does(struct rig *tapped, const struct access *access)
{
    (void)access;
    card_state_trip(tapped->engine->cards[0].outputs.state, PCIDIO_TRIP_FREEZE);
}

TEST(a_write_that_was_staged_when_the_guardian_tripped_never_reaches_a_pin)
{
    start(0);
    rig.accesses = 0;
    rig.after_access = trip_as_the_guardian_does;
    /* The counter's operation reads the card between the write's staging and its flush. */
    const struct pcidio_operation command[] = {write_operation(P1A, 0x42, 0x42), {.kind = PCIDIO_OP_COUNTER_READ}};
    rig_command(&rig, command, LENGTH(command));
    for (unsigned i = 0; i < rig.accesses; i++)
        CHECK_EQUAL(rig.trace[i].pins[P1A] & 0x42, 0);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x80);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_FREEZE);
    rig_stop(&rig);
}

/* What the manual and the docs say of a 24H, with no registers and no staging. */
struct model {
    uint8_t control;
    uint8_t value[3];
    bool tripped, armed;
    int64_t now_ms, fed_ms;
};

static uint8_t model_outputs(const struct model *model, unsigned port)
{
    static const uint8_t upper[] = {0x10, 0x02, 0x08}, lower[] = {0x10, 0x02, 0x01};
    return (uint8_t)((model->control & upper[port] ? 0 : 0xF0) | (model->control & lower[port] ? 0 : 0x0F));
}

static void model_go_safe(struct model *model)
{
    for (unsigned port = 0; port < 3; port++)
        model->value[port] = bits_merge(rig.config.safe[port], model->value[port], rig.config.hold[port]);
}

static void model_configure(struct model *model, uint8_t control)
{
    for (unsigned port = 0; port < 3; port++)
        model->value[port] = bits_merge(rig.config.safe[port], model->value[port], model_outputs(model, port));
    model->control = control;
}

static void model_restart(struct model *model, bool cleanly)
{
    const uint8_t *levels = cleanly && !model->tripped ? rig.config.initial : rig.config.safe;
    for (unsigned port = 0; port < 3; port++)
        model->value[port] =
            bits_merge(levels[port], model->value[port], rig.config.hold[port] & model_outputs(model, port));
    model->control = rig.config.control[0];
    model->armed = false;
}

static void random_step(struct model *model)
{
    unsigned port = check_random(3), choice = check_random(20);
    uint8_t mask = (uint8_t)check_random(256), value = (uint8_t)check_random(256);
    if (choice < 8) {
        bool allowed = !model->tripped && model->armed && mask & model_outputs(model, port);
        CHECK_EQUAL(rig_write(&rig, port, mask, value) == PCIDIO_STATUS_DONE, allowed);
        model->value[port] = bits_merge(model->value[port], value, allowed ? mask & model_outputs(model, port) : 0);
    } else if (choice < 12) {
        RIG_MUST(&rig, HEARTBEAT, value);
        model->armed = !model->tripped;
        model->fed_ms = model->now_ms;
    } else if (choice < 14) {
        rig_run(&rig, value % 32 * NS_PER_MS);
        model->now_ms += value % 32;
        if (model->armed && model->now_ms - model->fed_ms >= rig.config.watchdog_ms) {
            *model =
                (struct model){model->control, {model->value[0], model->value[1], model->value[2]}, .tripped = true};
            model_go_safe(model);
        }
    } else if (choice < 16) {
        RIG_MUST(&rig, RESET_TRIP, 0);
        model->tripped = false;
    } else if (choice < 18) {
        CHECK_EQUAL(RIG_DO(&rig, CONFIGURE, 0, mask & 0x1Bu, value) == PCIDIO_STATUS_DONE, !model->tripped);
        model_configure(model, model->tripped ? model->control : bits_merge(model->control, value, mask & 0x1Bu));
    } else if (choice < 19) {
        CHECK_EQUAL(RIG_DO(&rig, RESET, 0) == PCIDIO_STATUS_DONE, !model->tripped);
        model_go_safe(model);
        model_configure(model, model->tripped ? model->control : rig.config.control[0]);
    } else {
        (value & 1 ? rig_stop : rig_kill)(&rig);
        rig_start(&rig);
        model_restart(model, value & 1);
    }
}

TEST(random_commands_leave_the_pins_as_a_plain_model_says)
{
    for (unsigned round = 0; round < 16; round++) {
        rig_init(&rig, round % 8);
        rig_keep_files(&rig);
        rig.config.model = MODEL_24H;
        rig.config.watchdog_ms = 25;
        rig.config.control[0] = (uint8_t)check_random(256) & 0x1B;
        for (unsigned port = 0; port < 3; port++) {
            rig.config.invert[port] = (uint8_t)check_random(256);
            rig.config.initial[port] = (uint8_t)check_random(256);
            rig.config.hold[port] = (uint8_t)(check_random(256) & check_random(256));
            rig.config.safe[port] = (uint8_t)(check_random(256) & ~rig.config.hold[port]);
        }
        rig_start(&rig);
        struct model model = {.control = 0x1B};
        model_restart(&model, true);
        for (unsigned step = 0; step < 200; step++) {
            check_case("round %u, step %u", round, step);
            random_step(&model);
            CHECK_EQUAL(rig.sim->control[0], model.control);
            CHECK_EQUAL(rig.watchdog.trip != PCIDIO_TRIP_NONE, model.tripped);
            for (unsigned port = 0; port < 3; port++) {
                uint8_t expected = model.value[port] & model_outputs(&model, port);
                CHECK_EQUAL(rig.sim->pins[port], expected ^ rig.config.invert[port]);
                CHECK_EQUAL(rig.ports.value[port], expected);
            }
        }
        rig_stop(&rig);
    }
}
