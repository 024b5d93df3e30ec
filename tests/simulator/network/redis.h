/* A Redis behind hiredis's own calls, and what goes wrong with it. redis.lua has its commands. */
#pragma once

#include <hiredis/hiredis.h>

#include "tests/simulator/machine/machine.h"

#define REDIS_WORDS_MAX 80
#define REDIS_PORT 6379 /* plus the index of the instance that calls */

/* Faults overlap, so each counts itself in and out. */
struct redis_faults {
    unsigned down, full, loading;
    int64_t clock_ms; /* by how much its wall clock is ahead */
    unsigned cut[2];  /* by instance: a request or its reply gets no further */
};

extern struct redis_faults redis_faults;

/* Empties it, but for a term that some earlier active has left. */
void redis_begin(uint64_t term);

/* The reply is one block, for free(). */
redisReply *redis_execute(size_t count, const char *const *words, const size_t *lengths);

void redis_flush(void);

/* As a failover to a replica that had got so far. */
void redis_save(void);
void redis_roll_back(void);

/* hiredis.c */
void redis_connections_begin(void);
void redis_close_connections(void);
