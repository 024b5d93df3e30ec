/*
 * Remembers what screening and routing made of a UDT's addresses.
 *
 * Two nodes use the same label and addresses in message after message, and the topology never
 * changes, so those octets alone decide a message's source, its target or pool, and its flags.
 * Nothing here depends on what is up. An entry may be overwritten at any time; a miss only costs
 * the decoding.
 */
#pragma once

#include <string.h>

#include "gateway/link/message.h"

#define HEADER_CACHE_BITS 12
#define HEADER_WORDS 5 /* enough for two titles of 15 digits */

/* Offsets in a UDT (Q.713 4.10). Each pointer counts from itself. */
enum {
    UDT_CALLED_POINTER = 2,
    UDT_CALLING_POINTER,
    UDT_DATA_POINTER,
    UDT_FIRST_PART,
};

struct header_key {
    uint64_t words[HEADER_WORDS]; /* all that comes before the data's length octet */
    uint64_t label;
    uint64_t link_set;
};

struct header_entry {
    _Alignas(CACHE_LINE) struct header_key key;
    node_id source, target;
    pool_id pool;
    uint8_t flags;
};

struct header_cache {
    struct header_entry entries[1 << HEADER_CACHE_BITS];
};

/* Where a UDT has its data's length octet. */
static inline size_t udt_data_part(const uint8_t *udt)
{
    return UDT_DATA_POINTER + udt[UDT_DATA_POINTER];
}

/* False unless the message could be a UDT with a short header and whole data. */
static inline bool header_key_make(const struct message *message, link_set_id link_set,
                                   struct header_key *key)
{
    const uint8_t *udt = message->payload;
    if (message->length < UDT_FIRST_PART)
        return false;
    size_t end = udt_data_part(udt);
    if (end < sizeof key->words[0] || end > sizeof key->words || end >= message->length ||
        udt[end] == 0 || udt[end] >= message->length - end)
        return false;

        /* The last words overlap, so that none reaches into the data. */
#pragma GCC unroll 8
    for (size_t i = 0; i < HEADER_WORDS; i++)
        memcpy(&key->words[i], udt + min_u64(8 * i, end - 8), 8);
    key->label = (uint64_t)message->opc << 32 | message->dpc;
    key->link_set = (uint64_t)link_set << 8 | message->si;
    return true;
}

/* The one place where the key may be. */
static inline struct header_entry *header_cache_place(struct header_cache *cache,
                                                      const struct header_key *key)
{
    const uint64_t golden = 0x9e3779b97f4a7c15;
    uint64_t early = (key->words[0] + key->label) * golden + key->words[1] + key->link_set;
    uint64_t late = key->words[2] * golden + key->words[HEADER_WORDS - 1];
    uint64_t sum = early * golden + late;
    return &cache->entries[(sum ^ sum >> 32) * golden >> (64 - HEADER_CACHE_BITS)];
}

static inline bool header_key_equal(const struct header_key *a, const struct header_key *b)
{
    uint64_t difference = (a->label ^ b->label) | (a->link_set ^ b->link_set);
#pragma GCC unroll 8
    for (size_t i = 0; i < HEADER_WORDS; i++)
        difference |= a->words[i] ^ b->words[i];
    return !difference;
}
