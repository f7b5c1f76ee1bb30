/*
 * SPDX-License-Identifier: GPL-2.0-or-later
 * This file includes QEMU's headers and is loaded into QEMU. It is no part of the package.
 *
 * "pcidio-card": a PCI 2.1 card with two I/O BARs and a level-triggered INTA#, around the simulator's circuit.
 * It reports on standard error each access that a real card might not forgive.
 * "pcidio-bench": the field side of every card. A write of card << 24 | request << 16 | a << 8 | b makes a request
 * of test/bench_card.h, and a read gives its answer.
 */
#include "qemu/osdep.h"

#include "hw/pci/pci.h"
#include "hw/qdev-properties.h"
#include "qemu/range.h"
#include "qemu/timer.h"

#include "test/bench_card.h"

enum { MAX_CARDS = 16, TICK_NS = 250 * 1000 };

struct bar_window {
    MemoryRegion region;
    struct card *card;
    enum bar bar;
};

struct card {
    PCIDevice pci;
    uint16_t vendor, device, subsystem;
    uint8_t model, index;
    struct bar_window windows[BAR_CARD + 1];
    QEMUTimer *tick;
    struct sim_card sim;
    struct bench_card bench;
};

struct bench {
    PCIDevice pci;
    MemoryRegion region;
    uint32_t answer;
};

static struct card *cards[MAX_CARDS];

static void catch_up(struct card *card)
{
    sim_card_advance(&card->sim, qemu_clock_get_ns(QEMU_CLOCK_VIRTUAL));
}

/* The bridge asserts INTA# while bit 6 is set and an enabled input is active. */
static void drive_inta(struct card *card)
{
    bool is_connected = card->sim.fault != PCIDIO_FAULT_REMOVED && card->sim.intcsr & 0x40;
    uint8_t intcsr = sim_card_read8(&card->sim, BAR_BRIDGE, BRIDGE_INTCSR);
    pci_set_irq(&card->pci, is_connected && ((intcsr & 0x05) == 0x05 || (intcsr & 0x28) == 0x28));
    if (is_connected && isc_source(card->sim.isc, 1) == SOURCE_8254 && !timer_pending(card->tick))
        timer_mod(card->tick, card->sim.now_ns + TICK_NS);
}

static void tick(void *opaque)
{
    catch_up(opaque);
    drive_inta(opaque);
}

static void judge(struct bar_window *window, uint32_t violations_before, const char *what, hwaddr offset, unsigned size)
{
    struct card *card = window->card;
    card->sim.violations += size != 1;
    if (card->sim.violations != violations_before)
        fprintf(stderr, "violation: card %u, %s of %u bytes at BAR%u + 0x%02X\n", card->index, what, size, window->bar,
                (unsigned)offset);
    drive_inta(card);
}

static uint64_t read_bar(void *opaque, hwaddr offset, unsigned size)
{
    struct bar_window *window = opaque;
    struct card *card = window->card;
    uint32_t violations = card->sim.violations;
    catch_up(card);
    uint8_t value = sim_card_read8(&card->sim, window->bar, offset);
    bench_card_note_read(&card->bench);
    judge(window, violations, "read", offset, size);
    return value;
}

static void write_bar(void *opaque, hwaddr offset, uint64_t value, unsigned size)
{
    struct bar_window *window = opaque;
    struct card *card = window->card;
    uint32_t violations = card->sim.violations;
    catch_up(card);
    /* The simulator has no line and objects to this bit. Here the kernel is the judge of it. */
    uint8_t inta = window->bar == BAR_BRIDGE && offset == BRIDGE_INTCSR ? value & INTCSR_DRIVE_INTA : 0;
    sim_card_write8(&card->sim, window->bar, offset, value & ~inta);
    if (card->sim.fault != PCIDIO_FAULT_REMOVED)
        card->sim.intcsr |= inta;
    bench_card_note_write(&card->bench, window->bar, offset, value);
    judge(window, violations, "write", offset, size);
}

static const MemoryRegionOps bar_ops = {.read = read_bar, .write = write_bar, .endianness = DEVICE_LITTLE_ENDIAN};

static uint32_t read_config(PCIDevice *pci, uint32_t address, int length)
{
    if (((struct card *)pci)->sim.fault == PCIDIO_FAULT_REMOVED)
        return UINT32_MAX >> (32 - 8 * length);
    uint32_t value = pci_default_read_config(pci, address, length);
    /* PCI 2.1 has no interrupt status bit. */
    if (range_covers_byte(address, length, PCI_STATUS))
        value &= ~((uint32_t)PCI_STATUS_INTERRUPT << 8 * (PCI_STATUS - address));
    return value;
}

