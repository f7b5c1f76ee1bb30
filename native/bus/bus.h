/* A way to reach one card's registers. The chip drivers know nothing else of it. */
#ifndef BUS_BUS_H
#define BUS_BUS_H

#include "bus/registers.h"
#include "pcidio.h"
#include "platform/clock.h"

enum { BUS_POWER_ID_SIZE = 96 };

struct bus;
struct sim_card;

struct bus_ops {
    /* A failed read gives 0xFF, as a missing card does. */
    uint8_t (*read8)(struct bus *bus, enum bar bar, uint8_t offset);
    bool (*write8)(struct bus *bus, enum bar bar, uint8_t offset, uint8_t value);
    /* Whether the card answers, judged by a register that cannot read all ones. */
    bool (*present)(struct bus *bus);
    void (*close)(struct bus *bus);
};

struct bus {
    const struct bus_ops *ops;
    uint8_t features;
    /* Names the card and its spell under power. While it stays the same, so do the card's registers. */
    char power_id[BUS_POWER_ID_SIZE];
    struct sim_card *sim; /* the field side, on a simulated card */
    uint8_t last_read;
    bool write_failed; /* until the engine has taken note */
};

enum bus_purpose {
    BUS_DRIVE, /* takes the card for this process alone */
    BUS_WATCH, /* reads beside whoever drives it */
};

/* Opening writes no register. */
struct bus *bus_open(const struct pcidio_card_config *config, enum bus_purpose purpose, struct clock *clock,
                     struct pcidio_error *error);

static inline uint8_t bus_read8(struct bus *bus, enum bar bar, unsigned offset)
{
    return bus->last_read = bus->ops->read8(bus, bar, (uint8_t)offset);
}

static inline void bus_write8(struct bus *bus, enum bar bar, unsigned offset, unsigned value)
{
    if (!bus->ops->write8(bus, bar, (uint8_t)offset, (uint8_t)value))
        bus->write_failed = true;
}

bool bus_check_present(struct bus *bus, struct pcidio_error *error);

/* A `present` for buses that reach the bridge. Bit 7 of INTCSR is a software interrupt that nobody sets. */
bool bus_bridge_answers(struct bus *bus);

/* Each kind of bus, for bus_open. */
struct bus *simulator_open(const struct pcidio_card_config *config, enum bus_purpose purpose, struct clock *clock,
                           struct pcidio_error *error);
struct bus *sysfs_open(const struct pcidio_card_config *config, enum bus_purpose purpose, struct pcidio_error *error);

#endif
