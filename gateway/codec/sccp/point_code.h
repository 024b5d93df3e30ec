/* A point code inside SCCP, low octet first. */
#pragma once

#include <gsgw/sccp.h>

#include "gateway/codec/view.h"

#define ITU_POINT_CODE_MAX 0x3fff
#define ANSI_POINT_CODE_MAX 0xffffff

static inline uint32_t read_point_code(struct reader *reader, enum gsgw_variant variant)
{
    const uint8_t *at = read_octets(reader, variant == GSGW_ANSI ? 3 : 2);
    if (!at)
        return 0;
    uint32_t low = at[0] | (uint32_t)at[1] << 8;
    return variant == GSGW_ANSI ? low | (uint32_t)at[2] << 16 : low & ITU_POINT_CODE_MAX;
}

/* One that is too wide fails the writer: cut short, it would name another node. */
static inline void write_point_code(struct writer *writer, enum gsgw_variant variant,
                                    uint32_t point_code)
{
    if (point_code > (variant == GSGW_ANSI ? ANSI_POINT_CODE_MAX : ITU_POINT_CODE_MAX))
        writer->failed = true;
    write_u8(writer, (uint8_t)point_code);
    write_u8(writer, (uint8_t)(point_code >> 8));
    if (variant == GSGW_ANSI)
        write_u8(writer, (uint8_t)(point_code >> 16));
}
