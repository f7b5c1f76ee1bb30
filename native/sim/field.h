/* What is wired to a simulated card: switches, pulse generators and wires. A new driver of a line replaces the old. */
#ifndef SIM_FIELD_H
#define SIM_FIELD_H

#include "pcidio.h"
#include "platform/image.h"

struct sim_pulses {
    int64_t start_ns;
    int64_t width_ns;
    int64_t period_ns;
    uint64_t edges;
    uint64_t edges_done;
};

struct sim_field {
    uint8_t levels[PCIDIO_MAX_PORTS];
    uint8_t driven[PCIDIO_MAX_PORTS]; /* the rest are at their idle level */
    uint8_t wired[PCIDIO_MAX_PORTS];
    uint8_t wire_from[PCIDIO_MAX_LINES];
    struct sim_pulses pulses[PCIDIO_MAX_LINES];
    int64_t next_edge_ns; /* no pulse edge comes before this */
    uint32_t burst_left[PCIDIO_MAX_LINES];
    bool bursting;
};

void sim_field_set_idle(struct sim_field *field, const uint8_t idle[PCIDIO_MAX_PORTS]);
void sim_field_stop_motion(struct sim_field *field);

void sim_field_drive(struct sim_field *field, unsigned line, bool level);
void sim_field_wire(struct sim_field *field, unsigned from, unsigned to);

/* Pulses away from `level`, or from the resting level of the train that they replace. The first starts at once. */
void sim_field_pulse(struct sim_field *field, unsigned line, bool level, struct sim_pulses pulses);

/* Flips the line, starting from `level`, at each of the next `changes` calls of sim_field_run_bursts. */
void sim_field_burst(struct sim_field *field, unsigned line, bool level, uint32_t changes);

/* The time of the line's next pulse edge, or `limit_ns` if that is sooner. */
int64_t sim_field_next_edge(const struct sim_field *field, unsigned line, int64_t limit_ns);

/* Brings every pulsed line to its level at `now_ns`, and gives the edges that `counted_line` had on the way. */
uint64_t sim_field_run_pulses(struct sim_field *field, int64_t now_ns, unsigned counted_line);

/* Gives whether any line moved. */
bool sim_field_run_bursts(struct sim_field *field);

#endif
