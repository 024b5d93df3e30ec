/* A small network for the generator's unit tests. Node ids follow the order in the text. */
#pragma once

#include "gateway/config/config.h"
#include "tests/unit/unit.h"

#define GATEWAY "gateway: {point_code: 1, network_indicator: 2, control_socket: /tmp/s}\n"
#define ON_LOOPBACK "listen: [{transport: tcp, addresses: [127.0.0.1], port: 2905}]\n"
#define NODE(name, role, number, point_code, rest)                                               \
    "- {name: " name ", role: " role ", number: '" number "', point_code: " point_code ", " rest \
    "}\n"
#define LINK(address) "links: [{remote: [" address "]}]"

/* clang-format off */
#define FOUR_NODES "nodes:\n"                                                                 \
    NODE("sgsn1", "sgsn", "99900200001", "101", LINK("127.0.0.11") ", routing_context: 101")  \
    NODE("sgsn2", "sgsn", "99900200002", "102", LINK("127.0.0.12"))                           \
    NODE("vlr1", "vlr", "99900100001", "201", LINK("127.0.0.21") ", routing_context: 201, "   \
         "m3ua: {network_appearance: 7}")                                                     \
    NODE("vlr2", "vlr", "99900100002", "202", LINK("127.0.0.22"))
#define POOL "pools: [{name: metro, number: '9990010010', "                                   \
             "members: [{node: vlr1, hash: 0-299}, {node: vlr2, hash: 300-999}]}]\n"
/* clang-format on */

enum {
    SGSN1,
    SGSN2,
    VLR1,
    VLR2
};

static inline struct config *parsed(const char *text)
{
    struct error error;
    struct config *config = config_parse("test.yaml", text, strlen(text), &error);
    if (!config)
        fail_msg("%s", error.text);
    return config;
}
