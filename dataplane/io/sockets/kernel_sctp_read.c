/* Messages and notifications from the kernel's SCTP, many to a system call. */
#include <errno.h>

#include "dataplane/io/sockets/kernel_sctp.h"

/* What is longer than a slot arrives in pieces, of which only the last has MSG_EOR. */
#define SLOT_SIZE 1024
#define SLOTS (INBOX_READ_MAX / SLOT_SIZE)

struct slot {
    struct iovec span;
    _Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct sctp_rcvinfo))];
};

static uint16_t stream_of(const struct msghdr *piece)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(piece);
    struct sctp_rcvinfo info = {0};
    if (control && control->cmsg_level == IPPROTO_SCTP && control->cmsg_type == SCTP_RCVINFO)
        memcpy(&info, CMSG_DATA(control), sizeof info);
    return info.rcv_sid;
}

static void abandon_message(struct session *session)
{
    if (session->sctp.assembled)
        session->inbox.end -= FRAME_HEADER + session->sctp.assembled;
    session->sctp.assembled = 0;
    session->sctp.discarding = false;
}

/* Until its last piece, a frame claims one octet more than it has, and so counts as unfinished. */
static void take_message(struct socket_driver *driver, struct session *session,
                         const struct mmsghdr *piece)
{
    bool last = piece->msg_hdr.msg_flags & MSG_EOR;
    size_t assembled = session->sctp.assembled + piece->msg_len;
    if (session->sctp.discarding || assembled + !last > TRANSPORT_MESSAGE_MAX) {
        counter_add(&driver->counters[SOCKETS_OVERSIZED], !session->sctp.discarding);
        abandon_message(session);
        session->sctp.discarding = !last;
        return;
    }
    struct inbox *inbox = &session->inbox;
    if (!session->sctp.assembled)
        inbox->end += FRAME_HEADER;
    inbox->end = mempcpy(inbox->end, piece->msg_hdr.msg_iov->iov_base, piece->msg_len);
    frame_set_header(inbox->end - assembled - FRAME_HEADER, stream_of(&piece->msg_hdr),
                     assembled + !last);
    session->sctp.assembled = last ? 0 : assembled;
}

static void restart(struct socket_driver *driver, struct connection *connection)
{
    counter_add(&driver->counters[SOCKETS_RESTARTS], 1);
    abandon_message(&connection->session);
    if (connection->session.hung_up)
        return;
    connection_restart(driver, connection);
    connection->session.sctp = (struct sctp_progress){0};
    kernel_sctp_start_counting(&connection->session);
}

static void report_path(struct socket_driver *driver, struct connection *connection,
                        const struct sctp_paddr_change *change)
{
    union endpoint remote;
    memcpy(&remote, &change->spc_aaddr, sizeof remote);
    struct ip_address address = endpoint_address(&remote);
    const struct log *log = transport_log(driver->transport);
    const char *name = driver->plan->links[connection->link].name;
    char text[IP_TEXT_SIZE];
    if (change->spc_state == SCTP_ADDR_UNREACHABLE) {
        connection->session.sctp.failed_paths++;
        counter_add(&driver->counters[SOCKETS_PATH_FAILURES], 1);
        log_line(log, LOG_LEVEL_WARNING, "link %s: the path to %s has failed", name,
                 ip_format(&address, text));
    } else if (change->spc_state == SCTP_ADDR_AVAILABLE && connection->session.sctp.failed_paths) {
        connection->session.sctp.failed_paths--;
        log_line(log, LOG_LEVEL_INFO, "link %s: the path to %s is active", name,
                 ip_format(&address, text));
    }
}

/* All that matters is in the first piece. */
static void take_notification(struct socket_driver *driver, struct connection *connection,
                              const struct mmsghdr *piece)
{
    struct session *session = &connection->session;
    const union sctp_notification *notification = piece->msg_hdr.msg_iov->iov_base;
    bool continued = session->sctp.in_notification;
    session->sctp.in_notification = !(piece->msg_hdr.msg_flags & MSG_EOR);
    if (continued)
        return;
    switch (notification->sn_header.sn_type) {
    case SCTP_ASSOC_CHANGE:
        if (notification->sn_assoc_change.sac_state == SCTP_RESTART)
            restart(driver, connection);
        else if (notification->sn_assoc_change.sac_state != SCTP_COMM_UP)
            session->hung_up = true; /* the end that began a shutdown never reads an EOF */
        break;
    case SCTP_PEER_ADDR_CHANGE:
        report_path(driver, connection, &notification->sn_paddr_change);
        break;
    case SCTP_SEND_FAILED:
        kernel_sctp_send_failed(session, &notification->sn_send_failed);
        break;
    case SCTP_PARTIAL_DELIVERY_EVENT:
        abandon_message(session);
        break;
    default:
        break;
    }
}

/* recvmmsg gives the association's error first, ahead of what it had received. */
static enum io_result read_failed(struct session *session, int error)
{
    bool first_failure = !session->end_cause;
    enum io_result result = session_failed(session, error);
    if (result != IO_ENDED || !first_failure)
        return result;
    session->hung_up = true;
    return IO_MORE;
}

enum io_result kernel_sctp_read(struct socket_driver *driver, struct connection *connection)
{
    struct session *session = &connection->session;
    if (!inbox_make_room(&session->inbox, &driver->inbox_store, SLOTS * (FRAME_HEADER + SLOT_SIZE)))
        return session_failed(session, ENOMEM);

    struct slot slots[SLOTS];
    struct mmsghdr pieces[SLOTS];
    for (size_t i = 0; i < SLOTS; i++) {
        slots[i].span = (struct iovec){(uint8_t *)driver->scratch + i * SLOT_SIZE, SLOT_SIZE};
        pieces[i].msg_hdr = (struct msghdr){.msg_iov = &slots[i].span,
                                            .msg_iovlen = 1,
                                            .msg_control = slots[i].control,
                                            .msg_controllen = sizeof slots[i].control};
    }
    int count = recvmmsg(session->descriptor, pieces, SLOTS, 0, NULL);
    if (count < 0)
        return read_failed(session, errno);

    driver->moved = true;
    for (int i = 0; i < count; i++) {
        if (!pieces[i].msg_len)
            return session_failed(session, 0);
        if (pieces[i].msg_hdr.msg_flags & MSG_NOTIFICATION)
            take_notification(driver, connection, &pieces[i]);
        else
            take_message(driver, session, &pieces[i]);
    }
    return count == SLOTS || session->hung_up ? IO_MORE : IO_WAIT;
}
