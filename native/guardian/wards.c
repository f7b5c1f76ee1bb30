#include "guardian/wards.h"

#include "chips/flip_flops.h"
#include "engine/outputs.h"
#include "platform/error.h"

#include <sys/mman.h>

static struct ward {
    struct pcidio_card_config config;
    struct outputs outputs;
} wards[PCIDIO_MAX_CARDS];
static unsigned ward_count;

bool wards_add(const struct guardian_card *card, const int *fds, size_t fd_count, struct pcidio_error *error)
{
    const struct pcidio_model *model = pcidio_model_at(card->config.model);
    if (card->size != sizeof *card || fd_count != 1u + card->bus.fd_count || !model || ward_count == PCIDIO_MAX_CARDS)
        return fail(error, "it is of another release than the server; restart the server");
    struct card_state *state = mmap(NULL, CARD_STATE_FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fds[0], 0);
    if (state == MAP_FAILED)
        return fail(error, "cannot map its state: %m");
    /* With no clock, a simulated card's time is left to the server. */
    struct bus *bus = bus_adopt(&card->bus, &fds[1], NULL, error);
    if (!bus)
        return false;
    struct ward *ward = &wards[ward_count++];
    ward->config = card->config;
    ward->outputs = (struct outputs){.bus = bus,
                                     .config = &ward->config,
                                     .state = state,
                                     .ports = model->connectors * (unsigned)PCIDIO_PORTS_PER_CONNECTOR};
    return true;
}

void wards_trip(void)
{
    for (unsigned index = 0; index < ward_count; index++)
        card_state_trip(wards[index].outputs.state, PCIDIO_TRIP_FREEZE);
}

bool wards_are_being_written(void)
{
    for (unsigned index = 0; index < ward_count; index++)
        if (atomic_load(&wards[index].outputs.state->writing))
            return true;
    return false;
}

enum rescue wards_make_safe(bool server_is_gone)
{
    enum rescue rescue = RESCUE_NOT_NEEDED;
    for (unsigned index = 0; index < ward_count; index++) {
        struct outputs *outputs = &wards[index].outputs;
        struct bus *bus = outputs->bus;
        if (outputs->state->stopped_cleanly)
            continue;
        bus->write_failed = false;
        outputs_rescue(outputs);
        if (server_is_gone && bus->features & PCIDIO_FEATURE_INTERRUPTS)
            flip_flops_select(bus, 0);
        if (rescue != RESCUE_FAILED)
            rescue = !bus->write_failed && bus->ops->present(bus) ? RESCUE_DONE : RESCUE_FAILED;
    }
    return rescue;
}
