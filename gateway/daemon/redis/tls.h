/* TLS toward Redis and its sentinels, by OpenSSL. */
#pragma once

#include <openssl/bio.h>

#include "dataplane/base/error.h"
#include "gateway/config/ha.h"

/* Names or addresses. The server's certificate must be for one of them. */
struct tls_names {
    const char *host;
    const char *other; /* may be NULL */
};

/* Whether the certificates and the key can be loaded. */
bool tls_check(const struct redis_tls *config, struct error *error);

/* A client's end, to be pushed onto a socket. Its handshake checks the server's chain. */
BIO *tls_create(const struct redis_tls *config, struct tls_names names, struct error *error);

/* Must follow the handshake, before anything is sent. */
bool tls_check_name(BIO *tls, struct tls_names names, struct error *error);

/* Words the error that OpenSSL has queued for this stream, and returns false. */
bool tls_fail(BIO *stream, struct error *error);
