/*
 * pcidio-guardian sets the outputs safe when the server dies or freezes. It shares the cards' descriptors, and with
 * them the locks, so no other server can start before it has finished.
 *
 *   pcidio-guardian text|json              the server's child, with the socket as descriptor 3
 *   pcidio-guardian text|json COMMAND...   the server's parent: in a container, all else dies with process 1
 */
#include "guardian/protocol.h"
#include "guardian/watch.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static const int stop_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};

static volatile pid_t child;

static void pass_on(int signal)
{
    int saved = errno;
    if (child > 0)
        kill(child, signal);
    errno = saved;
}

static sigset_t handle_stop_signals(void (*handler)(int))
{
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < sizeof stop_signals / sizeof *stop_signals; i++) {
        sigaction(stop_signals[i], &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
        sigaddset(&set, stop_signals[i]);
    }
    return set;
}

/* It is needed most when the machine is overloaded or out of memory. Each request may be refused. */
static void harden(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTSTP, SIG_IGN);
    signal(SIGTTOU, SIG_IGN);
    mlockall(MCL_CURRENT);
    struct rlimit allowed = {0};
    getrlimit(RLIMIT_RTPRIO, &allowed);
    if (sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){sched_get_priority_max(SCHED_FIFO)}) != 0)
        sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){(int)allowed.rlim_cur});
    int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)!write(fd, "-1000", 5);
        close(fd);
    }
}

static int run_as_parent(char **command, bool logs_json)
{
    int pair[2];
    sigset_t stops = handle_stop_signals(pass_on), before;
    sigprocmask(SIG_BLOCK, &stops, &before);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair) != 0 || (child = fork()) < 0) {
        perror("pcidio-guardian");
        return 1;
    }
    if (child == 0) {
        handle_stop_signals(SIG_DFL);
        sigprocmask(SIG_SETMASK, &before, NULL);
        close(pair[0]);
        if (pair[1] != GUARDIAN_SOCKET_FD) {
            dup2(pair[1], GUARDIAN_SOCKET_FD);
            close(pair[1]);
        }
        execvp(command[0], command);
        perror(command[0]);
        _exit(1);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    close(pair[1]);
    harden();
    watch(pair[0], child, logs_json);
    int status = 0;
    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int main(int argc, char **argv)
{
    bool logs_json = argc > 1 && strcmp(argv[1], "json") == 0;
    if (argc > 2)
        return run_as_parent(&argv[2], logs_json);
    struct ucred server;
    if (argc < 2 ||
        getsockopt(GUARDIAN_SOCKET_FD, SOL_SOCKET, SO_PEERCRED, &server, &(socklen_t){sizeof server}) != 0) {
        fputs("pcidio-guardian is started by \"pcidio-opcua serve\"\n", stderr);
        return 2;
    }
    /* A service manager signals every process of the service, and this one must be the last to go. */
    handle_stop_signals(SIG_IGN);
    harden();
    watch(GUARDIAN_SOCKET_FD, server.pid, logs_json);
    return 0;
}
