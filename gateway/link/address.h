/* SCCP addresses and routing labels, in the topology's terms. */
#pragma once

#include "gateway/link/state.h"

/* Holds any address, with a point code and a subsystem added. */
#define ADDRESS_SIZE (UINT8_MAX + 4)

struct title title_encode(enum gsgw_variant variant, gsgw_digits number, uint8_t ssn);

static inline struct gsgw_octets title_octets(const struct title *title)
{
    return (struct gsgw_octets){title->octets, title->length};
}

/* Whom an address's title names. */
struct owner address_owner(const struct topology *topology,
                           const struct gsgw_sccp_address *address);

/* An address with no subsystem, or the unknown one, 0, means a node's Gs. */
static inline bool address_is_for(const struct gsgw_sccp_address *address, uint8_t ssn)
{
    return address->ssn == ssn || address->ssn == 0;
}

static inline bool has_hop_counter(uint8_t sccp_type)
{
    return sccp_type == GSGW_SCCP_XUDT || sccp_type == GSGW_SCCP_XUDTS;
}

static inline bool address_lacks_origin(const struct gsgw_sccp_address *calling)
{
    return calling->route_on_ssn && !calling->has_point_code;
}

/* A calling address with the OPC added if it needs that (Q.714 2.7.5.1); perhaps in `buffer`. */
struct gsgw_octets address_with_origin(enum gsgw_variant variant, struct gsgw_octets calling,
                                       uint32_t opc, uint8_t buffer[ADDRESS_SIZE]);

/* The link selector of what leaves with a label of ours. ANSI networks all take five bits. */
static inline uint8_t selector_of(const struct topology *topology, uint64_t flow)
{
    return flow & (topology->variant == GSGW_ANSI ? 31 : 15);
}
