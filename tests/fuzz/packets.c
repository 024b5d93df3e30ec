/* Frames and SCTP chunks for a stack, among the honest traffic of a peer that is another. */
#include <netinet/in.h>

#include "dataplane/net/silence.h"
#include "dataplane/sctp/saved.h"
#include "tests/fuzz/repair.h"
#include "tests/fuzz/stack.h"

#define ESTABLISHED 8 /* in the first octet, beside enum stack_choice */
#define STEPS_MAX 64

enum step_kind {
    FRAME,     /* is given its lengths and checksums */
    ODD_FRAME, /* only its checksums, and with the kind's top bit, nothing */
    CHUNKS,    /* from the peer's address, with the tag, and TSNs that count from the present */
    PATCH,     /* offsets and masks for the peer's next frame */
    WE_SEND,
    THEY_SEND,
    EXCHANGE,
    WAIT,
    ACTION,
    STEP_KINDS,
};

enum action {
    DIAL,
    REFUSE,
    PAUSE,
    SHUT_DOWN,
    ABORT,
    RESTART_PEER,
    MOVE,
    FALL_SILENT,
    ANNOUNCE,
    ACTIONS,
};

static void give_frame(uint8_t kind, struct reader step)
{
    size_t length = min_u64(reader_left(&step), STACK_FRAME_MAX);
    struct net_packet packet;
    if (kind < 0x80 || kind % STEP_KINDS == FRAME)
        repair_frame((uint8_t *)step.at, length, kind % STEP_KINDS == FRAME);
    if (kind & 0x40 && net_overhear(ours.net, 0, step.at, length, &packet) &&
        packet.kind == NET_PACKET_SCTP)
        net_relay(ours.net, &packet, (struct mac){{2, 0, 0, 0, 0, 9}});
    stack_input(&ours, step.at, length);
}

static void shift_tsns(uint8_t *chunks, size_t length)
{
    const struct sctp_association *association = stack_association(&ours);
    struct reader reader = reader_over(chunks, length);
    for (struct sctp_tlv chunk; sctp_tlv_next(&reader, &chunk);) {
        uint8_t type = sctp_chunk_type(chunk), *tsn = (uint8_t *)chunk.start + SCTP_TLV_HEADER_SIZE;
        if (chunk.length < SCTP_TLV_HEADER_SIZE + sizeof(uint32_t))
            continue;
        if (type == SCTP_CHUNK_DATA)
            store_be32(tsn, load_be32(tsn) + association->tcb.cumulative_tsn);
        else if (type == SCTP_CHUNK_SACK || type == SCTP_CHUNK_SHUTDOWN)
            store_be32(tsn, load_be32(tsn) + association->queue.oldest.tsn - 1);
    }
}

/* The first octet chooses the path, the tag, and whether it comes in IP fragments. */
static void give_chunks(struct reader step)
{
    const struct sctp_tcb *tcb = &stack_association(&ours)->tcb;
    const uint32_t tags[] = {tcb->local_tag, tcb->local_tag, tcb->peer_tag, 0};
    uint8_t how = read_u8(&step);
    size_t path = how % 2 % ours.link.remote.count;
    size_t length = SCTP_COMMON_HEADER_SIZE + reader_left(&step);
    uint8_t *packet =
        net_buffer(theirs.net, &ours.link.remote.at[path], &theirs.link.remote.at[path], length);
    if (!packet || !step.at)
        return;
    struct writer writer = writer_over(packet, length);
    write_u16(&writer, ours.link.dials ? LISTENING_PORT : DIALLING_PORT);
    write_u16(&writer, ours.link.dials ? DIALLING_PORT : LISTENING_PORT);
    write_u32(&writer, tags[how / 2 % 4]);
    write_u32(&writer, 0);
    write_octets(&writer, step.at, reader_left(&step));
    shift_tsns(packet + SCTP_COMMON_HEADER_SIZE, reader_left(&step));
    repair_sctp(packet, length);
    net_send(theirs.net, length, how & 0x80 ? 1280 : 0);
    for (const struct stack_frame *frame; (frame = stack_take(&theirs));)
        stack_input(&ours, frame->octets, frame->length);
}

