/* Connectionless SCCP (ITU-T Q.713, ANSI T1.112). */
#ifndef GSGW_SCCP_H
#define GSGW_SCCP_H

#include <gsgw/digits.h>

enum gsgw_variant {
    GSGW_ITU,  /* 14-bit point codes */
    GSGW_ANSI, /* 24-bit point codes */
};

#endif
