/* What has happened on one line: edges, latches, rate and on-time. The scan thread writes it, and any thread reads. */
#ifndef ENGINE_TALLY_H
#define ENGINE_TALLY_H

#include "pcidio.h"
#include "platform/clock.h"

#include <stdatomic.h>

struct tally_figures {
    struct pcidio_line line; /* its on_ns ends at on_since_ns, and its frequency at the last rise */
    int64_t on_since_ns;
    int64_t rose_ns;
    bool is_on;
};

enum { TALLY_WORDS = sizeof(struct tally_figures) / sizeof(uint64_t) };

struct tally {
    struct tally_figures figures;
    /* The rate is the rises in a gate of time, which begins and ends with a rise. */
    int64_t gate_ns;
    uint32_t gate_rises;
    bool has_risen;
    bool has_full_gate;

    /* A copy of the figures. The version is odd while it changes. */
    _Atomic uint32_t version;
    _Atomic uint64_t words[TALLY_WORDS];
};

/* Before the first reading. */
void tally_restore(struct tally *tally, const struct pcidio_line *line);

/* The line is seen, or lost from sight, at this level. That is no edge. */
void tally_begin(struct tally *tally, bool is_on, struct moment now);

void tally_edge(struct tally *tally, bool is_on, struct moment now);
void tally_reset(struct tally *tally, enum pcidio_figure figure, struct moment now);

/* The figures as they stand at `now_ns`. */
struct pcidio_line tally_read(struct tally *tally, int64_t now_ns);

#endif
