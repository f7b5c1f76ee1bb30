#include "guardian/watch.h"

#include "guardian/wards.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* Silence is counted in slices, so that a pause of the whole machine counts as one and is no freeze. */
enum { SLICES = 9 };

/* A write of every port takes microseconds. A server that is still in one after this long is stopped there. */
enum { WRITE_LIMIT_MS = 40 };

struct watch {
    int socket;
    pid_t server;
    bool logs_json;
    int slice_ms;
    bool expects_beats;
};

/* In the server's own format. It never waits for a reader, and comes after the outputs are safe. */
static void report(const struct watch *watch, const char *cause, enum rescue rescue)
{
    if (rescue == RESCUE_NOT_NEEDED || poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, 0) <= 0)
        return;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    char second[32];
    strftime(second, sizeof second, "%FT%T", gmtime(&now.tv_sec));
    const char *outcome =
        rescue == RESCUE_DONE ? "the outputs are safe" : "a card does not answer, and is NOT known to be safe";
    if (watch->logs_json)
        dprintf(STDERR_FILENO, "{\"level\":\"error\",\"message\":\"guardian: %s; %s\",\"timestamp\":\"%s.%03ldZ\"}\n",
                cause, outcome, second, now.tv_nsec / 1000000);
    else
        dprintf(STDERR_FILENO, "%s.%03ldZ error guardian: %s; %s\n", second, now.tv_nsec / 1000000, cause, outcome);
}

static void handle_freeze(struct watch *watch)
{
    watch->expects_beats = false;
    wards_trip();
    for (int waited_ms = 0; waited_ms < WRITE_LIMIT_MS && wards_are_being_written(); waited_ms++)
        poll(NULL, 0, 1);
    /* It looked at the trip flag too early, and would finish that write when it thawed. */
    bool must_end = wards_are_being_written();
    if (must_end)
        kill(watch->server, SIGKILL);
    report(watch, must_end ? "the server froze in a write, and was killed" : "the server is frozen",
           wards_make_safe(false));
}

static void take_card(struct watch *watch, const struct guardian_card *card, struct msghdr *message)
{
    int fds[1 + BUS_MAX_FDS];
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    size_t fd_count = control ? (control->cmsg_len - CMSG_LEN(0)) / sizeof *fds : 0;
    fd_count = fd_count <= 1 + BUS_MAX_FDS ? fd_count : 0;
    if (fd_count)
        memcpy(fds, CMSG_DATA(control), fd_count * sizeof *fds);
    struct {
        char message;
        struct pcidio_error error;
    } answer = {GUARDIAN_CARD, {""}};
    if (wards_add(card, fds, fd_count, &answer.error))
        watch->slice_ms = (int)(card->timeout_ns / NS_PER_MS / SLICES);
    send(watch->socket, &answer, 1 + strlen(answer.error.message), MSG_NOSIGNAL);
}

/* Gives false when the server has closed its end, as the kernel does for one that dies. */
static bool receive(struct watch *watch)
{
    struct guardian_card body = {0};
    union guardian_fds control;
    struct msghdr message = {.msg_iov = &(struct iovec){&body, sizeof body},
                             .msg_iovlen = 1,
                             .msg_control = control.bytes,
                             .msg_controllen = sizeof control.bytes};
    ssize_t size = recvmsg(watch->socket, &message, MSG_CMSG_CLOEXEC);
    if (size <= 0)
        return size < 0 && errno == EINTR;
    watch->expects_beats = body.message == GUARDIAN_BEAT;
    if (body.message == GUARDIAN_CARD)
        take_card(watch, &body, &message);
    else if (body.message == GUARDIAN_BEAT)
        send(watch->socket, &body.message, 1, MSG_NOSIGNAL | MSG_DONTWAIT);
    return true;
}

void watch(int socket, pid_t server, bool logs_json)
{
    struct watch watch = {.socket = socket, .server = server, .logs_json = logs_json};
    for (int silent_slices = 0;;) {
        int ready =
            poll(&(struct pollfd){.fd = socket, .events = POLLIN}, 1, watch.expects_beats ? watch.slice_ms : -1);
        if (ready > 0) {
            silent_slices = 0;
            if (!receive(&watch))
                break;
        } else if (ready == 0 && ++silent_slices >= SLICES) {
            handle_freeze(&watch);
        }
    }
    report(&watch, "the server has ended without a clean stop", wards_make_safe(true));
}
