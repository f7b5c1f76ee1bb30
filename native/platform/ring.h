/*
 * The indexes of a bounded queue between one producer and one consumer. The slots are the owner's.
 * Neither side locks or waits. Indexes run freely and wrap, so the capacity is a power of two.
 */
#ifndef PLATFORM_RING_H
#define PLATFORM_RING_H

#include <stdatomic.h>
#include <stdint.h>

struct ring {
    _Alignas(64) _Atomic uint32_t head;
    _Alignas(64) _Atomic uint32_t tail;
};

static inline uint32_t ring_used(struct ring *ring)
{
    return atomic_load(&ring->head) - atomic_load(&ring->tail);
}

/* The slot `ahead` places after the last one produced. */
static inline uint32_t ring_free_slot(struct ring *ring, uint32_t ahead, uint32_t capacity)
{
    return (atomic_load_explicit(&ring->head, memory_order_relaxed) + ahead) % capacity;
}

/* The slot `ahead` places after the last one consumed. */
static inline uint32_t ring_used_slot(struct ring *ring, uint32_t ahead, uint32_t capacity)
{
    return (atomic_load_explicit(&ring->tail, memory_order_relaxed) + ahead) % capacity;
}

static inline void ring_produce(struct ring *ring, uint32_t count)
{
    atomic_fetch_add(&ring->head, count);
}

static inline void ring_consume(struct ring *ring, uint32_t count)
{
    atomic_fetch_add(&ring->tail, count);
}

#endif
