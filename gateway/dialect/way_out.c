/* A message is put into its target's dialect, or finished for a target that has no word for it. */
#include "gateway/dialect/state.h"

/* Each way to end a message here returns NULL, which is what interpreter_send then gives. */

static const struct message *drop(struct interpreter *interpreter, const struct message *message,
                                  enum drop_reason reason)
{
    interpreter->host.refuse(interpreter->host.context, message, reason);
    return NULL;
}

static const struct message *absorb(struct interpreter *interpreter, enum interpreter_counter as)
{
    interpreter_count(interpreter, as);
    return NULL;
}

/* In the target's name. `gs` is in the dialect of the sender. */
static const struct message *answer(struct interpreter *interpreter, const struct message *request,
                                    const uint8_t *gs, size_t length)
{
    uint8_t buffer[LINKS_COMPOSE_SIZE];
    struct message reply;
    if (request->flags & MESSAGE_OWN ||
        !links_compose(interpreter->topology, request, gs, length, buffer, sizeof buffer, &reply))
        return drop(interpreter, request, DROP_NO_EQUIVALENT);
    reply.flags &= ~MESSAGE_GS; /* so that it is not translated on its own way out */
    interpreter->host.forward(interpreter->host.context, &reply);
    return absorb(interpreter, DRAFT_ANSWERED);
}

static void warn_of_fault(struct interpreter *interpreter, const struct message *message,
                          const char *type, uint8_t cause)
{
    const struct node *nodes = interpreter->topology->nodes;
    log_line(&interpreter->host.log, LOG_LEVEL_WARNING,
             "node %s: cannot translate its message (%s) for %s: %s; check its dialect",
             message->source == NO_NODE ? "(the gateway)" : nodes[message->source].name, type,
             nodes[message->target].name, gsgw_bssap_cause_name(cause));
}

/* From a draft node, whose message has its reading. */

static struct gsgw_octets arrived_octets(const struct message *message)
{
    struct gsgw_sccp_message sccp;
    gsgw_sccp_decode(message->payload, message->length, &sccp);
    return sccp.data;
}

static const struct message *answer_in_draft(struct interpreter *interpreter,
                                             const struct message *request,
                                             struct gsgw_draft_message reply)
{
    uint8_t gs[GSGW_SCCP_DATA_MAX];
    reply.present |= DRAFT_IE(IMSI);
    reply.imsi = request->imsi;
    return answer(interpreter, request, gs, gsgw_draft_encode(&reply, gs, sizeof gs));
}

static const struct message *from_draft(struct interpreter *interpreter,
                                        const struct message *message,
                                        enum gsgw_bssap_direction direction)
{
    struct gsgw_octets arrived = arrived_octets(message);
    struct gsgw_draft_message draft;
    struct gsgw_bssap_verdict verdict =
        gsgw_draft_decode(arrived.at, arrived.length, direction, &draft);
    if (verdict.action != GSGW_BSSAP_ACCEPT)
        warn_of_fault(interpreter, message, gsgw_draft_type_name(draft.type), verdict.cause);
    if (verdict.action == GSGW_BSSAP_DISCARD)
        return drop(interpreter, message, DROP_UNTRANSLATABLE);
    if (verdict.action == GSGW_BSSAP_SEND_STATUS)
        return answer_in_draft(interpreter, message,
                               (struct gsgw_draft_message){GSGW_DRAFT_MOBILE_STATUS,
                                                           DRAFT_IE(CAUSE),
                                                           .cause = verdict.cause});

