/* The simulated card as the PCI bus sees it. */
#include "sim/card.h"

#include <string.h>

enum { BRIDGE_RESET_BIT = 0x40 };

static uint8_t violate(struct sim_card *card)
{
    card->violations++;
    return 0xFF;
}

static bool is_connector(const struct sim_card *card, uint8_t offset)
{
    return offset < card->connectors * REG_CONNECTOR_STRIDE;
}

static bool is_counter(uint8_t offset)
{
    return offset >= REG_COUNTER_0 && offset < REG_COUNTER_CONTROL;
}

static unsigned port_at(uint8_t offset)
{
    return (unsigned)(offset / REG_CONNECTOR_STRIDE * PCIDIO_PORTS_PER_CONNECTOR + offset % REG_CONNECTOR_STRIDE);
}

static uint8_t read_intcsr(const struct sim_card *card)
{
    unsigned value = card->intcsr;
    for (unsigned channel = 0; channel < INTERRUPT_CHANNELS; channel++) {
        unsigned shift = channel * INTCSR_CHANNEL_SHIFT;
        if (card->flip_flop[channel] == !!(card->intcsr >> shift & INTCSR_ACTIVE_HIGH))
            value |= (unsigned)INTCSR_STATUS << shift;
    }
    return (uint8_t)value;
}

uint8_t sim_card_read8(struct sim_card *card, enum bar bar, uint8_t offset)
{
    if (card->fault == PCIDIO_FAULT_REMOVED)
        return 0xFF;
    if (bar == BAR_BRIDGE)
        return offset == BRIDGE_INTCSR ? read_intcsr(card) : violate(card);
    if (is_counter(offset))
        return sim_counter_read(&card->counters[offset - REG_COUNTER_0]);
    if (!is_connector(card, offset) || offset % REG_CONNECTOR_STRIDE == REG_PORT_CONTROL)
        return violate(card);
    unsigned port = port_at(offset);
    uint8_t from_latch = card->behaviours & PCIDIO_BEHAVIOUR_READS_LATCH ? sim_card_outputs(card, port) : 0;
    return (uint8_t)((card->latch[port] & from_latch) | (card->pins[port] & ~from_latch));
}

static void write_connector(struct sim_card *card, uint8_t offset, uint8_t value)
{
    if (offset % REG_CONNECTOR_STRIDE == REG_PORT_CONTROL) {
        unsigned connector = offset / REG_CONNECTOR_STRIDE;
        /* Bit 7 is ignored, so what a real 8255 takes for a bit set/reset command is a direction word here. */
        card->control[connector] = value & CONTROL_ALL_INPUTS;
        if (card->behaviours & PCIDIO_BEHAVIOUR_CONTROL_CLEARS_LATCHES)
            memset(&card->latch[connector * PCIDIO_PORTS_PER_CONNECTOR], 0, PCIDIO_PORTS_PER_CONNECTOR);
    } else {
        unsigned port = port_at(offset);
        uint8_t taken = card->behaviours & PCIDIO_BEHAVIOUR_INPUT_IGNORES_WRITES ? sim_card_outputs(card, port) : 0xFF;
        card->latch[port] = (uint8_t)((value & taken) | (card->latch[port] & ~taken));
    }
    sim_card_settle(card);
}

static void read_back(struct sim_card *card, uint8_t command)
{
    for (unsigned index = 0; index < 3; index++) {
        if (!(command >> (index + 1) & 1))
            continue;
        if (!(command & 0x20))
            sim_counter_latch_count(&card->counters[index]);
        if (!(command & 0x10))
            sim_counter_latch_status(&card->counters[index]);
    }
}

static void write_8254(struct sim_card *card, uint8_t offset, uint8_t value)
{
    unsigned index = offset == REG_COUNTER_CONTROL ? value >> 6u : offset - (unsigned)REG_COUNTER_0;
    if (index == 3) {
        read_back(card, value);
        return;
    }
    struct sim_counter *counter = &card->counters[index];
    bool output = counter->output;
    if (offset != REG_COUNTER_CONTROL)
        sim_counter_write(counter, value);
    else if (value & 0x30)
        sim_counter_set_control(counter, value);
    else
        sim_counter_latch_count(counter);
    sim_card_output_toggled(card, index, output != counter->output);
}

static void write_isc(struct sim_card *card, uint8_t value)
{
    const bool signal[] = {sim_card_interrupt_signal(card, 0), sim_card_interrupt_signal(card, 1)};
    card->isc = value & 0x0F;
    /* Switching a multiplexer from a high input to a low one is an edge like any other. */
    for (unsigned channel = 0; channel < INTERRUPT_CHANNELS; channel++)
        if (signal[channel] && !sim_card_interrupt_signal(card, channel))
            card->flip_flop[channel] = true;
}

static void write_bridge(struct sim_card *card, uint8_t offset, uint8_t value)
{
    if (offset == BRIDGE_INTCSR) {
        card->intcsr = value & (uint8_t) ~(INTCSR_STATUS | INTCSR_STATUS << INTCSR_CHANNEL_SHIFT);
        /* No kernel handler stands behind the simulator. */
        if (value & INTCSR_DRIVE_INTA)
            violate(card);
    } else if (offset != BRIDGE_RESET || value & ~BRIDGE_RESET_BIT) {
        violate(card);
    } else if (value) {
        sim_card_reset(card);
    }
}

void sim_card_write8(struct sim_card *card, enum bar bar, uint8_t offset, uint8_t value)
{
    if (card->fault == PCIDIO_FAULT_REMOVED)
        return;
    if (bar == BAR_BRIDGE)
        write_bridge(card, offset, value);
    else if (is_connector(card, offset))
        write_connector(card, offset, value);
    else if (is_counter(offset) || offset == REG_COUNTER_CONTROL)
        write_8254(card, offset, value);
    else if (offset == REG_ISC)
        write_isc(card, value);
    else if (offset == REG_CLEAR_INTERRUPTS)
        card->flip_flop[0] = card->flip_flop[1] = false;
    else
        violate(card);
}
