#include "engine/card_state.h"

#include "platform/error.h"

#include <inttypes.h>
#include <string.h>

static const char magic[8] = "PCIDIOST";

_Static_assert(sizeof(struct card_state) <= CARD_STATE_FILE_SIZE, "the state must fit its file");

bool card_state_open(struct mapped_file *file, const char *path, enum pcidio_history *history,
                     struct pcidio_error *error)
{
    if (!mapped_file_open(file, path, CARD_STATE_FILE_SIZE, error))
        return false;
    struct card_state *state = file->data;
    if (memcmp(state->magic, magic, sizeof magic) != 0) {
        memset(state, 0, CARD_STATE_FILE_SIZE);
        memcpy(state->magic, magic, sizeof magic);
        state->version = CARD_STATE_VERSION;
        /* A start that fails before it touches the card must not turn a first start into a crash. */
        state->stopped_cleanly = file->fresh;
    } else if (state->version > CARD_STATE_VERSION) {
        fail(error, "%s has format %" PRIu32 ", and this release reads up to %d; upgrade the server", path,
             state->version, CARD_STATE_VERSION);
        mapped_file_close(file);
        return false;
    }
    atomic_store(&state->writing, false);
    if (!state->stopped_cleanly)
        *history = PCIDIO_HISTORY_CRASH;
    else
        *history = state->power_id[0] ? PCIDIO_HISTORY_CLEAN_STOP : PCIDIO_HISTORY_NONE;
    return true;
}
