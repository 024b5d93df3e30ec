#include "tests/unit/subscriber/rig.h"

#include <stdlib.h>

#define WORKERS 2

static const char network[] =
    "gateway: {point_code: 1, network_indicator: 2, workers: 2}\n"
    "listen: [{transport: tcp, addresses: [127.0.0.1]}]\n"
    "nodes:\n"
    "- {name: s1, role: sgsn, number: '99921', point_code: 11, links: [{remote: 127.0.0.11}]}\n"
    "- {name: s2, role: sgsn, number: '99922', point_code: 12, links: [{remote: 127.0.0.12}]}\n"
    "- {name: v1, role: vlr, number: '99911', point_code: 21, links: [{remote: 127.0.0.21}]}\n"
    "- {name: v2, role: vlr, number: '99912', point_code: 22, links: [{remote: 127.0.0.22}]}\n"
    "- {name: v3, role: vlr, number: '99913', point_code: 23, links: [{remote: 127.0.0.23}],"
    "   overload: {update_rate: 100, reject_cause: 22, slow_start: 10s, hold_down: 20s}}\n"
    "- {name: v4, role: vlr, number: '99914', point_code: 24, links: [{remote: 127.0.0.24}]}\n"
    "- {name: c1, role: sgsn, number: '99931', point_code: 31, links: [{remote: 127.0.0.31}]}\n"
    "- {name: c2, role: sgsn, number: '99932', point_code: 32, links: [{remote: 127.0.0.32}]}\n"
    "- {name: c3, role: sgsn, number: '99933', point_code: 33, links: [{remote: 127.0.0.33}]}\n"
    "pools:\n"
    "- name: metro\n"
    "  number: '99910'\n"
    "  members: [{node: v1, hash: 0-299, nri: [%s]}, {node: v2, hash: 300-599, nri: [%s]},\n"
    "            {node: v3, hash: 600-999, nri: [%s]}]\n"
    "  %s\n"
    "- {name: core, number: '99930', members: [c1, c2, c3]}\n"
    "%s\n";

struct rig rig;

static void on_send(void *context, const struct message *message)
{
    (void)context;
    rig.sent_to = message->target;
    rig.sent_set |= BIT(message->target);
    rig.sent_count++;
    rig.sent_last_octet = message->payload[message->length - 1];
    rig.sent_why = message->why;
    rig.sent_length = message->length;
    memcpy(rig.sent_payload, message->payload, message->length);
    if (!(message->flags & MESSAGE_OWN))
        return;
    struct gsgw_bssap_verdict verdict = gsgw_bssap_decode(
        message->payload + message->gs_offset, message->gs_length, GSGW_TO_SGSN, &rig.own);
    assert_int_equal(verdict.action, GSGW_BSSAP_ACCEPT);
}

static void on_drop(void *context, enum drop_reason reason)
{
    (void)context;
    rig.refused = reason;
}

static void on_note(void *context, const struct message *message, enum fate fate)
{
    (void)context, (void)message;
    rig.noted = fate;
}

static void on_refuse(void *context, const struct message *message, enum drop_reason reason)
{
    (void)message;
    on_drop(context, reason);
}

static void on_order(void *context, struct peer_order order)
{
    (void)context;
    const struct topology *topology = rig.config->topology;
    size_t used = strlen(rig.orders);
    snprintf(rig.orders + used, sizeof rig.orders - used, "%s %s<%s ",
             order.type == GSGW_BSSAP_RESET_ACK ? "ack" : "reset", topology->nodes[order.to].name,
             party_get(topology, order.from).name);
}

static void forget_outcome(void)
{
    rig.sent_to = NO_NODE;
    rig.sent_set = rig.sent_count = rig.own.type = 0;
    rig.refused = DROP_REASON_COUNT;
}

static void *allocate(size_t size)
{
    return calloc(1, size);
}

static void *take(void *context, size_t size)
{
    (void)context;
    rig.table_bytes += size;
    return calloc(1, size);
}

static void retire(void *context, void *memory, size_t size)
{
    (void)context;
    rig.table_bytes -= size;
    free(memory);
}

static void on_log(void *context, enum log_level level, const char *format, va_list arguments)
{
    (void)context, (void)level, (void)format, (void)arguments;
    rig.log_lines++;
}

static bool holds_own_number(void *context, const struct view *view, node_id sgsn, node_id vlr)
{
    (void)context;
    return subscribers_under_own_number(rig.subscribers, view, sgsn, vlr);
}

static void coordinate(void)
{
    while (peers_step(rig.peers, rig.now) <= rig.now)
        continue;
    const struct view *view = peers_publish(rig.peers);
    rig.view = view ? view : rig.view;
    peers_reclaim(rig.peers);
}

void tell(struct peer_event event)
{
    peers_take(rig.peers, &event, rig.now);
    coordinate();
}

