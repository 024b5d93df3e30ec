#include "dataplane/base/crc32c.h"

#include <string.h>

#include "tests/unit/unit.h"

/* The usual check value, and the vectors of RFC 3720 appendix B.4. */
TEST(published_vectors_match)
{
    uint8_t zeros[32] = {0}, ones[32], rising[32];
    memset(ones, 0xff, sizeof ones);
    for (size_t i = 0; i < sizeof rising; i++)
        rising[i] = i;
    assert_int_equal(crc32c(0, (const uint8_t *)"123456789", 9), 0xe3069283);
    assert_int_equal(crc32c(0, zeros, 32), 0x8a9136aa);
    assert_int_equal(crc32c(0, ones, 32), 0x62a8ab43);
    assert_int_equal(crc32c_plain(0, rising, 32), 0x46dd794e);
}

TEST(the_instructions_agree_with_the_plain_twin_at_every_length_and_alignment)
{
    static uint8_t octets[5000];
    for (size_t i = 0; i < sizeof octets; i++)
        octets[i] = mix64(i);
    for (size_t length = 0; length <= sizeof octets - 8; length++) {
        const uint8_t *start = octets + mix64(length) % 8;
        uint32_t before = mix64(~length);
        assert_int_equal(crc32c(before, start, length), crc32c_plain(before, start, length));
    }
}

TEST(a_checksum_can_be_extended)
{
    const uint8_t *digits = (const uint8_t *)"123456789";
    for (size_t cut = 0; cut <= 9; cut++)
        assert_int_equal(crc32c(crc32c(0, digits, cut), digits + cut, 9 - cut), 0xe3069283);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(published_vectors_match),
        cmocka_unit_test(the_instructions_agree_with_the_plain_twin_at_every_length_and_alignment),
        cmocka_unit_test(a_checksum_can_be_extended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
