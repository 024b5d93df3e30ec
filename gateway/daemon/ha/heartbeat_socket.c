/* The heartbeat's UDP socket. It hears any source, since only the MAC says who is speaking. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/sockets/endpoint.h"
#include "gateway/config/secret.h"
#include "gateway/daemon/ha/ha.h"

#define DATAGRAMS_PER_TURN 64 /* so that a flood cannot stop the clock */
#define DATAGRAM_MAX 1500

/* Below Linux's ephemeral ports. Each further instance on a host takes the next. */
#define DEFAULT_PORT 29060
#define DEFAULT_PORTS 256

/* Returns 0, or an errno. */
static int open_socket(struct ha *ha, const struct ip_address *address, uint16_t port)
{
    union endpoint local;
    socklen_t size = endpoint_from(&local, address, port);
    int descriptor = socket(local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return errno;
    if (!ip_is_v4(address) && !ha->config.heartbeat.on)
        socket_set(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, false);
    if (bind(descriptor, &local.any, size) != 0) {
        int failure = errno;
        close(descriptor);
        return failure;
    }
    ha->socket = descriptor;
    ha->port = port;
    return 0;
}

bool ha_open_heartbeat(struct ha *ha, struct error *error)
{
    const struct heartbeat_config *config = &ha->config.heartbeat;
    char secret[HA_SECRET_SIZE];
    if (!secret_read("secret_file", config->secret_file, HEARTBEAT_SECRET_MIN, secret, error))
        return false;
    bool keyed = heartbeat_init(&ha->heartbeat, ha->run, secret, ha->config.redis.prefix,
                                ha->config.takeover_after);
    explicit_bzero(secret, sizeof secret);
    if (!keyed)
        return error_set(error, "libcrypto has no HMAC-SHA-256 for the heartbeat");

    int failure = open_socket(ha, &config->local, config->local_port);
    char text[IP_TEXT_SIZE];
    return !failure ||
           error_set(error, "cannot open the heartbeat at %s port %u: %s; check ha.heartbeat.local",
                     ip_format(&config->local, text), config->local_port, strerror(failure));
}

/* On every address of both IP versions, or of IPv4 where the host has no IPv6. */
static int open_on_all(struct ha *ha, uint16_t port)
{
    struct ip_address any_v4 = ip_from_v4((const uint8_t[4]){0}), any_v6 = {0};
    int failure = open_socket(ha, &any_v6, port);
    return failure && failure != EADDRINUSE ? open_socket(ha, &any_v4, port) : failure;
}

void ha_open_default_socket(struct ha *ha, uint16_t last_port)
{
    int failure = last_port ? open_on_all(ha, last_port) : EADDRINUSE;
    for (int i = 0; failure == EADDRINUSE && i < DEFAULT_PORTS; i++)
        failure = open_on_all(ha, DEFAULT_PORT + i);
    ha->socket_error.text[0] = '\0';
    if (failure)
        error_set(&ha->socket_error,
                  "cannot open the heartbeat on any UDP port from %d to %d: %s; free one, or set "
                  "ha.heartbeat",
                  DEFAULT_PORT, DEFAULT_PORT + DEFAULT_PORTS - 1, strerrordesc_np(failure));
    else
        log_line(&log_to_stderr, LOG_LEVEL_INFO, "the heartbeat listens on UDP port %u", ha->port);
}

static void send_to(const struct ha *ha, const struct heartbeat_path *paths, size_t count,
                    const uint8_t *octets, size_t length)
{
    for (size_t i = 0; i < count; i++) {
        union endpoint peer;
        socklen_t size = endpoint_from(&peer, &paths[i].address, paths[i].port);
        sendto(ha->socket, octets, length, 0, &peer.any, size);
    }
}

static void speak(struct ha *ha, struct heartbeat *heartbeat, const struct heartbeat_path *paths,
                  size_t count, const struct stamp *answered, nanos now)
{
    uint8_t octets[HEARTBEAT_SIZE_MAX];
    size_t length =
        count ? heartbeat_write(heartbeat, &ha->election.own, answered, now, octets) : 0;
    send_to(ha, paths, count, octets, length);
    if (heartbeat_sign_as_before(heartbeat, octets, length))
        send_to(ha, paths, count, octets, length);
}

static void speak_as_configured(struct ha *ha, const struct stamp *answered, nanos now)
{
    const struct heartbeat_config *config = &ha->config.heartbeat;
    struct heartbeat_path path = {.address = config->peer, .port = config->peer_port};
    speak(ha, &ha->heartbeat, &path, 1, answered, now);
}

void ha_send_heartbeat(struct ha *ha, nanos now)
{
    if (ha->config.heartbeat.on)
        speak_as_configured(ha, NULL, now);
    if (ha->socket < 0 || !ha_uses_default_heartbeat(ha))
        return;
    struct default_heartbeat *own = &ha->default_heartbeat;
    struct heartbeat_path paths[HEARTBEAT_PATHS_MAX];
    speak(ha, &own->heartbeat, paths, paths_choose(&own->paths, now, paths), NULL, now);
}

/* Returns whether the datagram is authentic under the default heartbeat's secret. */
static bool take_as_default(struct ha *ha, const uint8_t *octets, size_t length,
                            const struct heartbeat_path *source)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    nanos now = source->heard_at;
    struct beat beat;
    enum heartbeat_verdict verdict = heartbeat_read(&own->heartbeat, octets, length, now, &beat);
    if (verdict == HEARTBEAT_ACCEPTED)
        election_hear(&ha->election, &beat.report, beat.written_after, now);
    if (verdict == HEARTBEAT_ACCEPTED || verdict == HEARTBEAT_OVERTAKEN)
        paths_hear(&own->paths, source, verdict == HEARTBEAT_ACCEPTED);
    else if (verdict == HEARTBEAT_UNPROVEN)
        speak(ha, &own->heartbeat, source, 1, &beat.stamp, now);
    else if (verdict == HEARTBEAT_UNREADABLE ||
             (verdict == HEARTBEAT_REPLAYED && beat.stamp.run != ha->run))
        ha->heartbeats_refused++;
    return verdict != HEARTBEAT_FORGED;
}

