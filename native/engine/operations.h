/* Checks and carries out one operation. Writes to ports are only staged: the command's end flushes them. */
#ifndef ENGINE_OPERATIONS_H
#define ENGINE_OPERATIONS_H

#include "engine/card.h"

/* Whether the card must be read first, so that what it counted so far is not lost or misread. */
bool operation_needs_reading(const struct pcidio_operation *operation);

/* Whether the operation works on the card's registers, and so has failed if the card then proves missing. */
bool operation_needs_card(const struct pcidio_operation *operation);

/* Whether a trip before the command's end undoes the operation. */
bool operation_moves_lines(const struct pcidio_operation *operation);

/* A refused operation changes nothing. Any bytes are safe to pass. */
struct pcidio_result operation_run(struct card *card, const struct pcidio_operation *operation);

/* The operations on one line's statistics and pulses. */
enum pcidio_status line_operation_run(struct card *card, const struct pcidio_operation *operation);

/* Before it runs: whether the operation only prolongs a test pulse. */
bool line_operation_renews_test(const struct card *card, const struct pcidio_operation *operation);

/* The operations on a simulated card's field side. */
enum pcidio_status sim_operation_run(struct card *card, const struct pcidio_operation *operation);

#endif