void set_status(node_id node, struct node_status status)
{
    tell((struct peer_event){.kind = PEER_REPORT, .node = node, .status = status});
}

void set_reach(node_id node, enum reach reach)
{
    set_status(node, (struct node_status){.reach = reach});
}

void reset(node_id from, node_id to)
{
    tell((struct peer_event){.kind = PEER_RESET_RELAYED, .node = from, .party = to});
}

void reset_pooled(node_id from, party_id to)
{
    tell((struct peer_event){.kind = PEER_RESET, .node = from, .party = to});
}

void acknowledge(node_id from, party_id to)
{
    tell((struct peer_event){.kind = PEER_RESET_ACK, .node = from, .party = to});
}

void tally(void)
{
    for (int node = SGSN1; node < POOL; node++)
        if (node != LONER)
            tell((struct peer_event){PEER_TALLY, .node = node,
                                     .tally = subscribers_tally(rig.subscribers, node)});
}

static void start(uint64_t max_subscribers, const char *pool_keys, const char *last_pool)
{
    struct error error;
    char text[4096];
    bool has_nris = strstr(pool_keys, "nri_bits");
    int length = snprintf(text, sizeof text, network, has_nris ? "1" : "", has_nris ? "2-3" : "",
                          has_nris ? "15" : "", pool_keys, last_pool);
    rig = (struct rig){.config = config_parse("rig", text, length, &error), .now = SECOND};
    if (!rig.config) {
        fail_msg("%s", error.text);
        return;
    }
    struct log log = {on_log, NULL};
    rig.peers = peers_create(rig.config->topology,
                             &(struct peers_host){NULL, on_order, allocate, log, holds_own_number});
    for (int node = SGSN1; node < POOL; node++)
        set_reach(node, REACH_UP);
    struct partitions_host host = {.send = on_send,
                                   .refuse = on_refuse,
                                   .note = on_note,
                                   .drop = on_drop,
                                   .memory = {NULL, take, retire},
                                   .log = log};
    struct partitions_host hosts[WORKERS] = {host, host};
    struct subscriber_settings settings = {max_subscribers, T6_1, .seed = 1};
    rig.subscribers = subscribers_create(rig.config->topology, &settings, hosts);
    assert_non_null(rig.subscribers);
}

void rig_start(uint64_t max_subscribers, const char *pool_keys)
{
    start(max_subscribers, pool_keys, "");
}

void rig_restart(const char *pool_keys)
{
    rig_tear_down(NULL);
    rig_start(100000, pool_keys);
}

void rig_restart_with_nris(void)
{
    rig_restart("nri_bits: 4");
}

void rig_restart_with_edge(void)
{
    rig_tear_down(NULL);
    start(1000, "", "- {name: edge, number: '99920', members: [s1, s2]}");
}

int rig_set_up(void **state)
{
    (void)state;
    rig_start(100000, "");
    return 0;
}

int rig_tear_down(void **state)
{
    (void)state;
    subscribers_destroy(rig.subscribers);
    peers_destroy(rig.peers);
    config_free(rig.config);
    return rig.table_bytes ? -1 : 0;
}

gsgw_digits imsi_with(unsigned v, unsigned n)
{
    char text[32];
    gsgw_digits imsi = 0;
    snprintf(text, sizeof text, "00101%06u%03u%u", n / 10, v, n % 10);
    assert_true(gsgw_digits_parse(text, &imsi));
    return imsi;
}

/* Only what tracking reads is filled in. `lac` is the cause of a paging reject; 0 leaves it out. */
static size_t write_bssap(uint8_t *at, uint8_t type, gsgw_digits imsi, uint16_t lac)
{
    struct gsgw_bssap_message alert = {
        .type = GSGW_BSSAP_ALERT_REQUEST, .present = GSGW_IE_BIT(GSGW_IE_IMSI), .imsi = imsi};
    size_t length = gsgw_bssap_encode(&alert, at, 16);
    at[0] = type;
    if (!lac)
        return length;
    if (type == GSGW_BSSAP_PAGING_REJECT) {
        memcpy(at + length, (uint8_t[]){GSGW_IE_GS_CAUSE, 1, lac}, 3);
        return length + 3;
    }
    bool cell = type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    const uint8_t location[] = {
        cell ? GSGW_IE_CGI : GSGW_IE_LAI, cell ? 8 : 5, 0x00, 0xf1, 0x10, lac >> 8, lac, 1, 0, 1};
    memcpy(at + length, location, 2 + location[1]);
    return length + 2 + location[1];
}

struct partitions *share_of(gsgw_digits imsi)
{
    return subscribers_share(rig.subscribers, partition_worker(partition_of(mix64(imsi)), WORKERS));
}

