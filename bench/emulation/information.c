/* MS information (TS 29.018 clause 14), with the identification that it may need. */
#include "bench/emulation/steps.h"

/* The IEs that each value of Information requested asks for. */
static const uint64_t wanted[] = {
    [GSGW_REQUEST_PTMSI] = IE(PTMSI),
    [GSGW_REQUEST_IMEI] = IE(IMEI),
    [GSGW_REQUEST_IMEISV] = IE(IMEISV),
    [GSGW_REQUEST_PTMSI_IMEI] = IE(PTMSI) | IE(IMEI),
    [GSGW_REQUEST_PTMSI_IMEISV] = IE(PTMSI) | IE(IMEISV),
    [GSGW_REQUEST_IMEI_IMEISV] = IE(IMEI) | IE(IMEISV),
    [GSGW_REQUEST_PTMSI_IMEI_IMEISV] = IE(PTMSI) | IE(IMEI) | IE(IMEISV),
    [GSGW_REQUEST_LOCATION] = IE(CGI) | IE(LOCATION_AGE),
    [GSGW_REQUEST_TMSI] = IE(TMSI),
};

/* The VLR: 14.2 */

/* While an update is pending, the request waits for its end, for no longer than T14. */
static bool request_information(struct emulation *emulation, struct mobile *mobile,
                                uint8_t requested)
{
    const struct vlr_record *record = vlr_record(emulation, mobile);
    bool waits =
        record->association == EMULATION_GS_UPDATING && speaks_ts29018(emulation, record->node);
    if (!(waits || vlr_may_use_gs(record)) ||
        node_lacks(emulation, record->node, EMULATED_MS_INFORMATION, requested) ||
        procedure_find(emulation, mobile, record->node, EMULATED_MS_INFORMATION) ||
        procedure_find(emulation, mobile, record->node, WAIT_MS_INFORMATION))
        return false;
    procedure_start(
        emulation, mobile,
        (struct procedure){.kind = waits ? WAIT_MS_INFORMATION : EMULATED_MS_INFORMATION,
                           .node = record->node,
                           .peer = record->sgsn,
                           .type = requested});
    return true;
}

bool emulation_ms_information(struct emulation *emulation, uint32_t index, uint8_t requested)
{
    return request_information(emulation, &emulation->mobiles[index], requested);
}

/* For the end of an update. If that left no association, the request is given up. */
void ms_information_resume(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct procedure *wait = procedure_find(emulation, mobile, node, WAIT_MS_INFORMATION);
    if (wait)
        request_information(emulation, mobile,
                            procedure_end(emulation, wait, OUTCOME_SUCCEEDED).type);
}

void ms_information_transmit(struct emulation *emulation, struct mobile *mobile,
                             const struct procedure *procedure)
{
    struct gsgw_bssap_message request;
    gs_begin(&request, GSGW_BSSAP_MS_INFORMATION_REQUEST, mobile->imsi, IE(INFORMATION_REQUESTED));
    request.information_requested = procedure->type;
    gs_send(emulation, procedure->node, emulation->numbers[procedure->peer], &request);
}

void vlr_takes_ms_information(struct emulation *emulation, struct mobile *mobile,
                              const struct gs_input *input)
{
    bool failed = HAS(&input->message, MS_STATE) && input->message.ms_state >= GSGW_MS_IMSI_UNKNOWN;
    procedure_stop(emulation, mobile, input->node, EMULATED_MS_INFORMATION,
                   failed ? OUTCOME_FAILED : OUTCOME_SUCCEEDED);
}

/* The SGSN: 14.3 */

static uint8_t ms_state_of(const struct emulation *emulation, const struct mobile *mobile)
{
    bool has_context = mobile->extras && mobile->extras->at_sgsn.active;
    if (!sgsn_has_attached(&mobile->sgsn))
        return GSGW_MS_IDLE;
    if (mobile->sgsn.suspended)
        return GSGW_MS_SUSPENDED + has_context;
    return (mobile_is_ready(emulation, mobile) ? GSGW_MS_READY : GSGW_MS_STANDBY) + has_context;
}

static void respond(struct emulation *emulation, struct mobile *mobile, uint8_t requested,
                    gsgw_digits vlr)
{
    const struct sgsn_record *record = &mobile->sgsn;
    uint64_t held = IE(CGI) | IE(LOCATION_AGE) | (record->ptmsi ? IE(PTMSI) : 0) |
                    (record->has_tmsi ? IE(TMSI) : 0) | (record->has_imei ? IE(IMEI) : 0) |
                    (record->has_imeisv ? IE(IMEISV) : 0);
    gs_send(emulation, record->node, vlr,
            &(struct gsgw_bssap_message){
                .type = GSGW_BSSAP_MS_INFORMATION_RESPONSE,
                .present = IE(IMSI) | IE(MS_STATE) | (wanted[requested] & held),
                .imsi = mobile->imsi,
                .tmsi = record->tmsi,
                .ptmsi = record->ptmsi,
                .imei = imei_of(emulation, mobile),
                .imeisv = imeisv_of(emulation, mobile),
                .cgi = emulation->areas[record->area].cell,
                .location_age = location_age(emulation, mobile),
                .ms_state = ms_state_of(emulation, mobile),
            });
}

