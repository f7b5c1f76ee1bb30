#ifndef PLATFORM_FILE_LOCK_H
#define PLATFORM_FILE_LOCK_H

#include "pcidio.h"

/* Takes the file for as long as any copy of `fd` is open, or names the process that has it. */
bool file_lock(int fd, const char *path, struct pcidio_error *error);

#endif
