/* What each procedure's file gives to the three dispatch tables and to the other procedures. */
#pragma once

#include "bench/emulation/state.h"

/* records.c */
procedure_step sgsn_context_cancelled;

/* location_update.c. `answer` is the accept that the mobile awaits, as routing_area.c made it. */
void location_update_start(struct emulation *emulation, struct mobile *mobile,
                           const struct air *request, struct procedure answer);
void location_update_fail(struct emulation *emulation, struct mobile *mobile,
                          const struct procedure *update, uint8_t cause);
bool initiates_early(const struct emulation *emulation, uint16_t node);
gs_handler sgsn_takes_accept, sgsn_takes_reject;
procedure_step location_update_expire;

/* vlr_update.c */
uint8_t vlr_reject_cause(const struct emulation *emulation, const struct mobile *mobile,
                         uint16_t node);
gs_handler vlr_takes_update, vlr_takes_tmsi_complete;
procedure_step vlr_update_answer;

/* vlr_paging.c */
void page_over_a(struct emulation *emulation, struct mobile *mobile);
void paging_leave_gs(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                     enum emulation_outcome outcome);
gs_handler vlr_takes_page_reject, vlr_takes_unreachable;
procedure_step paging_transmit, paging_expire, paging_fail;
air_handler vlr_takes_page_response;

/* paging.c */
gs_handler sgsn_takes_page;
air_handler mobile_takes_circuit_page;

/* alert.c */
void alert_report_activity(struct emulation *emulation, struct mobile *mobile, uint16_t node);
gs_handler sgsn_takes_alert, vlr_takes_alert_answer;
procedure_step alert_transmit, alert_expire, alert_report_delayed;

/* detach.c. `kind` is one of the three detach procedures, and `type` the value of its type IE. */
bool gs_detach(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type,
               bool mobile_waits);
void gs_detaches_abandon(struct emulation *emulation, struct mobile *mobile, uint16_t node);
void sgsn_deregister(struct emulation *emulation, struct mobile *mobile, enum gmm_state state);
gs_handler vlr_obey_detach; /* and does not acknowledge it */
gs_handler vlr_takes_detach, sgsn_takes_detach_ack;
procedure_step detach_transmit, detach_expire, detach_release_mobile;
air_handler sgsn_takes_mobile_detach;

/* reset.c */
void reset_send(struct emulation *emulation, uint16_t node, gsgw_digits to, uint8_t type);
struct procedure *reset_find(struct emulation *emulation, uint16_t node, gsgw_digits peer);
gs_handler node_takes_reset, node_takes_reset_ack;
procedure_step reset_transmit, reset_expire;

/* information.c */
void identification_start(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                          enum identity_type type, uint8_t requested, peer_id asker);
void ms_information_resume(struct emulation *emulation, struct mobile *mobile, uint16_t node);
gs_handler sgsn_takes_ms_information, vlr_takes_ms_information;
procedure_step ms_information_transmit, identification_transmit, identification_expire;
air_handler mobile_takes_identity_request, sgsn_takes_identity;

/* mm_information.c */
gs_handler sgsn_takes_mm_information;
air_handler mobile_takes_mm_information;

/* tunnel.c */
gs_handler sgsn_takes_tunnel, vlr_takes_tunnel;
air_handler sgsn_takes_uplink_tunnel, mobile_takes_tunnel;

/* status.c */
enum detach_flag { /* a detach procedure's `flags`: what a MOBILE-STATUS leads back to */
    DETACH_WAS_ASSOCIATED = 1,
    DETACH_HAD_NGAF = 2,
    DETACH_VLR_WAS_UNRELIABLE = 4,
};

void status_sent(struct emulation *emulation, const struct gs_input *input, gsgw_digits imsi);
gs_handler node_takes_status;

/* circuit.c */
bool circuit_send(struct emulation *emulation, struct mobile *mobile, enum air_type type);
void vlr_await_contact(struct emulation *emulation, struct mobile *mobile, uint16_t node);
void vlr_connection_opened(struct emulation *emulation, struct mobile *mobile);
procedure_step vlr_implicit_expire;
air_handler mobile_takes_circuit_identity_request, vlr_takes_identity;
air_handler vlr_takes_circuit_update, vlr_takes_circuit_detach, mobile_takes_circuit_answer;

