#include "dataplane/sctp/heartbeat.h"

#include "dataplane/sctp/paths.h"

/* Only we read it, so it travels as it lies in memory. The nonce also names the path. */
struct heartbeat_info {
    uint64_t nonce;
    nanos sent;
};

static void rest(struct sctp_association *association, struct sctp_path *path)
{
    nanos jitter = mix64(path->nonce ^ association->endpoint->now) % (path->rto + 1);
    sctp_start_timer(association, &path->heartbeat_at,
                     association->plan->sctp.heartbeat_interval + path->rto / 2 + jitter);
}

void sctp_heartbeat_start(struct sctp_association *association)
{
    for (size_t i = 0; i < association->tcb.path_count; i++) {
        struct sctp_path *path = &association->tcb.paths[i];
        /* Any other path is tried at once, so that it is measured before it is needed. */
        if (association->tcb.path_count > 1)
            sctp_start_timer(association, &path->heartbeat_at, 0);
        else
            rest(association, path);
    }
}

static void send_heartbeat(struct sctp_association *association, uint8_t index)
{
    struct sctp_path *path = &association->tcb.paths[index];
    path->heartbeat_outstanding = true;
    sctp_start_timer(association, &path->heartbeat_at, path->rto);

    struct sctp_envelope envelope = sctp_envelope_on(association, index);
    struct writer packet;
    if (!sctp_packet_begin(&envelope, SCTP_CONTROL_PACKET_SIZE, &packet))
        return;
    struct heartbeat_info info = {path->nonce, association->endpoint->now};
    uint8_t *chunk = sctp_chunk_begin(&packet, SCTP_CHUNK_HEARTBEAT, 0);
    sctp_tlv_write(&packet, SCTP_PARAMETER_HEARTBEAT_INFO, &info, sizeof info);
    sctp_tlv_end(&packet, chunk);
    sctp_packet_send(&envelope, &packet, 0);
}

/* Whether DATA tests the path, so that a heartbeat would only count each failure twice. */
static bool carries_data(const struct sctp_association *association, uint8_t index)
{
    const struct sctp_path *path = &association->tcb.paths[index];
    if (association->queue.flight[index] ||
        (association->queue.lost && association->tcb.resend_path == index))
        return true;
    return path->state == SCTP_PATH_ACTIVE && !path->errors && path->data_sent &&
           association->endpoint->now - path->data_sent <
               association->plan->sctp.heartbeat_interval;
}

void sctp_heartbeat_timeout(struct sctp_association *association, uint8_t index)
{
    const struct sctp_tuning *tuning = &association->plan->sctp;
    struct sctp_path *path = &association->tcb.paths[index];
    if (!sctp_is_sending(association))
        return;
    bool missed = path->heartbeat_outstanding;
    if (carries_data(association, index)) {
        path->heartbeat_outstanding = false;
        if (path->state == SCTP_PATH_ACTIVE)
            rest(association, path);
        else
            sctp_start_timer(association, &path->heartbeat_at, path->rto);
        return;
    }
    if (missed) {
        sctp_count(association->endpoint, SCTP_HEARTBEATS_MISSED);
        if (index == association->tcb.data_path && !sctp_association_strike(association))
            return;
        sctp_path_back_off(path, tuning);
        sctp_path_strike(association, index);
        path->heartbeat_outstanding = false;
    }
    /* A path in doubt is probed once per RTO, any other at the heartbeat interval. */
    if (missed && (path->state == SCTP_PATH_ACTIVE || path->errors > tuning->path_max_retransmits))
        rest(association, path);
    else
        send_heartbeat(association, index);
}

void sctp_on_heartbeat(struct sctp_association *association, struct sctp_arrival *arrival,
                       struct sctp_tlv chunk)
{
    const struct sctp_path *path = &association->tcb.paths[arrival->path];
    size_t size = SCTP_COMMON_HEADER_SIZE + round_up(chunk.length, 4);
    /* A padded probe of the path's MTU has its padding in a chunk of its own (RFC 4820). */
    if (chunk.length < 2 * SCTP_TLV_HEADER_SIZE || size > path->packet_size) {
        sctp_count(association->endpoint, SCTP_BAD_HEARTBEAT);
        return;
    }
    struct sctp_envelope envelope = sctp_envelope_back(arrival, association->tcb.peer_tag);
    struct writer packet;
    if (!sctp_packet_begin(&envelope, size, &packet))
        return;
    struct reader value = sctp_tlv_value(chunk);
    sctp_tlv_write(&packet, SCTP_CHUNK_HEARTBEAT_ACK << 8, value.at, reader_left(&value));
    sctp_packet_send(&envelope, &packet, 0);
}

static void heartbeat_answered(struct sctp_association *association, uint8_t index, nanos sent)
{
    struct sctp_path *path = &association->tcb.paths[index];
    if (path->heartbeat_answered && sent <= path->heartbeat_answered)
        return;
    path->heartbeat_answered = sent;
    path->heartbeat_outstanding = false;
    sctp_path_measure(path, &association->plan->sctp, association->endpoint->now - sent);
    sctp_path_answered(association, index);
    /* 8.1: a peer that answers heartbeats but takes no DATA must still be given up. */
    if (!sctp_queue_outstanding(&association->queue))
        association->tcb.errors = 0;
    rest(association, path);
}

void sctp_on_heartbeat_ack(struct sctp_association *association, struct sctp_arrival *arrival,
                           struct sctp_tlv chunk)
{
    (void)arrival;
    struct heartbeat_info info;
    if (chunk.length >= 2 * SCTP_TLV_HEADER_SIZE + sizeof info) {
        memcpy(&info, chunk.start + 2 * SCTP_TLV_HEADER_SIZE, sizeof info);
        for (uint8_t i = 0; i < association->tcb.path_count; i++) {
            if (association->tcb.paths[i].nonce == info.nonce &&
                info.sent <= association->endpoint->now) {
                heartbeat_answered(association, i, info.sent);
                return;
            }
        }
    }
    sctp_count(association->endpoint, SCTP_BAD_HEARTBEAT);
}
