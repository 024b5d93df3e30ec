/* hiredis's own contexts check no name, so this makes OpenSSL's objects itself. */
#include "gateway/daemon/redis/tls.h"

/* Linters read this file also where the build leaves it out. */
#if __has_include(<hiredis/hiredis_ssl.h>)

#include <hiredis/hiredis_ssl.h>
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
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_default_passwd_cb_userdata(context, ""); /* never ask at the terminal */
    SSL *session = NULL;
    if (load(context, config, error) && !(session = SSL_new(context)))
        error_set(error, "cannot start TLS: %s", openssl_cause());
    SSL_CTX_free(context);
    return session;
}

static bool expect_name(SSL *session, const char *name)
{
    struct ip_address address;
    if (ip_parse(name, &address))
        return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), name);
    return SSL_set_tlsext_host_name(session, name) && SSL_set1_host(session, name);
}

bool tls_check(const struct redis_tls *config, struct error *error)
{
    SSL *session = make_session(config, error);
    SSL_free(session);
    return session != NULL;
}

bool tls_start(const struct redis_tls *config, const char *host, redisContext *connection,
               struct error *error)
{
    SSL *session = make_session(config, error);
    if (!session)
        return false;
    /* On success the connection owns the session. */
    if (expect_name(session, *config->server_name ? config->server_name : host) &&
        redisInitiateSSL(connection, session) == REDIS_OK)
        return SSL_is_init_finished(session) || error_set(error, "the TLS handshake timed out");
    long verdict = SSL_get_verify_result(session);
    error_set(error, "TLS failed: %s",
              verdict == X509_V_OK ? connection->errstr : X509_verify_cert_error_string(verdict));
    ERR_clear_error();
    SSL_free(session);
    return false;
}

#endif
