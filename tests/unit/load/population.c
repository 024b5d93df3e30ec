#include "bench/load/population.h"

#include <inttypes.h>
#include <stdlib.h>

#include "tests/unit/load/network.h"

static struct config *config;
static struct population population;
static struct error error;

static bool populate(const char *text, enum addressing addressing)
{
    config = parsed(text);
    return population_init(&population, config->topology, addressing, POPULATION_MAX, &error);
}

static int tear_down(void **state __attribute__((unused)))
{
    population_destroy(&population);
    config_free(config);
    return 0;
}

TEST(an_index_gives_its_imsi_and_back)
{
    assert_true(populate(GATEWAY ON_LOOPBACK FOUR_NODES, BY_GLOBAL_TITLE));
    for (uint64_t index = 0; index < POPULATION_MAX; index += 1 + index / 1000) {
        char expected[32], text[GSGW_DIGITS_TEXT_SIZE];
        snprintf(expected, sizeof expected, "00101%010" PRIu64, index);
        memcpy(expected + 11, (char[]){expected[14], expected[13], expected[12], expected[11]}, 4);
        uint64_t imsi = population_at(&population, index).imsi;
        assert_string_equal(gsgw_digits_format(imsi_digits(imsi), text), expected);
        assert_int_equal(population_index_of(imsi), index);
    }
}

TEST(the_three_digits_before_the_last_choose_the_pool_member)
{
    assert_true(populate(GATEWAY ON_LOOPBACK FOUR_NODES POOL, BY_GLOBAL_TITLE));
    unsigned on_first = 0;
    for (uint32_t index = 0; index < 30000; index++) {
        struct subscriber subscriber = population_at(&population, index);
        char text[GSGW_DIGITS_TEXT_SIZE];
        uint64_t imsi = strtoull(gsgw_digits_format(imsi_digits(subscriber.imsi), text), NULL, 10);
        node_id vlr = population.pairs[subscriber.pair].vlr;
        assert_int_equal(vlr, imsi / 10 % 1000 < 300 ? VLR1 : VLR2);
        on_first += index < 10 && vlr == VLR1;
    }
    assert_int_equal(on_first, 3);
}

TEST(subscribers_spread_evenly_over_all_pairs)
{
    assert_true(populate(GATEWAY ON_LOOPBACK FOUR_NODES, BY_GLOBAL_TITLE));
    unsigned counts[4][4] = {0};
    for (uint32_t index = 0; index < 40000; index++) {
        struct pair pair = population.pairs[population_at(&population, index).pair];
        counts[pair.sgsn][pair.vlr]++;
    }
    for (int sgsn = SGSN1; sgsn <= SGSN2; sgsn++)
        for (int vlr = VLR1; vlr <= VLR2; vlr++)
            assert_in_range(counts[sgsn][vlr], 9500, 10500);
}

TEST(a_large_network_uses_every_node_but_not_every_pair)
{
    enum {
        SGSNS = 90,
        NODES = 250
    };
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    fputs(GATEWAY ON_LOOPBACK "nodes:\n", out);
    for (int i = 0; i < NODES; i++)
        fprintf(out, NODE("n%d", "%s", "999%d", "%d", LINK("127.0.1.%d")), i,
                i < SGSNS ? "sgsn" : "vlr", i + 1000, i + 2, i + 1);
    fclose(out);
    assert_true(populate(text, BY_GLOBAL_TITLE));
    free(text);

    bool used[NODES] = {false};
    assert_in_range(population.pair_count, NODES - SGSNS, 1024);
    for (size_t i = 0; i < population.pair_count; i++)
        used[population.pairs[i].sgsn] = used[population.pairs[i].vlr] = true;
    assert_null(memchr(used, false, sizeof used));
}

TEST(nodes_behind_one_stp_cannot_use_point_codes)
{
    assert_false(
        populate(GATEWAY ON_LOOPBACK "link_sets: [{name: stp, point_code: 9, " LINK(
                     "127.0.0.9") "}]\nnodes:\n" NODE("s", "sgsn", "9991", "101", "via: [stp]")
                     NODE("v", "vlr", "9992", "201", "via: [stp]"),
                 BY_POINT_CODE));
    assert_non_null(strstr(error.text, "--route global-title"));
}

TEST(a_network_needs_both_roles)
{
    assert_false(populate(GATEWAY ON_LOOPBACK
                          "nodes:\n" NODE("s", "sgsn", "9991", "101", LINK("127.0.0.9")),
                          BY_GLOBAL_TITLE));
    assert_non_null(strstr(error.text, "has no VLR"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(an_index_gives_its_imsi_and_back, tear_down),
        cmocka_unit_test_teardown(the_three_digits_before_the_last_choose_the_pool_member,
                                  tear_down),
        cmocka_unit_test_teardown(subscribers_spread_evenly_over_all_pairs, tear_down),
        cmocka_unit_test_teardown(a_large_network_uses_every_node_but_not_every_pair, tear_down),
        cmocka_unit_test_teardown(nodes_behind_one_stp_cannot_use_point_codes, tear_down),
        cmocka_unit_test_teardown(a_network_needs_both_roles, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
