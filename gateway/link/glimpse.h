/* Whom DATA says that it is from, for and about. Nothing is screened: this is for people only. */
#pragma once

#include "gateway/link/message.h"

struct glimpse {
    struct owner from, to;
    gsgw_digits imsi;      /* 0 if it has none */
    struct gsgw_octets gs; /* empty unless it is for a Gs subsystem */
    bool returned;         /* a UDTS or XUDTS */
};

/* Reads only the message's label and payload. */
struct glimpse glimpse_of(const struct topology *topology, const struct message *message);

/* The message for glimpse_of. False unless the octets are valid M3UA DATA. */
bool glimpse_read(struct gsgw_octets m3ua, link_id link, struct message *message);
