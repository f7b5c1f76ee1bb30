#ifndef GUARDIAN_WATCH_H
#define GUARDIAN_WATCH_H

#include <stdbool.h>
#include <sys/types.h>

/* Watches the server at the other end of the socket, and returns once it is gone and the outputs are safe. */
void watch(int socket, pid_t server, bool logs_json);

#endif