static void give_patched(struct reader step)
{
    stack_turn(&theirs);
    struct stack_frame *frame = stack_take(&theirs);
    if (!frame)
        return;
    while (reader_left(&step) >= 2) {
        size_t offset = read_u8(&step) % frame->length;
        frame->octets[offset] ^= read_u8(&step);
    }
    repair_frame(frame->octets, frame->length, false);
    stack_input(&ours, frame->octets, frame->length);
}

static void send_some(struct stack *stack, struct reader step)
{
    uint8_t count = read_u8(&step), stream = read_u8(&step);
    size_t length = 1 + read_u16(&step);
    for (unsigned i = 0; i <= count % 32; i++)
        stack_send(stack, stream, i && length > 4000 ? 100 : length);
}

/* Whatever state has been reached can be saved and resumed. */
static void move(void)
{
    struct archive saved = {0};
    struct error error;
    if (stack_association(&ours)->tcb.state == SCTP_STATE_CLOSED)
        return;
    sctp_save(ours.sctp, 0, &saved, stack_now);
    sctp_forget(ours.sctp, 0);
    REQUIRE_OK(sctp_resume(ours.sctp, 0, archive_reader(&saved), stack_now, &error), &error);
    sctp_succeed(ours.sctp, stack_now);
    archive_free(&saved);
}

static void act(enum action action, bool flag)
{
    struct stack *stack = flag ? &ours : &theirs;
    if (action == DIAL) {
        stack_dial(&ours);
        stack_dial(&theirs);
    } else if (action == REFUSE) {
        ours.refuses = flag;
    } else if (action == PAUSE) {
        sctp_pause(ours.sctp, 0, flag);
    } else if (action == SHUT_DOWN) {
        stack->is_shut_down = true;
        sctp_shut_down(stack->sctp, stack_now);
    } else if (action == ABORT) {
        sctp_abort(stack->sctp, 0, "by the input");
    } else if (action == RESTART_PEER) {
        sctp_forget(theirs.sctp, 0);
        stack_dial(&theirs);
    } else if (action == MOVE) {
        move();
    } else if (action == FALL_SILENT) {
        net_serve(ours.net, !flag);
        net_probe(ours.net, 0);
    } else {
        net_announce(stack->net, 0);
    }
}

static void take_step(uint8_t kind, struct reader step)
{
    struct reader values = step;
    uint8_t first = read_u8(&values), second = read_u8(&values);
    switch (kind % STEP_KINDS) {
    case CHUNKS:
        give_chunks(step);
        break;
    case PATCH:
        give_patched(step);
        break;
    case WE_SEND:
    case THEY_SEND:
        send_some(kind % STEP_KINDS == WE_SEND ? &ours : &theirs, step);
        break;
    case EXCHANGE:
        stacks_exchange(first);
        break;
    case WAIT:
        stacks_wait(span_of(first), second);
        break;
    case ACTION:
        act(first % ACTIONS, second % 2);
        break;
    default:
        give_frame(kind, step);
    }
    stack_turn(&ours);
}

static void start(uint8_t choices)
{
    stacks_open(choices);
    if (!(choices & ESTABLISHED))
        return;
    act(DIAL, false);
    stacks_exchange(0);
    REQUIRE(sctp_is_up(stack_association(&ours)));
}

void fuzz_one(struct reader input)
{
    start(read_u8(&input));
    struct reader step;
    unsigned steps = 0;
    for (uint8_t kind; next_step(&input, &kind, &step);)
        if (steps++ < STEPS_MAX)
            take_step(kind, step);
    stacks_close();
}

void fuzz_set_up(void)
{
}

/* Plays the peer's frames, and keeps them as steps. */
static void record(struct archive *script)
{
    for (unsigned round = 0; round < 6; round++) {
        stack_turn(&theirs);
        for (const struct stack_frame *frame; (frame = stack_take(&theirs));) {
            archive_step(script, ODD_FRAME, frame->octets, frame->length);
            stack_input(&ours, frame->octets, frame->length);
            stack_turn(&ours);
        }
        for (const struct stack_frame *frame; (frame = stack_take(&ours));)
            stack_input(&theirs, frame->octets, frame->length);
    }
}

