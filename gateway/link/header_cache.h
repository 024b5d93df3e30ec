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

#define HEADER_CACHE_MIN 64
#define HEADER_CACHE_MAX 32768
#define HEADER_PLACES 4 /* in a row, where a key may be */
#define HEADER_WORDS 5  /* enough for two titles of 15 digits */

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
    uint8_t flags; /* 0 in a free place */
};

struct header_cache {
    struct header_entry *entries;
    size_t mask;
};

/* A power of two, at which a header each way for every SGSN and VLR leaves two thirds free. */
static inline size_t header_cache_size(const struct topology *topology)
{
    size_t vlrs = 0, size = HEADER_CACHE_MIN;
    for (size_t node = 0; node < topology->node_count; node++)
        vlrs += topology->nodes[node].role == ROLE_VLR;
    while (size < 6 * vlrs * (topology->node_count - vlrs) && size < HEADER_CACHE_MAX)
        size *= 2;
    return size;
}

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

static inline uint32_t header_key_hash(const struct header_key *key)
{
    const uint64_t golden = 0x9e3779b97f4a7c15;
    uint64_t early = (key->words[0] + key->label) * golden + key->words[1] + key->link_set;
    uint64_t late = key->words[2] * golden + key->words[HEADER_WORDS - 1];
    uint64_t sum = early * golden + late;
    return (sum ^ sum >> 32) * golden >> 48;
}

static inline bool header_key_equal(const struct header_key *a, const struct header_key *b)
{
    uint64_t difference = (a->label ^ b->label) | (a->link_set ^ b->link_set);
#pragma GCC unroll 8
    for (size_t i = 0; i < HEADER_WORDS; i++)
        difference |= a->words[i] ^ b->words[i];
    return !difference;
}

static inline const struct header_entry *header_cache_find(const struct header_cache *cache,
                                                           const struct header_key *key)
{
    uint32_t hash = header_key_hash(key);
    for (uint32_t i = 0; i < HEADER_PLACES; i++) {
        const struct header_entry *entry = &cache->entries[(hash + i) & cache->mask];
        if (LIKELY(header_key_equal(&entry->key, key)))
            return entry;
    }
    return NULL;
}

/* Into a free place if there is one, else over the entry in the first. */
static inline void header_cache_put(struct header_cache *cache, const struct header_entry *entry)
{
    uint32_t hash = header_key_hash(&entry->key), i = 0;
    while (i < HEADER_PLACES && cache->entries[(hash + i) & cache->mask].flags)
        i++;
    cache->entries[(hash + i % HEADER_PLACES) & cache->mask] = *entry;
}
