/* The heartbeat's UDP socket. It hears any source, since only the MAC says who is speaking. */
#include <errno.h>
#include <sys/socket.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/sockets/endpoint.h"
#include "gateway/config/secret.h"
#include "gateway/daemon/ha/ha.h"

#define DATAGRAMS_PER_TURN 64 /* so that a flood cannot stop the clock */
#define DATAGRAM_MAX 1500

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

    union endpoint local;
    socklen_t size = endpoint_from(&local, &config->local, config->local_port);
    ha->socket = socket(local.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (ha->socket >= 0 && bind(ha->socket, &local.any, size) == 0)
        return true;
    const char *cause = strerror(errno);
    char text[IP_TEXT_SIZE];
    return error_set(error, "cannot open the heartbeat at %s port %u: %s; check ha.heartbeat.local",
                     ip_format(&config->local, text), config->local_port, cause);
}

void ha_send_heartbeat(struct ha *ha, const struct stamp *answered, nanos now)
{
    if (ha->socket < 0)
        return;
    const struct heartbeat_config *config = &ha->config.heartbeat;
    union endpoint peer;
    socklen_t size = endpoint_from(&peer, &config->peer, config->peer_port);
    uint8_t octets[HEARTBEAT_SIZE_MAX];
    size_t length = heartbeat_write(&ha->heartbeat, &ha->election.own, answered, now, octets);
    sendto(ha->socket, octets, length, 0, &peer.any, size);
}

void ha_receive_heartbeats(struct ha *ha)
{
    for (int i = 0; ha->socket >= 0 && i < DATAGRAMS_PER_TURN; i++) {
        uint8_t octets[DATAGRAM_MAX];
        ssize_t length = recv(ha->socket, octets, sizeof octets, 0);
        if (length < 0)
            return;
        nanos now = clock_now();
        struct beat beat;
        enum heartbeat_verdict verdict = heartbeat_read(&ha->heartbeat, octets, length, now, &beat);
        if (verdict == HEARTBEAT_ACCEPTED) {
            election_hear(&ha->election, &beat.report, beat.written_after, now);
        } else if (verdict == HEARTBEAT_UNPROVEN) {
            ha_send_heartbeat(ha, &beat.stamp, now);
        } else {
            ha->heartbeats_refused++;
            ha->refusal = verdict;
            ha->refused_at = now;
        }
    }
}
