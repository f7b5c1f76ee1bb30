#include "engine/tally.h"

#include <sched.h>
#include <string.h>

/* At a 1 ms scan, this long a gate measures to 0.4%. */
#define GATE_NS (250 * NS_PER_MS)

/* Two rises further apart than this are no rate. */
#define LONGEST_PERIOD_NS (60 * NS_PER_S)

_Static_assert(sizeof(struct tally_figures) % sizeof(uint64_t) == 0, "the copy is made of whole words");

static void publish(struct tally *tally)
{
    uint64_t words[TALLY_WORDS];
    memcpy(words, &tally->figures, sizeof words);
    uint32_t version = atomic_load_explicit(&tally->version, memory_order_relaxed);
    atomic_store_explicit(&tally->version, version + 1, memory_order_release);
    for (unsigned i = 0; i < TALLY_WORDS; i++)
        atomic_store_explicit(&tally->words[i], words[i], memory_order_release);
    atomic_store_explicit(&tally->version, version + 2, memory_order_release);
}

static struct tally_figures published(struct tally *tally)
{
    for (;; sched_yield()) {
        uint64_t words[TALLY_WORDS];
        uint32_t version = atomic_load(&tally->version);
        for (unsigned i = 0; i < TALLY_WORDS; i++)
            words[i] = atomic_load(&tally->words[i]);
        if (version % 2 == 0 && version == atomic_load(&tally->version)) {
            struct tally_figures figures;
            memcpy(&figures, words, sizeof figures);
            return figures;
        }
    }
}

/* Pulses have stopped when two in a row have failed to come. */
static bool has_stopped(const struct tally_figures *figures, int64_t now_ns)
{
    double hz = figures->line.frequency_hz;
    return now_ns - figures->rose_ns > (hz > 0 ? (int64_t)(2 * (double)NS_PER_S / hz) + GATE_NS : LONGEST_PERIOD_NS);
}

static void measure_rate(struct tally *tally, int64_t now_ns)
{
    struct tally_figures *figures = &tally->figures;
    int64_t open_ns = now_ns - tally->gate_ns;
    if (!tally->has_risen || has_stopped(figures, now_ns)) {
        figures->line.frequency_hz = 0;
        tally->has_full_gate = false;
        tally->gate_ns = now_ns;
        tally->gate_rises = 0;
    } else if (++tally->gate_rises, open_ns > 0 && (open_ns >= GATE_NS || !tally->has_full_gate)) {
        figures->line.frequency_hz = tally->gate_rises * (double)NS_PER_S / (double)open_ns;
        if (open_ns >= GATE_NS) {
            tally->has_full_gate = true;
            tally->gate_ns = now_ns;
            tally->gate_rises = 0;
        }
    }
    tally->has_risen = true;
    figures->rose_ns = now_ns;
}

static void set_level(struct tally_figures *figures, bool is_on, int64_t now_ns)
{
    if (figures->is_on)
        figures->line.on_ns += now_ns - figures->on_since_ns;
    figures->on_since_ns = now_ns;
    figures->is_on = is_on;
}

void tally_restore(struct tally *tally, const struct pcidio_line *line)
{
    tally->figures.line = (struct pcidio_line){.counts = {line->counts[0], line->counts[1]},
                                               .latches = {line->latches[0], line->latches[1]},
                                               .on_ns = line->on_ns};
    publish(tally);
}

void tally_begin(struct tally *tally, bool is_on, struct moment now)
{
    struct pcidio_line *line = &tally->figures.line;
    set_level(&tally->figures, is_on, now.monotonic_ns);
    for (unsigned level = 0; level < 2; level++)
        line->count_utc_ns[level] = line->latch_utc_ns[level] = now.utc_ns;
    line->frequency_hz = 0;
    tally->has_risen = false;
    publish(tally);
}

void tally_edge(struct tally *tally, bool is_on, struct moment now)
{
    struct pcidio_line *line = &tally->figures.line;
    set_level(&tally->figures, is_on, now.monotonic_ns);
    line->counts[is_on]++;
    line->count_utc_ns[is_on] = now.utc_ns;
    if (!line->latches[is_on])
        line->latch_utc_ns[is_on] = now.utc_ns;
    line->latches[is_on] = true;
    if (is_on)
        measure_rate(tally, now.monotonic_ns);
    publish(tally);
}

void tally_reset(struct tally *tally, enum pcidio_figure figure, struct moment now)
{
    struct pcidio_line *line = &tally->figures.line;
    bool level = figure == PCIDIO_FIGURE_RISING_COUNT || figure == PCIDIO_FIGURE_ON_LATCH;
    if (figure == PCIDIO_FIGURE_ON_TIME) {
        line->on_ns = 0;
        tally->figures.on_since_ns = now.monotonic_ns;
    } else if (figure == PCIDIO_FIGURE_RISING_COUNT || figure == PCIDIO_FIGURE_FALLING_COUNT) {
        line->counts[level] = 0;
        line->count_utc_ns[level] = now.utc_ns;
    } else {
        line->latches[level] = false;
        line->latch_utc_ns[level] = now.utc_ns;
    }
    publish(tally);
}

struct pcidio_line tally_read(struct tally *tally, int64_t now_ns)
{
    struct tally_figures figures = published(tally);
    if (figures.is_on && now_ns > figures.on_since_ns)
        figures.line.on_ns += now_ns - figures.on_since_ns;
    if (has_stopped(&figures, now_ns))
        figures.line.frequency_hz = 0;
    return figures.line;
}
