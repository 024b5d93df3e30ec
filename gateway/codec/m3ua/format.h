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
