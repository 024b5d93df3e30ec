/* What a check may expect of an update that moves its subscriber to another member of a pool. */
#pragma once

#include <gsgw/bssap.h>

#define NON_BROADCAST_LAC 0xfffe

/*
 * Writes `update` with the Old LAI that is not broadcast: `configured`, or the default if that is
 * NULL. Returns the length, or 0 if `update` is no valid LOCATION-UPDATE-REQUEST.
 */
size_t update_as_moved(struct gsgw_octets update, const struct gsgw_lai *configured,
                       uint8_t *buffer, size_t size);