/* routing_area.c. An accept is a procedure: `type` is its message, and these are its `flags`. */
enum accept_flag {
    ACCEPT_COMBINED = 1,
    ACCEPT_NEW_PTMSI = 2,
    ACCEPT_NEW_TMSI = 4,
    ACCEPT_NO_TMSI = 8,
    ACCEPT_NPDU_NUMBERS = 16,
};

air_handler sgsn_takes_attach, sgsn_takes_update;

/* accept.c */
void accept_send(struct emulation *emulation, struct mobile *mobile, struct procedure accept);
void accept_abort(struct emulation *emulation, struct mobile *mobile, uint16_t node);
bool ptmsi_is_valid(struct emulation *emulation, struct mobile *mobile, uint32_t ptmsi);
void ptmsi_used(struct emulation *emulation, struct mobile *mobile, uint16_t node, uint32_t ptmsi);
void ptmsi_reallocate(struct emulation *emulation, struct mobile *mobile, uint16_t node);
procedure_step accept_transmit, accept_expire;
air_handler sgsn_takes_complete;

/* mobile.c */
bool mobile_register(struct emulation *emulation, struct mobile *mobile);
bool mobile_may_send(const struct emulation *emulation, const struct mobile *mobile);
void mobile_deregister(struct emulation *emulation, struct mobile *mobile);
void mobile_circuit_accepted(struct mobile *mobile, const struct air *accept);
void mobile_circuit_refused(struct emulation *emulation, struct mobile *mobile, uint8_t cause);
procedure_step request_transmit, request_expire, retry_expire;
air_handler mobile_takes_accept, mobile_takes_reject, mobile_takes_reallocation;

/* barring.c. The two that take a cause tell whether it bars anything. */
void handset_forget_gprs(struct handset *handset, enum update_status status);
bool barring_apply(struct emulation *emulation, struct mobile *mobile, uint8_t cause);
bool barring_apply_to_circuit(struct emulation *emulation, struct mobile *mobile, uint8_t cause);
bool barring_forbids(const struct emulation *emulation, const struct mobile *mobile, uint16_t area);
void barring_allow(struct emulation *emulation, struct mobile *mobile, uint16_t area);
void barring_switch_off(struct emulation *emulation, struct mobile *mobile);

/* network_detach.c */
void network_detach_start(struct emulation *emulation, struct mobile *mobile, uint16_t node,
                          uint8_t type, uint8_t cause);
procedure_step network_detach_transmit, network_detach_expire;
air_handler mobile_takes_network_detach, sgsn_takes_detach_accept;

/* gprs_paging.c. Sends a message of this type, with `detail` and `cause`, paging first if it must.
 */
bool gprs_reach(struct emulation *emulation, struct mobile *mobile, enum air_type type,
                uint8_t detail, uint8_t cause);
void gprs_paging_answered(struct emulation *emulation, struct mobile *mobile, uint16_t node);
procedure_step gprs_paging_transmit, gprs_paging_expire;
air_handler mobile_takes_gprs_page;

/* sessions.c */
static inline struct pdp_context *context_at(struct pdp_contexts *contexts, unsigned nsapi)
{
    return &contexts->at[nsapi - EMULATION_NSAPI_FIRST];
}

static inline bool nsapi_is_active(const struct pdp_contexts *contexts, unsigned nsapi)
{
    return nsapi <= EMULATION_NSAPI_LAST && contexts->active >> nsapi & 1;
}

#define FOR_EACH_NSAPI(nsapi, mask)                                                    \
    for (unsigned left = (mask), nsapi; left && ((nsapi) = __builtin_ctz(left), true); \
         left &= left - 1)

void sessions_end_at_sgsn(struct emulation *emulation, struct mobile *mobile);
void sessions_end_at_mobile(struct emulation *emulation, struct mobile *mobile);
void sessions_reactivate(struct emulation *emulation, struct mobile *mobile);
size_t sessions_list_numbers(struct pdp_contexts *contexts, uint8_t ie[NPDU_IE_MAX]);
air_handler sgsn_takes_activation, sgsn_takes_deactivation, sgsn_takes_data;
air_handler mobile_takes_activation_answer, mobile_takes_activation_request;
air_handler mobile_takes_modification, mobile_takes_deactivation, mobile_takes_data;

/* subscription.c */
void hlr_notes_presence(struct emulation *emulation, struct extras *extras);
bool sessions_are_at_limit(const struct extras *extras);
