/* What a message becomes as it leaves: worked out first, for its length, and then written once. */
#pragma once

#include "gateway/link/address.h"

struct rewrite {
    struct gsgw_m3ua_data data; /* the label, and the payload's length */

    bool lowers_hop_counter;
    bool recodes; /* an address changes, so the rest is set */
    struct gsgw_sccp_message sccp;
    uint8_t number_iei; /* the IE that is to carry `number`, or 0 */
    gsgw_digits number;
    uint8_t called[ADDRESS_SIZE], calling[ADDRESS_SIZE];
};

/* False if SCCP cannot carry the result. */
bool rewrite_plan(const struct links *links, const struct message *message,
                  struct rewrite *rewrite);

/* Writes the payload, which is `data.payload.length` octets. */
void rewrite_write(const struct rewrite *rewrite, const struct message *message, uint8_t *payload);
