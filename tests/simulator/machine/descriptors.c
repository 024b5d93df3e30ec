/* Eventfds, the heartbeat's UDP sockets, and poll. */

#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "gateway/daemon/ha/host_addresses.h"
#include "tests/simulator/machine/machine.h"
#include "tests/simulator/machine/stand_in.h"
#include "tests/simulator/story.h"

#define FIRST_DESCRIPTOR 1000
#define DATAGRAMS_MAX 16 /* that a socket holds */

struct datagram {
    nanos arrival;
    size_t length;
    uint16_t source_port;
    uint8_t octets[256];
};

static struct descriptor {
    const struct process *owner; /* NULL while it is free */
    struct thread *poller;
    uint64_t count; /* of an eventfd */
    uint16_t port;  /* of a socket */
    size_t datagram_count;
    struct datagram datagrams[DATAGRAMS_MAX];
} descriptors[48];

static struct descriptor *descriptor_of(int number)
{
    return &descriptors[number - FIRST_DESCRIPTOR];
}

static int open_descriptor(void)
{
    for (size_t i = 0; i < COUNT_OF(descriptors); i++) {
        if (descriptors[i].owner)
            continue;
        memset(&descriptors[i], 0, offsetof(struct descriptor, datagrams));
        descriptors[i].owner = running->process;
        return FIRST_DESCRIPTOR + (int)i;
    }
    violation("%s leaks descriptors", running->process->name);
}

void descriptors_release(const struct process *process)
{
    for (size_t i = 0; i < COUNT_OF(descriptors); i++)
        if (descriptors[i].owner == process)
            descriptors[i].owner = NULL;
}

STAND_IN(int, close, int number)
{
    if (number < FIRST_DESCRIPTOR)
        return REAL(close)(number);
    descriptor_of(number)->owner = NULL;
    return 0;
}

static void alert(const struct descriptor *descriptor, nanos at)
{
    if (descriptor->poller)
        wake_thread(descriptor->poller, descriptor->poller->stack, at);
}

STAND_IN(int, eventfd, unsigned count UNUSED, int flags UNUSED)
{
    return open_descriptor();
}

STAND_IN(int, eventfd_write, int number, eventfd_t value)
{
    descriptor_of(number)->count += value;
    alert(descriptor_of(number), virtual_now);
    maybe_preempt();
    return 0;
}

STAND_IN(int, eventfd_read, int number, eventfd_t *value)
{
    *value = descriptor_of(number)->count;
    descriptor_of(number)->count = 0;
    return *value ? 0 : -1;
}

/* The instances share a host without addresses, so a port alone says whose a datagram is. */
STAND_IN(struct host_addresses, host_addresses_find, void)
{
    return (struct host_addresses){0};
}

STAND_IN(int, socket, int family UNUSED, int type UNUSED, int protocol UNUSED)
{
    return open_descriptor();
}

STAND_IN(int, bind, int number, __CONST_SOCKADDR_ARG address, socklen_t length UNUSED)
{
    for (size_t i = 0; i < COUNT_OF(descriptors); i++) {
        if (descriptors[i].owner && descriptors[i].port == address.__sockaddr_in__->sin_port) {
            errno = EADDRINUSE;
            return -1;
        }
    }
    descriptor_of(number)->port = address.__sockaddr_in__->sin_port;
    return 0;
}

STAND_IN(ssize_t, sendto, int number, const void *octets, size_t length, int flags UNUSED,
         __CONST_SOCKADDR_ARG address, socklen_t address_length UNUSED)
{
    for (struct descriptor *to = descriptors; to < descriptors + COUNT_OF(descriptors); to++) {
        if (!to->owner || to->port != address.__sockaddr_in__->sin_port)
            continue;
        nanos arrivals[2];
        for (unsigned i = datagram_fate(arrivals); i-- && to->datagram_count < DATAGRAMS_MAX;) {
            struct datagram *datagram = &to->datagrams[to->datagram_count++];
            *datagram =
                (struct datagram){arrivals[i], .length = min_u64(length, sizeof datagram->octets),
                                  .source_port = descriptor_of(number)->port};
            memcpy(datagram->octets, octets, datagram->length);
            alert(to, arrivals[i]);
        }
    }
    return (ssize_t)length;
}

static struct datagram *first_datagram(struct descriptor *descriptor)
{
    struct datagram *first = NULL;
    for (size_t i = 0; i < descriptor->datagram_count; i++)
        if (!first || descriptor->datagrams[i].arrival < first->arrival)
            first = &descriptor->datagrams[i];
    return first;
}

STAND_IN(ssize_t, recvfrom, int number, void *octets, size_t size, int flags UNUSED,
         __SOCKADDR_ARG source, socklen_t *source_length UNUSED)
{
    struct descriptor *descriptor = descriptor_of(number);
    struct datagram *first = first_datagram(descriptor);
    if (!first || first->arrival > virtual_now) {
        errno = EAGAIN;
        return -1;
    }
    size_t length = min_u64(first->length, size);
    memcpy(octets, first->octets, length);
    *source.__sockaddr_in__ = (struct sockaddr_in){.sin_family = AF_INET,
                                                   .sin_port = first->source_port,
                                                   .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    *first = descriptor->datagrams[--descriptor->datagram_count];
    return (ssize_t)length;
}

/* Returns how many are readable, and brings `until` forward to when another will be. */
static int look(struct pollfd *waits, nfds_t count, nanos *until)
{
    int ready = 0;
    for (struct pollfd *wait = waits; wait < waits + count; wait++) {
        wait->revents = 0;
        if (wait->fd < 0)
            continue;
        struct descriptor *descriptor = descriptor_of(wait->fd);
        const struct datagram *first = first_datagram(descriptor);
        nanos readable_at = descriptor->count ? 0 : first ? first->arrival : NEVER;
        descriptor->poller = running;
        wait->revents = readable_at <= virtual_now ? POLLIN : 0;
        ready += readable_at <= virtual_now;
        *until = min_u64(*until, readable_at);
    }
    return ready;
}

/* Like any system call, it lets the others run even if it need not wait. */
static int await_input(struct pollfd *waits, nfds_t count, nanos until)
{
    int ready;
    do {
        nanos next = until;
        look(waits, count, &next);
        wait_on(running->stack, next);
    } while (!(ready = look(waits, count, &(nanos){0})) && virtual_now < until);
    return ready;
}

STAND_IN(int, poll, struct pollfd *waits, nfds_t count, int milliseconds)
{
    return await_input(waits, count,
                       milliseconds < 0 ? NEVER : virtual_now + milliseconds * MILLISECOND);
}

/* Only a transport's sleep calls this. A frame ends it, so that its ports need no polling. */
STAND_IN(int, ppoll, struct pollfd *waits, nfds_t count, const struct timespec *span,
         const sigset_t *signals UNUSED)
{
    nanos until = min_u64(virtual_now + span->tv_sec * SECOND + span->tv_nsec, card_next_arrival());
    look(waits, count, &until);
    wait_on(running->stack, until);
    return look(waits, count, &until);
}
