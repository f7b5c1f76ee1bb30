/* What the scan thread does, and in which order. Nothing here allocates, locks, logs or waits. */
#include "engine/engine.h"
#include "engine/operations.h"
#include "engine/readback.h"
#include "sim/card.h"

#define STATISTICS_PERIOD_NS (100 * NS_PER_MS)

/* One card's live file is written anew this often, in turn, which mends one that something has damaged. */
#define REPUBLISH_PERIOD_NS (50 * NS_PER_MS)

/* After a scan the thread rests for a quarter of the time that it took. A scan that was preempted only seems long. */
#define MAX_REST_NS NS_PER_MS

/* More wait for the end of the scan, so a flood of commands cannot put it off. */
enum { COMMANDS_BEFORE_A_SCAN = 4 };

static void record_cards(struct pcidio_engine *engine, bool everything)
{
    everything |= recorder_recover(&engine->recorder);
    for (unsigned index = 0; index < engine->card_count; index++)
        card_record(&engine->cards[index], &engine->recorder, everything);
}

static void record_statistics(struct pcidio_engine *engine)
{
    struct recorder *recorder = &engine->recorder;
    if (!recorder_has_room(recorder) || (recorder->stamp.monotonic_ns < engine->statistics_due_ns &&
                                         recorder->records_lost == engine->records_lost_shown))
        return;
    engine->statistics_due_ns = recorder->stamp.monotonic_ns + STATISTICS_PERIOD_NS;
    engine->records_lost_shown = recorder->records_lost;
    struct pcidio_statistics statistics = {
        .scans = engine->scans,
        .overruns = engine->overruns,
        .records_lost = recorder->records_lost,
        .lateness_p50_ns = lateness_percentile_ns(&engine->lateness, 50),
        .lateness_p99_ns = lateness_percentile_ns(&engine->lateness, 99),
        .lateness_max_ns = engine->lateness.max_ns,
    };
    recorder_add(recorder, PCIDIO_RECORD_STATISTICS, 0, &statistics, sizeof statistics);
}

static const struct pcidio_operation *waiting_operation(struct pcidio_engine *engine, uint32_t ahead)
{
    return &engine->operations[ring_used_slot(&engine->operation_ring, ahead, PCIDIO_MAX_OPERATIONS)];
}

static struct card *card_of(struct pcidio_engine *engine, const struct pcidio_operation *operation)
{
    return operation->card < engine->card_count ? &engine->cards[operation->card] : NULL;
}

static struct pcidio_result run_operation(struct pcidio_engine *engine, const struct pcidio_operation *operation)
{
    struct card *card = card_of(engine, operation);
    if (!card)
        return (struct pcidio_result){.status = PCIDIO_STATUS_BAD_ARGUMENT};
    /* A heartbeat that comes too late, or a reset that nobody could have meant, must not hide a trip. */
    bool was_tripped = card_is_tripped(card);
    card_check_watchdog(card);
    if (card_is_tripped(card) != was_tripped) {
        card_scan(card);
        card_record(card, &engine->recorder, false);
        if (operation->kind == PCIDIO_OP_RESET_TRIP)
            return (struct pcidio_result){.status = PCIDIO_STATUS_TRIPPED};
    }
    if (operation_needs_reading(operation)) {
        card_read(card);
        card_record(card, &engine->recorder, false);
        recorder_stamp(&engine->recorder, &engine->clock);
    }
    return operation_run(card, operation);
}

static void answer(struct pcidio_engine *engine, struct pcidio_result result)
{
    uint8_t card = waiting_operation(engine, 0)->card;
    /* The slot is free before the caller can learn of it from the result. */
    ring_consume(&engine->operation_ring, 1);
    recorder_add(&engine->recorder, PCIDIO_RECORD_RESULT, card, &result, sizeof result);
}

