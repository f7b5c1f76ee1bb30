#include "platform/boot_id.h"

#include "platform/clock.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

void boot_id_read(char id[BOOT_ID_SIZE])
{
    memset(id, 0, BOOT_ID_SIZE);
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
    if (!file || fscanf(file, "%36s", id) != 1)
        snprintf(id, BOOT_ID_SIZE, "%" PRId64, clock_utc_ns(&(struct clock){0}));
    if (file)
        fclose(file);
}
