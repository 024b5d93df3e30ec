/*
 * Epochs have 32 bits and are compared as plain numbers, so they must never wrap. Before they
 * would, they are all given small numbers anew, at one instant at which no message is under way.
 */
#pragma once

#include "gateway/peers/peers.h"

/* It leaves room for 16 million resets while that is seen to. */
#define EPOCH_RENUMBER_FROM (UINT32_MAX - (1U << 24))

/* The epochs that the pairs had, in ascending order. Free `epochs`. */
struct renumbering {
    uint32_t *epochs;
    size_t count;
};

/* For the next publication. Every stamp that is kept elsewhere must be renumbered before that. */
struct renumbering peers_renumber(struct peers *peers);

/* The stamp that compares with each pair's new epochs as `stamp` did with its old ones. */
uint32_t renumbered(const struct renumbering *renumbering, uint32_t stamp);
