/* Received chunks and messages that cannot be delivered yet, in pooled blocks of several sizes. */
#pragma once

#include "dataplane/base/pool.h"

#define SCTP_HELD_CLASSES 11 /* 64 octets, doubling up to TRANSPORT_MESSAGE_MAX */

/* What a DATA chunk says about its user data. */
struct sctp_label {
    uint32_t length;
    uint16_t stream, ssn;
    uint8_t flags;
};

struct sctp_held {
    struct sctp_held *next;
    struct sctp_label label;
    uint32_t size_class;
    uint8_t octets[];
};

/* A zeroed list is empty. */
struct sctp_held_list {
    struct sctp_held *first, *last;
};

struct sctp_store {
    struct pool pools[SCTP_HELD_CLASSES];
};

void sctp_store_init(struct sctp_store *store);
void sctp_store_destroy(struct sctp_store *store);

/* Room for up to TRANSPORT_MESSAGE_MAX octets, with nothing filled in. NULL if out of memory. */
struct sctp_held *sctp_store_take(struct sctp_store *store, size_t capacity);

/* NULL is ignored. */
void sctp_store_give(struct sctp_store *store, struct sctp_held *held);

static inline void sctp_held_push(struct sctp_held_list *list, struct sctp_held *held)
{
    held->next = NULL;
    *(list->first ? &list->last->next : &list->first) = held;
    list->last = held;
}

/* NULL if the list is empty. */
static inline struct sctp_held *sctp_held_pop(struct sctp_held_list *list)
{
    struct sctp_held *held = list->first;
    if (held)
        list->first = held->next;
    return held;
}