    /* Since the draft, an SGSN learns of suspension and resumption from the radio network. */
    if (draft.type == GSGW_DRAFT_SUSPEND)
        return absorb(interpreter, DRAFT_SUSPENDS);
    if (draft.type == GSGW_DRAFT_RESUME)
        return answer_in_draft(interpreter, message,
                               (struct gsgw_draft_message){.type = GSGW_DRAFT_RESUME_ACK});
    if (draft.type == GSGW_DRAFT_RESUME_ACK)
        return drop(interpreter, message, DROP_NO_EQUIVALENT);
    if (draft.type == GSGW_DRAFT_IDENTITY_REQUEST && draft.identity_type == GSGW_DRAFT_ID_IMSI)
        return answer_in_draft(
            interpreter, message,
            (struct gsgw_draft_message){GSGW_DRAFT_IDENTITY_RESPONSE, DRAFT_IE(MOBILE_IDENTITY),
                                        .mobile_identity = {GSGW_DRAFT_ID_IMSI, draft.imsi}});
    if (message->gs_type == UNASSIGNED_TYPE)
        return drop(interpreter, message, DROP_TOO_LONG);
    interpreter_count(interpreter, DRAFT_TRANSLATED);
    return message;
}

/* Toward a draft node. */

/* The link layer shows a pool in TS 29.018 only, so it is kept from reading these octets as Gs. */
static const struct message *leave_with(struct interpreter *interpreter, struct message message,
                                        struct gsgw_octets gs)
{
    const struct topology *topology = interpreter->topology;
    uint8_t shown[GSGW_SCCP_DATA_MAX];
    pool_id pool = links_pool_shown(topology, &message);
    if (pool != NO_POOL && (gs.at[0] == GSGW_DRAFT_RESET || gs.at[0] == GSGW_DRAFT_RESET_ACK)) {
        struct gsgw_draft_identity entity = {
            topology->pools[pool].role == ROLE_SGSN ? GSGW_DRAFT_ID_SGSN : GSGW_DRAFT_ID_VLR,
            topology->pools[pool].number};
        gs.length = gsgw_draft_replace_entity(gs.at, gs.length, entity, shown, sizeof shown);
        if (!gs.length)
            return drop(interpreter, &message, DROP_TOO_LONG);
        gs.at = shown;
        message.flags |= MESSAGE_RECODED;
    }
    if (message.flags & MESSAGE_RECODED &&
        !interpreter_recode(interpreter, &message, gs, &interpreter->leaving_payload))
        return NULL;
    message.flags &= ~(MESSAGE_GS | MESSAGE_PLAIN_UDT);
    interpreter->leaving = message;
    return &interpreter->leaving;
}

static const struct message *relay(struct interpreter *interpreter, const struct message *message,
                                   nanos now)
{
    recent_take(&interpreter->requests,
                (struct recent_key){message->imsi, message->target, message->gs_type}, now);
    struct message arrived = *message;
    arrived.length = message->gs_offset - 1;
    arrived.flags &= ~MESSAGE_RECODED;
    return leave_with(interpreter, arrived, arrived_octets(message));
}

static const struct message *answer_with_status(struct interpreter *interpreter,
                                                const struct message *request, uint8_t cause)
{
    uint8_t gs[GSGW_SCCP_DATA_MAX];
    struct gsgw_octets faulty = gs_octets(request);
    return answer(interpreter, request, gs,
                  gsgw_bssap_status_reply(faulty.at, faulty.length, cause, gs, sizeof gs));
}

/*
 * An ALERT-REJECT would end the association, and silence would bring two repeats and an alarm.
 * The VLR that has an ALERT-ACK waits for any sign of the mobile, which it would do anyway.
 */
static const struct message *finish_ts29018(struct interpreter *interpreter,
                                            const struct message *message)
{
    struct gsgw_bssap_message reply = {GSGW_BSSAP_ALERT_ACK, TS_IE(IMSI), .imsi = message->imsi};
    switch (message->gs_type) {
    case GSGW_BSSAP_ALERT_REQUEST:
        break;
    case GSGW_BSSAP_MS_INFORMATION_REQUEST:
        reply.type = GSGW_BSSAP_MS_INFORMATION_RESPONSE;
        reply.present |= TS_IE(MS_STATE);
        reply.ms_state = GSGW_MS_NOT_SUPPORTED;
        break;
    case GSGW_BSSAP_DOWNLINK_TUNNEL_REQUEST:
    case GSGW_BSSAP_UPLINK_TUNNEL_REQUEST:
        return answer_with_status(interpreter, message, GSGW_GS_TOM_NOT_SUPPORTED);
    case GSGW_BSSAP_MM_INFORMATION_REQUEST: /* has an equivalent, unless that outgrows a UDT */
        return drop(interpreter, message, DROP_TOO_LONG);
    default:
        return drop(interpreter, message, DROP_NO_EQUIVALENT);
    }
    uint8_t gs[GSGW_SCCP_DATA_MAX];
    return answer(interpreter, message, gs, gsgw_bssap_encode(&reply, gs, sizeof gs));
}

