/* An image holds one bit for each line, one byte a port. */
#ifndef PLATFORM_IMAGE_H
#define PLATFORM_IMAGE_H

#include <stdbool.h>
#include <stdint.h>

static inline bool image_get(const uint8_t *image, unsigned line)
{
    return image[line / 8] >> line % 8 & 1;
}

/* `kept`, but for the bits of `mask`, which come from `taken`. */
static inline uint8_t bits_merge(unsigned kept, unsigned taken, unsigned mask)
{
    return (uint8_t)((kept & ~mask) | (taken & mask));
}

static inline void image_set(uint8_t *image, unsigned line, bool level)
{
    image[line / 8] = bits_merge(image[line / 8], level ? 0xFF : 0, 1u << line % 8);
}

#endif
