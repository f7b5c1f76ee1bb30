/* How the scan thread waits for its deadline, a command or an interrupt. */
#ifndef ENGINE_SLEEP_H
#define ENGINE_SLEEP_H

#include "pcidio.h"

#include <stdatomic.h>

struct sleep {
    /* A futex's timeout is a few microseconds more punctual than poll, which only an interrupt line needs. */
    bool polls;
    atomic_uint woken;
    int command_fd;
    int timer_fd;
    int64_t armed_ns;
};

/* After the cards were added. Where it fails, errno says why. */
bool sleep_open(struct pcidio_engine *engine);
void sleep_close(struct sleep *sleep);

/* The scan thread's. It may return early. */
void sleep_until_needed(struct pcidio_engine *engine);

/* Ends the present sleep, or else the next. */
void sleep_wake(struct sleep *sleep);

#endif
