#include "gateway/daemon/redis/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

static const char *openssl_cause(void)
{
    unsigned long code = ERR_get_error();
    ERR_clear_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    return reason ? reason : "unknown cause";
}

static bool load(SSL_CTX *context, const struct redis_tls *config, struct error *error)
{
    if (!(*config->ca_file ? SSL_CTX_load_verify_locations(context, config->ca_file, NULL)
                           : SSL_CTX_set_default_verify_paths(context)))
        return error_set(error, "cannot load ca_file %s: %s", config->ca_file, openssl_cause());
    if (!*config->certificate_file)
        return true;
    if (!SSL_CTX_use_certificate_chain_file(context, config->certificate_file))
        return error_set(error, "cannot load certificate_file %s: %s", config->certificate_file,
                         openssl_cause());
    return SSL_CTX_use_PrivateKey_file(context, config->key_file, SSL_FILETYPE_PEM) ||
           error_set(error, "cannot load key_file %s: %s", config->key_file, openssl_cause());
}

/* Made for each connection, so that a renewed certificate needs no restart. */
static SSL *make_session(const struct redis_tls *config, struct error *error)
{
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (!context) {
        error_set(error, "cannot start TLS: %s", openssl_cause());
        return NULL;
    }
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    /* Redis closes without notice, and its protocol shows whether a reply is whole. */
    SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_default_passwd_cb_userdata(context, ""); /* never ask at the terminal */
    SSL *session = NULL;
    if (load(context, config, error) && !(session = SSL_new(context)))
        error_set(error, "cannot start TLS: %s", openssl_cause());
    SSL_CTX_free(context);
    return session;
}

bool tls_check(const struct redis_tls *config, struct error *error)
{
    SSL *session = make_session(config, error);
    SSL_free(session);
    return session != NULL;
}

static bool is_address(const char *host)
{
    return ip_parse(host, &(struct ip_address){0});
}

BIO *tls_create(const struct redis_tls *config, struct tls_names names, struct error *error)
{
    SSL *session = make_session(config, error);
    if (!session)
        return NULL;
    /* RFC 6066 section 3: the server is told a name, and never an address. */
    const char *name = is_address(names.host) && names.other ? names.other : names.host;
    BIO *tls =
        is_address(name) || SSL_set_tlsext_host_name(session, name) ? BIO_new(BIO_f_ssl()) : NULL;
    if (!tls) {
        error_set(error, "cannot start TLS: %s", openssl_cause());
        SSL_free(session);
        return NULL;
    }
    SSL_set_connect_state(session);
    BIO_set_ssl(tls, session, BIO_CLOSE);
    return tls;
}

static SSL *session_of(BIO *stream)
{
    SSL *session = NULL;
    BIO_get_ssl(stream, &session);
    return session;
}

static bool is_for(X509 *certificate, const char *host)
{
    return (is_address(host) ? X509_check_ip_asc(certificate, host, 0)
                             : X509_check_host(certificate, host, 0, 0, NULL)) == 1;
}

/* The handshake's own check cannot accept either a name or an address. */
bool tls_check_name(BIO *tls, struct tls_names names, struct error *error)
{
    X509 *certificate = SSL_get0_peer_certificate(session_of(tls));
    if (certificate &&
        (is_for(certificate, names.host) || (names.other && is_for(certificate, names.other))))
        return true;
    return error_set(
        error, "its certificate is not for %s%s%s; set tls.server_name to a name that it bears",
        names.host, names.other ? " or " : "", names.other ?: "");
}

bool tls_fail(BIO *stream, struct error *error)
{
    const SSL *session = session_of(stream);
    long verdict = session ? SSL_get_verify_result(session) : X509_V_OK;
    if (verdict != X509_V_OK)
        return error_set(error, "its certificate is refused: %s; check it and tls.ca_file",
                         X509_verify_cert_error_string(verdict));
    return error_set(error, "%s", openssl_cause());
}
