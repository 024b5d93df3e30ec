/* A message of the 1997 draft in the words of the ladder. The IMSI and Entity ID are left out. */
#include <gsgw/draft.h>

#include "bench/scenario/stage.h"

#define HAS(iei) ((message->present & GSGW_IE_BIT(iei)) != 0)

static void add_octet(struct words *words, const struct gsgw_draft_message *message, uint8_t iei,
                      const char *key, uint8_t value)
{
    if (HAS(iei))
        words_add(words, "%s=%u", key, value);
}

static void add_ies(struct words *words, const struct gsgw_draft_message *message)
{
    static const char *const identities[] = {"none", "imsi", "imei", "imeisv", "tmsi", NULL};
    static const char *const updates[] = {"0", "attach", "normal", NULL};
    static const char *const classes[] = {"0", "A", "B", "C", NULL};
    if (HAS(GSGW_DRAFT_IE_UPDATE_TYPE))
        words_add_choice(words, "type", updates, message->update_type);
    if (HAS(GSGW_DRAFT_IE_NEW_LAI))
        words_add_lai(words, "in", &message->new_lai);
    if (HAS(GSGW_DRAFT_IE_LAI))
        words_add_lai(words, HAS(GSGW_DRAFT_IE_NEW_LAI) ? "old-lai" : "lai", &message->lai);
    if (HAS(GSGW_DRAFT_IE_MS_CLASS))
        words_add_choice(words, "class", classes, message->ms_class);
    if (HAS(GSGW_DRAFT_IE_TMSI))
        words_add(words, "tmsi=%x", message->tmsi);
    if (HAS(GSGW_DRAFT_IE_IDENTITY_TYPE))
        words_add_choice(words, "type", identities, message->identity_type);
    if (HAS(GSGW_DRAFT_IE_MOBILE_IDENTITY))
        words_add_choice(words, "identity", identities, message->mobile_identity.type);
    add_octet(words, message, GSGW_DRAFT_IE_CELLS, "cells", message->cells.discriminator);
    add_octet(words, message, GSGW_DRAFT_IE_CAUSE, "cause", message->cause);
    add_octet(words, message, GSGW_DRAFT_IE_REJECT_CAUSE, "cause", message->reject_cause);
    add_octet(words, message, GSGW_DRAFT_IE_GPRS_DETACH_TYPE, "type", message->gprs_detach_type);
    add_octet(words, message, GSGW_DRAFT_IE_IMSI_DETACH_TYPE, "type", message->imsi_detach_type);
    add_octet(words, message, GSGW_DRAFT_IE_CLASSMARK1, "classmark", message->classmark1);
    add_octet(words, message, GSGW_DRAFT_IE_EIR_RESPONSE, "eir", message->eir_response);
    add_octet(words, message, GSGW_DRAFT_IE_TIME_ZONE, "zone", message->time_zone);
}

void draft_describe(struct words *words, struct gsgw_octets message, bool to_vlr)
{
    struct gsgw_draft_message decoded = {0};
    struct gsgw_bssap_verdict verdict = gsgw_draft_decode(
        message.at, message.length, to_vlr ? GSGW_TO_VLR : GSGW_TO_SGSN, &decoded);
    words_add(words, "%s", gsgw_draft_type_name(decoded.type));
    if (verdict.action == GSGW_BSSAP_ACCEPT)
        add_ies(words, &decoded);
    else
        words_add_octets(words, "faulty", message);
}
