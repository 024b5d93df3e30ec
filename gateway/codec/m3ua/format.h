/* The layout that all M3UA messages share (RFC 4666 3.1, 3.2). */
#pragma once

#include <gsgw/m3ua.h>

#include "gateway/codec/view.h"

#define M3UA_LENGTH_OFFSET 4
#define M3UA_PARAMETER_HEADER 4
#define M3UA_U32_PARAMETER (M3UA_PARAMETER_HEADER + 4)
#define M3UA_VALUE_MAX (UINT16_MAX - M3UA_PARAMETER_HEADER)
#define M3UA_ROUTING_LABEL 12

/* The first 32 bits of a message. */
static inline uint32_t m3ua_message_head(uint16_t type)
{
    return (uint32_t)GSGW_M3UA_VERSION << 24 | type;
}

/* The first 32 bits of a parameter. */
static inline uint32_t m3ua_parameter_head(uint16_t tag, size_t value_length)
{
    return (uint32_t)tag << 16 | (uint32_t)(M3UA_PARAMETER_HEADER + value_length);
}

static inline void m3ua_data_head(uint8_t *message, size_t length)
{
    store_be32(message, m3ua_message_head(GSGW_M3UA_DATA));
    store_be32(message + M3UA_LENGTH_OFFSET, length);
}

/* Writes a Protocol Data parameter but for its payload, and returns where that goes. */
static inline uint8_t *m3ua_protocol_data(uint8_t *restrict at,
                                          const struct gsgw_m3ua_data *restrict data)
{
    uint8_t *label = at + M3UA_PARAMETER_HEADER, *payload = label + M3UA_ROUTING_LABEL;

    /* The padding first: the payload, or for an empty one the label, overwrites the rest. */
    store_be32(payload + round_up(data->payload.length, 4) - 4, 0);
    store_be32(at, m3ua_parameter_head(GSGW_M3UA_TAG_PROTOCOL_DATA,
                                       M3UA_ROUTING_LABEL + data->payload.length));
    store_be32(label, data->opc);
    store_be32(label + 4, data->dpc);
    label[8] = data->si;
    label[9] = data->ni;
    label[10] = data->priority;
    label[11] = data->sls;
    return payload;
}
