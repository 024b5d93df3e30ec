#include "gateway/link/address.h"

struct title title_encode(enum gsgw_variant variant, gsgw_digits number, uint8_t ssn)
{
    struct gsgw_sccp_address address = gsgw_sccp_title_address(variant, number, ssn);
    struct title title = {0};
    title.length = gsgw_sccp_address_encode(variant, &address, title.octets, sizeof title.octets);
    return title;
}

struct owner address_owner(const struct topology *topology, const struct gsgw_sccp_address *address)
{
    struct owner owner = {NO_NODE, NO_POOL};
    if (UNLIKELY(address->digits == GSGW_DIGITS_EMPTY))
        return owner;
    owner = topology_by_number(topology, address->digits);
    if (LIKELY(owner.node != NO_NODE || owner.pool != NO_POOL))
        return owner;
    gsgw_digits shorter = gsgw_sccp_title_without_filler(address);
    return shorter == GSGW_DIGITS_EMPTY ? owner : topology_by_number(topology, shorter);
}

struct gsgw_octets address_with_origin(enum gsgw_variant variant, struct gsgw_octets calling,
                                       uint32_t opc, uint8_t buffer[ADDRESS_SIZE])
{
    struct gsgw_sccp_address address;
    if (!gsgw_sccp_address_decode(variant, calling, &address) || !address_lacks_origin(&address))
        return calling;
    address.has_point_code = true;
    address.point_code = opc;
    size_t length = gsgw_sccp_address_encode(variant, &address, buffer, ADDRESS_SIZE);
    return length ? (struct gsgw_octets){buffer, length} : calling;
}
