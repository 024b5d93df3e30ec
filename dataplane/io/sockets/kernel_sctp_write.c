/* Messages to the kernel's SCTP, many to a system call, and what has become of them since. */
#include <errno.h>
#include <linux/sock_diag.h>

#include "dataplane/io/sockets/kernel_sctp.h"

#define MESSAGES_PER_WRITE 512
#define BLOCKS_PER_WRITE 2

/* Less than the kernel charges a socket for any chunk: an sk_buff and its shared info exceed it. */
#define CHUNK_CHARGE_MIN 512

struct batch {
    struct mmsghdr messages[MESSAGES_PER_WRITE];
    struct iovec spans[MESSAGES_PER_WRITE];
    _Alignas(struct cmsghdr)
        uint8_t controls[MESSAGES_PER_WRITE][CMSG_SPACE(sizeof(struct sctp_sndinfo))];
    unsigned count;
};

_Static_assert(sizeof(struct batch) <= INBOX_READ_MAX, "a batch is built in the scratch space");

static void add_to_batch(struct batch *batch, uint8_t *frame, struct sctp_sndinfo info)
{
    unsigned i = batch->count++;
    batch->spans[i] = (struct iovec){frame + FRAME_HEADER, frame_length(frame) - FRAME_HEADER};
    batch->messages[i].msg_hdr = (struct msghdr){.msg_iov = &batch->spans[i],
                                                 .msg_iovlen = 1,
                                                 .msg_control = batch->controls[i],
                                                 .msg_controllen = sizeof batch->controls[i]};
    struct cmsghdr *control = (struct cmsghdr *)batch->controls[i];
    *control = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof info), .cmsg_level = IPPROTO_SCTP, .cmsg_type = SCTP_SNDINFO};
    memcpy(CMSG_DATA(control), &info, sizeof info);
}

/* Each message's context is its position, by which the kernel names it if it fails. */
static void build_batch(struct batch *batch, const struct outbox *outbox, uint32_t payload_protocol)
{
    struct iovec blocks[BLOCKS_PER_WRITE];
    size_t block_count = outbox_gather(outbox, blocks, BLOCKS_PER_WRITE);
    uint64_t position = outbox->written;
    batch->count = 0;
    for (size_t i = 0; i < block_count; i++) {
        uint8_t *frame = blocks[i].iov_base, *end = frame + blocks[i].iov_len;
        for (; frame < end && batch->count < MESSAGES_PER_WRITE; frame += frame_length(frame)) {
            add_to_batch(batch, frame,
                         (struct sctp_sndinfo){.snd_sid = frame_stream(frame),
                                               .snd_ppid = htobe32(payload_protocol),
                                               .snd_context = (uint32_t)position});
            position += frame_length(frame);
        }
    }
}

/*
 * Nagle's rule bundles all but the last message, which then takes the rest with it. MSG_MORE would
 * do the same, but would hold them for ever if the last found the kernel's buffer full.
 */
static int send_bundled(int descriptor, struct batch *batch)
{
    if (batch->count <= 2)
        return sendmmsg(descriptor, batch->messages, batch->count, MSG_NOSIGNAL);
    int leading = (int)batch->count - 1;
    socket_set(descriptor, IPPROTO_SCTP, SCTP_NODELAY, false);
    int sent = sendmmsg(descriptor, batch->messages, leading, MSG_NOSIGNAL);
    int error = errno;
    socket_set(descriptor, IPPROTO_SCTP, SCTP_NODELAY, true);
    errno = error;
    if (sent != leading)
        return sent;
    return sent + (sendmmsg(descriptor, batch->messages + leading, 1, MSG_NOSIGNAL) == 1);
}

/* At least as many as the kernel holds, sent or not; 0 only if it holds none. */
static size_t messages_in_kernel(const struct session *session)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    if (getsockopt(session->descriptor, SOL_SOCKET, SO_MEMINFO, memory,
                   &(socklen_t){sizeof memory}) != 0)
        return session->sctp.messages_written;
    return min_u64(memory[SK_MEMINFO_WMEM_QUEUED] / CHUNK_CHARGE_MIN,
                   session->sctp.messages_written);
}

/*
 * An association that has just died holds nothing either, and its notifications will ask for the
 * frames. So it must be seen alive after the count was taken.
 */
static bool release_acknowledged(struct socket_driver *driver, struct session *session)
{
    size_t held = messages_in_kernel(session);
    struct sctp_status status = {0};
    if (!kernel_sctp_get(session->descriptor, SCTP_STATUS, &status, sizeof status))
        return false;
    outbox_release(&session->outbox, &driver->outbox_pool, outbox_rewind(&session->outbox, held));
    return held == 0;
}

