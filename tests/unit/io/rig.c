#include "tests/unit/io/rig.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "dataplane/io/front.h"
#include "dataplane/io/sockets/kernel_sctp.h"

#define PATIENCE (60 * SECOND)

struct rig rig;
static struct peer peers[8];
static size_t peer_count;
static nanos give_up_at;

void make_message(uint8_t *message, uint32_t number, size_t length)
{
    store_be32(message, number);
    store_be32(message + 4, length);
    for (size_t i = FRAME_HEADER; i < length; i++)
        message[i] = number + i;
}

static void check_message(const uint8_t *message, uint32_t number, size_t length)
{
    static uint8_t expected[TRANSPORT_MESSAGE_MAX];
    make_message(expected, number, length);
    assert_int_equal(load_be32(message), number);
    assert_true(memcmp(message, expected, length) == 0);
}

static uint16_t free_port(void)
{
    struct peer *probe = peer_at("127.0.0.1", 0);
    union endpoint local = socket_local(probe->descriptor);
    peer_abort(probe);
    return endpoint_port(&local);
}

int rig_set_up(void **state)
{
    (void)state;
    rig = (struct rig){.kind = rig.kind};
    give_up_at = clock_now() + PATIENCE;
    rig.listener = (struct plan_listener){rig.kind, list_of("127.0.0.1"), free_port()};
    rig.plan = (struct plan){.workers = RIG_WORKERS,
                             .payload_protocol = 3,
                             .listeners = &rig.listener,
                             .listener_count = 1,
                             .links = rig.links,
                             .link_count = RIG_LINKS};
    for (link_id link = 0; link < RIG_LINKS; link++)
        rig.links[link] = (struct plan_link){
            .name = {(char)('A' + link)},
            .worker = link % RIG_WORKERS,
            .remote = {.at = {ip_from_v4((uint8_t[]){127, 0, 0, 10 + link})}, .count = 1},
            .sctp = SCTP_TUNING_DEFAULTS,
            .send_queue = 1 << 20,
            .transport = rig.kind,
            .redial_min = 10 * MILLISECOND,
            .redial_max = 40 * MILLISECOND};
    return 0;
}

int rig_tear_down(void **state)
{
    (void)state;
    while (peer_count)
        peer_abort(&peers[--peer_count]);
    network_close(rig.network);
    return 0;
}

PRINTF_LIKE(3, 0)
static void note_line(void *context, enum log_level level, const char *format, va_list arguments)
{
    (void)context, (void)level;
    size_t used = strlen(rig.log);
    vsnprintf(rig.log + used, sizeof rig.log - used, format, arguments);
}

bool rig_try_open(void)
{
    const struct log logs[RIG_WORKERS] = {{.write = note_line}, {.write = note_line}};
    rig.network = (rig.silent ? network_open_silent : network_open)(&rig.plan, logs, &rig.error);
    for (unsigned worker = 0; rig.network && worker < RIG_WORKERS; worker++)
        rig.transports[worker] = network_attach(rig.network, worker);
    return rig.network != NULL;
}

void rig_open(void)
{
    if (!rig_try_open())
        fail_msg("%s", rig.error.text);
}

struct transport *rig_transport(link_id link)
{
    return rig.transports[rig.links[link].worker];
}

const struct sender *rig_sender(link_id link)
{
    return network_sender(rig.network, rig.links[link].worker);
}

struct socket_driver *rig_driver(link_id link)
{
    return socket_driver_of(rig_transport(link)->drivers[BACKEND_SOCKETS]);
}

static void note_unsent(void *context, const uint8_t *message, size_t length)
{
    struct seen *seen = context;
    if (!seen->handed_back)
        seen->first_handed_back = load_be32(message);
    check_message(message, seen->first_handed_back + seen->handed_back++, length);
}

static void note_event(const struct transport_event *event)
{
    struct seen *seen = &rig.seen[event->link];
    const struct sender *sender = rig_sender(event->link);
    assert_int_equal(seen->ups - seen->downs, event->kind != TRANSPORT_UP);
    assert_int_equal(event->has_streams, rig.kind == TRANSPORT_SCTP);
    if (event->kind == TRANSPORT_MESSAGE) {
        check_message(event->message, seen->received++, event->length);
        seen->last_stream = event->stream;
    } else if (event->kind == TRANSPORT_UP) {
        seen->ups++;
        seen->streams = event->streams;
    } else {
        seen->downs++;
        seen->cause = event->cause;
        seen->in_doubt = event->in_doubt;
        seen->received_at_down = seen->received;
        sender->retrieve(sender->context, event->link, note_unsent, seen);
    }
}