static void take_as_configured(struct ha *ha, const uint8_t *octets, size_t length, nanos now)
{
    struct beat beat;
    enum heartbeat_verdict verdict = heartbeat_read(&ha->heartbeat, octets, length, now, &beat);
    if (verdict == HEARTBEAT_ACCEPTED) {
        election_hear(&ha->election, &beat.report, beat.written_after, now);
    } else if (verdict == HEARTBEAT_UNPROVEN) {
        speak_as_configured(ha, &beat.stamp, now);
    } else {
        ha->heartbeats_refused++;
        ha->refusal = verdict == HEARTBEAT_OVERTAKEN ? HEARTBEAT_REPLAYED : verdict;
        ha->refused_at = now;
    }
}

void ha_receive_heartbeats(struct ha *ha)
{
    for (int i = 0; ha->socket >= 0 && i < DATAGRAMS_PER_TURN; i++) {
        uint8_t octets[DATAGRAM_MAX];
        union endpoint from = {.v6 = {0}};
        ssize_t length =
            recvfrom(ha->socket, octets, sizeof octets, 0, &from.any, &(socklen_t){sizeof from});
        if (length < 0)
            return;
        struct heartbeat_path source = {endpoint_address(&from), endpoint_port(&from), clock_now()};
        if (ha_uses_default_heartbeat(ha) && take_as_default(ha, octets, length, &source))
            continue;
        if (ha->config.heartbeat.on)
            take_as_configured(ha, octets, length, source.heard_at);
        else
            ha->heartbeats_refused++;
    }
}
