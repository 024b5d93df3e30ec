/* The control socket: a small server that never waits for a client. Main thread only. */
#pragma once

#include <poll.h>

#include "dataplane/base/error.h"
#include "gateway/daemon/control/protocol.h"

#define CONTROL_CLIENTS_MAX 32
#define CONTROL_POLL_COUNT (1 + CONTROL_CLIENTS_MAX)

/* Turns a request into a line of text from malloc, or NULL. `user` is the caller's id. */
typedef char *control_handler(void *context, const char *request, size_t length, unsigned user,
                              int socket);

struct control;

/* Takes over a socket file that nobody listens on. The new one is open to owner and group only. */
struct control *control_open(const char *path, struct error *error);

/* Removes the socket file. */
void control_close(struct control *control);

/* Says what to wait for, and returns the timeout for poll. */
int control_prepare(const struct control *control, struct pollfd waits[CONTROL_POLL_COUNT]);

void control_serve(struct control *control, const struct pollfd waits[CONTROL_POLL_COUNT],
                   control_handler *handler, void *context);
