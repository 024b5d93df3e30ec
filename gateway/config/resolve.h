/*
 * From records to a configuration: the defaults that depend on other keys, and the checks that span
 * keys. Each step relies on those above it. They write effective values back into the records.
 */
#pragma once

#include "gateway/config/settings.h"
#include "gateway/topology/builder.h"

/* The gateway's own keys. */
bool resolve_gateway(struct loader *loader, struct settings *settings);

/* The plan's DPDK ports and listeners. */
bool resolve_devices(struct loader *loader, const struct settings *settings);

/* The top level's sctp and m3ua. */
bool resolve_link_defaults(struct loader *loader, struct settings *settings);

/* The topology and the plan's links. It calls the functions below. */
bool resolve_network(struct loader *loader, struct settings *settings);

bool resolve_ha(struct loader *loader, const struct ha_settings *given);
bool resolve_redis(struct loader *loader, const struct ha_settings *given,
                   struct redis_config *redis);

/* Warns if the file cannot be read, or holds less than `shortest` octets. `path` may be NULL. */
bool try_secret(struct loader *loader, unsigned line, const char *key, const char *path,
                size_t shortest);

#define KEEP(to, text) snprintf(to, sizeof(to), "%s", (text) ? (text) : "")

/* Fills in one link set, whose `first_link` is set, and its links in the topology and the plan. */
bool resolve_link_set(struct loader *loader, struct peer_settings *peer, link_set_id id);

/* Whether a link, already in the plan, can be told from the others and can ever connect. */
bool check_connection(struct loader *loader, const struct link_settings *link,
                      const struct plan_link *planned);

bool resolve_pool(struct loader *loader, struct pool_settings *given, pool_id id);

/* Whom a pool is shown to, once every pool is known. */
bool resolve_audience(struct loader *loader, struct pool_settings *given, pool_id id);

/* The DPDK port's address that is `address`, or NULL. */
const struct plan_address *find_port_address(struct loader *loader,
                                             const struct ip_address *address);

/* Refuses an address that no DPDK port has. */
bool require_port_address(struct loader *loader, unsigned line, const struct ip_address *address);

/* Copies addresses into the plan's form, and refuses one that is there twice. */
bool copy_addresses(struct loader *loader, unsigned line, address_list from, struct ip_list *to);

bool claim_point_code(struct loader *loader, unsigned line, uint32_t point_code, const char *owner);
bool claim_number(struct loader *loader, unsigned line, gsgw_digits number, const char *owner);

/* NULL, refused with the nearest name, if there is none. */
struct node *node_named(struct loader *loader, unsigned line, const char *name);