/* It asks the mobile for each identity that it lacks, unless the mobile is suspended. */
static void gather(struct emulation *emulation, struct mobile *mobile, uint8_t requested,
                   peer_id vlr)
{
    const struct sgsn_record *record = &mobile->sgsn;
    bool may_ask = sgsn_has_attached(record) && !record->suspended &&
                   !procedure_find(emulation, mobile, record->node, EMULATED_IDENTIFICATION);
    if (may_ask && wanted[requested] & IE(IMEI) && !record->has_imei)
        identification_start(emulation, mobile, record->node, IDENTITY_IMEI, requested, vlr);
    else if (may_ask && wanted[requested] & IE(IMEISV) && !record->has_imeisv)
        identification_start(emulation, mobile, record->node, IDENTITY_IMEISV, requested, vlr);
    else
        respond(emulation, mobile, requested, emulation->numbers[vlr]);
}

void sgsn_takes_ms_information(struct emulation *emulation, struct mobile *mobile,
                               const struct gs_input *input)
{
    uint8_t requested = input->message.information_requested;
    bool known = sgsn_record_at(emulation, mobile, input->node);
    peer_id vlr = peer_of(emulation, input->from);
    if (known && vlr != NO_PEER && requested < COUNT_OF(wanted) && wanted[requested]) {
        gather(emulation, mobile, requested, vlr);
        return;
    }
    struct gsgw_bssap_message response;
    gs_begin(&response, GSGW_BSSAP_MS_INFORMATION_RESPONSE, input->message.imsi, IE(MS_STATE));
    response.ms_state = known ? GSGW_MS_NOT_SUPPORTED : GSGW_MS_IMSI_UNKNOWN;
    gs_send(emulation, input->node, input->from, &response);
}

/* `asker` is NO_PEER if it is for the SGSN itself, which then reallocates the P-TMSI. */
void identification_start(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                          enum identity_type type, uint8_t requested, peer_id asker)
{
    procedure_start(emulation, mobile,
                    (struct procedure){.kind = EMULATED_IDENTIFICATION,
                                       .node = node,
                                       .peer = asker,
                                       .type = requested,
                                       .detail = type});
}

void identification_transmit(struct emulation *emulation, struct mobile *mobile,
                             const struct procedure *procedure)
{
    air_send(emulation, mobile, procedure->node,
             &(struct air){.type = AIR_IDENTITY_REQUEST, .detail = procedure->detail});
}

void identification_expire(struct emulation *emulation, struct mobile *mobile,
                           const struct procedure *procedure)
{
    if (procedure->peer != NO_PEER && sgsn_record_at(emulation, mobile, procedure->node))
        respond(emulation, mobile, procedure->type, emulation->numbers[procedure->peer]);
}

void sgsn_takes_identity(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                         const struct air *air)
{
    struct sgsn_record *record = sgsn_record_at(emulation, mobile, node);
    struct procedure *asking = procedure_find(emulation, mobile, node, EMULATED_IDENTIFICATION);
    if (!record || !asking)
        return;
    struct procedure ended = procedure_end(emulation, asking, OUTCOME_SUCCEEDED);
    record->has_imei |= air->detail == IDENTITY_IMEI;
    record->has_imeisv |= air->detail == IDENTITY_IMEISV;
    if (ended.peer == NO_PEER)
        ptmsi_reallocate(emulation, mobile, node);
    else
        gather(emulation, mobile, ended.type, ended.peer);
}

/* The mobile */

void mobile_takes_identity_request(struct emulation *emulation, struct mobile *mobile,
                                   uint16_t node, const struct air *air)
{
    (void)node;
    air_send_up(emulation, mobile,
                (struct air){.type = AIR_IDENTITY_RESPONSE, .detail = air->detail});
}

bool emulation_suspend(struct emulation *emulation, uint32_t index, bool suspended)
{
    struct mobile *mobile = &emulation->mobiles[index];
    struct sgsn_record *record = sgsn_record(emulation, mobile);
    if (!sgsn_has_attached(record) || record->suspended == suspended)
        return false;
    OBSERVE(emulation, EMULATION_PARTY_MOBILE, record->node, suspended ? "SUSPEND" : "RESUME");
    record->suspended = suspended;
    return true;
}
