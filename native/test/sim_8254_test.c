/* The simulated 8254 through its registers. Sequences are from the timing diagrams of Intel's 82C54 data sheet. */
#include "test/rig.h"

#include <stdio.h>
#include <string.h>

static struct sim_card card;

static void put(uint8_t offset, unsigned value)
{
    sim_card_write8(&card, BAR_CARD, offset, (uint8_t)value);
}

static unsigned get(void)
{
    return sim_card_read8(&card, BAR_CARD, 0x10);
}

static unsigned get_word(void)
{
    unsigned low = get();
    return get() << 8 | low;
}

static void put_word(unsigned count)
{
    put(0x10, count & 0xFF);
    put(0x10, count >> 8);
}

static void program(unsigned mode, bool bcd, unsigned count)
{
    sim_card_init(&card, pcidio_model_at(MODEL_24H));
    put(0x13, 0x30 | mode << 1 | bcd);
    put_word(count);
}

static void tick(uint64_t clocks)
{
    sim_counter_feed(&card.counters[0], 2 * clocks);
}

static unsigned status(void)
{
    put(0x13, 0xE2);
    return get();
}

/* `expected` is count/output after each clock. */
static void check_sequence(const char *expected)
{
    char seen[128] = "";
    while (strlen(seen) <= strlen(expected)) {
        tick(1);
        put(0x13, 0xC2);
        unsigned output = get() >> 7;
        sprintf(seen + strlen(seen), "%X/%u ", get_word(), output);
    }
    seen[strlen(seen) - 1] = 0;
    check_case("saw %s, not %s", seen, expected);
    CHECK(strcmp(seen, expected) == 0);
}

static void trigger(void)
{
    sim_counter_set_gate(&card.counters[0], false);
    sim_counter_set_gate(&card.counters[0], true);
}

TEST(the_8254_counts_as_its_data_sheet_says)
{
    static const struct {
        unsigned mode, count;
        const char *sequence;
    } cases[] = {
        {0, 3, "3/0 2/0 1/0 0/1 FFFF/1 FFFE/1"}, {2, 3, "3/1 2/1 1/0 3/1 2/1 1/0"},
        {3, 4, "4/1 2/1 4/0 2/0 4/1"},           {3, 5, "4/1 2/1 0/1 4/0 2/0 4/1"},
        {4, 3, "3/1 2/1 1/1 0/0 FFFF/1 FFFE/1"}, {6, 3, "3/1 2/1 1/0 3/1 2/1 1/0"},
        {7, 4, "4/1 2/1 4/0 2/0 4/1"},           {2, 0, "0/1 FFFF/1 FFFE/1"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        program(cases[i].mode, false, cases[i].count);
        check_sequence(cases[i].sequence);
    }
}

TEST(modes_1_and_5_wait_for_a_rising_gate)
{
    program(1, false, 3);
    tick(10);
    CHECK_EQUAL(status(), 0xC0 | 0x32);
    trigger();
    check_sequence("3/0 2/0 1/0 0/1 FFFF/1");
    trigger();
    check_sequence("3/0 2/0");

    program(5, false, 3);
    tick(10);
    CHECK_EQUAL(status(), 0xC0 | 0x3A);
    trigger();
    check_sequence("3/1 2/1 1/1 0/0 FFFF/1");
}

TEST(bcd_counts_in_decimal_and_0_is_10000)
{
    program(0, true, 0x0011);
    check_sequence("11/0 10/0 9/0");
    program(0, true, 0x0001);
    check_sequence("1/0 0/1 9999/1");
    program(2, true, 0);
    tick(9999);
    check_sequence("1/0 0/1 9999/1");
}

TEST(null_count_is_set_until_a_whole_clock_loads_the_count)
{
    program(0, false, 3);
    sim_counter_feed(&card.counters[0], 1);
    CHECK_EQUAL(status(), 0x40 | 0x30);
    put_word(3);
    sim_counter_feed(&card.counters[0], 1);
    CHECK_EQUAL(status(), 0x40 | 0x30);
    tick(1);
    CHECK_EQUAL(status(), 0x30);
}

TEST(a_new_count_acts_at_the_next_clock_or_at_the_next_reload)
{
    program(0, false, 9);
    tick(2);
    put_word(2);
    check_sequence("2/0 1/0 0/1");
    program(2, false, 4);
    tick(2);
    put_word(5);
    check_sequence("2/1 1/0 5/1 4/1");
    program(3, false, 4);
    tick(1);
    put_word(6);
    check_sequence("2/1 6/0 4/0 2/0 6/1");
}

TEST(a_second_latch_is_ignored_until_the_first_is_read)
{
    program(0, false, 0x1234);
    tick(1);
    put(0x13, 0x00);
    tick(4);
    put(0x13, 0x00);
    CHECK_EQUAL(get_word(), 0x1234);
    CHECK_EQUAL(get_word(), 0x1230);
}

TEST(one_byte_access_leaves_the_other_byte_zero)
{
    program(0, false, 0);
    put(0x13, 0x10);
    put(0x10, 0x34);
    tick(2);
    CHECK_EQUAL(get_word(), 0x3333);
    put(0x13, 0x20);
    put(0x10, 0x12);
    tick(2);
    CHECK_EQUAL(get_word(), 0x1111);
}

TEST(many_clocks_at_once_equal_one_edge_at_a_time)
{
    for (unsigned round = 0; round < 300; round++) {
        unsigned mode = check_random(6), count = 2 + check_random(round % 2 ? 8 : 0x98);
        check_case("mode %u, count %u", mode, count);
        program(mode, round % 5 == 0, count);
        trigger();
        struct sim_counter fast = card.counters[0], slow = fast;
        for (unsigned step = 0; step < 8; step++) {
            uint64_t edges = check_random(round == 0 ? 140000 : 700), toggles = 0;
            for (uint64_t edge = 0; edge < edges; edge++)
                toggles += sim_counter_feed(&slow, 1);
            CHECK_EQUAL(sim_counter_feed(&fast, edges), toggles);
            CHECK_EQUAL(fast.element, slow.element);
            CHECK_EQUAL(fast.output, slow.output);
        }
    }
}
