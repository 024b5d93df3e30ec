/*
 * Whether a network answers for its addresses, which two instances may share: silence, service, and
 * the probe that tells a silent one of the other.
 *
 * What takes a transport is called by its worker between two turns, or by another thread while that
 * worker is parked or not yet started. Each call may be repeated.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/io/transport.h"

/*
 * As network_open, but every transport starts silent: it binds no listener, dials nobody, takes no
 * memif socket and sends no frame from its addresses. Its worker keeps turning.
 */
struct network *network_open_silent(const struct plan *plan, const struct log *logs,
                                    struct error *error);

/*
 * Opens the listeners, announces the DPDK addresses and starts dialling. Call it for worker 0
 * first. Only that one can fail, when an address is busy or absent; it is then as it was, and may
 * be tried again.
 */
bool transport_serve(struct transport *transport, nanos now, struct error *error);

/*
 * Ends a hold, closes the sockets and drops the DPDK associations without a word. TRANSPORT_DOWN
 * follows for each connection, with what was received and what was unsent, as after any end.
 */
void transport_fall_silent(struct transport *transport, nanos now);

/*
 * While held, a transport reads no device or socket, runs no timer and sends nothing new. It still
 * queues what is committed, and transport_receive still gives what had been read before. Releasing
 * it announces nothing: see transport_announce.
 */
void transport_hold(struct transport *transport, bool held);

/* Claims the DPDK addresses anew, as after a time in which another may have. Each worker's. */
void transport_announce(struct transport *transport);

/* Probing. Both calls are for any thread, and never wait. */

struct probe_report {
    bool possible; /* the plan has a listener on sockets, or a DPDK port that can be asked */

    /* Probes in a row that got no answer in their interval. It stands still if worker 0 does. */
    unsigned unanswered;
    nanos answered_at; /* when another last answered for our addresses; 0 if none ever has */

    /* That one's MAC address is lower than ours: a tie-break on which two rivals agree. */
    bool outranked;
};

/*
 * Has worker 0 ask at this interval whether another serves our addresses; 0 stops it, and starting
 * clears `unanswered`. DPDK ports ask by ARP from 0.0.0.0 or by a solicitation from ::, also while
 * they serve. Sockets connect to the listeners' addresses, only while silent; an instance that
 * hangs still answers those.
 */
void network_probe(struct network *network, nanos interval);
struct probe_report network_probe_report(const struct network *network);

/* Verification tags: what it takes to abort this instance's DPDK associations once it is dead. */

/* Grows whenever an association begins or ends. Any thread; it costs one load. */
uint64_t network_tags_version(const struct network *network);

/* Appends them all. Any thread, also during a reload. Read the version first. */
void network_save_tags(const struct network *network, struct archive *archive);

/*
 * Sends ABORT, paced and twice, for each association in what another instance saved. For worker 0,
 * after transport_serve. The octets are copied. False, with nothing sent, if they are unusable.
 */
bool transport_abort_tagged(struct transport *transport, struct reader tags, struct error *error);
