/*
 * The subscribers of a run. Nothing is stored for one: its IMSI and its nodes follow from its
 * index, so the population's size costs neither memory nor cache misses.
 *
 * Subscriber i has the IMSI 001 01 followed by i in ten digits, the last four of them reversed. A
 * pool's hash reads those, so even a handful of subscribers spread over all its members. Each lives
 * in an area, which is one SGSN and the VLR or pool of VLRs that serves there.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/topology/topology.h"

#define POPULATION_MAX 4000000000U

enum addressing {
    BY_GLOBAL_TITLE, /* to the gateway, which translates */
    BY_POINT_CODE,   /* to the far node's own point code */
};

/* The two ends of an association. */
struct pair {
    node_id sgsn, vlr;
};

struct area {
    uint32_t first_pair;    /* one for each of its VLRs */
    const uint8_t *members; /* which of those, by index mod 1000: that is V reversed */
};

struct population {
    const struct topology *topology;
    enum addressing addressing;
    uint32_t size;
    struct area *areas;
    struct pair *pairs;
    uint32_t area_count, pair_count;
    uint8_t (*members)[TOPOLOGY_HASH_VALUES]; /* by pool, then a row of zeros for lone VLRs */
    uint16_t forward[1000], reversed[1000];   /* three digits in TBCD */
};

struct subscriber {
    uint64_t imsi; /* the IMSI IE's eight octets of value, read as a little-endian integer */
    uint32_t pair;
    uint16_t spread; /* picks its link, its stream and its SLS */
};

/* The topology must outlive the population. Destroy it whatever this returns. */
bool population_init(struct population *population, const struct topology *topology,
                     enum addressing addressing, uint32_t size, struct error *error);
void population_destroy(struct population *population);

/* `random` scaled to the range from 0 to `count` - 1, without a division. */
static inline uint32_t scale_u32(uint32_t random, uint32_t count)
{
    return (uint32_t)((uint64_t)random * count >> 32);
}

static inline struct subscriber population_at(const struct population *population, uint32_t index)
{
    const uint64_t test_network = 0x101009; /* an odd IMSI, then the digits 0 0 1 0 1 */
    uint32_t thousands = index / 1000, low = index % 1000, high = thousands / 10;
    uint64_t digits = population->forward[high / 1000] |
                      (uint64_t)population->forward[high % 1000] << 12 |
                      (uint64_t)population->reversed[low] << 24 | (uint64_t)(thousands % 10) << 36;

    uint64_t random = mix64(index);
    const struct area *area = &population->areas[scale_u32(random >> 32, population->area_count)];
    return (struct subscriber){
        .imsi = test_network | digits << 24,
        .pair = area->first_pair + area->members[low],
        .spread = (uint16_t)random,
    };
}

/* The index in an IMSI's last ten digits. Other octets give some number, so check the result. */
static inline uint32_t population_index_of(uint64_t imsi)
{
    /* Each octet becomes the value of its two digits; in the last two they are the other way up. */
    uint64_t first = imsi & 0x0f0f0f0f0f0f0f0f, second = imsi >> 4 & 0x0f0f0f0f0f0f0f0f;
    uint64_t high = (first * 10 + second) >> 24, low = (second * 10 + first) >> 48;
    return (uint32_t)((high & 0xff) * 100000000 + (high >> 8 & 0xff) * 1000000 +
                      (high >> 16 & 0xff) * 10000 + (low >> 8) * 100 + (low & 0xff));
}

static inline gsgw_digits imsi_digits(uint64_t imsi)
{
    return imsi >> 4 | (uint64_t)0xf << 60;
}

/* A load checks each octet, so it refuses a file whose messages the gateway would translate. */
bool population_can_play(const struct topology *topology, struct error *error);
