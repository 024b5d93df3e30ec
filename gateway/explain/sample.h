/* A message as a node would send it, made up so that `gsgwctl route` has something to route. */
#pragma once

#include <gsgw/m3ua.h>

#include "gateway/link/links.h"

struct sample {
    node_id from;
    uint8_t type;
    gsgw_digits imsi;
    bool has_lai;
    uint64_t lai; /* as gsgw_bssap_update_lai gives it */

    uint32_t dpc;
    gsgw_digits called; /* 0 routes on the subsystem */
    uint8_t ssn;
};

/* The payload of `data` is put in `buffer`. False for a type that TS 29.018 does not have. */
bool sample_compose(const struct topology *topology, const struct sample *sample,
                    uint8_t buffer[LINKS_COMPOSE_SIZE], struct gsgw_m3ua_data *data);
