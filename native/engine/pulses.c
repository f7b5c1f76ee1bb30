#include "engine/pulses.h"

#include "platform/image.h"

static void stage_line(struct outputs *outputs, unsigned line, bool is_on, bool goes_on_pulsing)
{
    uint8_t mask[PCIDIO_MAX_PORTS] = {0}, value[PCIDIO_MAX_PORTS] = {0};
    image_set(mask, line, true);
    image_set(value, line, is_on);
    outputs_stage(outputs, mask, value);
    image_set(outputs->pulsing, line, goes_on_pulsing);
}

void pulses_start(struct pulses *pulses, struct outputs *outputs, unsigned line, struct pulse_train train,
                  int64_t now_ns)
{
    train.is_on = true;
    train.due_ns = now_ns + train.on_ns;
    pulses->trains[line] = train;
    stage_line(outputs, line, true, true);
}

void pulses_cancel(struct outputs *outputs, unsigned line)
{
    if (image_get(outputs->pulsing, line))
        stage_line(outputs, line, false, false);
}

static void run_train(struct pulses *pulses, struct outputs *outputs, unsigned line, int64_t now_ns)
{
    struct pulse_train *train = &pulses->trains[line];
    if (now_ns < train->due_ns)
        return;
    train->is_on = !train->is_on;
    bool is_over = !train->is_on && train->pulses_left > 0 && --train->pulses_left == 0;
    stage_line(outputs, line, train->is_on, !is_over);
    /* Timed from when it was due, so the train does not drift; but from now if that would cut the next phase short. */
    int64_t from_ns = now_ns - train->due_ns < pulses->period_ns ? train->due_ns : now_ns;
    train->due_ns = from_ns + (train->is_on ? train->on_ns : train->off_ns);
}

void pulses_run(struct pulses *pulses, struct outputs *outputs, int64_t now_ns)
{
    for (unsigned port = 0; port < outputs->ports; port++) {
        for (unsigned rest = outputs->pulsing[port] | pulses->shown[port]; rest; rest &= rest - 1) {
            unsigned line = port * 8 + (unsigned)__builtin_ctz(rest);
            if (image_get(outputs->pulsing, line))
                run_train(pulses, outputs, line, now_ns);
            int64_t shown_ns = image_get(outputs->pulsing, line) ? pulses->trains[line].on_ns : 0;
            atomic_store_explicit(&pulses->shown_ns[line], shown_ns, memory_order_release);
        }
        pulses->shown[port] = outputs->pulsing[port];
    }
}
