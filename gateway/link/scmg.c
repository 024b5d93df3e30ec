#include "gateway/link/scmg.h"

#include "gateway/link/own.h"
#include "gateway/link/routes.h"
#include "gateway/link/way_out.h"

#define MANAGEMENT_SIZE 64

static struct gsgw_octets management_at(enum gsgw_variant variant, uint32_t point_code,
                                        uint8_t buffer[GSGW_SCCP_ADDRESS_MAX])
{
    struct gsgw_sccp_address address =
        gsgw_sccp_subsystem_address(variant, point_code, GSGW_SCCP_SSN_MANAGEMENT);
    return (struct gsgw_octets){
        buffer, gsgw_sccp_address_encode(variant, &address, buffer, GSGW_SCCP_ADDRESS_MAX)};
}

/* The caller has set the message's OPC, DPC and target. */
static bool make(const struct topology *topology, const struct gsgw_scmg *scmg,
                 uint8_t buffer[MANAGEMENT_SIZE], struct message *message)
{
    uint8_t called[GSGW_SCCP_ADDRESS_MAX], calling[GSGW_SCCP_ADDRESS_MAX], data[GSGW_SCMG_MAX];
    struct gsgw_sccp_message sccp = {
        .type = GSGW_SCCP_UDT,
        .called = management_at(topology->variant, message->dpc, called),
        .calling = management_at(topology->variant, message->opc, calling),
        .data = {data, gsgw_scmg_encode(topology->variant, scmg, data, sizeof data)},
    };
    /* T1.111.5 Annex A: management outranks traffic. ITU networks have no priorities. */
    message->priority = topology->variant == GSGW_ANSI ? 3 : 0;
    return sccp.called.length && sccp.data.length &&
           own_make(topology, &sccp, buffer, MANAGEMENT_SIZE, message);
}

static bool is_allowed(const struct links *links, const struct gsgw_scmg *test)
{
    const struct topology *topology = links->topology;
    bool sccp_itself = test->ssn == GSGW_SCCP_SSN_MANAGEMENT;
    if (test->point_code == topology->point_code) {
        for (size_t i = 0; i < topology->node_count; i++)
            if (topology->nodes[i].ssn == test->ssn)
                return true;
        return sccp_itself;
    }
    struct owner owner = topology_by_point_code(topology, test->point_code);
    if (owner.pool != NO_POOL)
        return (sccp_itself || test->ssn == topology->pools[owner.pool].ssn) &&
               links->pools[owner.pool].reach != REACH_DOWN;
    return owner.node != NO_NODE && test->ssn == topology->nodes[owner.node].ssn &&
           links->published[owner.node].reach != REACH_DOWN &&
           !links->published[owner.node].subsystem_prohibited;
}

/* A test of a subsystem that is not working gets no answer (5.3.4.3). */
static void answer_test(struct links *links, const struct message *request, struct gsgw_scmg scmg,
                        nanos now)
{
    if (!is_allowed(links, &scmg))
        return;
    scmg.type = GSGW_SCMG_SSA;
    uint8_t buffer[MANAGEMENT_SIZE];
    struct message answer = {.opc = request->dpc, .dpc = request->opc, .target = request->source};
    if (!make(links->topology, &scmg, buffer, &answer) ||
        way_out_reply(links, request->link, &answer))
        return;
    if (answer.target != NO_NODE)
        links_send(links, &answer, now);
    else
        count_drop(links, DROP_UNREACHABLE);
}

static void obey(struct links *links, const struct message *message, const struct gsgw_scmg *scmg,
                 nanos now)
{
    node_id node = topology_by_point_code(links->topology, scmg->point_code).node;
    if (node == NO_NODE)
        return;
    if (!routes_via(links, node, links->traffic[message->link].set)) {
        count_drop(links, DROP_SCREENED);
        log_line(&links->host.log, LOG_LEVEL_WARNING,
                 "link %s: ignored the subsystem status of %s, which is not behind it",
                 link_name(links, message->link), links->topology->nodes[node].name);
        return;
    }
    if (scmg->ssn == links->topology->nodes[node].ssn || scmg->ssn == GSGW_SCCP_SSN_MANAGEMENT)
        scmg_set_prohibited(links, &links->destinations[node], scmg->type == GSGW_SCMG_SSP, now);
}

void scmg_receive(struct links *links, const struct message *message,
                  const struct gsgw_sccp_message *sccp, nanos now)
{
    if (sccp->type == GSGW_SCCP_UDTS || sccp->type == GSGW_SCCP_XUDTS)
        return;
    struct gsgw_scmg scmg;
    if (!gsgw_scmg_decode(links->topology->variant, sccp->data, &scmg)) {
        count_drop(links, DROP_MALFORMED_SCCP);
        log_line(&links->host.log, LOG_LEVEL_WARNING, "link %s: SCCP management is cut short",
                 link_name(links, message->link));
    } else if (scmg.type == GSGW_SCMG_SST) {
        answer_test(links, message, scmg, now);
    } else if (scmg.type == GSGW_SCMG_SSA || scmg.type == GSGW_SCMG_SSP) {
        obey(links, message, &scmg, now);
    }
}

static nanos test_interval(const struct destination *destination)
{
    return destination->routes[0].set->link_set->audit;
}

SIDE_PATH void scmg_set_prohibited(struct links *links, struct destination *destination,
                                   bool prohibited, nanos now)
{
    if (prohibited == destination->prohibited)
        return;
    log_line(&links->host.log, prohibited ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO,
             "node %s: subsystem %u is %s", destination->node->name, destination->node->ssn,
             prohibited ? "prohibited" : "allowed");
    destination->prohibited = prohibited;
    destination->test_due = now + test_interval(destination);
    routes_review(links, destination, now);
}

nanos scmg_step(struct links *links, struct destination *destination, nanos now)
{
    if (!destination->prohibited)
        return NEVER;
    if (now < destination->test_due)
        return destination->test_due;
    const struct node *node = destination->node;
    struct gsgw_scmg scmg = {GSGW_SCMG_SST, node->ssn, 0, node->point_code};
    uint8_t buffer[MANAGEMENT_SIZE];
    struct message test = {
        .opc = links->topology->point_code, .dpc = node->point_code, .target = destination->id};
    if (make(links->topology, &scmg, buffer, &test))
        links_send(links, &test, now);
    destination->test_due = now + test_interval(destination);
    return destination->test_due;
}
