#include "chips/flip_flops.h"

bool flip_flops_can_select(const struct pcidio_model *model, uint32_t isc)
{
    enum interrupt_source int2 = isc_source(isc, 1);
    return isc <= 0x0F && (model->int2_from_pins || int2 == SOURCE_OFF || int2 == SOURCE_8254);
}

void flip_flops_select(struct bus *bus, uint8_t isc)
{
    /* INTCSR_DRIVE_INTA stays clear: with no handler, Linux would disable the line for every device on it. */
    unsigned channel = INTCSR_ENABLE | INTCSR_ACTIVE_HIGH;
    bus_write8(bus, BAR_BRIDGE, BRIDGE_INTCSR, isc ? channel | channel << INTCSR_CHANNEL_SHIFT : 0);
    bus_write8(bus, BAR_CARD, REG_ISC, isc);
    /* Switching a multiplexer can look like an edge. */
    flip_flops_clear(bus);
}

uint8_t flip_flops_read(struct bus *bus)
{
    const unsigned pending = INTCSR_ENABLE | INTCSR_STATUS;
    unsigned intcsr = bus_read8(bus, BAR_BRIDGE, BRIDGE_INTCSR);
    bool int1 = (intcsr & pending) == pending;
    bool int2 = (intcsr >> INTCSR_CHANNEL_SHIFT & pending) == pending;
    return (uint8_t)(int1 | int2 << 1);
}

void flip_flops_clear(struct bus *bus)
{
    bus_write8(bus, BAR_CARD, REG_CLEAR_INTERRUPTS, 0);
}

bool flip_flops_pin_signal(enum interrupt_source source, uint8_t port_c)
{
    bool c0 = port_c & 0x01, c3 = port_c & 0x08;
    return source == SOURCE_C0 ? c0 : !c0 && c3;
}
