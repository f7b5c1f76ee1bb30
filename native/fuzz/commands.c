/*
 * libFuzzer's bytes as commands to an engine on the virtual clock. Whatever they are, each operation gets one result,
 * the driver makes no forbidden access, and a command that is refused whole moves no output.
 */
#include "engine/engine.h"
#include "sim/card.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { MAX_COMMAND = 4 };

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void read_outputs(const struct sim_card *sim, uint8_t levels[PCIDIO_MAX_PORTS])
{
    for (unsigned port = 0; port < PCIDIO_MAX_PORTS; port++)
        levels[port] = sim->latch[port] & sim_card_outputs(sim, port);
}

static void run_command(struct pcidio_engine *engine, const struct pcidio_operation *operations, uint32_t count)
{
    uint8_t before[PCIDIO_MAX_PORTS], after[PCIDIO_MAX_PORTS];
    const struct card *card = &engine->cards[0];
    bool was_working = !card_is_missing(card) && !card_is_tripped(card);
    read_outputs(card->bus->sim, before);
    require(pcidio_submit(engine, operations, count) == PCIDIO_STATUS_DONE);
    pcidio_advance(engine, 0);
    uint32_t results = 0, done = 0;
    for (struct pcidio_record record; pcidio_drain(engine, &record, 1);) {
        results += record.kind == PCIDIO_RECORD_RESULT;
        done += record.kind == PCIDIO_RECORD_RESULT && record.result.status == PCIDIO_STATUS_DONE;
    }
    read_outputs(card->bus->sim, after);
    require(results == count && card->bus->sim->violations == 0);
    require(done > 0 || !was_working || card_is_tripped(card) || memcmp(before, after, sizeof after) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;
    struct pcidio_error error;
    struct pcidio_engine *engine =
        pcidio_create(&(struct pcidio_engine_config){.period_ns = NS_PER_MS, .virtual_clock = true}, &error);
    struct pcidio_card_config config = {.model = data[0] % 3,
                                        .behaviours = data[1],
                                        .reconfigure = true,
                                        .counter_max_hz = 1000,
                                        .watchdog_ms = data[0] & 0x80 ? 10 : 0,
                                        .control = {0x0B, 0x1B, 0x00, 0x1B}};
    require(engine && pcidio_add_card(engine, &config, &(struct pcidio_card_info){0}, &error) &&
            pcidio_start(engine, &(struct pcidio_scheduling){0}, &error));

    struct pcidio_operation operations[MAX_COMMAND];
    uint32_t count = 0;
    for (size_t at = 2; at + sizeof *operations <= size; at += sizeof *operations) {
        memcpy(&operations[count], &data[at], sizeof *operations);
        /* Most operations are for the card that exists. The byte of ends_command, which submit sets, steers. */
        operations[count++].card = data[at + 1] == 0xFF;
        uint8_t steering = data[at + offsetof(struct pcidio_operation, ends_command)];
        if (steering & 1 && count < MAX_COMMAND)
            continue;
        run_command(engine, operations, count);
        count = 0;
        pcidio_advance(engine, steering * 50 * NS_PER_US);
    }
    pcidio_destroy(engine);
    return 0;
}