static void play(struct archive *script, enum step_kind kind, const uint8_t values[4])
{
    archive_step(script, kind, values, 4);
    take_step(kind, reader_over(values, 4));
}
#define PLAY(script, kind, ...) play(script, kind, (uint8_t[4]){__VA_ARGS__})

/* ICMP from the peer, which quotes a packet of ours. */
static void archive_icmp(struct archive *script, bool is_v6, uint8_t type, uint8_t code)
{
    const size_t link_header = 14, headers = link_header + (is_v6 ? 40 : 20), size = is_v6 ? 16 : 4;
    ours.taken = ours.sent;
    PLAY(script, WE_SEND, 0, 1, 0, 8);
    struct stack_frame *quoted = &ours.frames[(ours.sent - 1) % STACK_QUEUE];
    uint8_t frame[STACK_FRAME_MAX] = {0};
    memcpy(frame, quoted->octets, headers);
    SWAP(frame[5], frame[11]);
    SWAP(frame[headers - 1], frame[headers - 1 - size]);
    frame[link_header + (is_v6 ? 6 : 9)] = is_v6 ? IPPROTO_ICMPV6 : IPPROTO_ICMP;
    memcpy(frame + headers, (uint8_t[]){type, code, 0, 0, 0, 0, 5, 0}, 8);
    memcpy(frame + headers + 8, quoted->octets + link_header, 64);
    archive_step(script, FRAME, frame, headers + 8 + 64);
}

static void seed_frames(uint8_t choices)
{
    bool is_v6 = choices & OVER_IPV6;
    struct archive script = {0};
    archive_u8(&script, choices);
    start(choices);
    if (choices & ESTABLISHED) {
        archive_icmp(&script, is_v6, is_v6 ? 128 : 8, 0);
        archive_icmp(&script, is_v6, is_v6 ? 2 : 3, is_v6 ? 0 : 4);
        archive_icmp(&script, is_v6, is_v6 ? 1 : 3, 1);
        uint8_t *packet = net_buffer(theirs.net, ours.link.remote.at, theirs.link.remote.at, 1300);
        repair_sctp(memset(packet, 0, 1300), 1300);
        net_send(theirs.net, 1300, is_v6 ? 1280 : 576);
    } else if (choices & WE_DIAL) {
        PLAY(&script, ACTION, DIAL);
    } else {
        stack_dial(&theirs);
    }
    record(&script);
    seed_archive(&script);
    stacks_close();
}

static void seed_chunks(uint8_t choices, enum action action)
{
    static const uint8_t chunks[] = {
        0,                                                                 /* how */
        0, 2, 0, 17, 0, 0, 0, 2, 0, 1, 0, 1, 0,    0, 0, 3, 'a', 0, 0, 0,  /* DATA after a gap */
        3, 0, 0, 20, 0, 0, 0, 1, 0, 1, 0, 0, 0,    1, 0, 0, 0,   2, 0, 3,  /* SACK with a gap */
        4, 0, 0, 12, 0, 1, 0, 8, 1, 2, 3, 4, 0xc0, 0, 0, 4, 9,   0, 0, 4}; /* and some more */
    struct archive script = {0};
    archive_u8(&script, choices);
    start(choices);
    PLAY(&script, WE_SEND, 5, 1, 3, 0);
    archive_step(&script, CHUNKS, chunks, sizeof chunks);
    PLAY(&script, THEY_SEND, 3, 2, 8, 0);
    PLAY(&script, EXCHANGE, 0x24);
    PLAY(&script, ACTION, action, choices & 1);
    PLAY(&script, PATCH, 47, 1);
    PLAY(&script, WAIT, 0xb8, action % 2 ? 0xff : 0);
    seed_archive(&script);
    stacks_close();
}

void fuzz_seeds(void)
{
    for (uint8_t choices = 0; choices < 4; choices++) {
        seed_frames(choices);
        seed_frames(choices | ESTABLISHED);
        for (enum action action = DIAL; action < ACTIONS; action++)
            seed_chunks(choices | ESTABLISHED | (action % 4 ? 0 : UNBUNDLED), action);
    }
}
