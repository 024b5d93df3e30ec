#include "gateway/daemon/explain/route_request.h"

#include <ctype.h>

#define TYPE_NAME_SIZE 64

/* Among the first `count` parties; `count` if there is none. */
static size_t find_party(struct call *call, const char *name, size_t count, const char *kind)
{
    struct nearest nearest = {.typed = name};
    for (size_t i = 0; i < count; i++) {
        const char *known = party_get(call->topology, i).name;
        if (*known && strcmp(known, name) == 0)
            return i;
        if (*known)
            nearest_offer(&nearest, known);
    }
    call->argument = name;
    call_refuse_name(call, kind, "nodes", &nearest);
    return count;
}

static uint8_t ssn_of(const struct topology *topology, struct owner owner, uint8_t otherwise)
{
    if (owner.pool != NO_POOL)
        return topology->pools[owner.pool].ssn;
    return owner.node != NO_NODE ? topology->nodes[owner.node].ssn : otherwise;
}

/* Digits are a number if somebody has it, or if they cannot be a point code. */
static bool read_destination(struct call *call, const char *text, struct sample *sample)
{
    const struct topology *topology = call->topology;
    uint8_t own_ssn = topology->nodes[sample->from].ssn;
    size_t party = find_party(call, text, party_count(topology), "node or pool");
    bool is_number = party < party_count(topology);
    if (is_number)
        sample->called = party_get(topology, party).number;
    else
        is_number = gsgw_digits_parse(text + (*text == '+'), &sample->called);
    struct owner owner = {NO_NODE, NO_POOL};
    if (is_number)
        owner = topology_by_number(topology, sample->called);
    if (owner.node == NO_NODE && owner.pool == NO_POOL && *text != '+' &&
        point_code_parse(topology->variant, text, &sample->dpc)) {
        sample->called = 0;
        sample->ssn = ssn_of(topology, topology_by_point_code(topology, sample->dpc), own_ssn);
        return true;
    }
    sample->dpc = topology->point_code;
    sample->ssn = ssn_of(topology, owner, own_ssn);
    return is_number;
}

static bool read_type(struct call *call, const char *text, uint8_t *type)
{
    char typed[TYPE_NAME_SIZE] = "";
    for (size_t i = 0; text[i] && i < sizeof typed - 1; i++)
        typed[i] = (char)(text[i] == '_' || text[i] == ' ' ? '-' : toupper((unsigned char)text[i]));
    struct nearest nearest = {.typed = typed};
    const char *completed = NULL;
    for (*type = 1; *type; ++*type) {
        const char *name = gsgw_bssap_type_name(*type);
        if (!gsgw_bssap_directions(*type))
            continue;
        if (strcmp(name, typed) == 0)
            return true;
        if (!completed && strstr(name, typed))
            completed = name;
        nearest_offer(&nearest, name);
    }
    return error_set(&call->error, "no message type is named '%s': did you mean '%s'?", text,
                     completed ? completed : nearest.name);
}

static bool read_message(struct call *call, struct sample *sample)
{
    const struct node *from = &call->topology->nodes[sample->from];
    const char *type = call_text(call, "type"), *imsi = call_text(call, "imsi");
    bool from_vlr = from->role == ROLE_VLR;
    sample->type = from_vlr ? GSGW_BSSAP_PAGING_REQUEST : GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    if (type && !read_type(call, type, &sample->type))
        return false;
    const char *name = gsgw_bssap_type_name(sample->type);
    if (!(gsgw_bssap_directions(sample->type) & (from_vlr ? GSGW_TO_SGSN : GSGW_TO_VLR)))
        return error_set(&call->error, "%s is %s, which never sends a %s", from->name,
                         from_vlr ? "a VLR" : "an SGSN", name);
    if (imsi)
        return call_imsi(call, imsi, &sample->imsi);
    sample->imsi = GSGW_DIGITS_EMPTY;
    return sample->type == GSGW_BSSAP_RESET_INDICATION || sample->type == GSGW_BSSAP_RESET_ACK ||
           error_set(&call->error, "the way of a %s depends on the subscriber: give --imsi IMSI",
                     name);
}

bool route_request_read(struct call *call, struct sample *sample)
{
    const char *from = call_text(call, "from"), *to = call_text(call, "to");
    if (!from || !to)
        return error_set(&call->error, "route needs --from NODE, and --to with a node, a pool, a "
                                       "number or a point code");
    *sample = (struct sample){.from = find_party(call, from, call->topology->node_count, "node")};
    return sample->from < call->topology->node_count && read_destination(call, to, sample) &&
           read_message(call, sample);
}
