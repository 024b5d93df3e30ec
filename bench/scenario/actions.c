/* What a script can do. Its mobile is always the emulation's only one. */
#include <stdlib.h>
#include <string.h>

#include "bench/emulation/faults.h"
#include "bench/emulation/sessions.h"
#include "bench/scenario/stage.h"

#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})
#define ACTION(name)                                                                           \
    static bool name(struct stage *stage, struct emulation *emulation __attribute__((unused)), \
                     const struct line *line)

static const char *operand(const struct line *line, size_t index)
{
    return index + 2 < line->count ? line->words[index + 2] : "";
}

static unsigned choice(struct stage *stage, const char *const *names, const char *word)
{
    unsigned at = index_of(names, word);
    return names[at] ? at : stage_fail(stage, "the script has the unknown word '%s'", word);
}

static unsigned number(const struct line *line, const char *key)
{
    const char *value = line_value(line, key);
    return value ? strtoul(value, NULL, 10) : 0;
}

static nanos seconds(const char *text)
{
    return text ? (nanos)(strtod(text, NULL) * SECOND) : 0;
}

static enum part part_named(struct stage *stage, const char *word)
{
    return choice(stage, CHOICES("sgsn", "sgsn2", "vlr", "vlr2"), word);
}

ACTION(attach)
{
    const char *area = line_value(line, "in"), *type = line_value(line, "type");
    return emulation_attach(
        emulation, 0, area ? choice(stage, area_names, area) : AREA_HOME,
        type ? choice(stage, CHOICES("combined", "gprs", "imsi", "gprs-while-imsi-attached"), type)
             : 0);
}

ACTION(move)
{
    return emulation_move(emulation, 0, choice(stage, area_names, operand(line, 0)));
}

ACTION(detach)
{
    uint8_t type = choice(stage, CHOICES("0", "gprs", "imsi", "combined"), operand(line, 0));
    return emulation_detach(emulation, 0, type, line_value(line, "switch-off"));
}

ACTION(network_detach)
{
    uint8_t type =
        choice(stage, CHOICES("0", "re-attach", "no-re-attach", "imsi", "delete-and-re-attach"),
               operand(line, 0));
    return emulation_network_detach(emulation, 0, type, number(line, "cause"));
}

ACTION(trait)
{
    unsigned bit = choice(stage,
                          CHOICES("out-of-coverage", "manual-selection", "early-imsi-paging",
                                  "class-a", "emm-combined", "sends-nri", "sms-only"),
                          operand(line, 0));
    emulation_set_trait(emulation, 0, 1U << bit, !line_value(line, "off"));
    return true;
}

ACTION(suspend)
{
    (void)stage;
    return emulation_suspend(emulation, 0, strcmp(line->words[1], "suspend") == 0);
}

ACTION(connection)
{
    (void)stage;
    return emulation_connect(emulation, 0, strcmp(line->words[1], "connect") == 0);
}

ACTION(mark)
{
    gsgw_digits vlr = stage->cast->actors[part_named(stage, operand(line, 0))].known_as;
    return emulation_mark_vlr(
        emulation, PART_SGSN, vlr,
        choice(stage, CHOICES("in-service", "offloaded", "failed"), operand(line, 1)));
}

ACTION(tunnel)
{
    static const uint8_t payload[] = {0xc0, 0xff, 0xee, 0x01, 0x02, 0x03};
    struct gsgw_tunnel message = {.protocol = 1,
                                  .ciphered = line_value(line, "ciphered"),
                                  .priority = number(line, "priority"),
                                  .payload = {payload, sizeof payload}};
    return choice(stage, CHOICES("down", "up"), operand(line, 0))
               ? emulation_uplink_tunnel(emulation, 0, &message)
               : emulation_downlink_tunnel(emulation, 0, &message);
}

/* The IEs in hexadecimal, an octet to a word. Without any, a time zone one hour east. */
ACTION(mm_information)
{
    (void)stage;
    uint8_t ies[LINE_WORDS_MAX] = {0x46, 0x40};
    size_t length = 0;
    for (; *operand(line, length); length++)
        ies[length] = strtoul(operand(line, length), NULL, 16);
    return emulation_mm_information(emulation, 0, (struct gsgw_octets){ies, length ? length : 2});
}