static bool serve_command(struct pcidio_engine *engine)
{
    if (ring_used(&engine->operation_ring) == 0)
        return false;
    recorder_stamp(&engine->recorder, &engine->clock);
    uint32_t count = 0, touched = 0;
    const struct pcidio_operation *operation;
    do {
        operation = waiting_operation(engine, count);
        engine->results[count++] = run_operation(engine, operation);
        touched |= card_of(engine, operation) ? 1u << operation->card : 0;
    } while (!operation->ends_command);

    for (unsigned index = 0; index < engine->card_count; index++)
        outputs_flush(&engine->cards[index].outputs);
    for (unsigned index = 0; index < engine->card_count; index++)
        if (touched >> index & 1)
            card_scan(&engine->cards[index]);
    record_cards(engine, false);

    for (uint32_t i = 0; i < count; i++) {
        operation = waiting_operation(engine, 0);
        struct pcidio_result result = engine->results[i];
        if (result.status == PCIDIO_STATUS_DONE && operation_needs_card(operation) &&
            card_is_missing(card_of(engine, operation)))
            result.status = PCIDIO_STATUS_CARD_MISSING;
        if (result.status == PCIDIO_STATUS_DONE && operation_moves_lines(operation) &&
            card_is_tripped(card_of(engine, operation)))
            result.status = PCIDIO_STATUS_TRIPPED;
        answer(engine, result);
    }
    return true;
}

static void record_step(struct pcidio_engine *engine, enum pcidio_step step, unsigned card)
{
    struct pcidio_reconfiguration progress = {.step = (uint8_t)step};
    /* The configurations are free before the caller can learn of it from the record. */
    if (step != PCIDIO_STEP_APPLIED)
        atomic_store(&engine->reconfiguration.is_offered, false);
    recorder_add(&engine->recorder, PCIDIO_RECORD_RECONFIGURATION, (uint8_t)card, &progress, sizeof progress);
}

static void scan_and_record_cards(struct pcidio_engine *engine)
{
    for (unsigned index = 0; index < engine->card_count; index++)
        card_scan(&engine->cards[index]);
    record_cards(engine, false);
}

static bool serve_reconfiguration(struct pcidio_engine *engine)
{
    const struct pcidio_card_config *configs = engine->reconfiguration.configs;
    if (!atomic_load(&engine->reconfiguration.is_offered))
        return false;
    /* All that has happened so far, such as a heartbeat that is overdue, is judged by the old settings. */
    recorder_stamp(&engine->recorder, &engine->clock);
    scan_and_record_cards(engine);
    for (unsigned index = 0; index < engine->card_count; index++)
        if (!reconfiguration_fits(&engine->cards[index], &configs[index])) {
            record_step(engine, PCIDIO_STEP_REFUSED, index);
            return true;
        }
    recorder_stamp(&engine->recorder, &engine->clock);
    reconfiguration_apply(engine->cards, configs, engine->card_count);
    record_step(engine, PCIDIO_STEP_APPLIED, 0);
    scan_and_record_cards(engine);
    record_step(engine, PCIDIO_STEP_FINISHED, 0);
    return true;
}

static void read_cards(struct pcidio_engine *engine)
{
    recorder_stamp(&engine->recorder, &engine->clock);
    for (unsigned index = 0; index < engine->card_count; index++) {
        struct sim_card *sim = engine->cards[index].bus->sim;
        if (sim && sim_field_run_bursts(&sim->field))
            sim_card_settle(sim);
        card_scan(&engine->cards[index]);
    }
}

/* Not a scan: the schedule and the statistics stay as they are. */
static bool serve_interrupts(struct pcidio_engine *engine)
{
    bool any = false;
    for (unsigned index = 0; index < engine->card_count; index++) {
        struct card *card = &engine->cards[index];
        if (!card->line.raised)
            continue;
        any = true;
        recorder_stamp(&engine->recorder, &engine->clock);
        card_read(card);
        interrupt_line_served(&card->line, card->bus, engine->config.period_ns);
        record_cards(engine, false);
    }
    return any;
}

