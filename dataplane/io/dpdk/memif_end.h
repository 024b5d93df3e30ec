/* A memif port's two sockets: the one that its `device` names, and the one that its driver gets. */
#pragma once

#include "dataplane/io/dpdk/memif_socket.h"
#include "dataplane/io/dpdk/port.h"

struct end {
    struct port *port;
    bool is_server;
    bool listens; /* it is the one that is to have `listener` */
    uint32_t id;
    struct socket_name outer, inner; /* toward the peer, and toward the driver */
    int listener; /* a server's on `outer`, unless an earlier end has it; a client's on `inner` */
    nanos dial_at;
    char arguments[DEVICE_TEXT_SIZE / 4]; /* which turn the driver to `inner` */
};

/* `end` is in an array that starts at `first`. end_close is needed whatever the result.
 * A server that is not yet `wanted` leaves its socket alone. */
bool end_open(struct end *end, const struct end *first, struct port *port, bool wanted,
              struct error *error);
void end_close(struct end *end);

/* Takes its socket, unless it has it or needs none. False, with errno, if it cannot. */
bool end_listen(struct end *end);

/* Servers may, and a client then picks one by its id. */
bool ends_share_socket(const struct end *a, const struct end *b);
