/* IP addresses as plain data. */
#pragma once

#include <string.h>

#include "dataplane/base/util.h"

#define IP_TEXT_SIZE 46
#define IP_LIST_MAX 4 /* addresses of one multihomed end */

/* Network byte order. IPv4 is held in its mapped form, ::ffff:a.b.c.d. */
struct ip_address {
    uint8_t octets[16];
};

struct ip_list {
    struct ip_address at[IP_LIST_MAX];
    uint8_t count;
};

static inline bool ip_equal(const struct ip_address *a, const struct ip_address *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline struct ip_address ip_from_v4(const uint8_t octets[4])
{
    struct ip_address address = {.octets = {[10] = 0xff, [11] = 0xff}};
    memcpy(address.octets + 12, octets, 4);
    return address;
}

static inline const uint8_t *ip_v4_octets(const struct ip_address *address)
{
    return address->octets + 12;
}

static inline bool ip_is_v4(const struct ip_address *address)
{
    static const uint8_t mapped[12] = {[10] = 0xff, [11] = 0xff};
    return memcmp(address->octets, mapped, sizeof mapped) == 0;
}

/* 0.0.0.0 or ::. */
static inline bool ip_is_any(const struct ip_address *address)
{
    static const uint8_t zeros[16];
    return ip_is_v4(address) ? memcmp(ip_v4_octets(address), zeros, 4) == 0
                             : memcmp(address->octets, zeros, sizeof zeros) == 0;
}

bool ip_parse(const char *text, struct ip_address *address);

/* Returns `text`. */
const char *ip_format(const struct ip_address *address, char text[IP_TEXT_SIZE]);

/* Whether both are of one family and share their first `prefix` bits, counted in that family. */
bool ip_same_subnet(const struct ip_address *a, const struct ip_address *b, unsigned prefix);

bool ip_list_has(const struct ip_list *list, const struct ip_address *address);

/* The same addresses in the same order. */
static inline bool ip_list_equal(const struct ip_list *a, const struct ip_list *b)
{
    return a->count == b->count && memcmp(a->at, b->at, a->count * sizeof *a->at) == 0;
}
