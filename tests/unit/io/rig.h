/*
 * A real network on loopback, with two workers that one thread drives, and plain sockets as peers.
 * Messages are numbered, and whoever receives one checks its number and every octet.
 */
#pragma once

#include "dataplane/io/sockets/sockets.h"
#include "tests/unit/io/probes.h"

#define RIG_LINKS 3 /* link N is 127.0.0.(10 + N), on worker N mod 2 */
#define RIG_WORKERS 2
#define USUAL_LENGTH 100
#define STALL_LENGTH 1000

/* What the worker has seen of a link. */
struct seen {
    unsigned ups, downs;
    uint16_t streams, last_stream;
    const char *cause;
    uint32_t received, received_at_down, queued, in_doubt;
    uint32_t handed_back, first_handed_back;
};

struct rig {
    enum transport_kind kind;
    bool silent; /* as it opens */
    struct plan plan;
    struct plan_link links[RIG_LINKS];
    struct plan_listener listener;
    struct network *network;
    struct transport *transports[RIG_WORKERS];
    struct seen seen[RIG_LINKS];
    struct error error;
    char log[1 << 14];
};

struct peer {
    int descriptor;
    uint32_t sent, received;
    bool ended;
    int error; /* 0 if it ended in order */
    size_t unsent, buffered;
    uint8_t output[2 * TRANSPORT_MESSAGE_MAX], input[2 * TRANSPORT_MESSAGE_MAX];
};

extern struct rig rig;

/* Fills in the plan, for a test to adjust before rig_open. */
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define CASE(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)

bool rig_try_open(void);
void rig_open(void);
void rig_turn(void);
void rig_run_for(nanos span);

/* Turns until the condition holds. The test fails if it has lasted a minute. */
#define UNTIL(condition) \
    while (!(condition)) \
    rig_turn()

struct transport *rig_transport(link_id link);
const struct sender *rig_sender(link_id link);
struct socket_driver *rig_driver(link_id link);
bool rig_queue(link_id link, uint16_t stream, size_t length);

/*
 * Queues until the peer, which is not reading, the kernel and the send queue are all full.
 * Returns how many messages are in the send queue, wholly or in part.
 */
size_t rig_stall(link_id link);

void make_message(uint8_t *message, uint32_t number, size_t length);

/* Bound, and not yet connected or listening. Peers last until the test ends. */
struct peer *peer_at(const char *address, uint16_t port);
void peer_dial(struct peer *peer);

/* Returns once the worker has seen the link come up. */
struct peer *peer_connect(link_id link);

/* Never blocks. False if the next message is not wholly sent; call again for the rest. */
bool peer_try_send(struct peer *peer, size_t length);
void peer_send(struct peer *peer, size_t length);

/* Reads what there is, and returns the number of messages so far. */
uint32_t peer_read(struct peer *peer);
void peer_wait_for_end(struct peer *peer);
void peer_abort(struct peer *peer);
