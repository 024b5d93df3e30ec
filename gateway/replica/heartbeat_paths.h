/*
 * Where to send the heartbeat when no file says so. Each instance leaves its host's addresses and
 * its port in Redis. The other tries them all, and keeps to those from which datagrams come.
 */
#pragma once

#include "dataplane/base/address.h"
#include "dataplane/base/cursor.h"

#define CONTACT_ADDRESSES_MAX 16
#define CONTACT_SIZE_MAX (5 + CONTACT_ADDRESSES_MAX * sizeof(struct ip_address))
#define HEARTBEAT_PATHS_MAX (CONTACT_ADDRESSES_MAX + 4)

struct host_addresses {
    uint8_t count;
    struct ip_address at[CONTACT_ADDRESSES_MAX];
};

/* Where an instance listens for the heartbeat. */
struct contact {
    uint16_t port;      /* 0 if that is not known */
    bool is_configured; /* its file has ha.heartbeat */
    struct host_addresses addresses;
};

/* Returns its length. */
size_t contact_write(const struct contact *contact, uint8_t octets[CONTACT_SIZE_MAX]);

/* A later release may append fields, which are ignored. On failure the port is 0. */
bool contact_read(struct reader reader, struct contact *contact);

struct heartbeat_path {
    struct ip_address address;
    uint16_t port;
    nanos heard_at; /* 0 for never */
};

struct heartbeat_paths {
    nanos window; /* a path works if it was heard within this of the last that was heard */
    struct heartbeat_path at[HEARTBEAT_PATHS_MAX];
    size_t count;
    size_t next; /* to be tried */
    nanos try_at;
    bool tries_all; /* once, since one has been added */
};

/* Does nothing if it is there already, or if there is no room. */
void paths_add(struct heartbeat_paths *paths, const struct ip_address *address, uint16_t port);

/* Replaces those that do not work by the other's addresses. `own` are this host's. */
void paths_learn(struct heartbeat_paths *paths, const struct contact *other,
                 const struct host_addresses *own);

/* The other's datagram has come from there. Only one that `is_new`, and so no replay, adds a path.
 */
void paths_hear(struct heartbeat_paths *paths, const struct heartbeat_path *source, bool is_new);

/*
 * Those for the next datagram: all that work, and now and then one of the rest. Datagrams for an
 * address that nobody has wait in the kernel, and too many would fill the socket's buffer.
 */
size_t paths_choose(struct heartbeat_paths *paths, nanos now,
                    struct heartbeat_path chosen[HEARTBEAT_PATHS_MAX]);
