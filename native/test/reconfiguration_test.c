#include "platform/image.h"
#include "test/rig.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

static struct rig rig;

static uint8_t random_byte(void)
{
    return (uint8_t)check_random(256);
}

static void reconfigure_with_no_write(void)
{
    rig.accesses = 0;
    CHECK_EQUAL(rig_reconfigure(&rig), PCIDIO_STEP_FINISHED);
    for (unsigned i = 0; i < rig.accesses; i++)
        CHECK(!rig.trace[i].is_write);
}

/* A 24H whose P1A is an output. */
static void start(uint32_t watchdog_ms)
{
    rig_init(&rig, 0);
    rig_keep_files(&rig);
    rig.config.model = MODEL_24H;
    rig.config.control[0] = 0x0B;
    rig.config.watchdog_ms = watchdog_ms;
    rig_start(&rig);
}

/* ---- Outputs ---- */

/* What docs/safety.md says of P1A, in logical values and whole milliseconds. */
static struct {
    uint8_t value, tested;
    int64_t test_ends_ms[8];
    bool tripped, armed;
    int64_t now_ms, fed_ms, due_ms;
} model;

static void model_end_tests(uint8_t lines)
{
    model.value ^= model.tested & lines;
    model.tested &= (uint8_t)~lines;
}

/* A `hold` line that is in a pulse goes off. */
static void model_go_safe(void)
{
    model.value = bits_merge(rig.config.safe[P1A], model.value & ~model.tested, rig.config.hold[P1A]);
    model.tested = 0;
}

static void model_trip(void)
{
    model.tripped = true;
    model.armed = false;
    model_go_safe();
}

static void pass_time(unsigned ms)
{
    rig_run(&rig, ms * NS_PER_MS);
    for (; ms > 0; ms--) {
        model.now_ms++;
        if (model.armed && model.now_ms >= model.due_ms)
            model_trip();
        for (unsigned line = 0; line < 8; line++)
            if (model.now_ms >= model.test_ends_ms[line])
                model_end_tests((uint8_t)(1u << line));
    }
}

static void draw_safe_values(void)
{
    rig.config.hold[P1A] = random_byte() & random_byte();
    rig.config.safe[P1A] = random_byte() & (uint8_t)~rig.config.hold[P1A];
    rig.config.initial[P1A] = random_byte();
    rig.config.invert[P1B] = random_byte();
}

static void reload(void)
{
    uint32_t old_ms = rig.config.watchdog_ms;
    draw_safe_values();
    int64_t new_ms = rig.config.watchdog_ms = check_random(2) ? old_ms : check_random(4) * 15;
    reconfigure_with_no_write();
    model.armed &= new_ms > 0;
    if (new_ms < old_ms && model.now_ms + new_ms < model.due_ms)
        model.due_ms = model.now_ms + new_ms;
    if (new_ms > old_ms && model.fed_ms + new_ms > model.due_ms)
        model.due_ms = model.fed_ms + new_ms;
}

static void test_pulse(void)
{
    unsigned line = check_random(4), ms = check_random(4) * 7;
    bool level = check_random(2), is_tested = model.tested >> line & 1, has_level = (model.value >> line & 1) == level;
    unsigned status = !ms             ? PCIDIO_STATUS_DONE
                      : model.tripped ? PCIDIO_STATUS_TRIPPED
                      : model.armed   ? PCIDIO_STATUS_ARMED
                                      : PCIDIO_STATUS_DONE;
    CHECK_EQUAL(RIG_DO(&rig, TEST_PULSE, line, ms * 10, level), status);
    if (status != PCIDIO_STATUS_DONE)
        return;
    CHECK_EQUAL(rig.result.value, ms && is_tested && has_level);
    model.test_ends_ms[line] = model.now_ms + ms;
    if (!ms || (is_tested && !has_level)) {
        model_end_tests((uint8_t)(1u << line));
    } else if (!has_level) {
        model.value ^= (uint8_t)(1u << line);
        model.tested |= (uint8_t)(1u << line);
    }
}

/* After a kill, `safe` has only the live file. It is given no safe values. */
static void end_and_start_again(bool cleanly)
{
    if (cleanly) {
        model_end_tests(rig.config.hold[P1A]);
        rig_stop(&rig);
    } else {
        struct pcidio_card_config way = {
            .model = MODEL_24H, .device_path = rig.config.device_path, .live_path = rig.config.live_path};
        struct pcidio_safe_report report;
        rig_kill(&rig);
        CHECK(pcidio_make_safe(&way, &report, &(struct pcidio_error){""}));
        CHECK_EQUAL(report.outcome, PCIDIO_OUTCOME_SAFE);
    }
    model_go_safe();
    uint8_t pins[PCIDIO_MAX_PORTS];
    CHECK(pcidio_read_pins(&rig.config, pins, &(struct pcidio_error){""}));
    CHECK_EQUAL(pins[P1A] ^ rig.config.invert[P1A], model.value);
    rig_start(&rig);
    if (cleanly && !model.tripped)
        model.value = bits_merge(rig.config.initial[P1A], model.value, rig.config.hold[P1A]);
    model.armed = false;
}

