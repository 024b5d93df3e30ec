/*
 * Paging for GPRS services (GSM 04.08 4.7.9.1). The procedure's `type`, `detail` and `cause` are
 * the message that waits for the response, and its `flags` tell whether it pages by IMSI.
 */
#include "bench/emulation/steps.h"

static void proceed(struct emulation *emulation, struct mobile *mobile,
                    const struct procedure *waiting)
{
    struct air air = {.type = waiting->type};
    if (waiting->type == AIR_NETWORK_DETACH_REQUEST) {
        network_detach_start(emulation, mobile, waiting->node,
                             waiting->flags ? EMULATION_DELETE_AND_REATTACH : waiting->detail,
                             waiting->cause);
        return;
    }
    *(waiting->type == AIR_DOWNLINK_DATA ? &air.session.pdp.nsapi : &air.session.pdp.apn) =
        waiting->detail;
    air_send(emulation, mobile, waiting->node, &air);
}

/*
 * Only a mobile that is attached, and whose mobile reachable timer runs, is paged. The IMSI serves
 * where a failure has left no P-TMSI, or two (4.7.9.1.2, 4.7.5.1.6 a).
 */
bool gprs_reach(struct emulation *emulation, struct mobile *mobile, enum air_type type,
                uint8_t detail, uint8_t cause)
{
    const struct sgsn_record *record = sgsn_record(emulation, mobile);
    struct procedure paging = {.kind = EMULATED_GPRS_PAGING,
                               .node = record->node,
                               .type = type,
                               .cause = cause,
                               .detail = detail};
    if (record->node == EMULATION_NONE ||
        (record->known && (!sgsn_has_attached(record) || record->suspended)) ||
        procedure_find(emulation, mobile, record->node, EMULATED_GPRS_PAGING))
        return false;
    if (record->unreachable && type != AIR_NETWORK_DETACH_REQUEST)
        return false;
    if (record->known && (record->unreachable || mobile_is_ready(emulation, mobile))) {
        proceed(emulation, mobile, &paging);
        return true;
    }
    if (!record->known) { /* the page can then only start a detach */
        paging.type = AIR_NETWORK_DETACH_REQUEST;
        paging.cause = 0;
    }
    paging.flags = !record->known || procedure_find(emulation, mobile, record->node, WAIT_RECOVERY);
    procedure_start(emulation, mobile, paging);
    return true;
}

bool emulation_downlink_data(struct emulation *emulation, uint32_t index, uint8_t nsapi)
{
    return gprs_reach(emulation, &emulation->mobiles[index], AIR_DOWNLINK_DATA, nsapi, 0) &&
           air_settle(emulation);
}

void gprs_paging_transmit(struct emulation *emulation, struct mobile *mobile,
                          const struct procedure *procedure)
{
    const struct sgsn_record *record = &mobile->sgsn;
    air_send(emulation, mobile, procedure->node,
             &(struct air){.type = AIR_GPRS_PAGE,
                           .detail = record->known ? PAGE_ROUTING_AREA : PAGE_EVERYWHERE,
                           .identity = procedure->flags ? AIR_IMSI : AIR_NO_IDENTITY,
                           .ptmsi = procedure->flags ? 0 : record->ptmsi,
                           .area = record->area,
                           .drx_unknown = !record->known});
}

/* A detach goes ahead without the mobile. */
void gprs_paging_expire(struct emulation *emulation, struct mobile *mobile,
                        const struct procedure *procedure)
{
    if (procedure->type == AIR_REQUEST_ACTIVATION && mobile->extras)
        mobile->extras->no_paging_response = true;
    if (procedure->type == AIR_NETWORK_DETACH_REQUEST && mobile->sgsn.known)
        proceed(emulation, mobile, procedure);
}

/* Any message is a response. It has started the READY timer already. */
void gprs_paging_answered(struct emulation *emulation, struct mobile *mobile, uint16_t node)
{
    struct procedure *paging = procedure_find(emulation, mobile, node, EMULATED_GPRS_PAGING);
    if (!paging)
        return;
    struct procedure ended = procedure_end(emulation, paging, OUTCOME_SUCCEEDED);
    proceed(emulation, mobile, &ended);
}

void mobile_takes_gprs_page(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                            const struct air *air)
{
    (void)node;
    struct handset *handset = &mobile->handset;
    bool by_imsi = air->identity == AIR_IMSI;
    if (!handset_is_attached(handset) || (!by_imsi && air->ptmsi != handset->ptmsi))
        return;
    if (!by_imsi || !(handset->traits & EMULATION_EARLY_IMSI_PAGING)) {
        air_send_up(emulation, mobile, (struct air){.type = AIR_GPRS_PAGE_RESPONSE});
        return;
    }
    /* 4.7.9.1 as it stood before it was split into 4.7.9.1.1 and 4.7.9.1.2. */
    handset_forget_gprs(handset, STATUS_NOT_UPDATED);
    mobile_deregister(emulation, mobile);
    mobile_register(emulation, mobile);
}
