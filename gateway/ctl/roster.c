#include "gateway/ctl/roster.h"

#include <strings.h>

#include "gateway/ctl/client.h"
#include "gateway/text/nearest.h"

struct roster *roster_make(json_t *report, struct error *error)
{
    if (!report)
        return NULL;
    struct roster *roster = calloc(1, sizeof *roster);
    if (!roster) {
        json_decref(report);
        error_set(error, "out of memory");
        return NULL;
    }
    const json_t *nodes = json_object_get(report, "nodes");
    roster->report = report;
    roster->places = json_object();
    for (const char *role; roster->count < json_array_size(nodes); roster->count++) {
        struct roster_node *node = &roster->nodes[roster->count];
        if (roster->count < TOPOLOGY_NODES_MAX &&
            json_is_null(json_array_get(nodes, roster->count)))
            continue;
        if (roster->count == TOPOLOGY_NODES_MAX ||
            json_unpack(json_array_get(nodes, roster->count), "{s:s, s:s, s:s}", "name",
                        &node->name, "number", &node->number, "role", &role)) {
            error_set(error, "the gateway's list of nodes is not one that this gsgwctl can read");
            roster_free(roster);
            return NULL;
        }
        node->role = strcmp(role, node_role_name(ROLE_SGSN)) == 0 ? ROLE_SGSN : ROLE_VLR;
    }
    return roster;
}

struct roster *roster_fetch(const char *socket, struct error *error)
{
    json_t *options = json_pack("{s:b}", "places", true);
    json_t *report = client_call(socket, "nodes", NULL, options, error);
    json_decref(options);
    return roster_make(report, error);
}

void roster_free(struct roster *roster)
{
    if (!roster)
        return;
    json_decref(roster->report);
    json_decref(roster->places);
    free(roster);
}

/* A leading apostrophe is how a spreadsheet, and our export, mark a cell as text. */
static node_id search(const struct roster *roster, const char *text, struct error *error)
{
    const char *bare = text + (text[0] == '\'');
    struct nearest nearest = {.typed = bare};
    node_id exact = NO_NODE, loose = NO_NODE;
    size_t loose_count = 0;
    for (size_t i = 0; i < roster->count; i++) {
        const struct roster_node *node = &roster->nodes[i];
        if (!node->name)
            continue;
        nearest_offer(&nearest, node->name);
        if (strcmp(node->name, bare) == 0)
            return i;
        if (strcmp(node->name, text) == 0)
            exact = i;
        if (strcasecmp(node->name, bare) == 0 ||
            strcmp(node->number, bare + (bare[0] == '+')) == 0) {
            loose = i;
            loose_count++;
        }
    }
    if (exact != NO_NODE || loose_count == 1)
        return exact != NO_NODE ? exact : loose;
    if (nearest_is_likely(&nearest))
        error_set(error, "no node is named '%.80s': did you mean '%s'?", text, nearest.name);
    else
        error_set(error, "no node has the name or number '%.80s'; `nodes` lists them", text);
    return NO_NODE;
}

node_id roster_find(struct roster *roster, const char *text, enum node_role role,
                    struct error *error)
{
    const json_t *known = json_object_get(roster->places, text);
    node_id node = known ? json_integer_value(known) : search(roster, text, error);
    if (node == NO_NODE)
        return NO_NODE;
    if (!known)
        json_object_set_new_nocheck(roster->places, text, json_integer(node));
    if (roster->nodes[node].role == role)
        return node;
    error_set(error, "%s is in the %s column, but its role is %s", roster->nodes[node].name,
              node_role_name(role), node_role_name(roster->nodes[node].role));
    return NO_NODE;
}
