/* One thing that befell one message, reduced to what a history keeps. */
#pragma once

#include <gsgw/bssap.h>

#include "gateway/link/message.h"

enum event_flag {
    EVENT_TO_POOL = 1 << 0,  /* it was addressed to the pool of `target` */
    EVENT_UNCHOSEN = 1 << 1, /* no member was chosen: `target` only stands for its pool */
    EVENT_OWN = 1 << 2,      /* the gateway made it; a reset, in the name of `source` */
    EVENT_WAY_OUT = 1 << 3,  /* after its partition had sent it on */
};

#define EVENT_HAS_CAUSE 0x100

struct event {
    nanos time;
    gsgw_digits imsi; /* GSGW_DIGITS_EMPTY if it concerns every subscriber of its nodes */
    node_id source, target;
    uint16_t detail; /* the message's; of a type with a cause, that and EVENT_HAS_CAUSE, or 0 */
    uint8_t type;    /* 0 if not known */
    uint8_t fate, why, flags;
};

static inline bool type_has_cause(uint8_t type)
{
    const uint32_t types = 1U << GSGW_BSSAP_PAGING_REJECT | 1U << GSGW_BSSAP_ALERT_REJECT |
                           1U << GSGW_BSSAP_LOCATION_UPDATE_REJECT |
                           1U << GSGW_BSSAP_MOBILE_STATUS | 1U << GSGW_BSSAP_MS_UNREACHABLE;
    return type < 32 && types >> type & 1;
}

/* All that there is to it for a MESSAGE_GS that has a target and no cause. */
static inline struct event event_plain(const struct message *message, enum fate fate, nanos now)
{
    return (struct event){.time = now,
                          .imsi = message->imsi,
                          .source = message->source,
                          .target = message->target,
                          .detail = message->detail,
                          .type = message->gs_type,
                          .fate = fate,
                          .why = message->why,
                          .flags = message->pool != NO_POOL ? EVENT_TO_POOL : 0};
}

/* For any message, however early on its way in it was stopped. */
struct event event_of(const struct topology *topology, const struct message *message,
                      enum fate fate, nanos now);
