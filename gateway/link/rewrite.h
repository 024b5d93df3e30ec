/* What a message becomes as it leaves: worked out first, for its length, and then written once. */
#pragma once

#include "gateway/link/address.h"

struct rewrite {
    struct gsgw_m3ua_data data; /* the label, and the payload's length */
    const uint8_t *from;        /* the SCCP that the payload is made of */
    bool lowers_hop_counter;

    /* For a MESSAGE_PLAIN_UDT whose addresses change; otherwise `from` is copied as it is. */
    bool splices;
    struct gsgw_sccp_message parts;
    const struct node_pool *named; /* whose number goes into the data, or NULL */
};

/* False if SCCP cannot carry the result. The plan holds until the next one is made. */
bool rewrite_plan(struct links *links, const struct message *message, struct rewrite *rewrite);

/* Writes the payload, which is `data.payload.length` octets. */
void rewrite_write(const struct rewrite *rewrite, const struct message *message, uint8_t *payload);
