/* One counter of a simulated 8254, after Intel's 82C54 data sheet. */
#ifndef SIM_COUNTER_H
#define SIM_COUNTER_H

#include <stdbool.h>
#include <stdint.h>

struct sim_counter {
    uint8_t control;  /* bits 5..0 of its last control byte */
    uint32_t written; /* the count register and the counting element, as plain numbers even in BCD */
    uint32_t element;
    bool output;
    bool null_count;
    bool has_count;
    bool load_due;
    bool counting;
    bool armed; /* the output of a one-shot mode has yet to act on zero */
    bool odd;   /* mode 3 is running an odd count */
    bool gate;
    bool clock_high;
    bool half_clock; /* the count came while the clock was high, so the next fall ends no whole clock */

    uint8_t written_low;
    bool write_high_next;
    bool read_high_next;
    bool count_latched;
    bool status_latched;
    uint16_t latched_count;
    uint8_t latched_status;
};

void sim_counter_power_on(struct sim_counter *counter, bool clock_high);
void sim_counter_set_control(struct sim_counter *counter, uint8_t control);
void sim_counter_latch_count(struct sim_counter *counter);
void sim_counter_latch_status(struct sim_counter *counter);
void sim_counter_write(struct sim_counter *counter, uint8_t value);
uint8_t sim_counter_read(struct sim_counter *counter);
void sim_counter_set_gate(struct sim_counter *counter, bool level);

/* Toggles the clock input `edges` times, and gives how often the output toggled. The cost does not grow with it. */
uint64_t sim_counter_feed(struct sim_counter *counter, uint64_t edges);

#endif
