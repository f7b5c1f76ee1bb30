#include "engine/interrupt_line.h"

int interrupt_line_fd(const struct bus *bus)
{
    return bus->features & PCIDIO_FEATURE_INTERRUPT_LINE ? bus->interrupt_fd : -1;
}

void interrupt_line_raise(struct interrupt_line *line)
{
    line->raised = line->masked = true;
}

static void unmask(struct interrupt_line *line, struct bus *bus)
{
    if (line->masked)
        bus->ops->unmask(bus);
    line->masked = false;
}

void interrupt_line_served(struct interrupt_line *line, struct bus *bus, int64_t period_ns)
{
    line->raised = false;
    if (++line->served_since_scan < period_ns / (NS_PER_S / PCIDIO_MAX_INTERRUPT_HZ))
        unmask(line, bus);
}

void interrupt_line_scanned(struct interrupt_line *line, struct bus *bus)
{
    line->raised = false;
    line->served_since_scan = 0;
    unmask(line, bus);
}
