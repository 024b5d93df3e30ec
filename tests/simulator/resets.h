/*
 * The oracle for resets that a pool has a part in: who may get one, whose associations it may end,
 * and who must. Nodes are named by their index in the layout.
 */
#pragma once

#include "gateway/topology/party.h"

struct wire;

void resets_begin(const struct wire *wire);

/* Once resets have died out, what has happened so far is grounds for no more. */
void resets_forget_grounds(void);

/* At the nodes: one sends a RESET-INDICATION, or gets one that the gateway has made. */
void resets_sent(node_id source, party_id to);
bool resets_have_grounds(node_id receiver, party_id from);

/* Whether a reset may be on its way to a VLR, or to an SGSN that ends its associations. */
bool resets_may_hold_updates(void);

/* At the coordinator. `far` is any node that the name at the other end stands for. */
void resets_heard(node_id sender, node_id far);
void resets_ordered(node_id receiver, node_id far);
void resets_acknowledged(node_id receiver, node_id far);
void resets_evacuating(node_id member);

/* A partition passes on a LOCATION-UPDATE-ACCEPT. */
void resets_accepted(node_id sgsn, node_id vlr);

/* Whether each SGSN has had a reset in the pool's name since the member's last ACCEPT to it. */
bool resets_have_emptied(node_id member);
