/* A card's directions and output latches. Changes are staged, then flushed with one write for each port. */
#ifndef ENGINE_OUTPUTS_H
#define ENGINE_OUTPUTS_H

#include "engine/card_state.h"

struct outputs {
    struct bus *bus;
    const struct pcidio_card_config *config;
    struct card_state *state;
    unsigned ports;
    uint8_t staged[PCIDIO_MAX_PORTS]; /* electrical */
    uint16_t staged_ports;
    uint8_t pulsing[PCIDIO_MAX_PORTS]; /* whatever else stages a line ends its pulses */
};

/* The lines of a port that are outputs now. */
uint8_t outputs_mask(const struct outputs *outputs, unsigned port);

/* Takes over the card with the outputs at `levels` (logical). Writes a control word only where it must. */
void outputs_start(struct outputs *outputs, const uint8_t levels[PCIDIO_MAX_PORTS]);

/* Stages logical values for the outputs within `mask`, and gives whether there were any. */
bool outputs_stage(struct outputs *outputs, const uint8_t mask[PCIDIO_MAX_PORTS],
                   const uint8_t value[PCIDIO_MAX_PORTS]);
void outputs_stage_safe(struct outputs *outputs);

/* Gives whether it wrote anything. On a tripped card it writes the safe state instead of what was staged. */
bool outputs_flush(struct outputs *outputs);

/* For a process that is not the server: writes the safe state, in the directions that the card has. */
void outputs_rescue(struct outputs *outputs);

/* Whether the card is still as the state file says. */
bool outputs_are_known(const struct outputs *outputs);

/* Changes a connector's directions, unless it is known to have them. New outputs start safe. */
void outputs_configure(struct outputs *outputs, unsigned connector, uint8_t control);

/* The card may have lost its registers: the next outputs_configure writes, and `hold` lines have no level. */
void outputs_forget(struct outputs *outputs);

#endif
