/*
 * A simulated card on a test bench, which drives its field and notes every access. The driver suite works it
 * directly on the simulator, and through a PCI device of its own in the kernel test's guest.
 */
#ifndef TEST_BENCH_CARD_H
#define TEST_BENCH_CARD_H

#include "sim/card.h"

enum { BENCH_TRACE_SIZE = 256 };

/* test/kernel/field.ts mirrors this list. */
enum bench_request {
    BENCH_POWER_ON,    /* a: behaviours. Nothing is wired, and every input is pulled high. */
    BENCH_DRIVE,       /* a: line, b: level */
    BENCH_WIRE,        /* a: from, b: to */
    BENCH_FAULT,       /* a: enum pcidio_fault */
    BENCH_PINS,        /* a: port; gives its levels */
    BENCH_CONTROL,     /* a: connector; gives its control word */
    BENCH_INTCSR,      /* gives it as it was written */
    BENCH_BEGIN_TRACE, /* forgets the writes and the moves so far */
    BENCH_WRITES,      /* gives how many there were */
    BENCH_WRITE,       /* a: index; gives the reads just before it (up to 255), the BAR, the offset and the value */
    BENCH_MOVED,       /* a: port; gives the pins that changed at any time */
    BENCH_VIOLATIONS,
};

struct bench_card {
    struct sim_card *sim;
    uint32_t writes;
    uint32_t trace[BENCH_TRACE_SIZE];
    uint8_t reads_since_write;
    uint8_t pins[PCIDIO_MAX_PORTS];
    uint8_t moved[PCIDIO_MAX_PORTS];
};

/* Call these after the access. */
void bench_card_note_read(struct bench_card *card);
void bench_card_note_write(struct bench_card *card, enum bar bar, uint8_t offset, uint8_t value);

uint32_t bench_card_serve(struct bench_card *card, enum bench_request request, uint8_t a, uint8_t b);

#endif
