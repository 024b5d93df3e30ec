/* The partitions of two workers and a coordinator, driven by hand. */
#pragma once

#include "tests/unit/unit.h"

#include <gsgw/bssap.h>

#include "gateway/config/config.h"
#include "gateway/peers/peers.h"
#include "gateway/subscriber/subscribers.h"

/*
 * Party ids. VLR1 to VLR3 are POOL, with V from 0, 300 and 600; VLR3 takes 100 updates a second.
 * LONER is a VLR in no pool. CORE1 to CORE3 are the SGSNs of CORE.
 */
enum {
    SGSN1,
    SGSN2,
    VLR1,
    VLR2,
    VLR3,
    LONER,
    CORE1,
    CORE2,
    CORE3,
    POOL,
    CORE,
    EDGE,
};

#define BIT(node) (1U << (node))

#define T6_1 (10 * SECOND)

struct rig {
    struct config *config;
    struct peers *peers;
    const struct view *view;
    struct subscribers *subscribers;
    nanos now;
    size_t table_bytes;
    unsigned log_lines;

    /* What the last message, or the last wait, led to. */
    node_id sent_to;   /* last, or NO_NODE */
    unsigned sent_set; /* a BIT for each */
    size_t sent_count;
    uint8_t sent_last_octet;
    uint8_t sent_payload[512]; /* SCCP */
    size_t sent_length;
    enum why sent_why;
    enum drop_reason refused;      /* or DROP_REASON_COUNT */
    enum fate noted;               /* last, for the history */
    struct gsgw_bssap_message own; /* type 0 unless the gateway answered by itself */

    char orders[512]; /* since assert_orders */
};

extern struct rig rig;

/* Every node starts up. `pool_keys` are added to those of POOL. */
void rig_start(uint64_t max_subscribers, const char *pool_keys);
void rig_restart(const char *pool_keys);
void rig_restart_with_nris(void); /* of four bits: 1 is VLR1's, 2 and 3 VLR2's, 15 VLR3's */
void rig_restart_with_edge(void); /* a second pool of SGSNs: SGSN1 and SGSN2 */
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)

/* The `n`th IMSI whose hash is `v`. */
gsgw_digits imsi_with(unsigned v, unsigned n);

struct partitions *share_of(gsgw_digits imsi);

/* These return where the message went. `to` may be a pool. */
node_id pass_stamped(node_id from, node_id to, uint8_t type, gsgw_digits imsi, uint16_t lac,
                     uint32_t epoch);
node_id pass(node_id from, node_id to, uint8_t type, gsgw_digits imsi);
node_id request(node_id sgsn, node_id to, gsgw_digits imsi, uint16_t lac);
node_id grant(node_id vlr, node_id sgsn, gsgw_digits imsi, uint16_t lac);
node_id attach(node_id sgsn, node_id to, gsgw_digits imsi);

/* For BSSAP+ of the test's own making. `sccp_start` has the SCCP type and the octet after it. */
node_id pass_octets(node_id from, node_id to, const uint8_t sccp_start[2],
                    struct gsgw_octets bssap);

/* A `lac` of 0 leaves the LAI out. */
node_id reject_update(node_id vlr, node_id sgsn, gsgw_digits imsi, uint8_t cause, uint16_t lac);

node_id reject_page(node_id sgsn, node_id to, gsgw_digits imsi, uint8_t cause);

/* These publish. */
void tell(struct peer_event event);
void set_status(node_id node, struct node_status status);
void set_reach(node_id node, enum reach reach);
void reset(node_id from, node_id to); /* relayed */
void reset_pooled(node_id from, party_id to);
void acknowledge(node_id from, party_id to);

/* Orders read "reset s1<metro ack v1<s1 ": the type, to whom, and in whose name. */
#define assert_orders(expected)                    \
    do {                                           \
        assert_string_equal(rig.orders, expected); \
        rig.orders[0] = 0;                         \
    } while (0)

/* Gives the coordinator the workers' counts of every node, as the daemon does. */
void tally(void);

/* Moves the clock, then runs the coordinator and sweeps until there is nothing to do. */
void let_pass(nanos time);

uint64_t associations(void);
uint64_t counted(enum tracking_counter counter);

#define assert_record(imsi, expected_state, expected_sgsn, expected_vlr)             \
    do {                                                                             \
        struct record record = subscribers_look_up(rig.subscribers, rig.view, imsi); \
        assert_int_equal(record.state, expected_state);                              \
        assert_int_equal(record.sgsn, expected_sgsn);                                \
        assert_int_equal(record.vlr, expected_vlr);                                  \
    } while (0)
