/* A card's directions and output latches. Changes are staged, then flushed with one write for each port. */
#ifndef ENGINE_OUTPUTS_H
#define ENGINE_OUTPUTS_H

#include "engine/card_state.h"

/* Far longer than a loaded line takes to settle. */
#define OUTPUT_SETTLE_NS (10 * NS_PER_MS)

struct outputs {
    struct bus *bus;
    const struct pcidio_card_config *config; /* NULL outside the server: the safe state is in `state` */
    const struct state_store *store;
    struct card_state *state;
    unsigned ports;
    uint8_t staged[PCIDIO_MAX_PORTS]; /* electrical */
    uint16_t staged_ports;
    uint8_t pulsing[PCIDIO_MAX_PORTS]; /* whatever else stages a line ends its pulses */
};

struct outputs outputs_of(struct bus *bus, const struct state_store *store, const struct pcidio_model *model);

/* The lines of a port that are outputs now. */
uint8_t outputs_mask(const struct outputs *outputs, unsigned port);

static inline void outputs_publish(const struct outputs *outputs)
{
    state_store_publish(outputs->store, outputs->state);
}

/*
 * Takes over the card, with the outputs safe or at `initial`, and stores the configuration's safe state.
 * Writes a control word only where it must.
 */
void outputs_start(struct outputs *outputs, bool starts_safe);

/* Stages logical values for the outputs within `mask`, and gives whether there were any. */
bool outputs_stage(struct outputs *outputs, const uint8_t mask[PCIDIO_MAX_PORTS],
                   const uint8_t value[PCIDIO_MAX_PORTS]);
void outputs_stage_safe(struct outputs *outputs);

/* An output's logical value, with what is staged. */
bool outputs_is_on(struct outputs *outputs, unsigned line);

/* These lines will go to their safe level at the next outputs_stage_safe, even if they hold. */
void outputs_release_holds(struct outputs *outputs, const uint8_t lines[PCIDIO_MAX_PORTS]);

/* Drops what is staged, and ends the pulses. */
void outputs_unstage(struct outputs *outputs);

/* Gives whether it wrote anything. On a tripped card it writes the safe state instead of what was staged. */
bool outputs_flush(struct outputs *outputs);

/* For a process that is not the server: writes the safe state, in the directions that the card has. */
void outputs_rescue(struct outputs *outputs);

/* Changes a connector's directions, unless it is known to have them. New outputs start safe. */
void outputs_configure(struct outputs *outputs, unsigned connector, uint8_t control);

/* The card has lost its registers: the next outputs_configure writes, and `hold` lines have no level. */
void outputs_forget(struct outputs *outputs);

#endif
