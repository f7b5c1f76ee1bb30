/* The way up: numbers and stamps records, counts what does not fit, and wakes the reader. */
#ifndef ENGINE_RECORDER_H
#define ENGINE_RECORDER_H

#include "pcidio.h"
#include "platform/clock.h"
#include "platform/ring.h"

#include <stddef.h>

struct recorder {
    struct ring ring;
    atomic_bool reader_woken;
    int wake_pipe[2];

    /* The scan thread's. */
    struct moment stamp;
    uint64_t sequence;
    uint64_t records_lost;
    struct pcidio_loss loss; /* open while `records` is not 0 */
    bool has_news;

    struct pcidio_record records[PCIDIO_RECORD_CAPACITY];
};

bool recorder_open(struct recorder *recorder, struct pcidio_error *error);
void recorder_close(struct recorder *recorder);

/* Takes the time that the next records carry. */
void recorder_stamp(struct recorder *recorder, const struct clock *clock);

/* False while the ring is full, and after that until recorder_recover has reported the loss. */
bool recorder_has_room(struct recorder *recorder);

/* The record goes up or is counted as lost. Results and the steps of a reconfiguration always have room. */
void recorder_add(struct recorder *recorder, enum pcidio_record_kind kind, uint8_t card, const void *payload,
                  size_t size);

/* Reports an open loss once the reader has caught up. If it did, every present state must be recorded again. */
bool recorder_recover(struct recorder *recorder);

void recorder_wake_reader(struct recorder *recorder);

/* The reader's side. */
uint32_t recorder_drain(struct recorder *recorder, struct pcidio_record *records, uint32_t capacity);
uint32_t recorder_peek_results(struct recorder *recorder, struct pcidio_result *results, uint32_t capacity);

#endif
