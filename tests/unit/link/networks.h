/* A network with a little of everything, for the tests of SCCP. */
#pragma once

#include "tests/unit/link/traffic.h"

/* clang-format off */
#define MIXED_NETWORK(stp_m3ua) \
    "link_sets:\n" \
    "- {name: stp, point_code: 9, m3ua: {" stp_m3ua "}, links: [" LINK("stp", 1) "]}\n" \
    "nodes:\n" \
    SGSN("sgsn", 101, "links: [" LINK("sgsn", 2) "]") \
    VLR("vlr", 201, "links: [" LINK("vlr", 3) "]") \
    VLR("member", 202, "ssn: 99, links: [" LINK("member", 4) "]") \
    VLR("lender", 203, "links: [" LINK("lender", 5) "]") \
    VLR("borrower", 204, "links: [" LINK("borrower", 6) "]") \
    SGSN("far_sgsn", 102, "via: [stp]") \
    VLR("far_vlr", 2051, "via: [stp]") \
    "pools:\n" \
    "- {name: metro, number: '99930000', point_code: 30, members: [{node: member}]}\n" \
    "- {name: rural, number: '999203', members: [{node: borrower}, {node: lender}]}\n"
/* clang-format on */

enum {
    STP,
    SGSN_LINK,
    VLR_LINK,
    MEMBER,
    LENDER,
    BORROWER
};

#define METRO 30000
#define METRO_POINT_CODE 30
#define METRO_SSN 99

static inline void open_mixed_network(const char *variant)
{
    rig_open_variant(variant, MIXED_NETWORK(""));
    for (size_t link = 0; link < rig.topology->link_count; link++)
        bring_up(rig.topology->links[link].name);
}
