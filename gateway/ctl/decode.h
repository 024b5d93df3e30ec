/* An M3UA message, as a trace shows it. */
#pragma once

#include <gsgw/sccp.h>
#include <jansson.h>

/*
 * Gives `line` a `type` and an object of `fields`, whose values are printable ASCII whatever the
 * peer sent. `dialect` is that of the Gs message inside, or NULL if there is none.
 */
void decode_into(json_t *line, struct gsgw_octets m3ua, enum gsgw_variant variant,
                 const char *dialect);
