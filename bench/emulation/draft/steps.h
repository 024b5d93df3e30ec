/* What the draft's procedures give to its tables in dialect.c. Clause numbers are the draft's. */
#pragma once

#include <gsgw/draft.h>

#include "bench/emulation/steps.h"

#define DRAFT_IE(ie) GSGW_IE_BIT(GSGW_DRAFT_IE_##ie)
#define DRAFT_HAS(message, ie) (((message)->present & DRAFT_IE(ie)) != 0)

/*
 * `input->message` has the IMSI and no other IE. A handler fills in more where it leaves the rest
 * to a procedure that both dialects have. `mobile` is as for a gs_handler.
 */
typedef void draft_handler(struct emulation *emulation, struct mobile *mobile,
                           struct gs_input *input, const struct gsgw_draft_message *message);

/* dialect.c. The IMSI counts as present unless it is 0. */
void draft_send(struct emulation *emulation, uint16_t node, gsgw_digits to,
                struct gsgw_draft_message message);
void draft_send_cause(struct emulation *emulation, uint16_t node, gsgw_digits to, uint8_t type,
                      gsgw_digits imsi, uint8_t cause);

/* Each file's part of the dialect's `encode`: false if the draft cannot say it. */
typedef bool draft_wording(const struct gsgw_bssap_message *meant, struct gsgw_draft_message *said);

/* paging.c */
procedure_step draft_paging_transmit;
draft_handler draft_takes_page, draft_takes_paging_failure, draft_takes_status;

/* suspension.c */
bool draft_discards_uplink(const struct sgsn_record *record);
void draft_resume_if_owed(struct emulation *emulation, struct mobile *mobile, uint16_t node);
air_handler draft_takes_page_response;
procedure_step draft_call_ends, draft_resume_transmit, draft_resume_expire;
draft_handler draft_takes_suspend, draft_takes_resume, draft_takes_resume_ack;

/* updating.c */
draft_wording draft_word_update, draft_word_answer;
air_handler draft_takes_attach, draft_takes_routing_area_update, draft_takes_cell_update;
procedure_step draft_update_answer;
draft_handler draft_takes_update, draft_takes_accept, draft_takes_reject;

/* detach.c */
bool draft_detach(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type,
                  bool mobile_waits);
air_handler draft_takes_mobile_detach;
procedure_step draft_detach_transmit, draft_gprs_detach_expire, draft_imsi_detach_expire;
draft_handler draft_takes_gprs_detach, draft_takes_imsi_detach, draft_takes_detach_ack;

/* failure.c */
draft_wording draft_word_reset;
void draft_renew_over_a(struct emulation *emulation, struct mobile *mobile, uint16_t node);
procedure_step draft_guard_expire;
draft_handler draft_takes_reset, draft_takes_reset_ack;

/* information.c */
uint8_t draft_identity_type(uint8_t information_requested); /* 0 if the draft cannot ask for it */
draft_wording draft_word_identity_request, draft_word_identity, draft_word_mm_information;
draft_handler draft_takes_identity_request, draft_takes_identity, draft_takes_mm_information;
