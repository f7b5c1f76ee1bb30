/* How long after its deadline each scan began, as a histogram whose buckets are at most 1/16 of their value wide. */
#ifndef ENGINE_LATENESS_H
#define ENGINE_LATENESS_H

#include "pcidio.h"

#include <stdatomic.h>
#include <stdint.h>

enum { LATENESS_BUCKETS = 16 * 40 };

struct lateness {
    uint64_t buckets[LATENESS_BUCKETS];
    uint64_t samples;
    int64_t max_ns;
    /* A coarse one with round bounds, which any thread may read. */
    _Atomic int64_t bands[PCIDIO_LATENESS_BANDS];
    _Atomic int64_t total_ns;
};

void lateness_add(struct lateness *lateness, int64_t ns);

/* Rounded up to the end of a bucket, so it never flatters. */
int64_t lateness_percentile_ns(const struct lateness *lateness, unsigned percent);

struct pcidio_lateness lateness_read(const struct lateness *lateness);

#endif
