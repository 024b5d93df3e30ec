/* The GPRS timer and the detach type of GSM 04.08. */
#include "bench/emulation/gmm_coding.h"
#include "tests/unit/unit.h"

TEST(a_gprs_timer_rounds_up_in_the_finest_unit)
{
    static const struct {
        unsigned asked, octet, given;
    } cases[] = {{0, 0x00, 0},       {1, 0x01, 2},       {62, 0x1f, 62},      {63, 0x22, 120},
                 {1860, 0x3f, 1860}, {3240, 0x49, 3240}, {99999, 0x5f, 11160}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(gprs_timer_encode(cases[i].asked * SECOND), cases[i].octet);
        assert_int_equal(gprs_timer_decode(cases[i].octet), cases[i].given * SECOND);
    }
    assert_int_equal(gprs_timer_decode(0x62), 120 * SECOND);
    assert_int_equal(gprs_timer_decode(0xe5), NEVER);
}

TEST(every_detach_type_is_read_as_the_table_says)
{
    static const uint8_t from_mobile[8] = {3, 1, 2, 3, 3, 3, 3, 3};
    static const uint8_t from_network[8] = {2, 1, 2, 3, 4, 2, 2, 2};
    for (unsigned octet = 0; octet < 256; octet++) {
        assert_int_equal(detach_type_from_mobile(octet), from_mobile[octet % 8]);
        assert_int_equal(detach_type_from_network(octet), from_network[octet % 8]);
    }
    assert_int_equal(detach_type_encode(EMULATION_DETACH_GPRS, true), 0x9);
    assert_int_equal(detach_type_encode(EMULATION_DELETE_AND_REATTACH, false), 0x4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_gprs_timer_rounds_up_in_the_finest_unit),
        cmocka_unit_test(every_detach_type_is_read_as_the_table_says),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
