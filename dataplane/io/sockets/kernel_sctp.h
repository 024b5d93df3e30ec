/* The parts of kernel_sctp_protocol, as struct protocol describes them. */
#pragma once

#include <netinet/in.h>
#include <netinet/sctp.h>

#include "dataplane/io/sockets/sockets.h"

enum io_result kernel_sctp_read(struct socket_driver *driver, struct connection *connection);

enum io_result kernel_sctp_write(struct socket_driver *driver, struct connection *connection);
bool kernel_sctp_tend(struct socket_driver *driver, struct connection *connection);
size_t kernel_sctp_unacknowledged(const struct session *session);
struct remains kernel_sctp_remains(const struct session *session);

/* Takes note of a chunk that the kernel has given up. */
void kernel_sctp_send_failed(struct session *session, const struct sctp_send_failed *failure);

/* For when the kernel holds nothing of ours. */
void kernel_sctp_start_counting(struct session *session);

/* False if the association is gone. */
static inline bool kernel_sctp_get(int descriptor, int option, void *value, socklen_t size)
{
    return getsockopt(descriptor, IPPROTO_SCTP, option, value, &size) == 0;
}
