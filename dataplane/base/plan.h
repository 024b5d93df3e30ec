/* What the transports are to open and whom they are to talk to: plain data, owned by the caller. */
#pragma once

#include "dataplane/base/address.h"
#include "dataplane/base/sctp_tuning.h"
#include "dataplane/base/sender.h"

#define PLAN_NAME_SIZE 80
#define PLAN_PORT_ADDRESSES_MAX 2048
#define PLAN_WORKERS_MAX 64

enum transport_kind {
    TRANSPORT_DPDK,
    TRANSPORT_SCTP,
    TRANSPORT_TCP,
    TRANSPORT_KINDS,
};

/* An address that a DPDK port answers for. */
struct plan_address {
    struct ip_address address;
    uint8_t prefix;
    uint16_t vlan; /* 0 for untagged */
    bool has_next_hop;
    struct ip_address next_hop; /* toward everything outside the subnet */
};

struct plan_port {
    char *device; /* a PCI address, or a virtual device with its arguments */
    struct plan_address *addresses;
    size_t address_count;
    uint16_t mtu;
    uint16_t queues;       /* receive and transmit pairs, each polled by one worker */
    bool checksum_offload; /* where the device offers it */
};

struct plan_listener {
    enum transport_kind transport;
    struct ip_list addresses;
    uint16_t port;
};

/* A link carries one connection at a time, and a new one replaces the old. */
struct plan_link {
    char name[PLAN_NAME_SIZE];
    uint16_t worker;
    struct ip_list remote;
    uint16_t remote_port; /* 0 lets any port connect; a link with the exact port is preferred */
    struct sctp_tuning sctp;
    uint32_t send_queue; /* octets */

    /* A link either dials, or is accepted by any of the listeners. The rest is for dialling. */
    bool dials;
    enum transport_kind transport;
    struct ip_list local;         /* empty lets the transport choose */
    uint16_t local_port;          /* 0 likewise */
    nanos redial_min, redial_max; /* the wait doubles from one to the other while dialling fails */
};

struct plan {
    unsigned workers;
    uint32_t payload_protocol; /* SCTP's identifier for what is sent */

    char **eal; /* DPDK's own arguments; none means no hugepages and no shared files */
    size_t eal_count;
    struct plan_port *ports; /* with none, DPDK is never started */
    size_t port_count;

    struct plan_listener *listeners;
    size_t listener_count;
    struct plan_link *links; /* indexed by link_id */
    size_t link_count;
};

/* Whether it listens or dials by that transport. */
static inline bool plan_has_transport(const struct plan *plan, enum transport_kind kind)
{
    for (size_t i = 0; i < plan->listener_count; i++)
        if (plan->listeners[i].transport == kind)
            return true;
    for (size_t i = 0; i < plan->link_count; i++)
        if (plan->links[i].dials && plan->links[i].transport == kind)
            return true;
    return false;
}

static inline bool plan_has_sockets(const struct plan *plan)
{
    return plan_has_transport(plan, TRANSPORT_SCTP) || plan_has_transport(plan, TRANSPORT_TCP);
}

#define PLAN_SEND_QUEUE_DEFAULT (8U << 20)
