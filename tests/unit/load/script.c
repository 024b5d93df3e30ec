/* The expected octets are written out from the standards' layouts, and not made by a codec. */
#include "bench/load/script.h"

#include "tests/unit/load/network.h"

#define SGSN1_TITLE "0b 12 62 00 11 04 990920000001"
#define VLR2_TITLE "0b 12 62 00 11 04 990910000002"
#define POOL_TITLE "0a 12 62 00 12 04 9909100001"
#define IMSI "01 08 0910101032547698"
#define UPDATE "24 09" IMSI "09 07 919909200000f1  0a 01 02  18 08 00f110 4321 01 0001  0d 01 30"
#define PAGE_END "03 04 01004321  04 05 00f110 0001"

static void expect_octets(struct form *form, uint64_t imsi, const char *spaced)
{
    char expected[3 * FORM_OCTETS] = "", got[3 * FORM_OCTETS] = "";
    for (size_t length = 0; *spaced; spaced++)
        if (*spaced != ' ')
            expected[length++] = *spaced;
    form_stamp(form, form->octets, imsi, 0x4321, 5);
    for (size_t i = 0; i < form->length; i++)
        snprintf(got + 2 * i, 3, "%02x", form->octets[i]);
    assert_string_equal(got, expected);
}

static void expect_forms(const char *text, enum addressing addressing, enum step step,
                         const char *sent, const char *delivered)
{
    struct config *config = parsed(text);
    struct population population;
    struct error error;
    struct form forms[2];
    assert_true(population_init(&population, config->topology, addressing, 1, &error));
    assert_true(script_compose(&population, (struct pair){SGSN1, VLR2}, step, forms, forms + 1));
    uint64_t imsi = population_at(&population, 123459876).imsi;
    expect_octets(&forms[0], imsi, sent);
    expect_octets(&forms[1], imsi, delivered);
    population_destroy(&population);
    config_free(config);
}

TEST(an_update_to_a_pool_reaches_the_member_by_its_own_number)
{
    expect_forms(GATEWAY ON_LOOPBACK FOUR_NODES POOL, BY_GLOBAL_TITLE, STEP_UPDATE,
                 "0210 0051 00000065 00000001 03020005 09 00 03 0d 18" POOL_TITLE SGSN1_TITLE UPDATE
                 "000000",
                 "0210 0052 00000001 000000ca 03020005 09 00 03 0e 19" VLR2_TITLE SGSN1_TITLE UPDATE
                 "0000");
}

TEST(a_members_page_bears_the_pools_number_in_both_places)
{
    expect_forms(GATEWAY ON_LOOPBACK FOUR_NODES POOL, BY_GLOBAL_TITLE, STEP_PAGE,
                 "0210 004f 000000ca 00000001 03020005 09 00 03 0e 19" SGSN1_TITLE VLR2_TITLE
                 "21 01" IMSI "02 07 919909100000f2" PAGE_END "00",
                 "0210 004d 00000001 00000065 03020005 09 00 03 0e 18" SGSN1_TITLE POOL_TITLE
                 "20 01" IMSI "02 06 919909100001" PAGE_END "000000");
}

TEST(a_transfer_is_unchanged)
{
    const char *both = "0210 0039 000000ca 00000065 03020005 09 00 03 0e 19" SGSN1_TITLE VLR2_TITLE
                       "0b 14" IMSI "000000";
    expect_forms(GATEWAY ON_LOOPBACK FOUR_NODES, BY_POINT_CODE, STEP_DETACH_ACK, both, both);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_update_to_a_pool_reaches_the_member_by_its_own_number),
        cmocka_unit_test(a_members_page_bears_the_pools_number_in_both_places),
        cmocka_unit_test(a_transfer_is_unchanged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