/* The guardian also acts on a card that is tripped already, and then the scan sees no new trip. */
static void freeze(void)
{
    struct card *card = &rig.engine->cards[0];
    struct outputs guardians = outputs_of(card->bus, &card->store, card->model);
    card_state_trip(guardians.state, PCIDIO_TRIP_FREEZE);
    outputs_rescue(&guardians);
    model_trip();
    pass_time(1);
}

static void random_step(void)
{
    unsigned choice = check_random(40);
    uint8_t mask = random_byte() | 1, value = random_byte();
    if (choice < 10) {
        reload();
    } else if (choice < 20) {
        test_pulse();
    } else if (choice < 25) {
        bool allowed = !model.tripped && (model.armed || !rig.config.watchdog_ms);
        CHECK_EQUAL(rig_write(&rig, P1A, mask, value) == PCIDIO_STATUS_DONE, allowed);
        model.value = bits_merge(model.value, value, allowed ? mask : 0);
        model.tested = bits_merge(model.tested, 0, allowed ? mask : 0);
    } else if (choice < 28) {
        RIG_MUST(&rig, HEARTBEAT, value);
        model.armed = !model.tripped && rig.config.watchdog_ms;
        model.fed_ms = model.now_ms;
        model.due_ms = model.now_ms + rig.config.watchdog_ms;
        model_end_tests(model.armed ? 0xFF : 0);
    } else if (choice < 35) {
        pass_time(value % 16);
    } else if (choice < 37) {
        RIG_MUST(&rig, RESET_TRIP, 0);
        model.tripped = false;
    } else if (choice < 39) {
        freeze();
    } else {
        end_and_start_again(value & 1);
    }
}

TEST(reloads_and_test_pulses_leave_the_pins_as_a_plain_model_says)
{
    for (unsigned round = 0; round < 16; round++) {
        rig_init(&rig, round % 8);
        rig_keep_files(&rig);
        rig.config.model = MODEL_24H;
        rig.config.control[0] = 0x0B;
        rig.config.invert[P1A] = random_byte();
        draw_safe_values();
        rig_start(&rig);
        memset(&model, 0, sizeof model);
        model.value = rig.config.initial[P1A];
        for (unsigned step = 0; step < 600; step++) {
            check_case("round %u, step %u", round, step);
            random_step();
            CHECK_EQUAL(rig.sim->pins[P1A] ^ rig.config.invert[P1A], model.value);
            CHECK_EQUAL(rig.ports.value[P1A], model.value);
            CHECK_EQUAL(rig.watchdog.trip != PCIDIO_TRIP_NONE, model.tripped);
            CHECK_EQUAL(rig.watchdog.armed, model.armed);
        }
        rig_stop(&rig);
    }
}

TEST(a_reload_lets_a_pulse_train_run_on)
{
    start(0);
    RIG_MUST(&rig, PULSE_TRAIN, P1A0, 30, 20, 0);
    for (unsigned ms = 0; ms < 100; ms++) {
        CHECK_EQUAL(rig.sim->pins[P1A], ms % 5 < 3);
        draw_safe_values();
        rig.config.watchdog_ms = check_random(2) * 10;
        reconfigure_with_no_write();
        rig_run(&rig, NS_PER_MS);
    }
    rig_stop(&rig);
}

TEST(a_card_that_is_missing_at_a_reload_returns_with_the_new_settings)
{
    start(0);
    CHECK_EQUAL(rig_write(&rig, P1A, 0xFF, 0x0F), PCIDIO_STATUS_DONE);
    rig.refuses_reads = true;
    rig_run(&rig, NS_PER_MS);
    CHECK(rig.ports.missing);
    rig.config.safe[P1A] = 0x80;
    rig.config.hold[P1A] = 0x01;
    rig.config.invert[P1B] = 0x01;
    reconfigure_with_no_write();
    CHECK_EQUAL(rig.ports.value[P1B], 0x01);
    rig.refuses_reads = false;
    rig_run(&rig, 50 * NS_PER_MS);
    CHECK(!rig.ports.missing);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x81);
    CHECK_EQUAL(rig.ports.value[P1B], 0x01);
    struct pcidio_line line;
    pcidio_read_line(rig.engine, 0, P1B0, &line);
    CHECK_EQUAL(line.counts[0] + line.counts[1], 0);
    rig_stop(&rig);
}

