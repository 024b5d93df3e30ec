#include "dataplane/sctp/cookie.h"

#include <openssl/hmac.h>

#include "tests/unit/damage.h"
#include "tests/unit/unit.h"

static const struct sctp_secret secret = {.key = {1, 2, 3}};
static const struct sctp_cookie cookie = {
    .made = 5 * SCTP_COOKIE_PERIOD - 1, .ours = {.tag = 7}, .remote_port = 3001};

static bool opens(const struct sctp_secret *with, const uint8_t *sealed, size_t length, nanos now)
{
    struct sctp_cookie opened;
    if (!sctp_cookie_open(with, reader_over(sealed, length), now, &opened))
        return false;
    assert_memory_equal(&opened, &cookie, sizeof cookie);
    return true;
}

TEST(the_mac_is_hmac_sha_256)
{
    uint8_t ours[SCTP_MAC_SIZE], theirs[SCTP_MAC_SIZE];
    sctp_mac(secret.key, &cookie, sizeof cookie, ours);
    HMAC(EVP_sha256(), secret.key, sizeof secret.key, (const uint8_t *)&cookie, sizeof cookie,
         theirs, NULL);
    assert_memory_equal(ours, theirs, sizeof ours);
}

TEST(any_change_spoils_a_cookie)
{
    uint8_t sealed[SCTP_COOKIE_SIZE + 1] = {0};
    sctp_cookie_seal(&secret, &cookie, sealed);
    assert_true(opens(&secret, sealed, SCTP_COOKIE_SIZE, cookie.made));
    assert_false(opens(&secret, sealed, SCTP_COOKIE_SIZE - 1, cookie.made));
    assert_false(opens(&secret, sealed, SCTP_COOKIE_SIZE + 1, cookie.made));
    assert_false(opens(&(struct sctp_secret){.key = {9}}, sealed, SCTP_COOKIE_SIZE, cookie.made));
    FOR_EACH_FLIPPED_BIT (sealed, SCTP_COOKIE_SIZE)
        assert_false(opens(&secret, sealed, SCTP_COOKIE_SIZE, cookie.made));
}

TEST(a_key_outlives_its_period_by_one_more)
{
    uint8_t sealed[SCTP_COOKIE_SIZE], key[SCTP_SECRET_SIZE], next_key[SCTP_SECRET_SIZE];
    sctp_cookie_key(&secret, 4, key);
    sctp_cookie_key(&secret, 5, next_key);
    assert_memory_not_equal(key, next_key, sizeof key);
    sctp_cookie_seal(&secret, &cookie, sealed);
    assert_true(opens(&secret, sealed, sizeof sealed, 6 * SCTP_COOKIE_PERIOD - 1));
    assert_false(opens(&secret, sealed, sizeof sealed, 6 * SCTP_COOKIE_PERIOD));
}

TEST(random_numbers_depend_only_on_the_secret)
{
    struct sctp_secret one = secret, twin = secret, other = {.key = {9}};
    uint64_t first = sctp_random(&one);
    assert_true(first == sctp_random(&twin));
    assert_true(first != sctp_random(&other));
    assert_true(first != sctp_random(&one));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mac_is_hmac_sha_256),
        cmocka_unit_test(any_change_spoils_a_cookie),
        cmocka_unit_test(a_key_outlives_its_period_by_one_more),
        cmocka_unit_test(random_numbers_depend_only_on_the_secret),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
