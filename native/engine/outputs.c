#include "engine/outputs.h"

#include "chips/i8255.h"
#include "platform/image.h"

#include <string.h>

struct outputs outputs_of(struct bus *bus, const struct state_store *store, const struct pcidio_model *model)
{
    return (struct outputs){.bus = bus,
                            .store = store,
                            .state = &store->shared->state,
                            .ports = model->connectors * (unsigned)PCIDIO_PORTS_PER_CONNECTOR};
}

uint8_t outputs_mask(const struct outputs *outputs, unsigned port)
{
    return i8255_outputs(outputs->state->control, port);
}

static bool is_known(const struct outputs *outputs, unsigned connector)
{
    return outputs->state->known_connectors >> connector & 1;
}

/* `levels`, but a `hold` output keeps the level that it is known to have. */
static uint8_t with_held_lines(const struct outputs *outputs, unsigned port, uint8_t levels)
{
    const struct card_state *state = outputs->state;
    uint8_t driven = is_known(outputs, port / PCIDIO_PORTS_PER_CONNECTOR) ? outputs_mask(outputs, port) : 0;
    return bits_merge(levels, state->latch[port], state->hold[port] & driven & (uint8_t)~state->pulsing[port]);
}

static void stage_port(struct outputs *outputs, unsigned port, uint8_t electrical)
{
    outputs->staged[port] = electrical;
    if (outputs_mask(outputs, port))
        outputs->staged_ports |= (uint16_t)(1u << port);
}

/*
 * A change starts from the latches, and not from what this process staged last. The guardian may have written since,
 * and on a card that was tripped already, the scan gets no sign of that.
 */
static void begin_staging(struct outputs *outputs)
{
    if (outputs->staged_ports == 0)
        memcpy(outputs->staged, outputs->state->latch, sizeof outputs->staged);
}

bool outputs_is_on(struct outputs *outputs, unsigned line)
{
    begin_staging(outputs);
    return image_get(outputs->staged, line) != image_get(outputs->state->invert, line);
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
    outputs_publish(outputs);
}

static void write_control(struct outputs *outputs, unsigned connector, uint8_t control)
{
    struct card_state *state = outputs->state;
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    begin_writing(outputs);
    /* Should the process die in between, the next one must not trust the file. */
    state->known_connectors &= (uint8_t) ~(1u << connector);
    state->doubted_connectors &= (uint8_t) ~(1u << connector);
    state->control[connector] = control;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        state->pulsing[port] = outputs->pulsing[port] &= outputs_mask(outputs, port);
    memcpy(&state->latch[first], &outputs->staged[first], PCIDIO_PORTS_PER_CONNECTOR);
    outputs_publish(outputs);
    i8255_configure(outputs->bus, connector, state->control, state->latch);
    state->known_connectors |= (uint8_t)(!outputs->bus->failed << connector);
    outputs->staged_ports &= (uint16_t) ~(7u << first);
    end_writing(outputs);
}

static bool has_control(const struct outputs *outputs, unsigned connector, uint8_t control)
{
    return is_known(outputs, connector) && !(outputs->state->doubted_connectors >> connector & 1) &&
           outputs->state->control[connector] == control;
}

void outputs_configure(struct outputs *outputs, unsigned connector, uint8_t control)
{
    if (has_control(outputs, connector, control))
        return;
    begin_staging(outputs);
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        outputs->staged[port] =
            bits_merge(outputs->state->safe[port], outputs->staged[port], outputs_mask(outputs, port));
    write_control(outputs, connector, control);
}

static void store_safe_state(struct outputs *outputs, unsigned port, uint8_t lines)
{
    const struct pcidio_card_config *config = outputs->config;
    struct card_state *state = outputs->state;
    state->safe[port] = bits_merge(state->safe[port], config->safe[port] ^ config->invert[port], lines);
    state->hold[port] = bits_merge(state->hold[port], config->hold[port], lines);
    state->invert[port] = bits_merge(state->invert[port], config->invert[port], lines);
}

/*
 * The configuration says nothing true of a line that stops being an output. So until it is an input, such a line keeps
 * its level and its old safe state, although the other half of its port is written.
 */
static void start_connector(struct outputs *outputs, unsigned connector, const uint8_t *levels)
{
    const struct pcidio_card_config *config = outputs->config;
    struct card_state *state = outputs->state;
    unsigned first = connector * PCIDIO_PORTS_PER_CONNECTOR;
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++) {
        uint8_t lines = i8255_outputs(config->control, port), pins = i8255_read(outputs->bus, port);
        if (!(state->safe_connectors >> connector & 1))
            state->safe[port] = pins;
        store_safe_state(outputs, port, lines);
        stage_port(outputs, port,
                   bits_merge(pins, with_held_lines(outputs, port, levels[port] ^ config->invert[port]), lines));
    }
    state->safe_connectors |= (uint8_t)(1u << connector);
    if (!has_control(outputs, connector, config->control[connector]))
        write_control(outputs, connector, config->control[connector]);
    for (unsigned port = first; port < first + PCIDIO_PORTS_PER_CONNECTOR; port++)
        store_safe_state(outputs, port, 0xFF);
}