static void realize_card(PCIDevice *pci, Error **error)
{
    struct card *card = (struct card *)pci;
    const struct pcidio_model *model = pcidio_model_at(card->model);
    assert(model && card->index < MAX_CARDS);
    pci_config_set_vendor_id(pci->config, card->vendor ? card->vendor : model->pci_vendor);
    pci_config_set_device_id(pci->config, card->device ? card->device : model->pci_device);
    pci_set_word(pci->config + PCI_SUBSYSTEM_ID, card->subsystem);
    pci_config_set_interrupt_pin(pci->config, 1);
    /* Nor has it the bit that disables INTx. */
    pci_word_test_and_clear_mask(pci->wmask + PCI_COMMAND, PCI_COMMAND_INTX_DISABLE);
    for (enum bar bar = BAR_BRIDGE; bar <= BAR_CARD; bar++) {
        struct bar_window *window = &card->windows[bar];
        window->card = card;
        window->bar = bar;
        memory_region_init_io(&window->region, OBJECT(pci), &bar_ops, window, "pcidio", bar == BAR_BRIDGE ? 128 : 256);
        pci_register_bar(pci, bar, PCI_BASE_ADDRESS_SPACE_IO, &window->region);
    }
    card->tick = timer_new_ns(QEMU_CLOCK_VIRTUAL, tick, card);
    sim_card_init(&card->sim, model);
    card->bench.sim = &card->sim;
    bench_card_serve(&card->bench, BENCH_POWER_ON, 0, 0);
    cards[card->index] = card;
}

static void reset_card(DeviceState *device)
{
    sim_card_reset(&((struct card *)device)->sim);
}

static Property card_properties[] = {
    DEFINE_PROP_UINT8("index", struct card, index, 0),          DEFINE_PROP_UINT8("model", struct card, model, 2),
    DEFINE_PROP_UINT16("vendor", struct card, vendor, 0),       DEFINE_PROP_UINT16("device", struct card, device, 0),
    DEFINE_PROP_UINT16("subsystem", struct card, subsystem, 0), DEFINE_PROP_END_OF_LIST(),
};

static void init_card_class(ObjectClass *class, void *data)
{
    /* QEMU promises no binary interface, so headers that differ from the program's must not go unnoticed. */
    assert(object_type_get_instance_size(TYPE_PCI_DEVICE) == sizeof(PCIDevice));
    PCIDeviceClass *pci = PCI_DEVICE_CLASS(class);
    pci->realize = realize_card;
    pci->config_read = read_config;
    pci->class_id = 0x1180; /* data acquisition, other */
    pci->revision = 2;      /* a PLX 9052 */
    DEVICE_CLASS(class)->reset = reset_card;
    device_class_set_props(DEVICE_CLASS(class), card_properties);
}

static uint64_t read_bench(void *opaque, hwaddr offset, unsigned size)
{
    return ((struct bench *)opaque)->answer;
}

static void write_bench(void *opaque, hwaddr offset, uint64_t word, unsigned size)
{
    struct card *card = cards[(word >> 24) % MAX_CARDS];
    assert(card);
    catch_up(card);
    ((struct bench *)opaque)->answer = bench_card_serve(&card->bench, word >> 16 & 0xFF, word >> 8, word);
    drive_inta(card);
}

static const MemoryRegionOps bench_ops = {.read = read_bench, .write = write_bench, .endianness = DEVICE_LITTLE_ENDIAN};

static void realize_bench(PCIDevice *pci, Error **error)
{
    struct bench *bench = (struct bench *)pci;
    memory_region_init_io(&bench->region, OBJECT(pci), &bench_ops, bench, "pcidio-bench", 16);
    pci_register_bar(pci, 0, PCI_BASE_ADDRESS_SPACE_IO, &bench->region);
}

static void init_bench_class(ObjectClass *class, void *data)
{
    PCIDeviceClass *pci = PCI_DEVICE_CLASS(class);
    pci->realize = realize_bench;
    pci->vendor_id = PCI_VENDOR_ID_QEMU;
    pci->device_id = 0xBE4C;
    pci->class_id = PCI_CLASS_OTHERS << 8;
}

static void register_types(void)
{
    static InterfaceInfo interfaces[] = {{INTERFACE_CONVENTIONAL_PCI_DEVICE}, {}};
    static const TypeInfo types[] = {
        {"pcidio-card", TYPE_PCI_DEVICE, sizeof(struct card), .class_init = init_card_class, .interfaces = interfaces},
        {"pcidio-bench", TYPE_PCI_DEVICE, sizeof(struct bench), .class_init = init_bench_class,
         .interfaces = interfaces},
    };
    type_register_static_array(types, ARRAY_SIZE(types));
}

__attribute__((constructor)) static void enrol(void)
{
    register_module_init(register_types, MODULE_INIT_QOM);
}
