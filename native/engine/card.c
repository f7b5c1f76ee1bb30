#include "engine/card.h"

#include "chips/i8254.h"
#include "sim/card.h"

#include <string.h>

#define RETRY_NS (20 * NS_PER_MS)

bool card_open(struct card *card, uint8_t index, const struct pcidio_card_config *config, struct bus *bus,
               const struct clock *clock, struct pcidio_error *error)
{
    *card = (struct card){
        .index = index, .model = pcidio_model_at(config->model), .config = *config, .bus = bus, .clock = clock};
    card->config.device_path = card->config.state_path = NULL;
    if (!bus_check_present(bus, error) ||
        !card_state_open(&card->state_file, config->state_path, &card->history, error)) {
        bus->ops->close(bus);
        return false;
    }
    for (unsigned connector = 0; connector < PCIDIO_MAX_CONNECTORS; connector++)
        card->config.control[connector] &= CONTROL_ALL_INPUTS;
    card->outputs = (struct outputs){.bus = bus,
                                     .config = &card->config,
                                     .state = card->state_file.data,
                                     .ports = card->model->connectors * (unsigned)PCIDIO_PORTS_PER_CONNECTOR};
    card->watchdog.timeout_ns = config->watchdog_ms * NS_PER_MS;
    card->now.counter.max_hz = config->counter_max_hz;
    return true;
}

void card_close(struct card *card)
{
    mapped_file_close(&card->state_file);
    card->bus->ops->close(card->bus);
}

void card_note_clean(struct card *card, bool clean)
{
    card->outputs.state->stopped_cleanly = clean;
    mapped_file_sync(&card->state_file);
}

/* Whatever ran on the card before may have left them running. */
static void stop_counters_and_interrupts(struct card *card)
{
    if (card->bus->features & PCIDIO_FEATURE_INTERRUPTS)
        interrupts_select(&card->now.interrupts, card->bus, 0, card->now.inputs.ports.raw);
    if (card->bus->features & PCIDIO_FEATURE_COUNTERS)
        for (unsigned counter = 0; counter < 3; counter++)
            i8254_set_mode(card->bus, counter, 0);
    card->now.interrupts.shown.pending = 0;
    card->now.counter.shown.running = false;
    card->now.timer.shown.period_ticks = 0;
}

void card_start(struct card *card)
{
    bool starts_safe = watchdog_check(&card->watchdog, card->outputs.state, 0) || card->history == PCIDIO_HISTORY_CRASH;
    outputs_start(&card->outputs, starts_safe ? card->config.safe : card->config.initial);
    stop_counters_and_interrupts(card);
}

void card_quiesce(struct card *card)
{
    outputs_stage_safe(&card->outputs);
    outputs_flush(&card->outputs);
    stop_counters_and_interrupts(card);
}

static void lose(struct card *card, int64_t now_ns)
{
    struct card_readings *now = &card->now;
    now->inputs.ports.missing = true;
    now->counter.shown.uncertain |= now->counter.shown.running;
    card->retry_ns = now_ns + RETRY_NS;
    outputs_forget(&card->outputs);
    lines_lose_sight(&card->lines, *card->stamp);
}

/* A card that returns may have been without power, so it is set up from nothing, in the safe state. */
static bool regain(struct card *card, int64_t now_ns)
{
    if (now_ns < card->retry_ns)
        return false;
    card->retry_ns = now_ns + RETRY_NS;
    if (!card->bus->ops->present(card->bus))
        return false;
    card->bus->write_failed = false;
    outputs_forget(&card->outputs);
    outputs_stage_safe(&card->outputs);
    for (unsigned connector = 0; connector < card->model->connectors; connector++)
        outputs_configure(&card->outputs, connector, card->outputs.state->control[connector]);
    stop_counters_and_interrupts(card);
    return true;
}

