#include "bus/bus.h"

#include "platform/error.h"

#include <stddef.h>

struct bus *bus_open(const struct pcidio_card_config *config, enum bus_purpose purpose, struct clock *clock,
                     struct pcidio_error *error)
{
    if (!pcidio_model_at(config->model)) {
        fail(error, "there is no model number %u", config->model);
        return NULL;
    }
    switch (config->access) {
    case PCIDIO_ACCESS_SIMULATOR:
        return simulator_open(config, purpose, clock, error);
    case PCIDIO_ACCESS_SYSFS:
        return sysfs_open(config, purpose, error);
    default:
        fail(error, "there is no access method number %u", config->access);
        return NULL;
    }
}

bool bus_bridge_answers(struct bus *bus)
{
    return bus_read8(bus, BAR_BRIDGE, BRIDGE_INTCSR) != 0xFF;
}

bool bus_check_present(struct bus *bus, struct pcidio_error *error)
{
    return bus->ops->present(bus) || fail(error, "the card does not answer; check that it is seated and enabled");
}
