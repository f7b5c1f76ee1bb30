#ifndef PLATFORM_ERROR_H
#define PLATFORM_ERROR_H

#include "pcidio.h"

/* Words the error and returns false, so that a caller can `return fail(...)`. %m is errno's text. */
__attribute__((format(printf, 2, 3))) bool fail(struct pcidio_error *error, const char *format, ...);

#endif