TEST(a_card_that_is_opened_anew_keeps_the_settings_of_the_last_reload)
{
    start(0);
    struct pcidio_card_config at_start = rig.config;
    rig.refuses_reads = true;
    rig_run(&rig, NS_PER_MS);
    rig.config.safe[P1A] = 0x80;
    reconfigure_with_no_write();
    CHECK(pcidio_reopen_card(rig.engine, 0, &at_start, &(struct pcidio_error){""}));
    rig_run(&rig, 50 * NS_PER_MS);
    CHECK(!rig.ports.missing);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x80);
    rig.config.safe[P1A] = 0x01;
    CHECK_EQUAL(rig_reconfigure(&rig), PCIDIO_STEP_FINISHED);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x80);
    rig_stop_scan(rig.engine);
    CHECK_EQUAL(rig.sim->pins[P1A], 0x01);
    rig_stop(&rig);
}

/* ---- The watchdog ---- */

static void check_trips_after(int64_t ms)
{
    rig_run(&rig, (ms - 1) * NS_PER_MS);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_NONE);
    rig_run(&rig, NS_PER_MS);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_WATCHDOG);
}

TEST(a_new_timeout_neither_trips_at_once_nor_keeps_a_dead_plc_alive)
{
    static const struct {
        uint32_t after_ms, timeout_ms, trips_ms;
    } cases[] = {{600, 200, 200}, {900, 200, 100}, {600, 3000, 2400}, {600, 1000, 400}};
    for (unsigned i = 0; i < LENGTH(cases); i++) {
        check_case("case %u", i);
        start(1000);
        RIG_MUST(&rig, HEARTBEAT, 1);
        rig_run(&rig, cases[i].after_ms * NS_PER_MS);
        rig.config.watchdog_ms = cases[i].timeout_ms;
        reconfigure_with_no_write();
        check_trips_after(cases[i].trips_ms);
        rig_stop(&rig);
    }
}

TEST(a_reload_hides_no_trip_that_is_due)
{
    start(500);
    RIG_MUST(&rig, HEARTBEAT, 1);
    rig.engine->clock.virtual_ns += 600 * NS_PER_MS;
    rig.config.watchdog_ms = 0;
    CHECK_EQUAL(rig_reconfigure(&rig), PCIDIO_STEP_FINISHED);
    CHECK_EQUAL(rig.watchdog.trip, PCIDIO_TRIP_WATCHDOG);
    rig_stop(&rig);
}

TEST(the_heartbeats_interval_is_known_while_they_come_regularly)
{
    static const int64_t pauses_ms[] = {5000, 100, 130, 90, 100, 100, 100}, known_ms[] = {0, 0, 0, 0, 130, 130, 100};
    start(0);
    for (unsigned i = 0; i < LENGTH(pauses_ms); i++) {
        rig_run(&rig, pauses_ms[i] * NS_PER_MS);
        RIG_MUST(&rig, HEARTBEAT, 1);
        CHECK_EQUAL(pcidio_heartbeat_interval_ns(rig.engine, 0), known_ms[i] * NS_PER_MS);
    }
    rig_run(&rig, 301 * NS_PER_MS);
    CHECK_EQUAL(pcidio_heartbeat_interval_ns(rig.engine, 0), 0);
    rig_stop(&rig);
}

/* ---- Inputs ---- */

