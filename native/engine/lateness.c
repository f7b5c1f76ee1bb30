#include "engine/lateness.h"

void lateness_add(struct lateness *lateness, int64_t ns)
{
    unsigned shift = 0;
    while (ns >> shift >= 32)
        shift++;
    unsigned bucket = 16 * shift + (unsigned)(ns >> shift);
    lateness->buckets[bucket < LATENESS_BUCKETS ? bucket : LATENESS_BUCKETS - 1]++;
    lateness->samples++;
    if (ns > lateness->max_ns)
        lateness->max_ns = ns;
}

int64_t lateness_percentile_ns(const struct lateness *lateness, unsigned percent)
{
    uint64_t wanted = (lateness->samples * percent + 99) / 100, seen = 0;
    for (unsigned bucket = 0; bucket < LATENESS_BUCKETS - 1; bucket++) {
        if ((seen += lateness->buckets[bucket]) < wanted)
            continue;
        unsigned shift = bucket < 32 ? 0 : bucket / 16 - 1;
        int64_t end_ns = ((int64_t)(bucket - 16 * shift + 1) << shift) - 1;
        return end_ns < lateness->max_ns ? end_ns : lateness->max_ns;
    }
    return lateness->max_ns;
}
