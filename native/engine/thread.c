/* The scan thread: its scheduling, its memory and its sleep. */
#include "engine/engine.h"
#include "platform/background.h"
#include "platform/error.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum { LOCKED_STACK_SIZE = 32 * 1024 };

/* mlockall would also pin the whole of Node's heap. The library's own code is small, and never idle. */
static int lock_memory(struct pcidio_engine *engine)
{
    const char *frame = __builtin_frame_address(0);
    if (mlock(engine, sizeof *engine) != 0 || mlock(frame - LOCKED_STACK_SIZE, LOCKED_STACK_SIZE) != 0)
        return errno;
    for (unsigned index = 0; index < engine->card_count; index++)
        if (mlock(engine->cards[index].state_file.data, engine->cards[index].state_file.size) != 0)
            return errno;
    return 0;
}

static int take_cpu(int cpu)
{
    if (cpu >= CPU_SETSIZE)
        return EINVAL;
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET((size_t)cpu, &set);
    return pthread_setaffinity_np(pthread_self(), sizeof set, &set);
}

static void ask_for_real_time(struct pcidio_engine *engine)
{
    const struct pcidio_engine_config *config = &engine->config;
    pthread_setname_np(pthread_self(), SCAN_THREAD_NAME);
    if (config->cpu >= 0)
        engine->scheduling.cpu_errno = take_cpu(config->cpu);
    if (config->lock_memory)
        engine->scheduling.memory_errno = lock_memory(engine);
    if (config->priority > 0)
        engine->scheduling.priority_errno = pthread_setschedparam(
            pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = config->priority});
}

static void sleep_until_needed(struct pcidio_engine *engine)
{
    /* Setting the timer also takes back its last expiry, so it is never read. */
    if (engine->armed_ns != engine->deadline_ns) {
        engine->armed_ns = engine->deadline_ns;
        struct itimerspec when = {.it_value = {engine->deadline_ns / NS_PER_S, engine->deadline_ns % NS_PER_S}};
        timerfd_settime(engine->timer_fd, TFD_TIMER_ABSTIME, &when, NULL);
    }
    enum { COMMANDS, TIMER, FIRST_CARD };
    struct pollfd fds[FIRST_CARD + PCIDIO_MAX_CARDS] = {
        [COMMANDS] = {.fd = engine->command_fd, .events = POLLIN},
        [TIMER] = {.fd = engine->timer_fd, .events = POLLIN},
    };
    for (unsigned index = 0; index < engine->card_count; index++)
        fds[FIRST_CARD + index] = (struct pollfd){.fd = interrupt_line_fd(engine->cards[index].bus), .events = POLLIN};
    if (poll(fds, FIRST_CARD + (nfds_t)engine->card_count, -1) <= 0)
        return;
    eventfd_t count;
    if (fds[COMMANDS].revents)
        eventfd_read(engine->command_fd, &count);
    for (unsigned index = 0; index < engine->card_count; index++)
        if (fds[FIRST_CARD + index].revents && eventfd_read(fds[FIRST_CARD + index].fd, &count) == 0)
            interrupt_line_raise(&engine->cards[index].line);
}

static void *run(void *argument)
{
    struct pcidio_engine *engine = argument;
    ask_for_real_time(engine);
    scan_begin(engine);
    atomic_store(&engine->thread_came_round, true);
    sem_post(&engine->started);
    while (!atomic_load(&engine->stopping)) {
        atomic_store_explicit(&engine->thread_came_round, true, memory_order_relaxed);
        if (!scan_step(engine))
            sleep_until_needed(engine);
    }
    scan_end(engine);
    return NULL;
}

static void release(struct pcidio_engine *engine)
{
    sem_destroy(&engine->started);
    if (engine->command_fd >= 0)
        close(engine->command_fd);
    if (engine->timer_fd >= 0)
        close(engine->timer_fd);
}

bool thread_start(struct pcidio_engine *engine, struct pcidio_error *error)
{
    sem_init(&engine->started, 0, 0);
    engine->command_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    engine->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
    if (engine->command_fd >= 0 && engine->timer_fd >= 0) {
        /* Signals are for the host's threads. */
        sigset_t all, callers;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &callers);
        int refusal = pthread_create(&engine->thread, NULL, run, engine);
        pthread_sigmask(SIG_SETMASK, &callers, NULL);
        if (refusal == 0) {
            while (sem_wait(&engine->started) != 0)
                continue;
            return true;
        }
        errno = refusal;
    }
    fail(error, "cannot start the scan thread: %m");
    release(engine);
    return false;
}

void thread_wake(struct pcidio_engine *engine)
{
    eventfd_write(engine->command_fd, 1);
}

void thread_stop(struct pcidio_engine *engine)
{
    atomic_store(&engine->stopping, true);
    thread_wake(engine);
    pthread_join(engine->thread, NULL);
    release(engine);
}
