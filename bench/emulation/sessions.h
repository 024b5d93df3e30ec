/*
 * PDP contexts under the limit Nps (TS 23.060 9.2.2 and 6.11.1.1). None of this crosses Gs.
 *
 * An access point name is a small number, and a QoS profile a level: higher is better. A subscriber
 * starts with no Nps, and with access point 0 alone, at EMULATION_QOS_BEST, with a dynamic address.
 */
#pragma once

#include "bench/emulation/emulation.h"

#define EMULATION_NSAPI_FIRST 5
#define EMULATION_NSAPI_LAST 15
#define EMULATION_APNS 4
#define EMULATION_QOS_BEST 9
#define EMULATION_QOS_COMPATIBLE 2      /* the GGSN refuses less */
#define EMULATION_APN_FOR_SUBSCRIBERS 3 /* its GGSN takes only the mode "subscribed" */
#define EMULATION_NO_NPS UINT8_MAX

struct emulation_pdp {
    uint8_t nsapi;
    uint8_t apn;
    uint8_t qos;       /* 0 asks for the subscribed profile */
    uint8_t least_qos; /* the mobile deactivates a context that gets less */
    bool acknowledged; /* the transfer mode, in which N-PDU numbers are kept */

    /* A secondary context shares the address of the one with this NSAPI, and has a filter. */
    uint8_t linked_nsapi, tft;

    uint8_t type;        /* the PDP type, as a number; 0 leaves it to the subscription */
    bool static_address; /* the mobile names its address */
};

/* One PDP context subscription record (13.1). */
struct emulation_subscription {
    uint8_t qos; /* 0: there is no such record */
    bool static_address;
    bool vplmn_allowed; /* a GGSN of the visited network is then used */
    uint8_t type;
    bool wildcard; /* the access point is allowed, but not subscribed by name */
    bool no_ggsn;  /* its name leads to no GGSN address */
};

/* The mobile asks for a primary or a secondary context. */
bool emulation_activate(struct emulation *emulation, uint32_t mobile,
                        const struct emulation_pdp *pdp);
bool emulation_deactivate(struct emulation *emulation, uint32_t mobile, uint8_t nsapi);

/* The GGSN has a packet for the static address of this access point. */
bool emulation_request_activation(struct emulation *emulation, uint32_t mobile, uint8_t apn);

/* Insert Subscriber Data; or Delete Subscriber Data, with EMULATION_NO_NPS or a QoS of 0. */
bool emulation_subscribe_nps(struct emulation *emulation, uint32_t mobile, uint8_t nps);
bool emulation_subscribe_apn(struct emulation *emulation, uint32_t mobile, uint8_t apn,
                             struct emulation_subscription subscription);
