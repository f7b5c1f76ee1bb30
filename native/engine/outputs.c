#include "engine/outputs.h"

#include "chips/i8255.h"
#include "platform/image.h"

#include <string.h>

uint8_t outputs_mask(const struct outputs *outputs, unsigned port)
{
    return i8255_outputs(outputs->state->control, port);
}

static bool is_known(const struct outputs *outputs, unsigned connector)
{
    return outputs->state->known_connectors >> connector & 1;
}

/* Electrical levels for `levels`, but a `hold` output keeps the level that it is known to have. */
static uint8_t with_held_lines(const struct outputs *outputs, unsigned port, const uint8_t *levels)
{
    const struct pcidio_card_config *config = outputs->config;
    uint8_t driven = is_known(outputs, port / PCIDIO_PORTS_PER_CONNECTOR) ? outputs_mask(outputs, port) : 0;
    uint8_t held = config->hold[port] & driven & (uint8_t)~outputs->state->pulsing[port];
    return bits_merge(levels[port] ^ config->invert[port], outputs->state->latch[port], held);
}

static void stage_port(struct outputs *outputs, unsigned port, uint8_t electrical)
{
    outputs->staged[port] = electrical;
    if (outputs_mask(outputs, port))
        outputs->staged_ports |= (uint16_t)(1u << port);
}

/* What was staged before a trip never reaches a pin. */
static void begin_writing(struct outputs *outputs)
{
    atomic_store(&outputs->state->writing, true);
    if (atomic_load(&outputs->state->trip) != PCIDIO_TRIP_NONE)
        outputs_stage_safe(outputs);
}

static void end_writing(struct outputs *outputs)
{
    atomic_store(&outputs->state->writing, false);
}

static void write_control(struct outputs *outputs, unsigned connector, uint8_t control)
{
    struct card_state *state = outputs->state;
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    begin_writing(outputs);
    /* Should the process die in between, the next one must not trust the file. */
    state->known_connectors &= (uint8_t) ~(1u << connector);
    state->control[connector] = control;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        outputs->pulsing[port] &= outputs_mask(outputs, port);
    memcpy(&state->latch[first], &outputs->staged[first], PCIDIO_PORTS_PER_CONNECTOR);
    i8255_configure(outputs->bus, connector, state->control, state->latch);
    state->known_connectors |= (uint8_t)(1u << connector);
    outputs->staged_ports &= (uint16_t) ~(7u << first);
    end_writing(outputs);
}

void outputs_configure(struct outputs *outputs, unsigned connector, uint8_t control)
{
    if (is_known(outputs, connector) && outputs->state->control[connector] == control)
        return;
    const struct pcidio_card_config *config = outputs->config;
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        outputs->staged[port] =
            bits_merge(config->safe[port] ^ config->invert[port], outputs->staged[port], outputs_mask(outputs, port));
    write_control(outputs, connector, control);
}

/* A kernel driver that came and went since the last run has made every port an input, within one boot. */
static bool reads_back(const struct outputs *outputs, unsigned connector)
{
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        if ((i8255_read(outputs->bus, port) ^ outputs->state->latch[port]) & outputs_mask(outputs, port))
            return false;
    return true;
}

void outputs_start(struct outputs *outputs, const uint8_t levels[PCIDIO_MAX_PORTS])
{
    struct card_state *state = outputs->state;
    if (outputs->bus->registers_unknown ||
        memcmp(state->power_id, outputs->bus->power_id, sizeof state->power_id) != 0) {
        state->known_connectors = 0;
        memcpy(state->power_id, outputs->bus->power_id, sizeof state->power_id);
    }
    memcpy(outputs->staged, state->latch, sizeof outputs->staged);
    for (unsigned connector = 0; connector < outputs->ports / PCIDIO_PORTS_PER_CONNECTOR; connector++) {
        if (is_known(outputs, connector) && !reads_back(outputs, connector))
            state->known_connectors &= (uint8_t) ~(1u << connector);
        unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
        for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
            stage_port(outputs, port, with_held_lines(outputs, port, levels));
        if (!is_known(outputs, connector) || state->control[connector] != outputs->config->control[connector])
            write_control(outputs, connector, outputs->config->control[connector]);
    }
    outputs_flush(outputs);
    memset(state->pulsing, 0, sizeof state->pulsing);
}

bool outputs_stage(struct outputs *outputs, const uint8_t mask[PCIDIO_MAX_PORTS], const uint8_t value[PCIDIO_MAX_PORTS])
{
    bool any = false;
    for (unsigned port = 0; port < outputs->ports; port++) {
        uint8_t lines = mask[port] & outputs_mask(outputs, port);
        if (lines)
            stage_port(outputs, port,
                       bits_merge(outputs->staged[port], value[port] ^ outputs->config->invert[port], lines));
        outputs->pulsing[port] &= (uint8_t)~lines;
        any |= lines != 0;
    }
    return any;
}

void outputs_stage_safe(struct outputs *outputs)
{
    memset(outputs->pulsing, 0, sizeof outputs->pulsing);
    for (unsigned port = 0; port < outputs->ports; port++)
        stage_port(outputs, port, with_held_lines(outputs, port, outputs->config->safe));
}

enum flush_round { ONLY_TURNS_OFF, TURNS_BOTH_WAYS, ONLY_TURNS_ON };

static enum flush_round round_of(const struct outputs *outputs, unsigned port)
{
    uint8_t changed = (outputs->staged[port] ^ outputs->state->latch[port]) & outputs_mask(outputs, port);
    uint8_t turned_on = changed & (outputs->staged[port] ^ outputs->config->invert[port]);
    return !turned_on ? ONLY_TURNS_OFF : turned_on != changed ? TURNS_BOTH_WAYS : ONLY_TURNS_ON;
}

static void write_staged(struct outputs *outputs)
{
    /* Break before make, for "forward off, reverse on" across two ports. */
    for (enum flush_round round = ONLY_TURNS_OFF; outputs->staged_ports; round++)
        for (unsigned port = 0; port < outputs->ports; port++) {
            if (!(outputs->staged_ports >> port & 1) || round_of(outputs, port) != round)
                continue;
            outputs->staged_ports &= (uint16_t) ~(1u << port);
            outputs->state->latch[port] = outputs->staged[port];
            i8255_write(outputs->bus, port, outputs->staged[port]);
        }
}

bool outputs_flush(struct outputs *outputs)
{
    if (outputs->staged_ports == 0)
        return false;
    begin_writing(outputs);
    /* The file shows a pulse from before its first edge until after its last. */
    for (unsigned port = 0; port < outputs->ports; port++)
        outputs->state->pulsing[port] |= outputs->pulsing[port];
    write_staged(outputs);
    memcpy(outputs->state->pulsing, outputs->pulsing, sizeof outputs->pulsing);
    end_writing(outputs);
    return true;
}

void outputs_rescue(struct outputs *outputs)
{
    outputs_stage_safe(outputs);
    write_staged(outputs);
}

bool outputs_are_known(const struct outputs *outputs)
{
    const struct card_state *state = outputs->state;
    for (unsigned connector = 0; connector < outputs->ports / PCIDIO_PORTS_PER_CONNECTOR; connector++)
        if (!is_known(outputs, connector) || !reads_back(outputs, connector))
            return false;
    return !outputs->bus->registers_unknown &&
           memcmp(state->power_id, outputs->bus->power_id, sizeof state->power_id) == 0;
}

void outputs_forget(struct outputs *outputs)
{
    memset(outputs->pulsing, 0, sizeof outputs->pulsing);
    outputs->state->known_connectors = 0;
}
