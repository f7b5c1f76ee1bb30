/* Standard output and error, each written by a thread of its own, so that a stalled reader or disk stops nobody else.
 */
#include "pcidio.h"
#include "platform/clock.h"
#include "platform/thread.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

/* A write of up to PIPE_BUF bytes is not mixed with the guardian's lines. */
enum { MAX_WRITE = 4096 };
/* After a write the thread waits this long before it sleeps, so that the lines of a burst need not each wake it. */
enum { LINGER_MS = 1 };

static struct queue {
    pthread_mutex_t lock;
    pthread_cond_t filled;
    bool has_thread;
    /* Both count bytes, and return to 0 whenever the queue is empty, so that an idle log touches few pages. */
    size_t head, tail;
    int64_t moved_ns;
    uint64_t dropped;
    int32_t write_errno;
} queues[] = {
    {.lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER},
    {.lock = PTHREAD_MUTEX_INITIALIZER, .filled = PTHREAD_COND_INITIALIZER},
};

static char bytes[2][PCIDIO_LOG_CAPACITY];

static struct queue *queue_of(int fd)
{
    return &queues[fd == STDERR_FILENO];
}

static char *byte_at(const struct queue *queue, size_t position)
{
    return &bytes[queue - queues][position % PCIDIO_LOG_CAPACITY];
}

static int64_t now_ns(void)
{
    return clock_monotonic_ns(&(struct clock){0});
}

/* Copies the oldest whole lines, or the first part of a very long one. */
static size_t peek(const struct queue *queue, char chunk[MAX_WRITE])
{
    size_t size = 0, whole = 0;
    while (size < MAX_WRITE && queue->tail + size < queue->head) {
        chunk[size] = *byte_at(queue, queue->tail + size);
        if (chunk[size++] == '\n')
            whole = size;
    }
    return whole ? whole : size;
}

static ssize_t write_waiting(int fd, const char *chunk, size_t size)
{
    ssize_t written;
    while ((written = write(fd, chunk, size)) < 0 && (errno == EAGAIN || errno == EINTR))
        poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
    return written;
}

static void *run(void *argument)
{
    struct queue *queue = argument;
    int fd = queue == queue_of(STDERR_FILENO) ? STDERR_FILENO : STDOUT_FILENO;
    pthread_mutex_lock(&queue->lock);
    for (;;) {
        if (queue->head == queue->tail) {
            pthread_mutex_unlock(&queue->lock);
            poll(NULL, 0, LINGER_MS);
            pthread_mutex_lock(&queue->lock);
        }
        while (queue->head == queue->tail) {
            queue->head = queue->tail = 0;
            pthread_cond_wait(&queue->filled, &queue->lock);
        }
        char chunk[MAX_WRITE];
        size_t size = peek(queue, chunk);
        pthread_mutex_unlock(&queue->lock);
        ssize_t written = write_waiting(fd, chunk, size);
        int refusal = written < 0 ? errno : 0;
        pthread_mutex_lock(&queue->lock);
        for (size_t i = 0; refusal && i < size; i++)
            queue->dropped += chunk[i] == '\n';
        queue->write_errno = refusal;
        queue->tail += refusal ? size : (size_t)written;
        queue->moved_ns = now_ns();
    }
    return NULL;
}

void pcidio_log_write(int fd, const char *line)
{
    struct queue *queue = queue_of(fd);
    size_t size = strlen(line);
    pthread_mutex_lock(&queue->lock);
    queue->has_thread = queue->has_thread || thread_start_detached(run, queue);
    if (!queue->has_thread || size > PCIDIO_LOG_CAPACITY - (queue->head - queue->tail)) {
        queue->dropped++;
    } else {
        if (queue->head == queue->tail)
            queue->moved_ns = now_ns();
        size_t room = PCIDIO_LOG_CAPACITY - queue->head % PCIDIO_LOG_CAPACITY, first = size < room ? size : room;
        memcpy(byte_at(queue, queue->head), line, first);
        memcpy(byte_at(queue, 0), line + first, size - first);
        queue->head += size;
    }
    pthread_mutex_unlock(&queue->lock);
    pthread_cond_signal(&queue->filled);
}

void pcidio_log_status(int fd, struct pcidio_log_status *status)
{
    struct queue *queue = queue_of(fd);
    pthread_mutex_lock(&queue->lock);
    *status = (struct pcidio_log_status){.dropped_lines = queue->dropped,
                                         .stalled_ns = queue->head == queue->tail ? 0 : now_ns() - queue->moved_ns,
                                         .waiting_bytes = (uint32_t)(queue->head - queue->tail),
                                         .write_errno = queue->write_errno};
    pthread_mutex_unlock(&queue->lock);
}

void pcidio_log_flush(int fd, int64_t limit_ns)
{
    struct pcidio_log_status status;
    for (int64_t end_ns = now_ns() + limit_ns; now_ns() < end_ns; poll(NULL, 0, 1)) {
        pcidio_log_status(fd, &status);
        if (status.waiting_bytes == 0)
            return;
    }
}
