/* CyberResearch PCIDIO cards, which are ADLINK's PCI-7224, PCI-7248 and PCI-7296. No physical one was tried. */
#include "pcidio.h"

#include <stddef.h>

static const struct pcidio_model models[] = {
    {.name = "24H", .pci_vendor = 0x144A, .pci_device = 0x7224, .connectors = 1, .int2_from_pins = false},
    {.name = "48H", .pci_vendor = 0x144A, .pci_device = 0x7248, .connectors = 2, .int2_from_pins = true},
    {.name = "96H", .pci_vendor = 0x144A, .pci_device = 0x7296, .connectors = 4, .int2_from_pins = true},
};

const struct pcidio_model *pcidio_model_at(uint32_t index)
{
    return index < sizeof models / sizeof *models ? &models[index] : NULL;
}