TEST(filters_and_inversion_change_with_no_edge_lost_or_invented)
{
    for (unsigned round = 0; round < 12; round++) {
        unsigned line = check_random(PCIDIO_MAX_LINES);
        rig_init(&rig, 0);
        rig_start(&rig);
        /* The model debounces the pin, where the engine debounces the logical value. */
        bool pin = false, steady = false, invert = false, is_stretched = false;
        unsigned debounce = 0, stretch = 0, pin_since = 0, rose = 0, counts[2] = {0}, on_ms = 0;
        for (unsigned scan = 1; scan < 2000; scan++) {
            check_case("round %u, scan %u", round, scan);
            on_ms += steady != invert;
            if (check_random(2 + round) == 0) {
                sim_field_drive(&rig.sim->field, line, pin = !pin);
                sim_card_settle(rig.sim);
                pin_since = scan;
            }
            rig_run(&rig, NS_PER_MS);
            for (bool reloads = check_random(8) == 0;; reloads = false) {
                if (pin != steady && scan - pin_since >= debounce) {
                    steady = pin;
                    counts[steady != invert]++;
                    if (steady != invert)
                        rose = scan, is_stretched = true;
                }
                is_stretched &= scan - rose < stretch;
                if (!reloads)
                    break;
                rig.config.debounce_us[line] = (debounce = check_random(3) * check_random(4)) * 1000;
                rig.config.stretch_us[line] = (stretch = check_random(3) * check_random(12)) * 1000;
                if (check_random(3) == 0)
                    invert = !invert, is_stretched = false;
                image_set(rig.config.invert, line, invert);
                reconfigure_with_no_write();
            }
            struct pcidio_line seen;
            pcidio_read_line(rig.engine, 0, line, &seen);
            CHECK_EQUAL(image_get(rig.ports.value, line), steady != invert || is_stretched);
            CHECK_EQUAL(seen.counts[0], counts[0]);
            CHECK_EQUAL(seen.counts[1], counts[1]);
            CHECK_EQUAL(seen.on_ns, on_ms * NS_PER_MS);
        }
        rig_stop(&rig);
    }
}

/* ---- All cards or none ---- */

enum { CARDS = 2 };
static struct pcidio_card_config old[CARDS], next[CARDS];

/* Old: P1A0 is safe on, and P1A1 holds. New: P1A1 and P1B0 are safe on, P1A0 holds, and P1C0 is inverted. */
static struct pcidio_engine *start_cards(bool has_thread)
{
    struct pcidio_error error;
    struct pcidio_engine *engine = pcidio_create(
        &(struct pcidio_engine_config){.period_ns = NS_PER_MS, .cpu = -1, .virtual_clock = !has_thread}, &error);
    for (unsigned card = 0; card < CARDS; card++) {
        old[card] = (struct pcidio_card_config){.reconfigure = true, .control = {0x09}, .safe = {1}, .hold = {2}};
        next[card] = (struct pcidio_card_config){
            .reconfigure = true, .control = {0x09}, .safe = {2, 1}, .hold = {1}, .invert = {0, 0, 1}};
        CHECK(pcidio_add_card(engine, &old[card], &(struct pcidio_card_info){0}, &error));
    }
    CHECK(pcidio_start(engine, &(struct pcidio_scheduling){0}, &error));
    return engine;
}

static bool has_image_of(const struct card_state *state, const struct pcidio_card_config *config)
{
    return state->safe[P1A] == config->safe[P1A] && state->safe[P1B] == config->safe[P1B] &&
           state->hold[P1A] == config->hold[P1A] && state->invert[P1C] == config->invert[P1C];
}

static struct pcidio_record last_step(struct pcidio_engine *engine)
{
    struct pcidio_record record, last = {0};
    while (pcidio_drain(engine, &record, 1))
        last = record.kind == PCIDIO_RECORD_RECONFIGURATION ? record : last;
    CHECK_EQUAL(last.kind, PCIDIO_RECORD_RECONFIGURATION);
    return last;
}

TEST(one_card_that_cannot_take_its_settings_keeps_all_from_it)
{
    struct pcidio_engine *engine = start_cards(false);
    struct pcidio_operation make_output = {.kind = PCIDIO_OP_CONFIGURE, .card = 1, .args = {0, 0x01, 0}};
    CHECK_EQUAL(pcidio_submit(engine, &make_output, 1), PCIDIO_STATUS_DONE);
    pcidio_advance(engine, 0);
    CHECK_EQUAL(pcidio_reconfigure(engine, next, 1), PCIDIO_STATUS_BAD_ARGUMENT);
    CHECK_EQUAL(pcidio_reconfigure(engine, next, CARDS), PCIDIO_STATUS_DONE);
    CHECK_EQUAL(pcidio_reconfigure(engine, next, CARDS), PCIDIO_STATUS_BUSY);
    pcidio_advance(engine, 0);
    struct pcidio_record record = last_step(engine);
    CHECK_EQUAL(record.reconfiguration.step, PCIDIO_STEP_REFUSED);
    CHECK_EQUAL(record.card, 1);

    CHECK_EQUAL(pcidio_reconfigure(engine, next, CARDS), PCIDIO_STATUS_DONE);
    pcidio_stop(engine, true);
    CHECK_EQUAL(last_step(engine).reconfiguration.step, PCIDIO_STEP_STOPPED);
    for (unsigned card = 0; card < CARDS; card++)
        CHECK(has_image_of(engine->cards[card].outputs.state, &old[card]));
    pcidio_destroy(engine);
}

