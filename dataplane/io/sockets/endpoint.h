/* Addresses and options in the kernel's terms. */
#pragma once

#include <netinet/in.h>

#include "dataplane/base/address.h"

union endpoint {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Returns the size of the form that it filled in. */
socklen_t endpoint_from(union endpoint *endpoint, const struct ip_address *address, uint16_t port);
struct ip_address endpoint_address(const union endpoint *endpoint);
uint16_t endpoint_port(const union endpoint *endpoint);

/* The wildcard from which all of these can be reached. */
struct ip_address any_address_for(const struct ip_list *remote);

/* A socket that does not block and suits every one of the addresses, or -1 with errno. */
int socket_open(int protocol, const struct ip_list *local, const struct ip_list *remote);

bool socket_set(int descriptor, int level, int option, int value);

/* The two ends of a connection; zero if it has none. */
union endpoint socket_local(int descriptor);
union endpoint socket_remote(int descriptor);

/* Takes the pending error, or 0. */
int socket_error(int descriptor);

/* Closes with TCP's RST or SCTP's ABORT, discarding what the kernel has not sent. */
void socket_abort(int descriptor);

/* A static phrase for an errno of socket, bind, listen or accept, with the remedy if one is known.
 */
const char *socket_explain(int error);