void outputs_start(struct outputs *outputs, bool starts_safe)
{
    for (unsigned connector = 0; connector < outputs->ports / PCIDIO_PORTS_PER_CONNECTOR; connector++)
        start_connector(outputs, connector, starts_safe ? outputs->config->safe : outputs->config->initial);
    outputs_publish(outputs);
    outputs_flush(outputs);
    memset(outputs->state->pulsing, 0, sizeof outputs->state->pulsing);
    outputs_publish(outputs);
}

bool outputs_stage(struct outputs *outputs, const uint8_t mask[PCIDIO_MAX_PORTS], const uint8_t value[PCIDIO_MAX_PORTS])
{
    bool any = false;
    begin_staging(outputs);
    for (unsigned port = 0; port < outputs->ports; port++) {
        uint8_t lines = mask[port] & outputs_mask(outputs, port);
        if (lines)
            stage_port(outputs, port,
                       bits_merge(outputs->staged[port], value[port] ^ outputs->state->invert[port], lines));
        outputs->pulsing[port] &= (uint8_t)~lines;
        any |= lines != 0;
    }
    return any;
}

void outputs_stage_safe(struct outputs *outputs)
{
    memset(outputs->pulsing, 0, sizeof outputs->pulsing);
    for (unsigned port = 0; port < outputs->ports; port++)
        if (outputs->state->safe_connectors >> port / PCIDIO_PORTS_PER_CONNECTOR & 1)
            stage_port(outputs, port, with_held_lines(outputs, port, outputs->state->safe[port]));
}

void outputs_release_holds(struct outputs *outputs, const uint8_t lines[PCIDIO_MAX_PORTS])
{
    /* As it is for a line in a pulse. */
    for (unsigned port = 0; port < outputs->ports; port++)
        outputs->state->pulsing[port] |= lines[port];
}

void outputs_unstage(struct outputs *outputs)
{
    memset(outputs->pulsing, 0, sizeof outputs->pulsing);
    memcpy(outputs->staged, outputs->state->latch, sizeof outputs->staged);
    outputs->staged_ports = 0;
}

enum flush_round { ONLY_TURNS_OFF, TURNS_BOTH_WAYS, ONLY_TURNS_ON };

static enum flush_round round_of(const struct outputs *outputs, unsigned port)
{
    uint8_t changed = (outputs->staged[port] ^ outputs->state->latch[port]) & outputs_mask(outputs, port);
    uint8_t turned_on = changed & (outputs->staged[port] ^ outputs->state->invert[port]);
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
            uint8_t before = outputs->state->latch[port];
            outputs->state->latch[port] = outputs->staged[port];
            if (i8255_write(outputs->bus, port, outputs->staged[port]))
                outputs->state->pulsing[port] = outputs->pulsing[port];
            else
                outputs->state->latch[port] = before;
        }
}

/*
 * Only a `hold` line's safe level depends on the state. So its new level, and a pulse on it, reach the live file before
 * they reach the pin. Going safe changes neither, and so waits for nothing.
 */
static void announce_held_lines(struct outputs *outputs)
{
    struct card_state *state = outputs->state, next;
    uint8_t changes = 0;
    for (unsigned port = 0; port < outputs->ports; port++) {
        changes |= (outputs->pulsing[port] | (outputs->staged[port] ^ state->latch[port])) & state->hold[port] &
                   outputs_mask(outputs, port) & (uint8_t)~state->pulsing[port];
        state->pulsing[port] |= outputs->pulsing[port];
    }
    if (!changes)
        return;
    memcpy(&next, state, sizeof next);
    memcpy(next.latch, outputs->staged, outputs->ports);
    state_store_publish(outputs->store, &next);
}

bool outputs_flush(struct outputs *outputs)
{
    if (outputs->staged_ports == 0)
        return false;
    begin_writing(outputs);
    announce_held_lines(outputs);
    write_staged(outputs);
    end_writing(outputs);
    return true;
}

/* A port that is noted as an input may yet be an output, if its connector's control word is not certain. */
static void stage_uncertain_ports(struct outputs *outputs)
{
    const struct card_state *state = outputs->state;
    unsigned uncertain = state->safe_connectors & (~(unsigned)state->known_connectors | state->doubted_connectors);
    for (unsigned port = 0; port < outputs->ports; port++)
        if (uncertain >> port / PCIDIO_PORTS_PER_CONNECTOR & 1)
            outputs->staged_ports |= (uint16_t)(1u << port);
}

void outputs_rescue(struct outputs *outputs)
{
    outputs_unstage(outputs);
    outputs_stage_safe(outputs);
    stage_uncertain_ports(outputs);
    write_staged(outputs);
    outputs_publish(outputs);
}

void outputs_forget(struct outputs *outputs)
{
    outputs_unstage(outputs);
    outputs->state->known_connectors = 0;
    outputs_publish(outputs);
}