TEST(the_thread_records_each_new_inversion_between_the_two_steps)
{
    struct pcidio_engine *engine = start_cards(true);
    struct pollfd wake = {.fd = pcidio_open_wake_fd(engine), .events = POLLIN};
    uint8_t seen[CARDS] = {0};
    for (unsigned round = 1; round <= 200; round++) {
        CHECK_EQUAL(pcidio_reconfigure(engine, round % 2 ? next : old, CARDS), PCIDIO_STATUS_DONE);
        while (engine->reconfiguration.is_awaited) {
            CHECK_EQUAL(poll(&wake, 1, 60000), 1);
            CHECK(read(wake.fd, (char[16]){0}, 16) > 0);
            for (struct pcidio_record record; pcidio_drain(engine, &record, 1);) {
                if (record.kind == PCIDIO_RECORD_PORTS)
                    seen[record.card] = record.ports.value[P1C];
                for (unsigned card = 0; card < CARDS && record.kind == PCIDIO_RECORD_RECONFIGURATION; card++)
                    CHECK_EQUAL(seen[card], (round + (record.reconfiguration.step == PCIDIO_STEP_APPLIED)) % 2);
            }
        }
    }
    close(wake.fd);
    pcidio_destroy(engine);
}

TEST(a_reconfiguration_is_answered_when_the_records_overflow)
{
    start(0);
    struct pcidio_operation burst = {.kind = PCIDIO_OP_SIM_BURST};
    burst.lines.mask[P1B] = 1;
    burst.args[3] = 2 * PCIDIO_RECORD_CAPACITY;
    CHECK_EQUAL(rig_command(&rig, &burst, 1), PCIDIO_STATUS_DONE);
    pcidio_advance(rig.engine, PCIDIO_RECORD_CAPACITY * NS_PER_MS);
    static struct pcidio_operation flood[PCIDIO_MAX_OPERATIONS];
    CHECK_EQUAL(pcidio_submit(rig.engine, flood, LENGTH(flood)), PCIDIO_STATUS_DONE);
    pcidio_advance(rig.engine, 0);
    CHECK_EQUAL(pcidio_reconfigure(rig.engine, &rig.config, 1), PCIDIO_STATUS_DONE);
    pcidio_advance(rig.engine, 0);
    CHECK_WITHIN(ring_used(&rig.engine->recorder.ring), 0, PCIDIO_RECORD_CAPACITY);
    CHECK_EQUAL(last_step(rig.engine).reconfiguration.step, PCIDIO_STEP_FINISHED);
    rig_stop(&rig);
}

/* Gives how many cards a guardian would now find with the new image. It changes only copies. */
static unsigned switched_cards(struct pcidio_engine *engine)
{
    unsigned switched = 0;
    for (unsigned card = 0; card < CARDS; card++) {
        struct shared_state shared;
        memcpy(&shared, engine->cards[card].store.shared, sizeof shared);
        shared_state_finish_switch(&shared, engine->cards[0].store.shared);
        CHECK(has_image_of(&shared.state, &old[card]) || has_image_of(&shared.state, &next[card]));
        switched += has_image_of(&shared.state, &next[card]);
        struct card_state live;
        CHECK(state_store_copy(&engine->cards[card].store, NULL, NULL, &live));
        CHECK(has_image_of(&live, &old[card]) || has_image_of(&live, &next[card]));
    }
    return switched;
}

/* A child makes the change one instruction at a time, and this process looks at what a kill would leave. */
TEST(a_kill_at_any_instruction_leaves_the_old_safe_state_or_the_new)
{
    struct pcidio_engine *engine = start_cards(false);
    madvise(engine, sizeof *engine, MADV_DOFORK);
    pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0 && raise(SIGSTOP) == 0)
            reconfiguration_apply(engine->cards, next, CARDS);
        _exit(0);
    }
    unsigned steps = 0, switched = 0;
    int status;
    while (waitpid(child, &status, 0) == child && WIFSTOPPED(status)) {
        check_case("instruction %u", steps++);
        unsigned now = switched_cards(engine);
        CHECK(now == switched || now == CARDS);
        switched = now;
        struct card_state last;
        CHECK(state_store_copy(&engine->cards[CARDS - 1].store, NULL, NULL, &last));
        ptrace(has_image_of(&last, &next[CARDS - 1]) ? PTRACE_CONT : PTRACE_SINGLESTEP, child, NULL, NULL);
    }
    if (steps == 0)
        puts("this system does not allow ptrace, so no kill was tried");
    else
        CHECK_EQUAL(switched, CARDS);
    pcidio_destroy(engine);
}
