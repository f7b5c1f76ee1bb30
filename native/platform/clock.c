#include "platform/clock.h"

#include <time.h>

/* Virtual time starts at 2000-01-01T00:00:00Z. */
#define VIRTUAL_EPOCH_NS (INT64_C(946684800) * NS_PER_S)

static int64_t kernel_ns(clockid_t id)
{
    struct timespec now;
    clock_gettime(id, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

int64_t clock_monotonic_ns(const struct clock *clock)
{
    return clock->is_virtual ? clock->virtual_ns : kernel_ns(CLOCK_MONOTONIC);
}

int64_t clock_utc_ns(const struct clock *clock)
{
    return clock->is_virtual ? VIRTUAL_EPOCH_NS + clock->virtual_ns : kernel_ns(CLOCK_REALTIME);
}
