/* The carrier of a DPDK port. */
#include "dataplane/io/carrier.h"

#include <stdio.h>

#include "dataplane/io/dpdk/worker.h"

static const char *memif_trouble(const struct port *port)
{
    return port->is_open ? NULL : (atomic_load(&port->trouble) ?: "no peer is connected");
}

struct carrier carrier_of_port(struct network *network, size_t index)
{
    struct port *port = &dpdk_backend_of(network)->ports[index];
    bool is_memif = port->device.kind == DEVICE_MEMIF;
    struct carrier carrier = {.trouble = is_memif ? memif_trouble(port) : port_link_trouble(port),
                              .addresses = port->device.plan->address_count,
                              .is_only_for_service = is_memif && network_is_shared(network)};
    carrier.is_unplugged = carrier.trouble && !is_memif;
    snprintf(carrier.name, sizeof carrier.name, "%s", port->device.name);

    /* What it announced without carrier was lost, as at a takeover while its cable was out. */
    if (port->lacked_carrier && !carrier.trouble && !is_memif && !port->has_link_event)
        atomic_fetch_add(&port->ups, 1);
    port->lacked_carrier = carrier.trouble;
    return carrier;
}
