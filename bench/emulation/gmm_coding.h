/* Codings on the radio: the GPRS timer (GSM 04.08 10.5.7.3), detach type (10.5.5.5) and MM IEs. */
#pragma once

#include "bench/emulation/emulation.h"

#define GPRS_TIMER_DEACTIVATED 0xe0
#define GPRS_TIMER_VALUE_MAX 0x1f
#define GPRS_TIMER_UNIT_SHIFT 5
#define DETACH_TYPE_BITS 0x07
#define DETACH_POWER_OFF 0x08

/* The IEs of MM INFORMATION. The two with a time zone have no length octet, and end with it. */
enum mm_information_iei {
    MM_FULL_NAME = 0x43,
    MM_SHORT_NAME = 0x45,
    MM_TIME_ZONE = 0x46,
    MM_TIME = 0x47,
    MM_DAYLIGHT_SAVING = 0x49,
};

/* Two seconds, a minute, or a tenth of an hour. An unassigned unit is read as a minute. */
static inline nanos gprs_timer_unit(unsigned unit)
{
    if (unit == 0)
        return 2 * SECOND;
    return unit == 2 ? 360 * SECOND : 60 * SECOND;
}

/* The shortest value that is no less than `span`, or else the longest. */
static inline uint8_t gprs_timer_encode(nanos span)
{
    unsigned unit = 0;
    while (unit < 2 && span > GPRS_TIMER_VALUE_MAX * gprs_timer_unit(unit))
        unit++;
    nanos step = gprs_timer_unit(unit);
    return unit << GPRS_TIMER_UNIT_SHIFT | min_u64((span + step - 1) / step, GPRS_TIMER_VALUE_MAX);
}

/* NEVER if it is deactivated. */
static inline nanos gprs_timer_decode(uint8_t octet)
{
    if (octet >= GPRS_TIMER_DEACTIVATED)
        return NEVER;
    return (octet & GPRS_TIMER_VALUE_MAX) * gprs_timer_unit(octet >> GPRS_TIMER_UNIT_SHIFT);
}

/* The value half of the IE's one octet. */
static inline uint8_t detach_type_encode(uint8_t type, bool power_off)
{
    return (type & DETACH_TYPE_BITS) | (power_off ? DETACH_POWER_OFF : 0);
}

static inline enum emulation_detach detach_type_from_mobile(uint8_t octet)
{
    unsigned type = octet & DETACH_TYPE_BITS;
    return type >= EMULATION_DETACH_GPRS && type <= EMULATION_DETACH_COMBINED
               ? type
               : EMULATION_DETACH_COMBINED;
}

static inline enum emulation_network_detach detach_type_from_network(uint8_t octet)
{
    unsigned type = octet & DETACH_TYPE_BITS;
    return type >= EMULATION_REATTACH && type <= EMULATION_DELETE_AND_REATTACH
               ? type
               : EMULATION_NO_REATTACH;
}