static void read_registers(struct card *card, struct card_readings *next, int64_t now_ns)
{
    struct interrupts *interrupts = &next->interrupts;
    inputs_read(&next->inputs, &card->outputs, now_ns);
    uint8_t flagged = interrupts_poll(interrupts, card->bus, next->inputs.ports.raw);
    bool counter_interrupts = interrupts_watch_8254(interrupts, 0);
    uint64_t rises = counter_read(&next->counter, card->bus, card->clock, counter_interrupts && flagged & 1);
    if (counter_interrupts)
        interrupts_count(interrupts, 0, rises);
    if (interrupts_watch_8254(interrupts, 1))
        interrupts_count(interrupts, 1, timer_read(&next->timer, card->bus, card->clock, flagged & 2));
}

static void take_readings(struct card *card, const struct card_readings *next)
{
    card->now = *next;
    lines_update(&card->lines, &card->outputs, card->now.inputs.ports.value, *card->stamp);
}

void card_read(struct card *card)
{
    struct bus *bus = card->bus;
    int64_t now_ns = clock_monotonic_ns(card->clock);
    if (!card_is_missing(card) || regain(card, now_ns)) {
        struct card_readings next = card->now;
        read_registers(card, &next, now_ns);
        next.inputs.ports.missing = false;
        /* A card that went at any point of the reading gave all ones last. So does an idle OPTO-22 rack. */
        if (bus->write_failed || (bus->last_read == 0xFF && !bus->ops->present(bus)))
            lose(card, now_ns);
        else
            take_readings(card, &next);
    }
    if (bus->sim)
        memcpy(card->now.inputs.ports.probe, bus->sim->pins, sizeof bus->sim->pins);
}

void card_check_watchdog(struct card *card)
{
    if (watchdog_check(&card->watchdog, card->outputs.state, clock_monotonic_ns(card->clock)))
        outputs_stage_safe(&card->outputs);
}

void card_scan(struct card *card)
{
    card_read(card);
    /* A trip comes first, and so ends the pulses before they can stage an edge. */
    card_check_watchdog(card);
    pulses_run(&card->pulses, &card->outputs, card->stamp->monotonic_ns);
    if (outputs_flush(&card->outputs))
        card_read(card);
}

void card_record(struct card *card, struct recorder *recorder, bool everything)
{
    struct card_readings *now = &card->now, *recorded = &card->recorded;
    const struct {
        enum pcidio_record_kind kind;
        const void *now;
        void *recorded;
        size_t size;
    } states[] = {
        {PCIDIO_RECORD_PORTS, &now->inputs.ports, &recorded->inputs.ports, sizeof now->inputs.ports},
        {PCIDIO_RECORD_COUNTER, &now->counter.shown, &recorded->counter.shown, sizeof now->counter.shown},
        {PCIDIO_RECORD_TIMER, &now->timer.shown, &recorded->timer.shown, sizeof now->timer.shown},
        {PCIDIO_RECORD_INTERRUPTS, &now->interrupts.shown, &recorded->interrupts.shown, sizeof now->interrupts.shown},
        {PCIDIO_RECORD_WATCHDOG, &card->watchdog.shown, &card->recorded_watchdog, sizeof card->watchdog.shown},
    };
    for (size_t i = 0; i < sizeof states / sizeof *states; i++)
        if (everything || memcmp(states[i].now, states[i].recorded, states[i].size) != 0) {
            memcpy(states[i].recorded, states[i].now, states[i].size);
            recorder_add(recorder, states[i].kind, card->index, states[i].now, states[i].size);
        }
    /* With no room, interrupts wait and go up later as `missed`. */
    for (unsigned channel = 0; channel < INTERRUPT_CHANNELS; channel++)
        while (now->interrupts.channels[channel].unreported > 0 && recorder_has_room(recorder)) {
            struct pcidio_interrupt event = interrupts_take_event(&now->interrupts, channel);
            recorder_add(recorder, PCIDIO_RECORD_INTERRUPT, card->index, &event, sizeof event);
        }
}
