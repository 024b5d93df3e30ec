/* What a message becomes as it leaves: worked out first, for its length, and then written once. */
#pragma once

#include "gateway/link/address.h"

struct rewrite {
    struct gsgw_m3ua_data data; /* the label, and the payload's length */
    const uint8_t *from;        /* the SCCP that the payload is made of */
    bool lowers_hop_counter;
};

/* False if SCCP cannot carry the result. The plan holds until the next one is made. */
bool rewrite_plan(struct links *links, const struct message *message, struct rewrite *rewrite);

/* Writes the payload, which is `data.payload.length` octets. */
void rewrite_write(const struct rewrite *rewrite, uint8_t *payload);

/* The same result for the usual Gs message, a plain UDT, which need not be decoded. */
struct splice {
    struct gsgw_m3ua_data data;
    const uint8_t *called, *calling, *bssap; /* each from its length octet */
    size_t number_at;                        /* where in `bssap` a pool's number goes, or 0 */
    gsgw_digits number;
};

/* False if the message needs a rewrite instead. */
bool splice_plan(const struct links *links, const struct message *message, struct splice *splice);
void splice_write(const struct splice *splice, const struct message *message, uint8_t *udt);
