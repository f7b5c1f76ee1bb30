/* New settings for a running scan, on their way from the caller's thread to the cards. */
#ifndef ENGINE_RECONFIGURATION_H
#define ENGINE_RECONFIGURATION_H

#include "engine/card.h"

struct reconfiguration {
    /* The caller's: from pcidio_reconfigure until the last of its records has been drained. */
    bool is_awaited;
    /* While this is set, `configs` are the scan thread's. */
    atomic_bool is_offered;
    struct pcidio_card_config configs[PCIDIO_MAX_CARDS]; /* their strings are not used */
};

/* Whether the card can take this configuration with no pin moving, and no output changing its meaning. */
bool reconfiguration_fits(const struct card *card, const struct pcidio_card_config *next);

/* Gives each card its configuration, and stores the new safe states. It touches no register. */
void reconfiguration_apply(struct card *cards, const struct pcidio_card_config *configs, unsigned count);

#endif