static bool is_surplus(uint8_t type, uint8_t asked)
{
    return (type == GSGW_BSSAP_GPRS_DETACH_ACK && asked == GSGW_DRAFT_DETACH_IMPLICIT) ||
           (type == GSGW_BSSAP_IMSI_DETACH_ACK && asked == GSGW_DRAFT_DETACH_UNACKNOWLEDGED);
}

static const struct message *from_ts29018(struct interpreter *interpreter,
                                          const struct message *message,
                                          enum gsgw_bssap_direction direction, nanos now)
{
    struct gsgw_octets octets = gs_octets(message);
    struct gsgw_bssap_message decoded = {0};
    struct gsgw_bssap_verdict verdict =
        gsgw_bssap_decode(octets.at, octets.length, direction, &decoded);
    if (verdict.action != GSGW_BSSAP_ACCEPT) {
        warn_of_fault(interpreter, message, gsgw_bssap_type_name(decoded.type), verdict.cause);
        return verdict.action == GSGW_BSSAP_DISCARD
                   ? drop(interpreter, message, DROP_UNTRANSLATABLE)
                   : answer_with_status(interpreter, message, verdict.cause);
    }

    struct recent_key key = {message->imsi, message->target, decoded.type};
    uint8_t asked = recent_take(&interpreter->requests, key, now);
    if (is_surplus(decoded.type, asked))
        return absorb(interpreter, DRAFT_SWALLOWED);
    uint8_t gs[GSGW_SCCP_DATA_MAX];
    size_t length = to_draft(&decoded, asked, gs);
    if (!length || !(gsgw_draft_directions(gs[0]) & direction))
        return finish_ts29018(interpreter, message);

    /* Never confirmed in the mobile's name: the VLR would then page by a TMSI that nobody has. */
    if (decoded.present & TS_IE(MOBILE_IDENTITY))
        interpreter_count(interpreter, DRAFT_TMSI_WITHHELD);
    interpreter_count(interpreter, DRAFT_TRANSLATED);
    struct message translated = *message;
    translated.flags |= MESSAGE_RECODED;
    return leave_with(interpreter, translated, (struct gsgw_octets){gs, length});
}

/* Part of a Gs message cannot be translated, and the other dialect would misread the whole. */
static bool is_foreign_segment(const struct interpreter *interpreter, const struct message *message)
{
    if ((message->flags & (MESSAGE_GS_SSN | MESSAGE_OWN)) != MESSAGE_GS_SSN ||
        message->source == NO_NODE || message->payload[0] != GSGW_SCCP_XUDT)
        return false;
    const struct node *source = &interpreter->topology->nodes[message->source];
    const struct node *target = &interpreter->topology->nodes[message->target];
    return source->role != target->role && source->dialect != target->dialect;
}

const struct message *interpreter_send(struct interpreter *interpreter,
                                       const struct message *message, nanos now)
{
    if (!(message->flags & MESSAGE_GS))
        return is_foreign_segment(interpreter, message)
                   ? drop(interpreter, message, DROP_UNTRANSLATABLE)
                   : message;

    enum gsgw_bssap_direction direction =
        direction_to(interpreter->topology->nodes[message->target].role);
    bool has_reading = message->flags & MESSAGE_RECODED;
    if (!speaks_draft(interpreter, message->target))
        return has_reading ? from_draft(interpreter, message, direction) : message;
    return has_reading ? relay(interpreter, message, now)
                       : from_ts29018(interpreter, message, direction, now);
}
