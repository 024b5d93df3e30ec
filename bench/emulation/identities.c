/* IMSIs, node numbers and temporary identities. */
#include <stdlib.h>

#include "bench/emulation/state.h"

#define TEST_NETWORK_IMSI "001010000000000"
#define IMSI_DIGITS_MIN 6
#define LEARNED_NUMBERS 4096 /* besides those of the plan */
#define NRI_SHIFT 14         /* TS 29.018 18.4.28 */
#define NRI_VALUES (1U << EMULATION_NRI_BITS)
#define TEST_TAC 0x99100 /* the digits 0 0 1 9 9, the first lowest: a test terminal */

static bool index_init(struct digits_index *index, size_t entries)
{
    size_t slots = 4;
    while (slots < 2 * entries)
        slots *= 2;
    index->mask = slots - 1;
    index->slots = calloc(slots, sizeof *index->slots);
    return index->slots != NULL;
}

/* The slot of `key`, or the empty one where it would go. Key i is at `keys` + i * `stride`. */
static uint32_t *index_slot(const struct digits_index *index, const gsgw_digits *keys,
                            size_t stride, gsgw_digits key)
{
    uint32_t at = mix64(key) & index->mask;
    while (index->slots[at] && keys[(index->slots[at] - 1) * (stride / sizeof *keys)] != key)
        at = (at + 1) & index->mask;
    return &index->slots[at];
}

static uint32_t *imsi_slot(const struct emulation *emulation, gsgw_digits imsi)
{
    return index_slot(&emulation->imsi_index, &emulation->mobiles->imsi, sizeof(struct mobile),
                      imsi);
}

static uint64_t value_of(gsgw_digits digits, unsigned length)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < length; i++, digits >>= 4)
        value = value * 10 + (digits & 0xf);
    return value;
}

/* 0 after all nines. */
static gsgw_digits successor(gsgw_digits digits, unsigned length)
{
    for (unsigned shift = 4 * length; shift;) {
        shift -= 4;
        if ((digits >> shift & 0xf) != 9)
            return digits + ((gsgw_digits)1 << shift);
        digits &= ~((gsgw_digits)0xf << shift);
    }
    return 0;
}

static bool check_length(gsgw_digits imsi, struct error *error)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    return gsgw_digits_count(imsi) >= IMSI_DIGITS_MIN ||
           error_set(error, "the IMSI '%s' is too short: one has 6 to 15 digits",
                     gsgw_digits_format(imsi, text));
}

static bool take_range(struct emulation *emulation, gsgw_digits first, struct error *error)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    if (!first)
        gsgw_digits_parse(TEST_NETWORK_IMSI, &first);
    emulation->imsi_length = gsgw_digits_count(first);
    emulation->first_imsi = value_of(first, emulation->imsi_length);
    gsgw_digits imsi = first;
    for (uint32_t i = 0; i < emulation->mobile_count; i++) {
        if (!imsi)
            return error_set(error, "only %u IMSIs follow from %s; start lower, or emulate fewer",
                             i, gsgw_digits_format(first, text));
        emulation->mobiles[i].imsi = imsi;
        imsi = successor(imsi, emulation->imsi_length);
    }
    return check_length(first, error);
}

static bool take_list(struct emulation *emulation, const gsgw_digits *imsis, struct error *error)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    if (!index_init(&emulation->imsi_index, emulation->mobile_count))
        return error_set(error, "out of memory");
    for (uint32_t i = 0; i < emulation->mobile_count; i++) {
        uint32_t *slot = imsi_slot(emulation, imsis[i]);
        if (*slot)
            return error_set(error, "the IMSI %s is listed twice",
                             gsgw_digits_format(imsis[i], text));
        if (!check_length(imsis[i], error))
            return false;
        emulation->mobiles[i].imsi = imsis[i];
        *slot = i + 1;
    }
    return true;
}

