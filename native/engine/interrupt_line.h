/* INTA#, on a bus that delivers it. The kernel masks the line at each interrupt; this says when to unmask it. */
#ifndef ENGINE_INTERRUPT_LINE_H
#define ENGINE_INTERRUPT_LINE_H

#include "bus/bus.h"

struct interrupt_line {
    bool raised; /* the card has not been read since */
    bool masked;
    uint32_t served_since_scan;
};

/* What turns readable at an interrupt, or -1, which poll passes over. */
int interrupt_line_fd(const struct bus *bus);

void interrupt_line_raise(struct interrupt_line *line);

/* After a reading that an interrupt called for. Unmasks, unless this scan period has had its share. */
void interrupt_line_served(struct interrupt_line *line, struct bus *bus, int64_t period_ns);

/* After a scan's reading, which serves an interrupt as well. */
void interrupt_line_scanned(struct interrupt_line *line, struct bus *bus);

#endif
