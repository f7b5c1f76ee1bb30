#include "engine/reconfiguration.h"

#include "chips/i8255.h"

#include <string.h>

bool reconfiguration_fits(const struct card *card, const struct pcidio_card_config *next)
{
    const struct pcidio_card_config *old = &card->config;
    if (next->model != old->model || next->reconfigure != old->reconfigure)
        return false;
    for (unsigned port = 0; port < card->outputs.ports; port++) {
        uint8_t configured = i8255_outputs(old->control, port), inverted = old->invert[port] ^ next->invert[port];
        /* A client may have made more lines outputs than the configuration has. */
        if (i8255_outputs(next->control, port) != configured ||
            inverted & (configured | outputs_mask(&card->outputs, port)))
            return false;
    }
    return true;
}

/* See struct shared_state. Nothing is staged, so even a tripped card's outputs keep the levels that they have. */
static void switch_safe_images(struct card *cards, const struct pcidio_card_config *configs, unsigned count)
{
    struct shared_state *first = cards[0].store.shared;
    for (unsigned index = 0; index < count; index++)
        cards[index].store.shared->next_image = safe_image_of(&configs[index]);
    atomic_store(&first->is_switching, true);
    for (unsigned index = 0; index < count; index++)
        shared_state_finish_switch(cards[index].store.shared, first);
    atomic_store(&first->is_switching, false);
    for (unsigned index = 0; index < count; index++)
        outputs_publish(&cards[index].outputs);
}

static void take_settings(struct card *card, const struct pcidio_card_config *next)
{
    struct pcidio_card_config *own = &card->config;
    lines_reconfigure(&card->lines, own, next, card->now.inputs.ports.value, *card->stamp);
    watchdog_set_timeout(&card->watchdog, next->watchdog_ms * NS_PER_MS, clock_boot_ns(card->clock));
    own->watchdog_ms = next->watchdog_ms;
    own->counter_max_hz = card->now.counter.max_hz = next->counter_max_hz;
    memcpy(own->invert, next->invert, sizeof own->invert);
    memcpy(own->initial, next->initial, sizeof own->initial);
    memcpy(own->safe, next->safe, sizeof own->safe);
    memcpy(own->hold, next->hold, sizeof own->hold);
    memcpy(own->debounce_us, next->debounce_us, sizeof own->debounce_us);
    memcpy(own->stretch_us, next->stretch_us, sizeof own->stretch_us);
}

void reconfiguration_apply(struct card *cards, const struct pcidio_card_config *configs, unsigned count)
{
    switch_safe_images(cards, configs, count);
    for (unsigned index = 0; index < count; index++)
        take_settings(&cards[index], &configs[index]);
}
