/* What the files behind interpreter.h share. */
#pragma once

#include "gateway/dialect/interpreter.h"
#include "gateway/dialect/translate.h"
#include "gateway/link/recent.h"

#define DRAFT_REQUEST_LIFE (40 * SECOND) /* longer than T8, T9 or T14 can be (TS 29.018 19.1) */

/* Twice what one-octet pointers and lengths let a UDT reach. */
#define ARRIVED_MAX 1024

/* The SCCP message as it arrived, a 0 that ends any options left open, and other BSSAP+ for it. */
struct recoded_payload {
    uint8_t octets[ARRIVED_MAX + 1 + GSGW_SCCP_DATA_MAX];
};

struct interpreter {
    const struct topology *topology;
    struct interpreter_host host;
    struct counter counters[INTERPRETER_COUNTER_COUNT];
    struct message leaving;
    struct recoded_payload leaving_payload;

    /*
     * What draft nodes have asked, by the type of the answer in TS 29.018, which does not say what
     * it answers. A node's requests come in, and their answers leave, by that node's worker.
     */
    struct recent requests;
    struct recoded_payload readings[]; /* by slot */
};

static inline void interpreter_count(struct interpreter *interpreter,
                                     enum interpreter_counter which)
{
    counter_add(&interpreter->counters[which], 1);
}

static inline bool speaks_draft(const struct interpreter *interpreter, node_id node)
{
    return node != NO_NODE && interpreter->topology->nodes[node].dialect == DIALECT_GSM0918_DRAFT;
}

static inline enum gsgw_bssap_direction direction_to(enum node_role role)
{
    return role == ROLE_VLR ? GSGW_TO_VLR : GSGW_TO_SGSN;
}

static inline struct gsgw_octets gs_octets(const struct message *message)
{
    return (struct gsgw_octets){message->payload + message->gs_offset, message->gs_length};
}

/* Moves the payload into `room`, with `gs` after it. False, having refused it, if it is too long.
 */
bool interpreter_recode(struct interpreter *interpreter, struct message *message,
                        struct gsgw_octets gs, struct recoded_payload *room);
