#include "engine/recorder.h"

#include "platform/error.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

/* The rest of the ring is kept for the results of the operations that can be waiting, and for one reconfiguration. */
enum { RECONFIGURATION_RECORDS = 2 };
enum { DATA_CAPACITY = PCIDIO_RECORD_CAPACITY - PCIDIO_MAX_OPERATIONS - RECONFIGURATION_RECORDS };

bool recorder_open(struct recorder *recorder, struct pcidio_error *error)
{
    return pipe2(recorder->wake_pipe, O_CLOEXEC | O_NONBLOCK) == 0 || fail(error, "cannot make a pipe: %m");
}

void recorder_close(struct recorder *recorder)
{
    close(recorder->wake_pipe[0]);
    close(recorder->wake_pipe[1]);
}

void recorder_stamp(struct recorder *recorder, const struct clock *clock)
{
    recorder->stamp.monotonic_ns = clock_monotonic_ns(clock);
    recorder->stamp.utc_ns = clock_utc_ns(clock);
}

bool recorder_has_room(struct recorder *recorder)
{
    return recorder->loss.records == 0 && ring_used(&recorder->ring) < DATA_CAPACITY;
}

void recorder_add(struct recorder *recorder, enum pcidio_record_kind kind, uint8_t card, const void *payload,
                  size_t size)
{
    recorder->sequence++;
    if (kind != PCIDIO_RECORD_RESULT && kind != PCIDIO_RECORD_RECONFIGURATION && !recorder_has_room(recorder)) {
        if (recorder->loss.records++ == 0)
            recorder->loss.since_utc_ns = recorder->stamp.utc_ns;
        if (kind == PCIDIO_RECORD_PORTS)
            recorder->loss.cards |= 1u << card;
        recorder->records_lost++;
        return;
    }
    struct pcidio_record *record = &recorder->records[ring_free_slot(&recorder->ring, 0, PCIDIO_RECORD_CAPACITY)];
    memset(record, 0, sizeof *record);
    record->sequence = recorder->sequence;
    record->monotonic_ns = recorder->stamp.monotonic_ns;
    record->utc_ns = recorder->stamp.utc_ns;
    record->kind = (uint8_t)kind;
    record->card = card;
    memcpy((char *)record + offsetof(struct pcidio_record, ports), payload, size);
    ring_produce(&recorder->ring, 1);
    recorder->has_news = true;
}

bool recorder_recover(struct recorder *recorder)
{
    /* Waiting for real room makes one long gap of what would be many short ones. */
    if (recorder->loss.records == 0 || ring_used(&recorder->ring) > DATA_CAPACITY / 2)
        return false;
    struct pcidio_loss loss = recorder->loss;
    recorder->loss = (struct pcidio_loss){0};
    recorder_add(recorder, PCIDIO_RECORD_LOSS, 0, &loss, sizeof loss);
    return true;
}

void recorder_wake_reader(struct recorder *recorder)
{
    if (!recorder->has_news)
        return;
    recorder->has_news = false;
    /* A pipe that is too full to take the byte is readable anyway. */
    if (!atomic_exchange(&recorder->reader_woken, true))
        (void)!write(recorder->wake_pipe[1], "", 1);
}

uint32_t recorder_drain(struct recorder *recorder, struct pcidio_record *records, uint32_t capacity)
{
    /* Before the count is taken: a record that it misses then brings another wake-up. */
    atomic_store(&recorder->reader_woken, false);
    uint32_t count = ring_used(&recorder->ring);
    count = count < capacity ? count : capacity;
    for (uint32_t i = 0; i < count; i++)
        memcpy(&records[i], &recorder->records[ring_used_slot(&recorder->ring, i, PCIDIO_RECORD_CAPACITY)],
               sizeof *records);
    ring_consume(&recorder->ring, count);
    return count;
}

uint32_t recorder_peek_results(struct recorder *recorder, struct pcidio_result *results, uint32_t capacity)
{
    uint32_t used = ring_used(&recorder->ring), count = 0;
    for (uint32_t i = 0; i < used && count < capacity; i++) {
        const struct pcidio_record *record =
            &recorder->records[ring_used_slot(&recorder->ring, i, PCIDIO_RECORD_CAPACITY)];
        if (record->kind == PCIDIO_RECORD_RESULT)
            results[count++] = record->result;
    }
    return count;
}
