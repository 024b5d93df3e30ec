/* A BSSAP+ message in the words of the ladder. The IMSI and the node numbers are left out. */
#include "bench/scenario/stage.h"

#define HAS(ie) ((message->present & GSGW_IE_BIT(GSGW_IE_##ie)) != 0)
#define OCTET(ie, key, field)                                         \
    {                                                                 \
        GSGW_IE_##ie, key, offsetof(struct gsgw_bssap_message, field) \
    }

static const struct {
    uint8_t iei;
    const char *key;
    size_t offset;
} octet_ies[] = {
    OCTET(GS_CAUSE, "cause", gs_cause),
    OCTET(REJECT_CAUSE, "cause", reject_cause),
    OCTET(GPRS_DETACH_TYPE, "type", gprs_detach_type),
    OCTET(IMSI_DETACH_TYPE, "type", imsi_detach_type),
    OCTET(TMSI_STATUS, "tmsi-status", tmsi_status),
    OCTET(INFORMATION_REQUESTED, "requested", information_requested),
    OCTET(MS_STATE, "state", ms_state),
};

static void add_identities(struct words *words, const struct gsgw_bssap_message *message)
{
    char digits[GSGW_DIGITS_TEXT_SIZE];
    if (HAS(TMSI))
        words_add(words, "tmsi=%x", message->tmsi);
    if (HAS(MOBILE_IDENTITY) && message->mobile_identity.is_tmsi)
        words_add(words, "tmsi=%x", message->mobile_identity.tmsi);
    if (HAS(MOBILE_IDENTITY) && !message->mobile_identity.is_tmsi)
        words_add(words, "imsi");
    if (HAS(PTMSI))
        words_add(words, "p-tmsi=%x", message->ptmsi);
    if (HAS(NRI_CONTAINER))
        words_add(words, "nri=%u", message->nri);
    if (HAS(IMEI))
        words_add(words, "imei=%s", gsgw_digits_format(message->imei, digits));
    if (HAS(IMEISV))
        words_add(words, "imeisv");
    if (HAS(GLOBAL_CN_ID))
        words_add(words, "cn-id=%u", message->global_cn_id.cn_id);
}

static void add_ies(struct words *words, const struct gsgw_bssap_message *message)
{
    bool is_request = message->type == GSGW_BSSAP_LOCATION_UPDATE_REQUEST;
    if (HAS(UPDATE_TYPE))
        words_add(words, "type=%s",
                  message->update_type == GSGW_UPDATE_IMSI_ATTACH ? "attach" : "normal");
    for (size_t i = 0; i < COUNT_OF(octet_ies); i++)
        if (message->present & GSGW_IE_BIT(octet_ies[i].iei))
            words_add(words, "%s=%u", octet_ies[i].key,
                      ((const uint8_t *)message)[octet_ies[i].offset]);
    if (HAS(CGI))
        words_add_lai(words, "in", &message->cgi.lai);
    if (HAS(LAI))
        words_add_lai(words, is_request ? "old-lai" : "lai", &message->lai);
    if (HAS(LOCATION_AGE))
        words_add(words, "age=%u", message->location_age);
    add_identities(words, message);
    if (HAS(DOWNLINK_TUNNEL) || HAS(UPLINK_TUNNEL)) {
        words_add(words, "priority=%u%s", message->tunnel.priority,
                  message->tunnel.ciphered ? " ciphered" : "");
        words_add_octets(words, "payload", message->tunnel.payload);
    }
    if (HAS(MM_INFORMATION))
        words_add_octets(words, "information", message->mm_information);
    if (HAS(ERRONEOUS_MESSAGE) && message->erroneous_message.length)
        words_add(words, "about=%s", gsgw_bssap_type_name(message->erroneous_message.at[0]));
}

void gs_describe(struct words *words, struct gsgw_octets message, bool to_vlr)
{
    struct gsgw_bssap_message decoded;
    struct gsgw_bssap_verdict verdict = gsgw_bssap_decode(
        message.at, message.length, to_vlr ? GSGW_TO_VLR : GSGW_TO_SGSN, &decoded);
    words_add(words, "%s", gsgw_bssap_type_name(message.length ? message.at[0] : 0));
    if (verdict.action == GSGW_BSSAP_ACCEPT)
        add_ies(words, &decoded);
    else
        words_add_octets(words, "faulty", message);
}
