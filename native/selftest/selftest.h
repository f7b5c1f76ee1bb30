/* The self-test of a card with no machinery on it. It works the registers itself, with no engine. */
#ifndef SELFTEST_SELFTEST_H
#define SELFTEST_SELFTEST_H

#include "bus/bus.h"

enum { CN1, CN2 };

struct selftest {
    struct bus *bus;
    struct clock *clock;
    const struct pcidio_model *model;
    struct pcidio_selftest_plan plan;
    struct pcidio_finding *findings;
    uint32_t count;
};

/* Leaves every port an input, and the 8254 and the interrupts off. */
void selftest_run(struct selftest *test);

/* Joins two connectors of a simulated card, line for line. */
void selftest_fit_cable(struct sim_card *sim, unsigned near, unsigned far);

/* ---- For the parts of the test ---- */

__attribute__((format(printf, 4, 5))) void selftest_find(struct selftest *test, const char *name,
                                                         enum pcidio_verdict verdict, const char *format, ...);

/* The connector at the other end of the cable. One with no cable drives and reads its own pins. */
unsigned selftest_partner(const struct selftest *test, unsigned connector);

/* Makes this connector the only one with outputs, so that no two ever meet on the cable. Port A is the low byte. */
void selftest_drive_from(struct selftest *test, unsigned connector, uint32_t levels);
void selftest_write(struct selftest *test, unsigned connector, uint32_t levels);
uint32_t selftest_read(struct selftest *test, unsigned connector);

void selftest_wait(struct selftest *test, int64_t ns);

/* False if the lines do not work, in which case nothing else can be tested through them. */
bool selftest_ports(struct selftest *test);
void selftest_latches(struct selftest *test);
void selftest_8254(struct selftest *test);
void selftest_interrupts(struct selftest *test);

#endif
