/* Reads a card's ports, outputs included: what clients see is what the card gives back. */
#ifndef ENGINE_INPUTS_H
#define ENGINE_INPUTS_H

#include "engine/outputs.h"

struct inputs {
    struct pcidio_ports ports;
    /* Outputs that have differed from their latch in every reading since suspect_ns. */
    uint8_t suspect[PCIDIO_MAX_PORTS];
    int64_t suspect_ns;
};

void inputs_read(struct inputs *inputs, const struct outputs *outputs, int64_t now_ns);

#endif
