/*
 * What a connection has read and not yet delivered: whole frames, then perhaps the start of one.
 * Frames are lent to the worker where they lie, so a block that is done with is kept until the turn
 * is over. A zeroed inbox is empty, and an empty one holds no block.
 */
#pragma once

#include "dataplane/base/pool.h"
#include "dataplane/base/sender.h"
#include "dataplane/io/sockets/frame.h"

#define INBOX_READ_MAX 65536

/* The longest unfinished frame and one read, with slack for the headers that SCTP's reader adds. */
#define INBOX_BLOCK_OCTETS (TRANSPORT_MESSAGE_MAX + INBOX_READ_MAX + 1024)

struct inbox_block {
    struct inbox_block *next_spent;
    bool lent;
    uint8_t octets[INBOX_BLOCK_OCTETS];
};

/* One worker's blocks. */
struct inbox_store {
    struct pool pool;
    struct inbox_block *spent;
};

struct inbox {
    struct inbox_block *block;
    uint8_t *at, *end;
};

static inline size_t inbox_length(const struct inbox *inbox)
{
    return (size_t)(inbox->end - inbox->at);
}

/* Makes room at `end` for `size` octets, perhaps by moving the contents. False without memory. */
bool inbox_make_room(struct inbox *inbox, struct inbox_store *store, size_t size);

void inbox_clear(struct inbox *inbox, struct inbox_store *store);

/* Frees the blocks that were lent and have since been given up. */
void inbox_store_reclaim(struct inbox_store *store);