bool identities_init(struct emulation *emulation, const struct emulation_plan *plan,
                     struct error *error)
{
    size_t capacity = LEARNED_NUMBERS + plan->node_count;
    for (size_t i = 0; i < plan->area_count; i++)
        capacity += plan->areas[i].vlr_count;
    emulation->number_capacity = min_u64(capacity, 4 * LEARNED_NUMBERS);
    emulation->number_count = NO_PEER + 1;
    emulation->numbers = calloc(emulation->number_capacity, sizeof *emulation->numbers);
    if (!emulation->numbers || !index_init(&emulation->number_index, emulation->number_capacity))
        return error_set(error, "out of memory");
    return plan->imsis ? take_list(emulation, plan->imsis, error)
                       : take_range(emulation, plan->first_imsi, error);
}

void identities_destroy(struct emulation *emulation)
{
    free(emulation->imsi_index.slots);
    free(emulation->number_index.slots);
    free(emulation->numbers);
}

gsgw_digits emulation_imsi(const struct emulation *emulation, uint32_t mobile)
{
    return emulation->mobiles[mobile].imsi;
}

uint32_t emulation_mobile(const struct emulation *emulation, gsgw_digits imsi)
{
    if (emulation->imsi_index.slots)
        return *imsi_slot(emulation, imsi) - 1; /* an empty slot gives EMULATION_NO_MOBILE */
    uint64_t index = value_of(imsi, emulation->imsi_length) - emulation->first_imsi;
    return index < emulation->mobile_count && gsgw_digits_count(imsi) == emulation->imsi_length
               ? index
               : EMULATION_NO_MOBILE;
}

peer_id peer_of(struct emulation *emulation, gsgw_digits number)
{
    uint32_t *slot =
        index_slot(&emulation->number_index, emulation->numbers, sizeof number, number);
    if (!*slot) {
        if (emulation->number_count == emulation->number_capacity)
            return NO_PEER;
        emulation->numbers[emulation->number_count++] = number;
        *slot = emulation->number_count;
    }
    return *slot - 1;
}

/* The NRI container of a VLR's TMSIs. A shorter NRI is in the high bits. */
static unsigned own_container(const struct emulation *emulation, uint16_t node)
{
    const struct emulation_node *vlr = &emulation->nodes[node].plan;
    return vlr->nri_bits ? (unsigned)vlr->nri << (EMULATION_NRI_BITS - vlr->nri_bits)
                         : node % NRI_VALUES;
}

/* Never 0, and never with both top bits set, which marks a P-TMSI (TS 23.003 2.4). */
uint32_t new_tmsi(struct emulation *emulation, uint16_t node)
{
    uint32_t serial = ++emulation->identities;
    return 1U << 30 | (serial >> NRI_SHIFT & 0x3f) << 24 |
           own_container(emulation, node) << NRI_SHIFT | (serial & ((1U << NRI_SHIFT) - 1));
}

uint16_t nri_container_of(uint32_t tmsi)
{
    return (tmsi >> NRI_SHIFT) % NRI_VALUES;
}

bool vlr_owns_nri(const struct emulation *emulation, uint16_t node, uint16_t container)
{
    unsigned bits = emulation->nodes[node].plan.nri_bits;
    return (container ^ own_container(emulation, node)) >> (bits ? EMULATION_NRI_BITS - bits : 0) ==
           0;
}

/* Fourteen digits that differ from mobile to mobile. */
static uint64_t equipment_digits(uint32_t index)
{
    uint64_t digits = TEST_TAC;
    for (unsigned place = 13; index; place--, index /= 10)
        digits |= (uint64_t)(index % 10) << 4 * place;
    return digits;
}

/* TS 29.018 18.4.8: the last octet is 0xf0, so the check digit is never sent. */
gsgw_digits imei_of(const struct emulation *emulation, const struct mobile *mobile)
{
    return equipment_digits(mobile - emulation->mobiles) | (uint64_t)0xf0 << 56;
}

/* The software version is 01. */
uint64_t imeisv_of(const struct emulation *emulation, const struct mobile *mobile)
{
    return equipment_digits(mobile - emulation->mobiles) | (uint64_t)0x10 << 56;
}

uint32_t new_ptmsi(struct emulation *emulation)
{
    return 3U << 30 | ++emulation->identities % 0x3fffffff;
}

/* 24 bits, never 0. It follows from the P-TMSI, so an SGSN need not store it. */
uint32_t signature_of(uint32_t ptmsi)
{
    return (mix64(ptmsi) & 0xffffff) | 1;
}
