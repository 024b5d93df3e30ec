/* What the codec tests share. */
#pragma once

#include <gsgw/digits.h>
#include <string.h>

#include "dataplane/base/util.h"
#include "tests/unit/unit.h"

/*
 * These three give heap blocks of exactly their size, so that ASan sees one octet too many. A block
 * lasts for the next few hundred calls.
 */
uint8_t *exact_room(size_t size);
struct gsgw_octets exact_copy(const uint8_t *octets, size_t length);
struct gsgw_octets hex(const char *text); /* spaces are skipped */

#define assert_octets(octets, length, expected) \
    assert_string_equal(hex_of(octets, length), compact(expected))
#define assert_view(view, expected) assert_octets((view).at, (view).length, expected)

const char *hex_of(const uint8_t *octets, size_t length);
const char *compact(const char *text);

void assert_same(struct gsgw_octets view, struct gsgw_octets expected);
void assert_inside(struct gsgw_octets part, struct gsgw_octets whole);

gsgw_digits digits(const char *text);

/* The same sequence on every run. */
uint32_t draw(uint32_t below);
gsgw_digits draw_digits(unsigned fewest, unsigned most);
struct gsgw_octets draw_octets(size_t length);

/* Probes every prefix of `valid`, every change of one octet, and a few thousand changes of several.
 */
void sweep(const char *valid, void (*probe)(struct gsgw_octets input));
