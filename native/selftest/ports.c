/* The self-test of the lines, and of what is unknown about their latches. */
#include "chips/i8255.h"
#include "selftest/selftest.h"

#include <stdio.h>

enum { LINES = 24, ALL_HIGH = 0xFFFFFF, PATTERN = 0x5AC3A5 };

/* A one and then a zero walk along the lines, which shows an open line, a stuck one, and two that touch. */
static uint32_t faulty_lines(struct selftest *test, unsigned from, unsigned to)
{
    uint32_t faulty = 0;
    selftest_drive_from(test, from, 0);
    for (unsigned step = 0; step < 2 * LINES; step++) {
        uint32_t levels = (1u << step % LINES) ^ (step < LINES ? 0 : ALL_HIGH);
        selftest_write(test, from, levels);
        faulty |= (selftest_read(test, to) ^ levels) | (selftest_read(test, from) ^ levels);
    }
    return faulty;
}

bool selftest_ports(struct selftest *test)
{
    bool all_work = true;
    for (unsigned from = 0; from < test->model->connectors; from++) {
        unsigned to = selftest_partner(test, from);
        uint32_t faulty = faulty_lines(test, from, to);
        char name[16], list[LINES * 5 + 1] = "";
        snprintf(name, sizeof name, "CN%u", from + 1);
        for (unsigned line = 0, used = 0; line < LINES; line++)
            if (faulty >> line & 1)
                used += (unsigned)snprintf(list + used, sizeof list - used, " P%c%c%c", (char)('1' + from),
                                           (char)('A' + line / 8), (char)('0' + line % 8));
        if (faulty == ALL_HIGH && to != from)
            selftest_find(test, name, PCIDIO_VERDICT_FAILED, "no line reaches CN%u; check the cable", to + 1);
        else if (faulty)
            selftest_find(test, name, PCIDIO_VERDICT_FAILED, "these lines do not follow:%s; check the %s", list,
                          to == from ? "connector" : "cable, and then the card with another");
        else if (to == from)
            selftest_find(test, name, PCIDIO_VERDICT_PASSED, "24 outputs read back; no cable checks their pins");
        else
            selftest_find(test, name, PCIDIO_VERDICT_PASSED, "24 outputs reach the inputs of CN%u", to + 1);
        all_work &= !faulty;
    }
    return all_work;
}

/* With none of i8255_configure's care for the data. */
static void write_bare_control(struct selftest *test, unsigned connector, uint8_t word)
{
    bus_write8(test->bus, BAR_CARD, connector * REG_CONNECTOR_STRIDE + REG_PORT_CONTROL, word);
    selftest_wait(test, NS_PER_MS);
}

/* Answers yes or no by which of two levels the lines have. */
static enum pcidio_verdict decide(struct selftest *test, const char *name, uint32_t if_yes, const char *yes,
                                  uint32_t if_no, const char *no)
{
    uint32_t levels = selftest_read(test, test->plan.far);
    if (levels != if_yes && levels != if_no) {
        selftest_find(test, name, PCIDIO_VERDICT_FAILED, "the lines read 0x%06X, which fits neither answer", levels);
        return PCIDIO_VERDICT_FAILED;
    }
    enum pcidio_verdict verdict = levels == if_yes ? PCIDIO_VERDICT_YES : PCIDIO_VERDICT_NO;
    selftest_find(test, name, verdict, "%s", levels == if_yes ? yes : no);
    return verdict;
}

static void find_what_a_control_word_does(struct selftest *test)
{
    unsigned near = test->plan.near;
    if (test->bus->access == PCIDIO_ACCESS_COMEDI) {
        selftest_find(test, "controlClearsLatches", PCIDIO_VERDICT_SKIPPED, "Comedi writes no bare control word");
        selftest_find(test, "inputIgnoresWrites", PCIDIO_VERDICT_SKIPPED, "Comedi writes no bare control word");
        return;
    }
    selftest_drive_from(test, near, PATTERN);
    write_bare_control(test, near, 0);
    if (decide(test, "controlClearsLatches", 0, "a control word clears the latches", PATTERN,
               "a control word keeps the latches") != PCIDIO_VERDICT_NO) {
        selftest_find(test, "inputIgnoresWrites", PCIDIO_VERDICT_SKIPPED,
                      "it cannot be seen, and makes no difference, unless a control word keeps the latches");
        return;
    }
    write_bare_control(test, near, CONTROL_ALL_INPUTS);
    selftest_write(test, near, PATTERN ^ ALL_HIGH);
    write_bare_control(test, near, 0);
    decide(test, "inputIgnoresWrites", PATTERN, "an input's latch cannot be loaded", PATTERN ^ ALL_HIGH,
           "an input's latch can be loaded");
}

/* Pin and latch differ only while something overpowers the output. Here one other output does, for three accesses. */
static void find_what_an_output_reads(struct selftest *test)
{
    unsigned near = test->plan.near, far = test->plan.far;
    if (!test->plan.intrusive || near == far) {
        selftest_find(test, "readsLatch", PCIDIO_VERDICT_SKIPPED, "it needs --intrusive, and a cable");
        return;
    }
    /* Both ends low, so that they agree even if the control word clears the latches. */
    selftest_drive_from(test, near, 0);
    uint8_t control[PCIDIO_MAX_CONNECTORS] = {0};
    control[far] = CONTROL_ALL_INPUTS & ~CONTROL_A;
    i8255_configure(test->bus, far, control, (uint8_t[PCIDIO_MAX_PORTS]){0});
    unsigned high = near * PCIDIO_PORTS_PER_CONNECTOR, low = far * PCIDIO_PORTS_PER_CONNECTOR;
    i8255_write(test->bus, high, 1);
    bool high_end = i8255_read(test->bus, high) & 1, low_end = i8255_read(test->bus, low) & 1;
    i8255_write(test->bus, high, 0);
    if (high_end && !low_end)
        selftest_find(test, "readsLatch", PCIDIO_VERDICT_YES, "an output reads its latch, so a stuck one is not seen");
    else
        selftest_find(test, "readsLatch", PCIDIO_VERDICT_NO, "an output reads its pin");
}

void selftest_latches(struct selftest *test)
{
    find_what_a_control_word_does(test);
    find_what_an_output_reads(test);
}
