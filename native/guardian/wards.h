/* The cards in the guardian's care. It writes their ports, and never a control word. */
#ifndef GUARDIAN_WARDS_H
#define GUARDIAN_WARDS_H

#include "guardian/protocol.h"

/* Takes the descriptors. */
bool wards_add(const struct guardian_card *card, const int *fds, size_t fd_count, struct pcidio_error *error);

/* Trips every card, so that the server writes no output from here on. */
void wards_trip(void);

/* Whether the server is between looking at a trip flag and the port writes that it allowed. */
bool wards_are_being_written(void);

enum rescue { RESCUE_NOT_NEEDED, RESCUE_DONE, RESCUE_FAILED };

/* Sets the outputs safe, but for cards whose scan was stopped cleanly or never started. */
enum rescue wards_make_safe(bool server_is_gone);

#endif
