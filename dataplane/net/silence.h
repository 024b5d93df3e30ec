/* What a stack that does not serve can still do. None of its frames claims one of our addresses. */
#pragma once

#include "dataplane/net/net.h"

/* As net_input, but nothing is answered or learned: only `rival` is called. */
bool net_overhear(struct net *net, uint16_t port, const uint8_t *frame, size_t length,
                  struct net_packet *packet);

/*
 * Asks whether another station has the port's first address, as one does before taking an address
 * (RFC 5227 section 2.1.1, RFC 4862 section 5.4.2). A stack that serves may ask too.
 */
void net_probe(struct net *net, uint16_t port);

/* Passes an SCTP packet on to the station that has our addresses now. False if the port is full. */
bool net_relay(struct net *net, const struct net_packet *packet, struct mac successor);

/* The MAC address of the next hop between these two. False if it is not known. */
bool net_next_hop(struct net *net, const struct ip_address *local, const struct ip_address *remote,
                  struct mac *mac);

/* Takes another instance's word for that. It is used at once, and checked when it is. */
void net_presume(struct net *net, const struct ip_address *local, const struct ip_address *remote,
                 struct mac mac);
