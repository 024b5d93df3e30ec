/* A draft node's message gets its reading in TS 29.018. */
#include "gateway/dialect/state.h"

/* The target is not chosen yet, and the gateway itself may answer, so every request is kept. */
static void remember(struct interpreter *interpreter, node_id node,
                     const struct gsgw_draft_message *request, nanos now)
{
    struct recent_key key = {request->imsi, node, GSGW_BSSAP_GPRS_DETACH_ACK};
    uint8_t value;
    if (request->type == GSGW_DRAFT_GPRS_DETACH) {
        value = request->gprs_detach_type;
    } else if (request->type == GSGW_DRAFT_MOBILE_STATUS &&
               request->cause == GSGW_DRAFT_MOVED_TO_ANOTHER_VLR) {
        value = GSGW_DRAFT_DETACH_IMPLICIT; /* it is read as a detach, and awaits nothing */
    } else if (request->type == GSGW_DRAFT_IMSI_DETACH) {
        key.type = GSGW_BSSAP_IMSI_DETACH_ACK;
        value = request->imsi_detach_type;
    } else if (request->type == GSGW_DRAFT_IDENTITY_REQUEST) {
        key.type = GSGW_BSSAP_MS_INFORMATION_RESPONSE;
        value = request->identity_type;
    } else {
        return;
    }
    if (!recent_keep(&interpreter->requests, key, value, now, now + DRAFT_REQUEST_LIFE))
        interpreter_count(interpreter, DRAFT_FORGOTTEN);
}

bool interpreter_receive(struct interpreter *interpreter, struct message *message, size_t slot,
                         nanos now)
{
    if (!(message->flags & MESSAGE_GS) || !speaks_draft(interpreter, message->source))
        return true;

    const struct node *sender = &interpreter->topology->nodes[message->source];
    struct gsgw_octets arrived = gs_octets(message);
    struct gsgw_draft_message draft = {0};
    uint8_t reading[GSGW_SCCP_DATA_MAX];
    size_t length = 0;
    enum gsgw_bssap_direction direction = GSGW_TO_EITHER ^ direction_to(sender->role);
    if (gsgw_draft_decode(arrived.at, arrived.length, direction, &draft).action ==
        GSGW_BSSAP_ACCEPT) {
        remember(interpreter, message->source, &draft, now);
        length = to_ts29018(&draft, sender, reading);
    }

    /* What cannot be read is routed by its IMSI as an unknown message, and changes no state. */
    if (!length)
        reading[length++] = UNASSIGNED_TYPE;
    return interpreter_recode(interpreter, message, (struct gsgw_octets){reading, length},
                              &interpreter->readings[slot]);
}
