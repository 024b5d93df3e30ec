#include "gateway/link/glimpse.h"

#include <gsgw/bssap.h>

#include "gateway/link/address.h"
#include "gateway/link/reading.h"

#define USUAL_GS_SSN 98

/* A point code that is a node's own says more than a number, which may be its pool's. */
static struct owner party_of(const struct topology *topology, uint32_t point_code,
                             struct gsgw_octets octets)
{
    struct owner owner = topology_by_point_code(topology, point_code);
    struct gsgw_sccp_address address;
    if (owner.node == NO_NODE && owner.pool == NO_POOL && octets.length &&
        gsgw_sccp_address_decode(topology->variant, octets, &address))
        return address_owner(topology, &address);
    return owner;
}

static bool is_gs_of(const struct topology *topology, struct owner owner, uint8_t ssn)
{
    return (owner.node != NO_NODE && topology->nodes[owner.node].ssn == ssn) ||
           (owner.pool != NO_POOL && topology->pools[owner.pool].ssn == ssn);
}

struct glimpse glimpse_of(const struct topology *topology, const struct message *message)
{
    struct reading reading;
    read_payload(topology->variant, message, &reading);
    if (reading.result != GSGW_SCCP_OK)
        reading.sccp = (struct gsgw_sccp_message){0};
    struct glimpse glimpse = {.from = party_of(topology, message->opc, reading.sccp.calling),
                              .to = party_of(topology, message->dpc, reading.sccp.called),
                              .returned = reading_is_return(&reading)};
    if (!reading.addressed)
        return glimpse;
    if (address_is_for(&reading.called, USUAL_GS_SSN) ||
        is_gs_of(topology, glimpse.to, reading.called.ssn) ||
        is_gs_of(topology, glimpse.from, reading.called.ssn)) {
        glimpse.gs = reading.sccp.data;
        gsgw_bssap_imsi(glimpse.gs.at, glimpse.gs.length, &glimpse.imsi);
    }
    return glimpse;
}

bool glimpse_read(struct gsgw_octets m3ua, link_id link, struct message *message)
{
    struct gsgw_m3ua_data data;
    if (gsgw_m3ua_type_of(m3ua.at, m3ua.length) != GSGW_M3UA_DATA ||
        gsgw_m3ua_data_decode(m3ua.at, m3ua.length, &data) != GSGW_M3UA_OK)
        return false;
    read_label(&data, link, message);
    return true;
}
