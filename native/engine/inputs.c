#include "engine/inputs.h"

#include "chips/i8255.h"

#include <string.h>

/* Far longer than a loaded line takes to settle. */
#define STUCK_AFTER_NS (10 * NS_PER_MS)

static void find_stuck_outputs(struct inputs *inputs, const struct outputs *outputs, int64_t now_ns)
{
    struct pcidio_ports *ports = &inputs->ports;
    uint8_t differs[PCIDIO_MAX_PORTS] = {0};
    bool suspects = false;
    for (unsigned port = 0; port < outputs->ports; port++) {
        differs[port] = (ports->raw[port] ^ outputs->state->latch[port]) & outputs_mask(outputs, port);
        ports->stuck[port] &= differs[port];
        inputs->suspect[port] &= differs[port];
        suspects |= inputs->suspect[port] != 0;
    }
    if (suspects && now_ns - inputs->suspect_ns < STUCK_AFTER_NS)
        return;
    for (unsigned port = 0; port < outputs->ports; port++) {
        ports->stuck[port] |= inputs->suspect[port];
        inputs->suspect[port] = differs[port] & (uint8_t)~ports->stuck[port];
    }
    inputs->suspect_ns = now_ns;
}

void inputs_read(struct inputs *inputs, const struct outputs *outputs, int64_t now_ns)
{
    struct pcidio_ports *ports = &inputs->ports;
    for (unsigned port = 0; port < outputs->ports; port++) {
        ports->raw[port] = i8255_read(outputs->bus, port);
        ports->value[port] = ports->raw[port] ^ outputs->config->invert[port];
    }
    memcpy(ports->control, outputs->state->control, sizeof ports->control);
    find_stuck_outputs(inputs, outputs, now_ns);
}
