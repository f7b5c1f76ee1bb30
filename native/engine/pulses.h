/* Outputs that the scan switches by time. A train runs while its bit of outputs.pulsing is set. */
#ifndef ENGINE_PULSES_H
#define ENGINE_PULSES_H

#include "engine/outputs.h"

struct pulse_train {
    int64_t on_ns;
    int64_t off_ns;
    int64_t due_ns;
    uint32_t pulses_left; /* 0 for no end */
    bool is_on;
    bool is_test; /* one pulse, to the level `is_on`, from the other level and back to it */
};

struct pulses {
    int64_t period_ns; /* of the scan */
    struct pulse_train trains[PCIDIO_MAX_LINES];
    /* For other threads: on_ns of each train that runs, or 0. */
    _Atomic int64_t shown_ns[PCIDIO_MAX_LINES];
    uint8_t shown[PCIDIO_MAX_PORTS];
};

/* Stages the line on, and replaces any train that it has. */
void pulses_start(struct pulses *pulses, struct outputs *outputs, unsigned line, struct pulse_train train,
                  int64_t now_ns);

/* Stages the line off, if it has a train or a test pulse has switched it on. */
void pulses_cancel(const struct pulses *pulses, struct outputs *outputs, unsigned line);

bool pulses_is_testing(const struct pulses *pulses, const struct outputs *outputs, unsigned line);

/* Gives the line this level until `due_ns`, and then the level that it had before its test. */
void pulses_test(struct pulses *pulses, struct outputs *outputs, unsigned line, bool level, int64_t due_ns);

/* Stages the level that the line had before its test pulse, if it has one. */
void pulses_end_test(const struct pulses *pulses, struct outputs *outputs, unsigned line);

/* Stages the safe state, in which a `hold` line has the level that it had before its test pulse. */
void pulses_stage_safe(const struct pulses *pulses, struct outputs *outputs);

/* Stages the edges that are due, at most one a line: a late scan delays a pulse and never drops one. */
void pulses_run(struct pulses *pulses, struct outputs *outputs, int64_t now_ns);

#endif
