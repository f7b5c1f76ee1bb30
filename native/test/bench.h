/*
 * An engine with a 96H on whichever bus the environment names, and the field side of that card.
 *
 * With no environment it is the simulator, on the virtual clock. In the kernel test's guest, PCIDIO_TEST_ACCESS is
 * the number of a pcidio_access, PCIDIO_TEST_DEVICE the card's path, PCIDIO_TEST_BENCH the bench's resource file,
 * and PCIDIO_TEST_CARD the card's number on it.
 */
#ifndef TEST_BENCH_H
#define TEST_BENCH_H

#include "test/bench_card.h"
#include "test/rig.h"

/* Powers the card on. Every port is an input, active low. `rig` holds the configuration and what records said. */
void bench_init(struct rig *rig, unsigned behaviours);
void bench_start(struct rig *rig, int64_t period_ns);

/* Also checks that the driver made no access that a real card might not forgive. */
void bench_stop(struct rig *rig);

uint32_t bench_ask(enum bench_request request, unsigned a, unsigned b);

/* Lets a moment pass and takes the records. Fails the test when a wait has lasted far too long. */
void bench_pause(struct rig *rig, int64_t since_ns, const char *awaited);
int64_t bench_now_ns(const struct rig *rig);

#define BENCH_AWAIT(rig, condition)                                                                                    \
    for (int64_t since_ns = bench_now_ns(rig); !(condition);)                                                          \
    bench_pause(rig, since_ns, #condition)

/* These give the operation's status. */
uint32_t bench_command(struct rig *rig, struct pcidio_operation operation);
#define BENCH_DO(rig, op, ...)                                                                                         \
    bench_command(rig, (struct pcidio_operation){.kind = PCIDIO_OP_##op, .args = {__VA_ARGS__}})
#define BENCH_MUST(...) CHECK_EQUAL(BENCH_DO(__VA_ARGS__), PCIDIO_STATUS_DONE)

#endif