enum io_result kernel_sctp_write(struct socket_driver *driver, struct connection *connection)
{
    struct session *session = &connection->session;
    struct batch *batch = driver->scratch;
    build_batch(batch, &session->outbox, driver->plan->payload_protocol);
    int sent = send_bundled(session->descriptor, batch);
    if (sent < 0)
        return session_failed(session, errno);

    for (int i = 0; i < sent; i++)
        session->outbox.written += FRAME_HEADER + batch->spans[i].iov_len;
    session->sctp.messages_written += sent;
    driver->moved = true;
    chore_add(driver, CHORE_TEND, connection);
    if (outbox_has_written_block(&session->outbox))
        release_acknowledged(driver, session);

    /* sendmmsg hides why it stopped short; the next call will tell. */
    return IO_MORE;
}

/* DATA chunks that the association has ever sent, not counting retransmissions. */
static bool count_chunks(const struct session *session, uint64_t *chunks)
{
    struct sctp_assoc_stats statistics = {0};
    bool alive =
        kernel_sctp_get(session->descriptor, SCTP_GET_ASSOC_STATS, &statistics, sizeof statistics);
    *chunks = statistics.sas_oodchunks;
    return alive;
}

void kernel_sctp_start_counting(struct session *session)
{
    count_chunks(session, &session->sctp.chunks_before);
    session->sctp.messages_written = 0;
}

bool kernel_sctp_tend(struct socket_driver *driver, struct connection *connection)
{
    struct session *session = &connection->session;
    if (!release_acknowledged(driver, session))
        return true;
    kernel_sctp_start_counting(session);
    return false;
}

size_t kernel_sctp_unacknowledged(const struct session *session)
{
    if (!session->outbox.first)
        return 0;
    size_t held = messages_in_kernel(session);
    struct sctp_status status = {0};
    if (!kernel_sctp_get(session->descriptor, SCTP_STATUS, &status, sizeof status))
        return outbox_frames_after(&session->outbox, 0);
    return held + outbox_frames_after(&session->outbox, session->outbox.written);
}

/* Linux reports each fragment, with its chunk's flags. Without the last, the peer has nothing. */
void kernel_sctp_send_failed(struct session *session, const struct sctp_send_failed *failure)
{
    const uint16_t ending_fragment = 1; /* RFC 9260 section 3.3.1: the E bit */
    if (!(failure->ssf_info.sinfo_flags & ending_fragment))
        return;
    if (failure->ssf_flags & SCTP_DATA_SENT) {
        session->sctp.failed_in_flight++;
        return;
    }
    uint32_t behind = (uint32_t)session->outbox.written - failure->ssf_info.sinfo_context;
    if (!session->sctp.failed_unsent++)
        session->sctp.first_unsent = session->outbox.written - behind;
}

/* Frames may have been released between a restart and the reading of its notifications. */
static struct remains remains_of_failure(const struct session *session)
{
    const struct outbox *outbox = &session->outbox;
    const struct sctp_progress *progress = &session->sctp;
    uint64_t from = progress->failed_unsent ? progress->first_unsent : outbox->written;
    size_t held = outbox_frames_after(outbox, from) - outbox_frames_after(outbox, outbox->written);
    size_t released = progress->failed_unsent - min_u64(held, progress->failed_unsent);
    return (struct remains){from, progress->failed_in_flight + released};
}

/*
 * A failed association has said what it never sent. One that we are about to abort will not, but
 * it cannot have begun more messages than it has sent chunks. One that the peer is shutting down
 * goes on to send all that it holds.
 */
struct remains kernel_sctp_remains(const struct session *session)
{
    const struct outbox *outbox = &session->outbox;
    if (session->sctp.failed_unsent || session->sctp.failed_in_flight)
        return remains_of_failure(session);

    struct sctp_status status = {0};
    uint64_t chunks;
    if (!kernel_sctp_get(session->descriptor, SCTP_STATUS, &status, sizeof status) ||
        !count_chunks(session, &chunks))
        return (struct remains){outbox->written, 0};
    uint64_t begun = min_u64(chunks - session->sctp.chunks_before, session->sctp.messages_written);
    size_t unsent = session->sctp.messages_written - begun;
    uint32_t in_flight = min_u64(status.sstat_unackdata, begun);
    if (status.sstat_state == SCTP_SHUTDOWN_RECEIVED)
        return (struct remains){outbox->written, in_flight + unsent};
    return (struct remains){outbox_rewind(outbox, unsent), in_flight};
}
