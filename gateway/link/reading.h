/* What DATA says of itself: its label, its SCCP and its flow. It reads alike coming and going. */
#pragma once

#include <gsgw/m3ua.h>

#include "gateway/link/message.h"

/* What could be read of the payload. */
struct reading {
    enum gsgw_sccp_result result;
    bool addressed; /* connectionless SCCP whose called party has decoded */
    struct gsgw_sccp_message sccp;
    struct gsgw_sccp_address called;
};

/* Starts a message with no source, target, pool, flow or flags. */
void read_label(const struct gsgw_m3ua_data *data, link_id link, struct message *message);

void read_payload(enum gsgw_variant variant, const struct message *message,
                  struct reading *reading);
bool reading_is_return(const struct reading *reading);

/*
 * Sets the flow, MESSAGE_GS_SSN and, if there is one, the IMSI. True if the data is one whole
 * message for the subsystem `gs_ssn`.
 */
bool read_flow(const struct reading *reading, uint8_t gs_ssn, struct message *message);

/* The flow and IMSI of data that is known to be such a message. */
void read_gs_flow(struct gsgw_octets data, struct message *message);

/* For a message that is about no subscriber, whatever spare IE it carries. */
void read_no_imsi(struct message *message);
