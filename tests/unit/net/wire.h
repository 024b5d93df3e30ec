/*
 * A stack on a wire that the test holds the other end of. Frames are built and checked here with
 * none of the stack's own code.
 *
 * Port 0 (MTU 1500) has 192.0.2.1/24 via .254, 2001:db8::1/64 via fe80::1, and 10.0.0.1/8 on VLAN
 * 10. Port 1 (MTU 9000) has 198.51.100.1/24.
 */
#pragma once

#include "dataplane/base/cursor.h"
#include "dataplane/net/net.h"
#include "tests/unit/unit.h"

#define WIRE_FRAMES 128
#define OUR_MAC "020000000001"
#define PEER_MAC "0200000000aa"
#define OTHER_MAC "0200000000bb"
#define SCTP_HEX "0b590b59 01020304 00000000"
#define OUR_V6 "20010db8000000000000000000000001"
#define PEER_V6 "20010db8000000000000000000000002"

struct frame {
    size_t length;
    uint16_t port;
    uint8_t octets[9102];
};

extern struct wire {
    struct interfaces *interfaces;
    struct net *net;
    nanos now;
    bool is_full;
    struct frame sent[WIRE_FRAMES + 1]; /* beyond that, only counted */
    size_t sent_count, learned_count, logged_count, rival_count;
    struct net_binding learned;
    struct net_packet packet; /* from the last wire_input */
    uint8_t *input;
} wire;

int wire_set_up(void **state);
int wire_tear_down(void **state);
#define WIRE_TEST(name) cmocka_unit_test_setup_teardown(name, wire_set_up, wire_tear_down)

struct ip_address ip(const char *text);
struct plan_address address_of(const char *text, uint8_t prefix, const char *next_hop);

/* Spaces are ignored. */
struct frame hex(const char *digits);
void append(struct frame *frame, const char *digits);
uint16_t plain_checksum(const uint8_t *octets, size_t length);

/* From the peer to us, with the lengths and every checksum filled in. */
struct frame ipv4_frame(uint8_t protocol, const char *options, const char *payload);
struct frame ipv6_frame(uint8_t next_header, const char *payload);

/* Fills in those again, after an edit. */
void seal(struct frame *frame);

/* The frame is given in memory of its exact size, so that the sanitizer sees any overrun. */
bool wire_input(const struct frame *frame);
void wire_pass(nanos time);
uint64_t counted(enum net_counter counter);

/* The frame is dropped in silence and counted there. */
void expect_drop(const struct frame *frame, enum net_counter counter);
void expect_sent(size_t index, const char *digits);

/* Sends so many octets, each the low part of its offset. */
void send_pattern(const char *local, const char *remote, size_t length, uint16_t mtu);
void introduce(const char *address, uint16_t port);
