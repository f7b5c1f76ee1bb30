#include "test/bench_card.h"

#include <string.h>

static void note_moves(struct bench_card *card)
{
    for (unsigned port = 0; port < PCIDIO_MAX_PORTS; port++) {
        card->moved[port] |= card->pins[port] ^ card->sim->pins[port];
        card->pins[port] = card->sim->pins[port];
    }
}

void bench_card_note_read(struct bench_card *card)
{
    if (card->reads_since_write < UINT8_MAX)
        card->reads_since_write++;
}

void bench_card_note_write(struct bench_card *card, enum bar bar, uint8_t offset, uint8_t value)
{
    if (card->writes < BENCH_TRACE_SIZE)
        card->trace[card->writes] =
            (uint32_t)card->reads_since_write << 24 | (uint32_t)bar << 16 | (uint32_t)offset << 8 | value;
    card->writes++;
    card->reads_since_write = 0;
    note_moves(card);
}

static void power_on(struct sim_card *sim, uint8_t behaviours)
{
    sim->behaviours = behaviours;
    sim->fault = PCIDIO_FAULT_NONE;
    for (unsigned line = 0; line < PCIDIO_MAX_LINES; line++)
        sim_field_drive(&sim->field, line, true);
    sim_card_reset(sim);
}

uint32_t bench_card_serve(struct bench_card *card, enum bench_request request, uint8_t a, uint8_t b)
{
    struct sim_card *sim = card->sim;
    switch (request) {
    case BENCH_POWER_ON:
        power_on(sim, a);
        break;
    case BENCH_DRIVE:
        sim_field_drive(&sim->field, a % PCIDIO_MAX_LINES, b);
        break;
    case BENCH_WIRE:
        sim_field_wire(&sim->field, a % PCIDIO_MAX_LINES, b % PCIDIO_MAX_LINES);
        break;
    case BENCH_FAULT:
        sim_card_set_fault(sim, (enum pcidio_fault)a);
        break;
    case BENCH_BEGIN_TRACE:
        note_moves(card);
        memset(card->moved, 0, sizeof card->moved);
        return card->writes = 0;
    case BENCH_PINS:
        return sim->pins[a % PCIDIO_MAX_PORTS];
    case BENCH_CONTROL:
        return sim->control[a % PCIDIO_MAX_CONNECTORS];
    case BENCH_INTCSR:
        return sim->intcsr;
    case BENCH_WRITES:
        return card->writes;
    case BENCH_WRITE:
        return card->trace[a];
    case BENCH_MOVED:
        return card->moved[a % PCIDIO_MAX_PORTS];
    case BENCH_VIOLATIONS:
        return sim->violations;
    }
    sim_card_settle(sim);
    note_moves(card);
    return 0;
}