static void republish(struct pcidio_engine *engine)
{
    int64_t turn = engine->recorder.stamp.monotonic_ns / REPUBLISH_PERIOD_NS;
    if (turn != engine->republish_turn && engine->card_count > 0)
        outputs_publish(&engine->cards[turn % engine->card_count].outputs);
    engine->republish_turn = turn;
}

/* Deadlines before `ns` are skipped, never run in a rush, and the schedule keeps its phase. */
static void skip_deadlines_before(struct pcidio_engine *engine, int64_t ns)
{
    int64_t period_ns = engine->config.period_ns;
    int64_t skipped = ns > engine->deadline_ns ? (ns - engine->deadline_ns + period_ns - 1) / period_ns : 0;
    engine->overruns += (uint64_t)skipped;
    engine->deadline_ns += skipped * period_ns;
}

static void scan(struct pcidio_engine *engine, int64_t late_ns)
{
    int64_t began_ns = engine->deadline_ns + late_ns;
    engine->deadline_ns += engine->config.period_ns;
    skip_deadlines_before(engine, began_ns + 1);
    engine->scans++;
    lateness_add(&engine->lateness, late_ns);

    serve_reconfiguration(engine);
    for (unsigned served = 0; served < COMMANDS_BEFORE_A_SCAN && serve_command(engine);)
        served++;
    read_cards(engine);
    for (unsigned index = 0; index < engine->card_count; index++)
        interrupt_line_scanned(&engine->cards[index].line, engine->cards[index].bus);
    record_cards(engine, false);
    record_statistics(engine);
    republish(engine);

    /* At real-time priority, a scan that never slept would take its whole core from the rest of the machine. */
    int64_t ended_ns = clock_monotonic_ns(&engine->clock), rest_ns = (ended_ns - began_ns) / 4;
    skip_deadlines_before(engine, ended_ns + (rest_ns < MAX_REST_NS ? rest_ns : MAX_REST_NS));
}

bool scan_step(struct pcidio_engine *engine)
{
    int64_t late_ns = clock_monotonic_ns(&engine->clock) - engine->deadline_ns;
    if (late_ns >= 0)
        scan(engine, late_ns);
    else if (!serve_interrupts(engine) && !serve_reconfiguration(engine) && !serve_command(engine))
        return false;
    recorder_wake_reader(&engine->recorder);
    return true;
}

void scan_begin(struct pcidio_engine *engine)
{
    for (unsigned index = 0; index < engine->card_count; index++)
        card_start(&engine->cards[index]);
    read_cards(engine);
    record_cards(engine, true);
    record_statistics(engine);
    recorder_wake_reader(&engine->recorder);
    engine->deadline_ns = clock_monotonic_ns(&engine->clock) + engine->config.period_ns;
}

void scan_end(struct pcidio_engine *engine)
{
    recorder_stamp(&engine->recorder, &engine->clock);
    for (unsigned index = 0; index < engine->card_count; index++) {
        struct card *card = &engine->cards[index];
        card->retry_ns = 0;
        card_read(card);
        card_quiesce(card);
    }
    int64_t until_ns = clock_monotonic_ns(&engine->clock) + OUTPUT_SETTLE_NS;
    for (unsigned index = 0; index < engine->card_count; index++) {
        struct card *card = &engine->cards[index];
        card->safe_report = readback_confirm_safe(&card->outputs, &engine->clock, until_ns);
        card_read(card);
    }
    record_cards(engine, false);
    if (atomic_load(&engine->reconfiguration.is_offered))
        record_step(engine, PCIDIO_STEP_STOPPED, 0);
    while (ring_used(&engine->operation_ring) > 0)
        answer(engine, (struct pcidio_result){.status = PCIDIO_STATUS_STOPPED});
    recorder_wake_reader(&engine->recorder);
}
