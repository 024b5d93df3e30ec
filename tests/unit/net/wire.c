#include "tests/unit/net/wire.h"

#include <stdlib.h>

struct wire wire;

struct ip_address ip(const char *text)
{
    struct ip_address address;
    assert_true(ip_parse(text, &address));
    return address;
}

struct plan_address address_of(const char *text, uint8_t prefix, const char *next_hop)
{
    return (struct plan_address){.address = ip(text),
                                 .prefix = prefix,
                                 .has_next_hop = next_hop,
                                 .next_hop = ip(next_hop ? next_hop : "::")};
}

static struct frame *next_frame(void)
{
    return &wire.sent[min_u64(wire.sent_count, WIRE_FRAMES)];
}

static uint8_t *give_buffer(void *context __attribute__((unused)),
                            uint16_t port __attribute__((unused)))
{
    return wire.is_full ? NULL : memset(next_frame()->octets, 0xee, sizeof next_frame()->octets);
}

static void take_frame(void *context __attribute__((unused)), uint16_t port, size_t length)
{
    assert_in_range(length, 60, wire.interfaces->ports[port].mtu + NET_FRAME_OVERHEAD);
    next_frame()->length = length;
    next_frame()->port = port;
    wire.sent_count++;
}

static void take_binding(void *context __attribute__((unused)), const struct net_binding *binding)
{
    wire.learned = *binding;
    wire.learned_count++;
}

static void take_rival(void *context __attribute__((unused)),
                       const struct net_station *station __attribute__((unused)))
{
    wire.rival_count++;
}

static void take_line(void *context __attribute__((unused)),
                      enum log_level level __attribute__((unused)),
                      const char *format __attribute__((unused)),
                      va_list values __attribute__((unused)))
{
    wire.logged_count++;
}

int wire_set_up(void **state __attribute__((unused)))
{
    static const struct log log = {.write = take_line};
    struct plan_address first[] = {address_of("192.0.2.1", 24, "192.0.2.254"),
                                   address_of("2001:db8::1", 64, "fe80::1"),
                                   address_of("10.0.0.1", 8, NULL)};
    struct plan_address second = address_of("198.51.100.1", 24, NULL);
    first[2].vlan = 10;
    struct plan_port ports[] = {{.addresses = first, .address_count = 3, .mtu = 1500},
                                {.addresses = &second, .address_count = 1, .mtu = 9000}};
    memset(&wire, 0, sizeof wire);
    wire.interfaces = interfaces_create(ports, COUNT_OF(ports));
    for (size_t port = 0; port < COUNT_OF(ports); port++)
        wire.interfaces->ports[port].mac = (struct mac){{2, 0, 0, 0, port, 1}};
    wire.net = net_create(
        wire.interfaces,
        &(struct net_host){NULL, &log, give_buffer, take_frame, take_binding, take_rival}, 7);
    net_serve(wire.net, true);
    wire_pass(100 * SECOND);
    return 0;
}

int wire_tear_down(void **state __attribute__((unused)))
{
    net_destroy(wire.net);
    interfaces_destroy(wire.interfaces);
    free(wire.input);
    return 0;
}

void append(struct frame *frame, const char *digits)
{
    while (*(digits += strspn(digits, " "))) {
        frame->octets[frame->length++] = strtoul((char[]){digits[0], digits[1], 0}, NULL, 16);
        digits += 2;
    }
}

struct frame hex(const char *digits)
{
    struct frame frame = {0};
    append(&frame, digits);
    return frame;
}

uint16_t plain_checksum(const uint8_t *octets, size_t length)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < length; i++) {
        sum += i % 2 ? octets[i] : octets[i] << 8;
        sum = (sum & 0xffff) + (sum >> 16);
    }
    return ~sum;
}

static void fill_checksum(uint8_t *field, const uint8_t *octets, size_t length)
{
    store_be16(field, 0);
    store_be16(field, plain_checksum(octets, length));
}

void seal(struct frame *frame)
{
    uint8_t *header = frame->octets + 14;
    size_t length = frame->length - 14;
    if (frame->octets[12] == 0x08) {
        size_t offset = (header[0] & 15U) * 4;
        store_be16(header + 2, length);
        fill_checksum(header + 10, header, offset);
        if (header[9] == 1 && offset <= length)
            fill_checksum(header + offset + 2, header + offset, length - offset);
        return;
    }
    store_be16(header + 4, length - 40);
    if (header[6] != 58)
        return;
    uint8_t summed[sizeof frame->octets] = {0, 58, header[4], header[5]};
    store_be16(header + 42, 0);
    memcpy(summed + 4, header + 8, length - 8);
    store_be16(header + 42, plain_checksum(summed, length - 4));
}

struct frame ipv4_frame(uint8_t protocol, const char *options, const char *payload)
{
    struct frame frame = hex(OUR_MAC PEER_MAC "0800 45000000 00000000 40000000 c0000202 c0000201");
    append(&frame, options);
    frame.octets[14] = 0x40 | (frame.length - 14) / 4;
    frame.octets[23] = protocol;
    append(&frame, payload);
    seal(&frame);
    return frame;
}

struct frame ipv6_frame(uint8_t next_header, const char *payload)
{
    struct frame frame = hex(OUR_MAC PEER_MAC "86dd 60000000 000000ff" PEER_V6 OUR_V6);
    frame.octets[20] = next_header;
    append(&frame, payload);
    seal(&frame);
    return frame;
}

bool wire_input(const struct frame *frame)
{
    free(wire.input);
    wire.input = memcpy(malloc(max_u64(frame->length, 1)), frame->octets, frame->length);
    return net_input(wire.net, frame->port, wire.input, frame->length, &wire.packet);
}

void wire_pass(nanos time)
{
    wire.now += time;
    net_poll(wire.net, wire.now);
}

uint64_t counted(enum net_counter counter)
{
    return counter_read(&net_counters(wire.net)[counter]);
}

void expect_drop(const struct frame *frame, enum net_counter counter)
{
    uint64_t before = counted(counter), sent = wire.sent_count;
    assert_false(wire_input(frame));
    assert_int_equal(counted(counter), before + 1);
    assert_int_equal(wire.sent_count, sent);
}

void expect_sent(size_t index, const char *digits)
{
    struct frame expected = hex(digits);
    expected.length = max_u64(expected.length, 60);
    assert_true(index < wire.sent_count);
    assert_int_equal(wire.sent[index].length, expected.length);
    assert_memory_equal(wire.sent[index].octets, expected.octets, expected.length);
}

void send_pattern(const char *local, const char *remote, size_t length, uint16_t mtu)
{
    struct ip_address from = ip(local), to = ip(remote);
    uint8_t *payload = net_buffer(wire.net, &from, &to, length);
    assert_non_null(payload);
    for (size_t i = 0; i < length; i++)
        payload[i] = i;
    net_send(wire.net, length, mtu);
}

void introduce(const char *address, uint16_t port)
{
    net_learn(wire.net, &(struct net_binding){.address = ip(address),
                                              .station = {{{2, 0, 0, 0, 0, 0xaa}}, port, 0},
                                              .add = true});
}
