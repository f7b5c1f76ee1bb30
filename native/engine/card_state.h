/* What the next run must know of a card, whose control words cannot be read back. It lives in a mapped file. */
#ifndef ENGINE_CARD_STATE_H
#define ENGINE_CARD_STATE_H

#include "bus/bus.h"
#include "platform/mapped_file.h"

#include <stdatomic.h>

enum { CARD_STATE_VERSION = 1, CARD_STATE_FILE_SIZE = 4096 };

/* A stored format. The file is zero beyond this structure, so a field whose zero is harmless may be appended. */
struct card_state {
    char magic[8];
    uint32_t version;
    uint8_t stopped_cleanly;
    /* A bit for each connector whose control word and latches are as noted here, while power_id holds. */
    uint8_t known_connectors;
    char power_id[BUS_POWER_ID_SIZE];
    uint8_t control[PCIDIO_MAX_CONNECTORS];
    uint8_t latch[PCIDIO_MAX_PORTS]; /* electrical; an input's bit is the level it would start at as an output */
    /*
     * The server sets `writing` and then looks at `trip`; the guardian sets `trip` and then looks at `writing`.
     * So no write that began before a trip can end after the guardian's, unseen.
     */
    _Atomic uint8_t trip; /* enum pcidio_trip */
    _Atomic uint8_t writing;
    uint8_t pulsing[PCIDIO_MAX_PORTS]; /* a pulse ends in the safe state, even on a line that holds */
};

/* The first cause stands. */
static inline void card_state_trip(struct card_state *state, enum pcidio_trip cause)
{
    atomic_compare_exchange_strong(&state->trip, &(uint8_t){PCIDIO_TRIP_NONE}, (uint8_t)cause);
}

/* A damaged file counts as a crash. One from a later release is refused, and left as it is. */
bool card_state_open(struct mapped_file *file, const char *path, enum pcidio_history *history,
                     struct pcidio_error *error);

#endif
