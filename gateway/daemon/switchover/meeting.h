/* Where the two sides of a switchover meet: the record PREFIX:switchover, a hash that expires. */
#pragma once

#include "gateway/daemon/redis/store.h"
#include "gateway/replica/switchover.h"

/* This instance's view of it. Each request fills in what the other side has written. */
struct meeting {
    struct store *store;
    const struct ha_config *ha;
    uint64_t run_id; /* this instance's */

    uint64_t id, term;
    unsigned format;
    enum ha_mode mode;

    /* What the active asks of the standby; 0 is nothing, and all that commit 9b15dde asks. */
    uint64_t routing;
    uint32_t least_fitness;

    char standby[HA_NAME_SIZE];

    struct error cause; /* behind the last outcome's */
};

/* Finds one that another instance has just asked for. */
bool meeting_find(struct meeting *meeting);

/* Moves to STAGE_ASKED. */
struct switchover_outcome meeting_ask(struct meeting *meeting);

struct switchover_outcome meeting_read(struct meeting *meeting);

/* `detail` is the handover for STAGE_OFFERED, and the cause for STAGE_ABORTED. */
struct switchover_outcome meeting_move(struct meeting *meeting, enum switchover_stage to,
                                       const void *detail, size_t length);

/* The handover, as a string for freeReplyObject; or NULL. */
redisReply *meeting_fetch(struct meeting *meeting, struct error *error);