void rig_turn(void)
{
    nanos now = clock_now();
    assert_true(now < give_up_at);
    bool busy = false;
    for (unsigned worker = 0; worker < RIG_WORKERS; worker++) {
        const struct transport_event *events;
        size_t count = transport_receive(rig.transports[worker], now, &events);
        for (size_t i = 0; i < count; i++) {
            assert_int_equal(rig.links[events[i].link].worker, worker);
            note_event(&events[i]);
        }
        busy |= transport_flush(rig.transports[worker], now) || count;
    }
    if (!busy)
        usleep(200);
}

void rig_run_for(nanos span)
{
    nanos end = clock_now() + span;
    UNTIL(clock_now() >= end);
}

bool rig_queue(link_id link, uint16_t stream, size_t length)
{
    const struct sender *sender = rig_sender(link);
    uint8_t *room = sender->reserve(sender->context, link, stream, length);
    if (!room)
        return false;
    make_message(room, rig.seen[link].queued++, length);
    sender->commit(sender->context, link);
    return true;
}

size_t rig_stall(link_id link)
{
    while (rig_queue(link, 1, STALL_LENGTH)) {
        while (rig_queue(link, 1, STALL_LENGTH))
            ;
        rig_run_for(300 * MILLISECOND);
    }
    size_t frame = STALL_LENGTH + protocol_of(rig.kind)->prefix;
    return (rig_sender(link)->backlog(rig_sender(link)->context, link) + frame - 1) / frame;
}

struct peer *peer_at(const char *address, uint16_t port)
{
    const struct protocol *protocol = protocol_of(rig.kind);
    struct ip_list local = list_of(address);
    assert_true(peer_count < COUNT_OF(peers));
    struct peer *peer = &peers[peer_count++];
    *peer = (struct peer){.descriptor = socket_open(protocol->number, &local, &local)};
    assert_true(protocol->bind(peer->descriptor, &local, port));
    return peer;
}

void peer_dial(struct peer *peer)
{
    fcntl(peer->descriptor, F_SETFL, 0);
    assert_true(protocol_of(rig.kind)->connect(peer->descriptor, &rig.listener.addresses,
                                               rig.listener.port));
}

struct peer *peer_connect(link_id link)
{
    char address[IP_TEXT_SIZE];
    struct peer *peer = peer_at(ip_format(&rig.links[link].remote.at[0], address), 0);
    unsigned ups = rig.seen[link].ups;
    peer_dial(peer);
    UNTIL(rig.seen[link].ups > ups);
    return peer;
}

bool peer_try_send(struct peer *peer, size_t length)
{
    if (!peer->unsent) {
        make_message(peer->output, peer->sent, length);
        peer->unsent = length;
    }
    ssize_t count = send(peer->descriptor, peer->output + length - peer->unsent, peer->unsent,
                         MSG_DONTWAIT | MSG_NOSIGNAL);
    assert_true(count > 0 || errno == EAGAIN);
    peer->unsent -= count > 0 ? count : 0;
    peer->sent += !peer->unsent;
    return !peer->unsent;
}

void peer_send(struct peer *peer, size_t length)
{
    UNTIL(peer_try_send(peer, length));
}

static void take_messages(struct peer *peer)
{
    const uint8_t *at = peer->input;
    while (peer->buffered >= FRAME_HEADER && frame_length(at) <= peer->buffered) {
        check_message(at, peer->received++, frame_length(at));
        peer->buffered -= frame_length(at);
        at += frame_length(at);
    }
    memmove(peer->input, at, peer->buffered);
}

uint32_t peer_read(struct peer *peer)
{
    /* SCTP gives no EOF to the end that began the shutdown. */
    struct sctp_status status = {0};
    bool gone = rig.kind == TRANSPORT_SCTP &&
                !kernel_sctp_get(peer->descriptor, SCTP_STATUS, &status, sizeof status);
    while (!peer->ended) {
        ssize_t count = recv(peer->descriptor, peer->input + peer->buffered,
                             sizeof peer->input - peer->buffered, MSG_DONTWAIT);
        if (count < 0 && errno == EAGAIN) {
            peer->ended = gone;
            break;
        }
        peer->ended = count <= 0;
        peer->error = count < 0 ? errno : 0;
        peer->buffered += count > 0 ? count : 0;
        take_messages(peer);
    }
    return peer->received;
}

void peer_wait_for_end(struct peer *peer)
{
    for (peer_read(peer); !peer->ended; peer_read(peer))
        rig_turn();
}

void peer_abort(struct peer *peer)
{
    if (peer->descriptor >= 0)
        socket_abort(peer->descriptor);
    peer->descriptor = -1;
}
