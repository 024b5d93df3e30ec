/* MM information (TS 29.018 clause 15). It has no answer and no timer. */
#include "bench/emulation/steps.h"

#define TIME_ZONE_IE_LENGTH 2
#define TIME_IE_LENGTH 8

bool emulation_mm_information(struct emulation *emulation, uint32_t index,
                              struct gsgw_octets information)
{
    struct mobile *mobile = &emulation->mobiles[index];
    const struct vlr_record *record = vlr_record(emulation, mobile);
    if (!vlr_may_use_gs(record))
        return false;
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_MM_INFORMATION_REQUEST, mobile->imsi,
             information.length ? IE(MM_INFORMATION) : 0);
    request.mm_information = information;
    count_outcome(emulation, EMULATED_MM_INFORMATION, OUTCOME_STARTED);
    gs_send(emulation, record->node, emulation->numbers[record->sgsn], &request);
    return true;
}

/* The length of the first IE of `rest`, or 0 if that is cut short. */
static size_t first_ie_length(struct gsgw_octets rest)
{
    if (rest.length < 2)
        return 0;
    size_t length = rest.at[0] == MM_TIME_ZONE ? TIME_ZONE_IE_LENGTH
                    : rest.at[0] == MM_TIME    ? TIME_IE_LENGTH
                                               : 2U + rest.at[1];
    return length <= rest.length ? length : 0;
}

/* 15.3: the SGSN puts in the mobile's own time zone and daylight saving time. Returns the length.
 */
static size_t localise(const struct emulation_conduct *conduct, struct gsgw_octets rest,
                       uint8_t out[MM_INFORMATION_MAX])
{
    size_t written = 0;
    bool has_zone = false;
    for (size_t length; (length = first_ie_length(rest));
         rest.at += length, rest.length -= length) {
        if (rest.at[0] == MM_DAYLIGHT_SAVING)
            continue;
        memcpy(out + written, rest.at, length);
        written += length;
        if (rest.at[0] == MM_TIME_ZONE || rest.at[0] == MM_TIME) {
            out[written - 1] = conduct->time_zone;
            has_zone = true;
        }
    }
    if (has_zone && conduct->daylight_saving) {
        out[written++] = MM_DAYLIGHT_SAVING;
        out[written++] = 1;
        out[written++] = conduct->daylight_saving;
    }
    return written;
}

void sgsn_takes_mm_information(struct emulation *emulation, struct mobile *mobile,
                               const struct gs_input *input)
{
    const struct emulation_conduct *conduct = &emulation->nodes[input->node].conduct;
    const struct sgsn_record *record = sgsn_record_at(emulation, mobile, input->node);
    if (!record || record->association == EMULATION_GS_NULL) {
        count_outcome(emulation, EMULATED_MM_INFORMATION, OUTCOME_FAILED);
        return;
    }
    struct air air = {.type = AIR_MM_INFORMATION, .information = {0}};
    if (HAS(&input->message, MM_INFORMATION))
        air.information = input->message.mm_information;
    if (conduct->has_time_zone)
        air.information =
            (struct gsgw_octets){emulation->mm_information,
                                 localise(conduct, air.information, emulation->mm_information)};
    air_send(emulation, mobile, input->node, &air);
}

void mobile_takes_mm_information(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                                 const struct air *air)
{
    (void)mobile, (void)node, (void)air;
    count_outcome(emulation, EMULATED_MM_INFORMATION, OUTCOME_SUCCEEDED);
}
