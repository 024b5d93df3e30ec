#include "bench/emulation/npdu.h"
#include "tests/unit/unit.h"

TEST(an_odd_number_of_entries_is_padded)
{
    uint8_t ie[NPDU_IE_MAX];
    struct npdu_numbers numbers = {.nsapis = 1 << 9, .by_nsapi[9] = 0xa7};
    assert_int_equal(npdu_encode(&numbers, ie), 4);
    assert_memory_equal(ie, "\x26\x02\x9a\x70", 4);
}

TEST(all_eleven_nsapis_fill_nineteen_octets)
{
    uint8_t ie[NPDU_IE_MAX];
    struct npdu_numbers numbers = {.nsapis = 0xffe0}, decoded;
    for (unsigned nsapi = 5; nsapi < 16; nsapi++)
        numbers.by_nsapi[nsapi] = 255 - 13 * nsapi;
    assert_int_equal(npdu_encode(&numbers, ie), 19);
    assert_true(npdu_decode(ie, 19, &decoded));
    assert_memory_equal(&decoded, &numbers, sizeof numbers);
    assert_int_equal(npdu_encode(&(struct npdu_numbers){0}, ie), 0);
}

TEST(a_faulty_list_is_refused)
{
    struct npdu_numbers numbers;
    assert_false(npdu_decode((const uint8_t *)"\x26\x01\x50", 3, &numbers));
    assert_false(npdu_decode((const uint8_t *)"\x27\x02\x50\x00", 4, &numbers));
    assert_false(npdu_decode((const uint8_t *)"\x26\x03\x50\x00", 4, &numbers));
    assert_false(npdu_decode((const uint8_t *)"\x26\x02\x40\x00", 4, &numbers));
    assert_false(npdu_decode((const uint8_t *)"\x26\x03\x50\x05\x01", 5, &numbers));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_odd_number_of_entries_is_padded),
        cmocka_unit_test(all_eleven_nsapis_fill_nineteen_octets),
        cmocka_unit_test(a_faulty_list_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
