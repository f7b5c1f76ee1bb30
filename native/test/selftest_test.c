#include "selftest/selftest.h"
#include "test/rig.h"

#include <string.h>

struct trial {
    struct clock clock;
    struct selftest test;
    struct pcidio_finding findings[PCIDIO_MAX_FINDINGS];
    struct sim_card *sim;
};

static void prepare(struct trial *trial, unsigned model, unsigned behaviours, struct pcidio_selftest_plan plan)
{
    struct pcidio_card_config config = {.model = (uint8_t)model, .behaviours = (uint8_t)behaviours};
    trial->clock = (struct clock){.is_virtual = true};
    struct bus *bus = bus_open(&config, BUS_DRIVE, &trial->clock, &(struct pcidio_error){0});
    CHECK(bus);
    trial->sim = bus->sim;
    trial->test = (struct selftest){bus, &trial->clock, pcidio_model_at(model), plan, trial->findings, 0};
    selftest_fit_cable(bus->sim, plan.near, plan.far);
}

/* Gives the number of failures. */
static unsigned run(struct trial *trial)
{
    selftest_run(&trial->test);
    for (unsigned connector = 0; connector < PCIDIO_MAX_CONNECTORS; connector++)
        CHECK_EQUAL(trial->sim->control[connector], 0x1B);
    CHECK_EQUAL(trial->sim->isc | trial->sim->intcsr, 0);
    CHECK_WITHIN(trial->sim->violations, 0, trial->test.plan.intrusive ? 3 : 0);
    trial->test.bus->ops->close(trial->test.bus);
    unsigned failures = 0;
    for (unsigned i = 0; i < trial->test.count; i++)
        failures += trial->findings[i].verdict == PCIDIO_VERDICT_FAILED;
    return failures;
}

static const struct pcidio_finding *found(const struct trial *trial, const char *name)
{
    unsigned i = 0;
    while (i < trial->test.count && strcmp(trial->findings[i].name, name) != 0)
        i++;
    CHECK(i < trial->test.count);
    return &trial->findings[i];
}

TEST(selftest_tells_each_behaviour_of_the_simulator)
{
    static const char *const unknowns[] = {"controlClearsLatches", "inputIgnoresWrites", "readsLatch",
                                           "counterClockInverted", "interruptOnFallingOutput"};
    static const struct {
        unsigned model;
        struct pcidio_selftest_plan plan;
    } setups[] = {{MODEL_48H, {0, 1, true}}, {MODEL_96H, {2, 0, true}}, {MODEL_96H, {2, 3, false}}, {MODEL_24H, {0}}};
    for (unsigned setup = 0; setup < LENGTH(setups); setup++)
        for (unsigned behaviours = 0; behaviours < 32; behaviours++) {
            check_case("setup %u, behaviours %u", setup, behaviours);
            struct trial trial;
            prepare(&trial, setups[setup].model, behaviours, setups[setup].plan);
            CHECK_EQUAL(run(&trial), 0);
            for (unsigned bit = 0; bit < LENGTH(unknowns); bit++) {
                bool is_hidden = (bit == 1 && behaviours & 1) || (bit == 2 && !setups[setup].plan.intrusive);
                unsigned truth = behaviours >> bit & 1 ? PCIDIO_VERDICT_YES : PCIDIO_VERDICT_NO;
                CHECK_EQUAL(found(&trial, unknowns[bit])->verdict, is_hidden ? PCIDIO_VERDICT_SKIPPED : truth);
            }
            CHECK_EQUAL(found(&trial, "INT2_TIMER_IRQ")->verdict, PCIDIO_VERDICT_PASSED);
        }
}

TEST(selftest_names_a_broken_wire_and_goes_no_further)
{
    struct trial trial;
    prepare(&trial, MODEL_48H, 0, (struct pcidio_selftest_plan){0, 1, true});
    sim_field_drive(&trial.sim->field, P1C3, true);
    sim_field_drive(&trial.sim->field, P2C3, true);
    CHECK_EQUAL(run(&trial), 2);
    CHECK(strstr(found(&trial, "CN1")->detail, "follow: P1C3;"));
    CHECK(strstr(found(&trial, "CN2")->detail, "follow: P2C3;"));
    CHECK_EQUAL(trial.test.count, 2);
}

TEST(selftest_notices_a_missing_cable)
{
    struct trial trial;
    prepare(&trial, MODEL_48H, 0, (struct pcidio_selftest_plan){0});
    trial.test.plan.far = 1;
    CHECK_EQUAL(run(&trial), 2);
    CHECK(strstr(found(&trial, "CN1")->detail, "no line reaches CN2"));
}

static const struct bus_ops *sound_ops;
static uint8_t dead_register;

static bool write8_but_one(struct bus *bus, enum bar bar, uint8_t offset, uint8_t value)
{
    return (bar == BAR_CARD && offset == dead_register) || sound_ops->write8(bus, bar, offset, value);
}

TEST(selftest_fails_the_part_whose_register_is_dead)
{
    static const struct {
        uint8_t offset;
        const char *part;
    } faults[] = {{0x10, "counter"},   {0x10, "INT1_EVENT_IRQ"}, {0x11, "timer"},      {0x12, "INT2_TIMER_IRQ"},
                  {0x20, "INT1_P1C0"}, {0x20, "INT2_P2C0"},      {0x30, "INT1_P1C3C0"}};
    for (unsigned i = 0; i < LENGTH(faults); i++) {
        check_case("%s", faults[i].part);
        struct trial trial;
        prepare(&trial, MODEL_48H, 0, (struct pcidio_selftest_plan){0, 1, false});
        struct bus_ops ops = *(sound_ops = trial.test.bus->ops);
        ops.write8 = write8_but_one;
        trial.test.bus->ops = &ops;
        dead_register = faults[i].offset;
        CHECK(run(&trial) > 0);
        CHECK_EQUAL(found(&trial, faults[i].part)->verdict, PCIDIO_VERDICT_FAILED);
    }
}

TEST(a_start_after_a_selftest_sets_the_directions_again)
{
    struct rig rig;
    rig_init(&rig, 0);
    rig_keep_files(&rig);
    rig.config.control[0] = 0x0B;
    rig_start(&rig);
    rig_stop(&rig);
    /* The inputs that the test leaves read just as the outputs did. */
    struct pcidio_finding findings[PCIDIO_MAX_FINDINGS];
    CHECK(pcidio_selftest(&rig.config, &(struct pcidio_selftest_plan){0}, findings, &(struct pcidio_error){0}) > 0);
    rig_start(&rig);
    CHECK_EQUAL(rig.sim->control[0], 0x0B);
    rig_stop(&rig);
}