static node_id step(node_id from, node_id to, const uint8_t sccp_start[2], struct gsgw_octets bssap,
                    uint32_t epoch)
{
    enum {
        HEADER = 16
    }; /* a UDT between two point codes */
    uint8_t payload[HEADER + GSGW_SCCP_DATA_MAX] = {
        sccp_start[0], sccp_start[1], 3, 7, 11, 4, 0x43, 1, 0, 98, 4, 0x43, 11, 0, 98,
        bssap.length};
    memcpy(payload + HEADER, bssap.at, bssap.length);
    struct message message = {.payload = payload,
                              .length = HEADER + bssap.length,
                              .flags = MESSAGE_GS_SSN | MESSAGE_TRANSLATED,
                              .si = 3,
                              .epoch = epoch,
                              .source = from,
                              .target = to >= POOL ? NO_NODE : to,
                              .pool = to >= POOL ? to - POOL : NO_POOL};
    if (gsgw_bssap_imsi(bssap.at, bssap.length, &message.imsi))
        message.flags |= MESSAGE_HAS_IMSI;
    message.flow = mix64(message.imsi);
    if (sccp_start[0] == GSGW_SCCP_UDT) {
        message.flags |= MESSAGE_GS;
        message.gs_offset = HEADER;
        message.gs_length = bssap.length;
        message.gs_type = bssap.at[0];
    }
    forget_outcome();
    partitions_step(share_of(message.imsi), rig.view, &message, 1, rig.now);
    return rig.sent_to;
}

static const uint8_t plain_udt[2] = {GSGW_SCCP_UDT, 0};

node_id pass_octets(node_id from, node_id to, const uint8_t sccp_start[2], struct gsgw_octets bssap)
{
    return step(from, to, sccp_start, bssap, rig.view->epoch);
}

node_id pass_stamped(node_id from, node_id to, uint8_t type, gsgw_digits imsi, uint16_t lac,
                     uint32_t epoch)
{
    uint8_t bssap[48];
    return step(from, to, plain_udt,
                (struct gsgw_octets){bssap, write_bssap(bssap, type, imsi, lac)}, epoch);
}

node_id reject_update(node_id vlr, node_id sgsn, gsgw_digits imsi, uint8_t cause, uint16_t lac)
{
    struct gsgw_bssap_message reject = {.type = GSGW_BSSAP_LOCATION_UPDATE_REJECT,
                                        .present = GSGW_IE_BIT(GSGW_IE_IMSI) |
                                                   GSGW_IE_BIT(GSGW_IE_REJECT_CAUSE) |
                                                   (lac ? GSGW_IE_BIT(GSGW_IE_LAI) : 0),
                                        .imsi = imsi,
                                        .reject_cause = cause,
                                        .lai = {{1, 1, false}, lac}};
    uint8_t bssap[48];
    size_t length = gsgw_bssap_encode(&reject, bssap, sizeof bssap);
    return pass_octets(vlr, sgsn, plain_udt, (struct gsgw_octets){bssap, length});
}

node_id pass(node_id from, node_id to, uint8_t type, gsgw_digits imsi)
{
    return pass_stamped(from, to, type, imsi, 0, rig.view->epoch);
}

node_id request(node_id sgsn, node_id to, gsgw_digits imsi, uint16_t lac)
{
    return pass_stamped(sgsn, to, GSGW_BSSAP_LOCATION_UPDATE_REQUEST, imsi, lac, rig.view->epoch);
}

node_id grant(node_id vlr, node_id sgsn, gsgw_digits imsi, uint16_t lac)
{
    return pass_stamped(vlr, sgsn, GSGW_BSSAP_LOCATION_UPDATE_ACCEPT, imsi, lac, rig.view->epoch);
}

node_id reject_page(node_id sgsn, node_id to, gsgw_digits imsi, uint8_t cause)
{
    return pass_stamped(sgsn, to, GSGW_BSSAP_PAGING_REJECT, imsi, cause, rig.view->epoch);
}

node_id attach(node_id sgsn, node_id to, gsgw_digits imsi)
{
    node_id vlr = request(sgsn, to, imsi, 1);
    assert_int_equal(grant(vlr, party_shown(rig.config->topology, sgsn, vlr), imsi, 1), sgsn);
    return vlr;
}

void let_pass(nanos time)
{
    rig.now += time;
    forget_outcome();
    coordinate();
    for (unsigned worker = 0; worker < WORKERS; worker++) {
        struct partitions *share = subscribers_share(rig.subscribers, worker);
        for (unsigned turns = 0; partitions_sweep(share, rig.view, rig.now) <= rig.now; turns++)
            assert_true(turns < 100000);
    }
}

uint64_t associations(void)
{
    return subscribers_associations(rig.subscribers, rig.view, NULL);
}

uint64_t counted(enum tracking_counter counter)
{
    return subscribers_counter(rig.subscribers, counter);
}
