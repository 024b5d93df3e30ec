/*
 * How a node speaks on Gs. The procedures deal in decoded TS 29.018 messages, and a dialect stands
 * between them and the octets. One with procedures of its own builds them on state.h.
 */
#pragma once

#include "bench/emulation/air.h"
#include "bench/emulation/procedure.h"

/* A message that has come for a node. */
struct gs_input {
    uint16_t node;
    gsgw_digits from;
    struct gsgw_octets octets;
    struct gsgw_bssap_message message; /* for the dialect to fill */
};

struct emulation_dialect {
    /* Codes the message into at most EMULATION_MESSAGE_MAX octets. 0 sends nothing. */
    size_t (*encode)(struct emulation *emulation, uint16_t node,
                     const struct gsgw_bssap_message *message, uint8_t *buffer);

    /* True hands `input->message` to the procedures. False: the dialect has dealt with it. */
    bool (*decode)(struct emulation *emulation, struct gs_input *input);

    /* Answers a message that cannot be obeyed, for this Gs cause. */
    void (*refuse)(struct emulation *emulation, const struct gs_input *input, uint8_t cause);

    /* The rest may be NULL, and says where its procedures are not those of TS 29.018. */

    const struct procedure_kind *procedures; /* by kind; an entry counts if it has a step */
    air_handler *const *air_handlers;        /* by type, for what a node hears */

    /* `type` is what an MS information procedure would request. */
    bool (*lacks)(enum emulation_procedure procedure, uint8_t type);
    bool (*discards_uplink)(const struct sgsn_record *record);

    /* In place of gs_detach. */
    bool (*detach)(struct emulation *emulation, struct mobile *mobile, uint8_t kind, uint8_t type,
                   bool mobile_waits);
};

extern const struct emulation_dialect emulation_ts29018;
