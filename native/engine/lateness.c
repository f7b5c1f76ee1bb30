#include "engine/lateness.h"

static const int64_t BAND_ENDS_NS[PCIDIO_LATENESS_BANDS] = {
    10000, 20000, 50000, 100000, 200000, 500000, 1000000, 2000000, 5000000, 10000000, INT64_MAX,
};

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

    unsigned band = 0;
    while (ns > BAND_ENDS_NS[band])
        band++;
    atomic_fetch_add_explicit(&lateness->bands[band], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&lateness->total_ns, ns, memory_order_relaxed);
}

struct pcidio_lateness lateness_read(const struct lateness *lateness)
{
    struct pcidio_lateness shown = {.total_ns = atomic_load(&lateness->total_ns)};
    for (unsigned band = 0; band < PCIDIO_LATENESS_BANDS; band++) {
        shown.up_to_ns[band] = BAND_ENDS_NS[band];
        shown.scans[band] = atomic_load(&lateness->bands[band]);
    }
    return shown;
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
