#include "guardian/cards.h"

#include "chips/flip_flops.h"
#include "engine/readback.h"
#include "platform/error.h"
#include "platform/image.h"
#include "platform/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { SAVE_WAIT_MS = 200 };

static struct guarded_card {
    struct guardian_card description;
    struct state_store store;
    struct outputs outputs;
    bool was_rescued;
} cards[PCIDIO_MAX_CARDS];
static unsigned card_count;

/* The saving thread's, while is_saving is set. */
static struct saved_file {
    char path[PATH_MAX];
    struct card_state state;
} files[PCIDIO_MAX_CARDS];
static unsigned file_count;
static atomic_bool is_saving;

static void release(struct guarded_card *card)
{
    state_store_close(&card->store);
    card->outputs.bus->ops->close(card->outputs.bus);
}

bool cards_add(const struct guardian_card *description, const int *fds, size_t fd_count, struct pcidio_error *error)
{
    const struct pcidio_model *model = pcidio_model_at(description->model);
    unsigned index = description->index;
    if (description->size != sizeof *description ||
        fd_count != GUARDIAN_STATE_FDS + (size_t)description->bus.fd_count || !model || index > card_count ||
        index >= PCIDIO_MAX_CARDS)
        return fail(error, "it is of another release than the server; restart the server");
    /* With no clock, a simulated card's time is left to the server. */
    struct bus *bus = bus_adopt(&description->bus, &fds[GUARDIAN_STATE_FDS], NULL, error);
    struct state_store store;
    if (!state_store_adopt(&store, fds[0], fds[1], error) || !bus) {
        state_store_close(&store);
        if (bus)
            bus->ops->close(bus);
        return false;
    }
    struct guarded_card *card = &cards[index];
    if (index < card_count)
        release(card);
    else
        card_count++;
    *card = (struct guarded_card){.description = *description, .store = store};
    card->outputs = outputs_of(bus, &card->store, model);
    return true;
}

void cards_trip(void)
{
    for (unsigned index = 0; index < card_count; index++)
        card_state_trip(cards[index].outputs.state, PCIDIO_TRIP_FREEZE);
}

bool cards_are_tripped(void)
{
    for (unsigned index = 0; index < card_count; index++)
        if (atomic_load(&cards[index].outputs.state->trip) == PCIDIO_TRIP_NONE)
            return false;
    return true;
}

bool cards_are_being_written(void)
{
    for (unsigned index = 0; index < card_count; index++)
        if (atomic_load(&cards[index].outputs.state->writing))
            return true;
    return false;
}

bool cards_scan_has_died(void)
{
    if (card_count == 0)
        return false;
    pthread_mutex_t *mutex = &cards[0].store.shared->scan_alive;
    int answer = pthread_mutex_trylock(mutex);
    if (answer == 0 || answer == EOWNERDEAD)
        pthread_mutex_unlock(mutex);
    return answer == EOWNERDEAD || answer == ENOTRECOVERABLE;
}

/* It follows the read-back, since it writes the reset mark anew. */
static void stop_interrupts(struct outputs *outputs)
{
    if (!(outputs->bus->features & PCIDIO_FEATURE_INTERRUPTS) || !readback_has_mark(outputs))
        return;
    flip_flops_select(outputs->bus, 0);
    readback_note_mark(outputs);
    outputs_publish(outputs);
}

#define APPEND(text, ...) (void)!snprintf((text) + strlen(text), CARDS_OUTCOME_SIZE - strlen(text), __VA_ARGS__)

static void describe_trouble(char *text, const char *name, const struct pcidio_safe_report *report)
{
    APPEND(text, "%s%s", text[0] ? "; " : "", name);
    if (report->outcome == PCIDIO_OUTCOME_NO_ANSWER)
        APPEND(text, " does not answer, and is NOT known to be safe");
    else if (report->outcome == PCIDIO_OUTCOME_CARD_RESET)
        APPEND(text, " was reset, so its lines are inputs and its pull jumpers decide");
    else
        APPEND(text, " is NOT safe, since these outputs do not follow:");
    for (unsigned line = 0, count = 0; line < PCIDIO_MAX_LINES; line++)
        if (image_get(report->differing, line))
            APPEND(text, "%s P%u%c%u", count++ ? "," : "", line / 24 + 1, "ABC"[line / 8 % 3], line % 8);
}

bool cards_make_safe(bool server_is_gone, char outcome[CARDS_OUTCOME_SIZE])
{
    const struct clock clock = {0};
    bool any = false;
    for (struct guarded_card *card = cards; card < &cards[card_count]; card++) {
        any |= card->was_rescued = atomic_load(&card->store.shared->needs_guardian);
        card->outputs.bus->failed = false;
        shared_state_finish_switch(card->store.shared, cards[0].store.shared);
        if (card->was_rescued)
            outputs_rescue(&card->outputs);
    }
    outcome[0] = '\0';
    int64_t until_ns = clock_monotonic_ns(&clock) + OUTPUT_SETTLE_NS;
    for (struct guarded_card *card = cards; card < &cards[card_count]; card++) {
        if (!card->was_rescued)
            continue;
        struct pcidio_safe_report report = readback_confirm_safe(&card->outputs, &clock, until_ns);
        if (report.outcome != PCIDIO_OUTCOME_SAFE)
            describe_trouble(outcome, card->description.name, &report);
        if (server_is_gone)
            stop_interrupts(&card->outputs);
    }
    if (!outcome[0])
        strcpy(outcome, "the outputs are safe");
    return any;
}

/* In place: a write that a frozen disk lets through late then goes to a file that a new server has since replaced. */
static void *write_files(void *unused)
{
    int fds[PCIDIO_MAX_CARDS];
    for (unsigned index = 0; index < file_count; index++)
        fds[index] = open(files[index].path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    for (unsigned index = 0; index < file_count; index++)
        (void)!pwrite(fds[index], &files[index].state, sizeof files[index].state, 0);
    for (unsigned index = 0; index < file_count; index++) {
        fdatasync(fds[index]);
        close(fds[index]);
    }
    atomic_store(&is_saving, false);
    return unused;
}

void cards_save(void)
{
    if (atomic_exchange(&is_saving, true))
        return;
    file_count = 0;
    for (const struct guarded_card *card = cards; card < &cards[card_count]; card++) {
        memcpy(files[file_count].path, card->description.saved_path, PATH_MAX);
        file_count += card->was_rescued && state_store_copy(&card->store, NULL, NULL, &files[file_count].state);
    }
    if (!thread_start_detached(write_files, NULL))
        atomic_store(&is_saving, false);
    for (int waited_ms = 0; waited_ms < SAVE_WAIT_MS && atomic_load(&is_saving); waited_ms++)
        poll(NULL, 0, 1);
}

void cards_release(void)
{
    while (card_count > 0)
        release(&cards[--card_count]);
}
