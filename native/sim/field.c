#include "sim/field.h"

#include <string.h>

void sim_field_set_idle(struct sim_field *field, const uint8_t idle[PCIDIO_MAX_PORTS])
{
    for (unsigned port = 0; port < PCIDIO_MAX_PORTS; port++)
        field->levels[port] = bits_merge(idle[port], field->levels[port], field->driven[port]);
}

void sim_field_stop_motion(struct sim_field *field)
{
    memset(field->pulses, 0, sizeof field->pulses);
    memset(field->burst_left, 0, sizeof field->burst_left);
    field->next_edge_ns = INT64_MAX;
    field->bursting = false;
}

void sim_field_drive(struct sim_field *field, unsigned line, bool level)
{
    field->pulses[line] = (struct sim_pulses){0};
    field->burst_left[line] = 0;
    image_set(field->wired, line, false);
    image_set(field->driven, line, true);
    image_set(field->levels, line, level);
}

void sim_field_wire(struct sim_field *field, unsigned from, unsigned to)
{
    sim_field_drive(field, to, image_get(field->levels, to));
    image_set(field->wired, to, true);
    field->wire_from[to] = (uint8_t)from;
}

void sim_field_pulse(struct sim_field *field, unsigned line, bool level, struct sim_pulses pulses)
{
    sim_field_drive(field, line, level != (field->pulses[line].edges_done & 1));
    field->pulses[line] = pulses;
    field->next_edge_ns = sim_field_next_edge(field, line, field->next_edge_ns);
}

void sim_field_burst(struct sim_field *field, unsigned line, bool level, uint32_t changes)
{
    sim_field_drive(field, line, level);
    field->burst_left[line] = changes;
    field->bursting = true;
}

int64_t sim_field_next_edge(const struct sim_field *field, unsigned line, int64_t limit_ns)
{
    const struct sim_pulses *pulses = &field->pulses[line];
    if (pulses->edges_done == pulses->edges)
        return limit_ns;
    int64_t edge_ns = pulses->start_ns + (int64_t)(pulses->edges_done / 2) * pulses->period_ns +
                      (pulses->edges_done & 1 ? pulses->width_ns : 0);
    return edge_ns < limit_ns ? edge_ns : limit_ns;
}

static uint64_t edges_until(const struct sim_pulses *pulses, int64_t now_ns)
{
    int64_t elapsed_ns = now_ns - pulses->start_ns;
    uint64_t edges =
        (uint64_t)(elapsed_ns / pulses->period_ns) * 2 + 1 + (elapsed_ns % pulses->period_ns >= pulses->width_ns);
    return edges < pulses->edges ? edges : pulses->edges;
}

uint64_t sim_field_run_pulses(struct sim_field *field, int64_t now_ns, unsigned counted_line)
{
    uint64_t counted = 0;
    int64_t next_edge_ns = INT64_MAX;
    for (unsigned line = 0; line < PCIDIO_MAX_LINES; line++) {
        struct sim_pulses *pulses = &field->pulses[line];
        if (sim_field_next_edge(field, line, INT64_MAX) <= now_ns) {
            uint64_t edges = edges_until(pulses, now_ns) - pulses->edges_done;
            pulses->edges_done += edges;
            image_set(field->levels, line, image_get(field->levels, line) != (edges & 1));
            if (line == counted_line)
                counted = edges;
        }
        next_edge_ns = sim_field_next_edge(field, line, next_edge_ns);
    }
    field->next_edge_ns = next_edge_ns;
    return counted;
}

bool sim_field_run_bursts(struct sim_field *field)
{
    if (!field->bursting)
        return false;
    field->bursting = false;
    for (unsigned line = 0; line < PCIDIO_MAX_LINES; line++) {
        if (field->burst_left[line] == 0)
            continue;
        field->burst_left[line]--;
        image_set(field->levels, line, !image_get(field->levels, line));
        field->bursting = true;
    }
    return field->bursting;
}