ACTION(activate)
{
    (void)stage;
    return emulation_activate(
        emulation, 0,
        &(struct emulation_pdp){.nsapi = number(line, "nsapi"),
                                .apn = number(line, "apn"),
                                .qos = number(line, "qos"),
                                .least_qos = number(line, "least-qos"),
                                .acknowledged = line_value(line, "acknowledged"),
                                .linked_nsapi = number(line, "linked"),
                                .tft = number(line, "tft"),
                                .type = number(line, "type"),
                                .static_address = line_value(line, "static")});
}

ACTION(subscribe)
{
    (void)stage;
    bool packet_only = line_value(line, "packet-only"), sms = line_value(line, "sms-in-sgsn");
    if (packet_only || sms) {
        emulation_subscribe_access(emulation, 0, packet_only, sms);
        return true;
    }
    if (line_value(line, "apn"))
        return emulation_subscribe_apn(
            emulation, 0, number(line, "apn"),
            (struct emulation_subscription){
                number(line, "qos"), line_value(line, "static"), line_value(line, "vplmn"),
                number(line, "type"), line_value(line, "wildcard"), line_value(line, "no-ggsn")});
    return emulation_subscribe_nps(
        emulation, 0, line_value(line, "nps") ? number(line, "nps") : EMULATION_NO_NPS);
}

ACTION(restart)
{
    if (line_value(line, "hlr"))
        emulation_hlr_reset(emulation);
    else
        emulation_restart(emulation, part_named(stage, operand(line, 0)));
    return true;
}

ACTION(bar)
{
    (void)stage;
    emulation_bar(emulation, 0, number(line, "cause"));
    return true;
}

/* What the line does not name goes back to normal. */
ACTION(conduct)
{
    enum part part = part_named(stage, operand(line, 0));
    struct emulation_conduct *conduct = emulation_conduct(emulation, part);
    *conduct = (struct emulation_conduct){
        .silent = line_value(line, "silent"),
        .update_delay = seconds(line_value(line, "delay")),
        .reject_cause = number(line, "reject"),
        .wants_imeisv = line_value(line, "wants-imeisv"),
        .misses_cancel = line_value(line, "misses-cancel"),
        .activity_delay = seconds(line_value(line, "activity-delay")),
        .sends_imeisv = line_value(line, "sends-imeisv"),
        .provides_sms = line_value(line, "provides-sms"),
        .has_time_zone = line_value(line, "time-zone"),
        .time_zone = number(line, "time-zone"),
        .daylight_saving = number(line, "daylight-saving"),
        .renews_over_a = line_value(line, "renews-over-a"),
        .forces_standby = line_value(line, "forces-standby"),
        .best_qos = number(line, "best-qos"),
        .no_tunnelling = line_value(line, "no-tunnelling"),
        .no_ciphering = line_value(line, "no-ciphering"),
    };
    for (const struct emulation_choice *at = emulation_choices; at->name; at++) {
        const char *word = line_value(line, at->name);
        if (word && (at->role != stage->nodes[part].role || !emulation_choose(conduct, at, word)))
            return stage_fail(stage, "%s has no setting %s=%s", column_names[part], at->name, word);
    }
    return true;
}

ACTION(set_timer)
{
    enum emulation_timer timer = emulation_timer_named(operand(line, 0));
    if (timer == EMULATION_TIMERS)
        return stage_fail(stage, "the script has the unknown timer '%s'", operand(line, 0));
    emulation_settings(emulation)->timers[timer] = seconds(operand(line, 1));
    if (line_value(line, "repeats"))
        emulation_settings(emulation)->repeats[timer] = number(line, "repeats");
    return true;
}

ACTION(lose)
{
    (void)stage;
    return emulation_lose(emulation, operand(line, 0), max_u64(number(line, "times"), 1));
}

ACTION(swallow)
{
    snprintf(stage->swallowed, sizeof stage->swallowed, "%s", operand(line, 0));
    return true;
}

