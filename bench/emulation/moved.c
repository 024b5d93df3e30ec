#include "bench/emulation/moved.h"

/* The emulated SGSNs send only what the codec writes, so the other octets come out the same. */
size_t update_as_moved(struct gsgw_octets update, const struct gsgw_lai *configured,
                       uint8_t *buffer, size_t size)
{
    struct gsgw_bssap_message message;
    if (gsgw_bssap_decode(update.at, update.length, GSGW_TO_VLR, &message).action !=
            GSGW_BSSAP_ACCEPT ||
        message.type != GSGW_BSSAP_LOCATION_UPDATE_REQUEST)
        return 0;
    message.present |= GSGW_IE_BIT(GSGW_IE_LAI);
    message.lai =
        configured ? *configured : (struct gsgw_lai){message.cgi.lai.plmn, NON_BROADCAST_LAC};
    return gsgw_bssap_encode(&message, buffer, size);
}
