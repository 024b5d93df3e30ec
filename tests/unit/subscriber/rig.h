/* The partitions of two workers and a coordinator, driven by hand. */
#pragma once

#include "tests/unit/unit.h"

#include <gsgw/bssap.h>

#include "gateway/config/config.h"
#include "gateway/peers/peers.h"
#include "gateway/subscriber/subscribers.h"

/* VLR1 to VLR3 are the pool, with V from 0, 300 and 600. LONER is in none. */
enum {
    SGSN1,
    SGSN2,
    VLR1,
    VLR2,
    VLR3,
    LONER,
    POOL
};

#define T6_1 (10 * SECOND)

struct rig {
    struct config *config;
    struct peers *peers;
    const struct view *view;
    struct subscribers *subscribers;
    nanos now;
    size_t table_bytes;
    unsigned log_lines;

    /* What became of the last message. */
    node_id sent_to; /* NO_NODE if it was refused */
    enum drop_reason refused;
    struct gsgw_bssap_message own; /* type 0 unless the gateway answered by itself */
};

extern struct rig rig;

/* Every node starts up. */
void rig_start(uint64_t max_subscribers);
int rig_set_up(void **state);
int rig_tear_down(void **state);
#define RIG_TEST(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)

/* The `n`th IMSI whose hash is `v`. */
gsgw_digits imsi_with(unsigned v, unsigned n);

/* These return where the message went. `to` may be POOL. */
node_id pass_stamped(node_id from, node_id to, uint8_t type, gsgw_digits imsi, uint16_t lac,
                     uint32_t epoch);
node_id pass(node_id from, node_id to, uint8_t type, gsgw_digits imsi);
node_id request(node_id sgsn, node_id to, gsgw_digits imsi, uint16_t lac);
node_id grant(node_id vlr, node_id sgsn, gsgw_digits imsi, uint16_t lac);
node_id attach(node_id sgsn, node_id to, gsgw_digits imsi);

void set_status(node_id node, struct node_status status);
void reset(node_id from, node_id to);

/* Moves the clock, then sweeps until there is nothing to do. */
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
