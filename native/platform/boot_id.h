#ifndef PLATFORM_BOOT_ID_H
#define PLATFORM_BOOT_ID_H

enum { BOOT_ID_SIZE = 40 };

/* Text that changes at each boot, zero-padded. Where the kernel's is hidden, it changes at each call. */
void boot_id_read(char id[BOOT_ID_SIZE]);

#endif