ACTION(spoil)
{
    emulation_spoil_update(emulation,
                           choice(stage,
                                  CHOICES("none", "no-old-rai", "unknown-ie", "signature-alone",
                                          "reserved-type", "wrong-signature"),
                                  operand(line, 0)));
    return true;
}

ACTION(pass_time)
{
    stage_wait(stage, seconds(operand(line, 0)));
    return true;
}

/* From a part to the other side's first: pairs of hexadecimal digits, and "imsi" for that IE. */
ACTION(send_octets)
{
    struct gsgw_bssap_message alert = {.type = GSGW_BSSAP_ALERT_REQUEST,
                                       .present = GSGW_IE_BIT(GSGW_IE_IMSI),
                                       .imsi = stage->scenario->imsi};
    uint8_t octets[LINE_WORDS_MAX * 16], with_imsi[16];
    size_t length = 0, imsi_length = gsgw_bssap_encode(&alert, with_imsi, sizeof with_imsi) - 1;
    enum part part = part_named(stage, operand(line, 0));
    for (size_t i = 1; *operand(line, i); i++) {
        if (strcmp(operand(line, i), "imsi") == 0) {
            memcpy(octets + length, with_imsi + 1, imsi_length);
            length += imsi_length;
        } else {
            octets[length++] = strtoul(operand(line, i), NULL, 16);
        }
    }
    stage_send(stage, part, stage->cast->actors[part < PART_VLR ? PART_VLR : PART_SGSN].known_as,
               alert.imsi, (struct gsgw_octets){octets, min_u64(length, EMULATION_MESSAGE_MAX)});
    return true;
}

static const struct action {
    const char *verb;
    bool (*run)(struct stage *stage, struct emulation *emulation, const struct line *line);
    bool (*plain)(struct emulation *emulation, uint32_t mobile);
    bool (*keyed)(struct emulation *emulation, uint32_t mobile, uint8_t value);
    const char *key;
} actions[] = {
    {"attach", .run = attach},
    {"move", .run = move},
    {"detach", .run = detach},
    {"network-detach", .run = network_detach},
    {"trait", .run = trait},
    {"suspend", .run = suspend},
    {"resume", .run = suspend},
    {"connect", .run = connection},
    {"release", .run = connection},
    {"mark", .run = mark},
    {"tunnel", .run = tunnel},
    {"mm-information", .run = mm_information},
    {"activate", .run = activate},
    {"subscribe", .run = subscribe},
    {"restart", .run = restart},
    {"bar", .run = bar},
    {"conduct", .run = conduct},
    {"timer", .run = set_timer},
    {"lose", .run = lose},
    {"swallow", .run = swallow},
    {"spoil", .run = spoil},
    {"wait", .run = pass_time},
    {"send", .run = send_octets},
    {"periodic-update", .plain = emulation_periodic_update},
    {"cell-update", .plain = emulation_cell_update},
    {"circuit-update", .plain = emulation_circuit_update},
    {"sgs-update", .plain = emulation_sgs_update},
    {"mme-detach", .plain = emulation_mme_detach},
    {"call", .plain = emulation_call},
    {"alert", .plain = emulation_alert},
    {"purge", .plain = emulation_purge},
    {"lower-layer-failure", .plain = emulation_lower_layer_failure},
    {"uplink", .keyed = emulation_uplink_data, .key = "nsapi"},
    {"downlink", .keyed = emulation_downlink_data, .key = "nsapi"},
    {"deactivate", .keyed = emulation_deactivate, .key = "nsapi"},
    {"ms-information", .keyed = emulation_ms_information, .key = "requested"},
    {"request-activation", .keyed = emulation_request_activation, .key = "apn"},
};

bool stage_act(struct stage *stage, const struct line *line)
{
    const char *verb = line->count > 1 ? line->words[1] : "";
    for (const struct action *action = actions; action < actions + COUNT_OF(actions); action++) {
        if (strcmp(action->verb, verb) != 0)
            continue;
        if (action->run)
            return action->run(stage, stage->emulation, line);
        return action->plain ? action->plain(stage->emulation, 0)
                             : action->keyed(stage->emulation, 0, number(line, action->key));
    }
    return stage_fail(stage, "the script has the unknown action '%s'", verb);
}
