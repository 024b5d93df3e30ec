#include "gateway/explain/wording.h"

#include <ctype.h>
#include <stdio.h>

#include "gateway/topology/party.h"

#define TEXT_SIZE 400

static const struct counter_info fates[] = {FATES(COUNTER_INFO)}, whys[] = {WHYS(COUNTER_INFO)};

const char *fate_name(enum fate fate)
{
    return fate < FATE_DROPPED ? fates[fate].name : "dropped";
}

const char *fate_drop_name(enum fate fate)
{
    return fate < FATE_DROPPED ? NULL : drop_reason_info[fate - FATE_DROPPED].name;
}

/* A reload may have removed it since. */
static const char *name_of(const struct topology *topology, node_id node)
{
    if (node >= topology->node_count)
        return NULL;
    return *topology->nodes[node].name ? topology->nodes[node].name : "(removed)";
}

static const char *pool_of(const struct topology *topology, const struct event *event)
{
    if (!(event->flags & EVENT_TO_POOL) || event->target >= topology->node_count)
        return NULL;
    pool_id pool = topology->nodes[event->target].pool;
    return pool == NO_POOL ? "(removed)" : topology->pools[pool].name;
}

static void tell_why(FILE *out, const struct topology *topology, const struct event *event)
{
    const char *passed_over = type_has_cause(event->type) ? NULL : name_of(topology, event->detail);
    for (const char *at = whys[event->why].help; *at; at++) {
        if (*at == '@')
            fputs(passed_over ? passed_over : "the first choice", out);
        else
            fputc(*at, out);
    }
}

static void tell_drop(FILE *out, const struct event *event)
{
    const char *help = drop_reason_info[event->fate - FATE_DROPPED].help;
    if (event->why == WHY_REJECTED)
        fprintf(out, "rejected by the gateway with cause %u", event->detail);
    else
        fputs(event->flags & EVENT_WAY_OUT ? "dropped on the way out" : "dropped", out);
    fprintf(out, ": %c%s",
            islower((unsigned char)help[1]) || help[1] == ' ' ? tolower(*help) : *help, help + 1);
}

static void tell(FILE *out, const struct topology *topology, const struct event *event,
                 bool stopped)
{
    if (event->fate >= FATE_DROPPED) {
        tell_drop(out, event);
    } else if (event->fate == FATE_SENT) {
        fprintf(out, "%s to %s: ", stopped ? "routed" : "sent", name_of(topology, event->target));
        tell_why(out, topology, event);
    } else if (event->fate == FATE_RESET && event->flags & EVENT_OWN) {
        fprintf(out, "a reset that the gateway sent in the name of %s",
                party_get(topology, party_shown(topology, event->source, event->target)).name);
    } else {
        fputs(fates[event->fate].help, out);
    }
}

static json_t *cause_of(const struct event *event)
{
    if (!type_has_cause(event->type) || !(event->detail & EVENT_HAS_CAUSE))
        return json_null();
    uint8_t cause = (uint8_t)event->detail;
    if (event->type == GSGW_BSSAP_LOCATION_UPDATE_REJECT)
        return json_sprintf("%u", cause);
    return json_sprintf("%u (%s)", cause, gsgw_bssap_cause_name(cause));
}

static json_t *type_of(const struct event *event)
{
    if (!event->type)
        return json_null();
    return gsgw_bssap_directions(event->type) ? json_string(gsgw_bssap_type_name(event->type))
                                              : json_sprintf("0x%02x", event->type);
}

json_t *event_describe(const struct topology *topology, const struct event *event, bool stopped)
{
    char text[TEXT_SIZE] = "";
    FILE *out = fmemopen(text, sizeof text - 1, "w");
    if (!out)
        return NULL;
    tell(out, topology, event, stopped);
    fclose(out);

    const char *outcome = fate_name(event->fate), *reason = fate_drop_name(event->fate);
    if (event->why == WHY_REJECTED)
        outcome = "rejected";
    if (event->fate == FATE_SENT) {
        outcome = stopped ? "routed" : outcome;
        reason = whys[event->why].name;
    }
    return json_pack("{s:o, s:o, s:s?, s:s?, s:s?, s:s, s:s?, s:s}", "type", type_of(event),
                     "cause", cause_of(event), "from",
                     event->flags & EVENT_OWN ? "(gateway)" : name_of(topology, event->source),
                     "to", event->flags & EVENT_UNCHOSEN ? NULL : name_of(topology, event->target),
                     "pool", pool_of(topology, event), "outcome", outcome, "reason", reason, "text",
                     text);
}
