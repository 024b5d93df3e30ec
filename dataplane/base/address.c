#include "dataplane/base/address.h"

#include <arpa/inet.h>

bool ip_parse(const char *text, struct ip_address *address)
{
    uint8_t v4[4];
    if (inet_pton(AF_INET, text, v4) != 1)
        return inet_pton(AF_INET6, text, address->octets) == 1;
    *address = ip_from_v4(v4);
    return true;
}

const char *ip_format(const struct ip_address *address, char text[IP_TEXT_SIZE])
{
    if (ip_is_v4(address))
        inet_ntop(AF_INET, ip_v4_octets(address), text, IP_TEXT_SIZE);
    else
        inet_ntop(AF_INET6, address->octets, text, IP_TEXT_SIZE);
    return text;
}

bool ip_same_subnet(const struct ip_address *a, const struct ip_address *b, unsigned prefix)
{
    if (ip_is_v4(a) != ip_is_v4(b))
        return false;
    unsigned bits = min_u64(ip_is_v4(a) ? prefix + 96 : prefix, 128);
    if (memcmp(a->octets, b->octets, bits / 8) != 0)
        return false;
    return bits % 8 == 0 || (a->octets[bits / 8] ^ b->octets[bits / 8]) >> (8 - bits % 8) == 0;
}

bool ip_list_has(const struct ip_list *list, const struct ip_address *address)
{
    for (size_t i = 0; i < list->count; i++)
        if (ip_equal(&list->at[i], address))
            return true;
    return false;
}
