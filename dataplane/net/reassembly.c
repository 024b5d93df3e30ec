#include "dataplane/net/reassembly.h"

static void release(struct reassembly *reassembly, struct datagram *datagram)
{
    datagram->state = DATAGRAM_FREE;
    reassembly->busy--;
}

static void give_up(struct reassembly *reassembly, struct datagram *datagram)
{
    counter_add(reassembly->failures, 1);
    release(reassembly, datagram);
}

static struct datagram *find_or_start(struct reassembly *reassembly, const struct fragment_key *key,
                                      nanos now)
{
    struct datagram *vacant = NULL, *oldest = NULL;
    for (size_t i = 0; i < REASSEMBLY_SLOTS; i++) {
        struct datagram *datagram = &reassembly->datagrams[i];
        if (datagram->state == DATAGRAM_FREE && !vacant)
            vacant = datagram;
        if (datagram->state != DATAGRAM_GATHERING)
            continue;
        if (memcmp(&datagram->key, key, sizeof *key) == 0)
            return datagram;
        if (!oldest || datagram->started < oldest->started)
            oldest = datagram;
    }
    if (!vacant && oldest) {
        give_up(reassembly, oldest);
        vacant = oldest;
    }
    if (vacant) {
        *vacant = (struct datagram){.state = DATAGRAM_GATHERING, .key = *key, .started = now};
        reassembly->busy++;
    }
    return vacant;
}

static bool is_consistent(const struct datagram *datagram, const struct fragment *fragment)
{
    uint32_t end = fragment->offset + fragment->length;
    if (fragment->length == 0 || end > NET_DATAGRAM_MAX)
        return false;
    if (fragment->more)
        return fragment->length % 8 == 0 && (!datagram->length || end < datagram->length);
    return datagram->length ? end == datagram->length : end > datagram->furthest;
}

/* Marks the fragment's place, and returns how many of its octets were there already. */
static uint32_t mark(struct datagram *datagram, const struct fragment *fragment)
{
    uint32_t end = fragment->offset + fragment->length, repeated = 0;
    for (uint32_t at = fragment->offset; at < end; at += 8) {
        uint8_t *bits = &datagram->present[at / 64], bit = 1U << (at / 8 % 8);
        if (*bits & bit)
            repeated += min_u64(8, end - at);
        *bits |= bit;
    }
    return repeated;
}

bool reassembly_add(struct reassembly *reassembly, struct fragment *fragment, nanos now)
{
    struct datagram *datagram = find_or_start(reassembly, &fragment->key, now);
    if (!datagram) {
        counter_add(reassembly->failures, 1);
        return false;
    }
    if (!is_consistent(datagram, fragment)) {
        give_up(reassembly, datagram);
        return false;
    }
    uint32_t repeated = mark(datagram, fragment);
    if (repeated) {
        /* RFC 8200 section 4.5: an overlap spoils the datagram, while a duplicate does not. */
        if (repeated != fragment->length)
            give_up(reassembly, datagram);
        return false;
    }

    uint8_t *octets = reassembly->octets[datagram - reassembly->datagrams];
    memcpy(octets + fragment->offset, fragment->octets, fragment->length);
    datagram->received += fragment->length;
    datagram->furthest = max_u64(datagram->furthest, fragment->offset + fragment->length);
    if (fragment->offset == 0)
        datagram->protocol = fragment->protocol;
    if (!fragment->more)
        datagram->length = datagram->furthest;
    if (datagram->received != datagram->length)
        return false;

    datagram->state = DATAGRAM_LENT;
    *fragment = (struct fragment){.key = datagram->key,
                                  .octets = octets,
                                  .length = datagram->length,
                                  .protocol = datagram->protocol};
    return true;
}

void reassembly_poll(struct reassembly *reassembly, nanos now)
{
    for (size_t i = 0; reassembly->busy && i < REASSEMBLY_SLOTS; i++) {
        struct datagram *datagram = &reassembly->datagrams[i];
        if (datagram->state == DATAGRAM_LENT)
            release(reassembly, datagram);
        else if (datagram->state == DATAGRAM_GATHERING &&
                 now - datagram->started >= REASSEMBLY_TIMEOUT)
            give_up(reassembly, datagram);
    }
}
