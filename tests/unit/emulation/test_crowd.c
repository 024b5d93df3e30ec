/* Many mobiles on two SGSNs and two VLRs that are wired straight to one another. */
#include <string.h>

#include "bench/emulation/draft/draft.h"
#include "bench/emulation/faults.h"
#include "bench/emulation/sessions.h"
#include "tests/unit/unit.h"

#define NODES 4
#define AREAS 6
#define MOBILES 300
#define WIRE 4096
#define CHAOS_SEEDS 300
#define HOUR (3600 * SECOND)

static const gsgw_digits numbers[NODES] = {0xffffffffff102999, 0xffffffffff202999,
                                           0xffffffffff101999, 0xffffffffff201999};

static struct network {
    struct emulation *emulation;
    struct emulation_node nodes[NODES];
    struct emulation_area areas[AREAS];
    struct sent {
        uint16_t node;
        gsgw_digits to;
        size_t length;
        uint8_t octets[EMULATION_MESSAGE_MAX];
    } wire[WIRE];
    size_t first, end;
    nanos now;
    uint64_t draws;
} network;

static void keep(void *context, uint16_t node, gsgw_digits to, gsgw_digits imsi,
                 struct gsgw_octets message)
{
    (void)context, (void)imsi;
    assert_true(network.end - network.first < WIRE);
    struct sent *sent = &network.wire[network.end++ % WIRE];
    *sent = (struct sent){.node = node, .to = to, .length = message.length};
    memcpy(sent->octets, message.at, message.length);
}

static struct emulation_plan plan_of(size_t node_count)
{
    memset(&network, 0, sizeof network);
    for (size_t i = 0; i < NODES; i++)
        network.nodes[i] = (struct emulation_node){.role = i < 2 ? EMULATION_SGSN : EMULATION_VLR,
                                                   .number = numbers[i]};
    for (size_t i = 0; i < AREAS; i++)
        network.areas[i] = (struct emulation_area){.cell = {{{1, 1}, 1 + i / 2}, i},
                                                   .sgsn = i % 2,
                                                   .vlrs = &numbers[2 + (i / 2 == 1)],
                                                   .vlr_count = 1 + (i / 2 == 2)};
    return (struct emulation_plan){network.nodes, node_count, network.areas,
                                   AREAS,         MOBILES,    .hooks.send = keep};
}

static struct emulation *create(struct emulation_plan plan)
{
    struct error error;
    network.emulation = emulation_create(&plan, &error);
    assert_non_null(network.emulation);
    return network.emulation;
}

static void deliver_one(void)
{
    struct sent sent = network.wire[network.first++ % WIRE];
    for (uint16_t node = 0; node < NODES; node++)
        if (numbers[node] == sent.to)
            emulation_receive(network.emulation, node, numbers[sent.node],
                              (struct gsgw_octets){sent.octets, sent.length});
}

static void run_for(nanos span)
{
    nanos until = network.now + span;
    do {
        while (network.first != network.end || emulation_step(network.emulation, network.now, 1))
            if (network.first != network.end)
                deliver_one();
        network.now = max_u64(network.now, min_u64(emulation_deadline(network.emulation), until));
    } while (network.now < until);
}

static unsigned draw(unsigned count)
{
    return mix64(++network.draws) % count;
}

static void attach_all(void)
{
    for (uint32_t mobile = 0; mobile < MOBILES; mobile++)
        emulation_attach(network.emulation, mobile, mobile % AREAS, EMULATION_ATTACH_COMBINED);
    run_for(SECOND);
}

static void expect_all_reachable(struct emulation *emulation)
{
    const struct emulation_counters *counters = emulation_counters(emulation);
    uint64_t answered = counters->calls_answered;
    assert_int_equal(emulation_audit(emulation).verdicts[VERDICT_AGREED], MOBILES);
    for (uint32_t mobile = 0; mobile < MOBILES; mobile++)
        assert_true(emulation_call(emulation, mobile));
    run_for(SECOND);
    assert_int_equal(counters->calls_answered - answered, MOBILES);
}

TEST(after_any_restart_one_periodic_update_brings_everybody_back)
{
    struct emulation *emulation = create(plan_of(NODES));
    attach_all();
    for (uint16_t node = 0; node < NODES; node++) {
        emulation_restart(emulation, node);
        run_for(SECOND);
        struct emulation_audit audit = emulation_audit(emulation);
        assert_in_range(audit.verdicts[VERDICT_DISAGREED], MOBILES / 4, 3 * MOBILES / 4);
        assert_int_equal(emulation_inspect(emulation, audit.first_disagreed).at_vlr,
                         EMULATION_GS_NULL);
        run_for(HOUR);
        expect_all_reachable(emulation);
    }
    assert_int_equal(emulation_counters(emulation)->reports, 0);
    emulation_destroy(emulation);
}

TEST(a_slow_vlr_times_updates_out_and_the_retries_get_through)
{
    struct emulation *emulation = create(plan_of(NODES));
    const uint64_t *updates = emulation_counters(emulation)->outcomes[EMULATED_LOCATION_UPDATE];
    emulation_conduct(emulation, 2)->update_spacing = 100 * MILLISECOND;
    attach_all();
    run_for(10 * SECOND);
    assert_in_range(updates[OUTCOME_TIMED_OUT], 1, MOBILES / 2);
    run_for(HOUR / 2);
    expect_all_reachable(emulation);
    emulation_destroy(emulation);
}

static void act_at_random(struct emulation *emulation, uint32_t mobile)
{
    static const char *const losable[] = {"RAU-ACCEPT", "RAU-COMPLETE", "ATTACH-ACCEPT",
                                          "DETACH-REQUEST", "IDENTITY-RESPONSE"};
    static bool (*const plain[])(struct emulation *, uint32_t) = {
        emulation_call,           emulation_alert,     emulation_periodic_update,
        emulation_circuit_update, emulation_purge,     emulation_lower_layer_failure,
        emulation_sgs_update,     emulation_mme_detach};
    struct emulation_pdp pdp = {5 + draw(11), .acknowledged = true, .linked_nsapi = 5 * draw(2)};
    unsigned action = draw(20);
    if (action < 6)
        plain[draw(COUNT_OF(plain))](emulation, mobile);
    else if (action < 8)
        emulation_attach(emulation, mobile, draw(AREAS), draw(4));
    else if (action < 12)
        emulation_move(emulation, mobile, draw(AREAS));
    else if (action == 12)
        emulation_detach(emulation, mobile, draw(4), draw(2));
    else if (action == 13)
        emulation_network_detach(emulation, mobile, draw(5), draw(2) * draw(11));
    else if (action == 14)
        emulation_activate(emulation, mobile, &pdp);
    else if (action == 15)
        emulation_downlink_data(emulation, mobile, pdp.nsapi);
    else if (action == 16)
        emulation_ms_information(emulation, mobile, draw(10));
    else if (action == 17)
        emulation_set_trait(emulation, mobile, EMULATION_OUT_OF_COVERAGE, draw(4) == 0);
    else if (action == 18)
        emulation_lose(emulation, losable[draw(COUNT_OF(losable))], draw(2));
    else if (draw(50) == 0)
        emulation_restart(emulation, draw(NODES));
}

/* Some of what waits on the wire is delivered, and some of that is damaged first. */
static void deliver_at_random(void)
{
    while (network.first != network.end && draw(4)) {
        struct sent *next = &network.wire[network.first % WIRE];
        if (draw(20) == 0)
            next->octets[draw(next->length)] = draw(32);
        if (draw(50) == 0)
            next->length = draw(next->length);
        deliver_one();
    }
}

/* Each node makes every choice at random, and a quarter of the mobiles have each later trait. */
static void vary_conduct(struct emulation *emulation)
{
    for (uint16_t node = 0; node < NODES; node++) {
        struct emulation_conduct *conduct = emulation_conduct(emulation, node);
        for (const struct emulation_choice *at = emulation_choices; at->name; at++) {
            unsigned count = 1;
            while (at->words[count])
                count++;
            assert_true(emulation_choose(conduct, at, at->words[draw(count)]));
        }
        conduct->activity_delay = draw(2) * SECOND;
        conduct->wants_imeisv = draw(2);
    }
    for (uint32_t mobile = 0; mobile < MOBILES; mobile++) {
        emulation_set_trait(emulation, mobile, EMULATION_EMM_COMBINED, draw(4) == 0);
        emulation_set_trait(emulation, mobile, EMULATION_SENDS_NRI, draw(4) == 0);
    }
    emulation_settings(emulation)->timers[EMULATION_T_CANCEL] = draw(2) * SECOND;
    assert_true(emulation_mark_vlr(emulation, 0, numbers[2], draw(3)));
    emulation_hlr_reset(emulation);
}

static void survive_chaos(const struct emulation_dialect *dialect, uint64_t seed)
{
    struct emulation_plan plan = plan_of(NODES);
    network.draws = seed << 32;
    for (size_t i = 0; i < NODES; i++)
        network.nodes[i].dialect = dialect;
    struct emulation *emulation = create(plan);
    emulation_conduct(emulation, 3)->update_delay = 2 * SECOND;
    for (unsigned i = 0; i < 20000; i++) {
        if (!dialect && seed % 2 && i % 5000 == 0)
            vary_conduct(emulation);
        act_at_random(emulation, draw(draw(2) ? 4 : MOBILES));
        deliver_at_random();
        network.now += draw(100) * MILLISECOND;
        emulation_step(emulation, network.now, 4);
    }
    for (uint32_t mobile = 0; mobile < MOBILES; mobile++) {
        emulation_detach(emulation, mobile, EMULATION_DETACH_COMBINED, true);
        emulation_set_trait(emulation, mobile, EMULATION_OUT_OF_COVERAGE, false);
    }
    run_for(HOUR);
    assert_int_equal(emulation_in_progress(emulation), 0);
    for (size_t kind = 0; kind < EMULATED_MM_INFORMATION; kind++) {
        const uint64_t *counts = emulation_counters(emulation)->outcomes[kind];
        assert_int_equal(counts[OUTCOME_STARTED],
                         counts[OUTCOME_SUCCEEDED] + counts[OUTCOME_FAILED] +
                             counts[OUTCOME_TIMED_OUT] + counts[OUTCOME_ABANDONED]);
    }
    /* A damaged answer can leave a mobile and its VLR with different TMSIs, unseen by either. */
    attach_all();
    for (uint32_t mobile = 0; mobile < MOBILES; mobile++)
        emulation_circuit_update(emulation, mobile);
    attach_all();
    run_for(HOUR);
    expect_all_reachable(emulation);
    emulation_destroy(emulation);
}

TEST(after_chaos_every_procedure_ends_and_everybody_can_attach)
{
    for (uint64_t seed = 0; seed < CHAOS_SEEDS; seed++)
        survive_chaos(NULL, seed);
}

TEST(draft_nodes_survive_chaos_too)
{
    for (uint64_t seed = 0; seed < CHAOS_SEEDS; seed++)
        survive_chaos(&emulation_draft, seed);
}

/* The Gs cause, or the reject cause, of what a node answers; -1 if it answers nothing. */
static int answer_of(uint16_t node, const char *octets, size_t length)
{
    struct gsgw_bssap_message answer = {0};
    emulation_receive(network.emulation, node, numbers[0],
                      (struct gsgw_octets){(const uint8_t *)octets, length});
    if (network.first == network.end)
        return -1;
    const struct sent *sent = &network.wire[network.first++ % WIRE];
    gsgw_bssap_decode(sent->octets, sent->length, GSGW_TO_SGSN, &answer);
    return answer.gs_cause + answer.reject_cause;
}

TEST(a_vlr_alone_serves_its_list_and_refuses_the_rest)
{
#define UPDATE(imsi, sgsn)                                                 \
    "\x09\x01\x04\x01\x10\x10" imsi "\x09\x04\x91\x99" sgsn "\x0a\x01\x01" \
    "\x18\x08\x00\xf1\x10\x00\x01\x01\x00\x01\x0d\x01\x30",                \
        29
    static const gsgw_digits listed = 0xffffffffff710100;
    struct emulation_plan plan = plan_of(1);
    plan.nodes += 2;
    plan.area_count = 0;
    plan.imsis = &listed;
    plan.mobile_count = 1;
    struct emulation *emulation = create(plan);
    assert_int_equal(answer_of(0, "", 0), -1);
    assert_int_equal(answer_of(0, UPDATE("\xf8", "\x29\x10")), GSGW_REJECT_NETWORK_FAILURE);
    assert_int_equal(answer_of(0, UPDATE("\xf7", "\x19\x10")), GSGW_GS_SEMANTICALLY_INCORRECT);
    assert_int_equal(answer_of(0, UPDATE("\xf7", "\x29\x10")), 0);
    assert_int_equal(emulation_inspect(emulation, 0).at_vlr, EMULATION_GS_ASSOCIATED);
    emulation_restart(emulation, 0);
    assert_int_equal(network.wire[network.first % WIRE].to, numbers[0]);
    emulation_destroy(emulation);
}

TEST(sgsns_alone_run_on_scaled_timers)
{
    struct emulation *emulation = create(plan_of(2));
    emulation_scale(emulation_settings(emulation), 0.1);
    assert_true(emulation_attach(emulation, 0, 0, EMULATION_ATTACH_COMBINED));
    assert_int_equal(emulation_step(emulation, 990 * MILLISECOND, 9), 0);
    assert_int_equal(emulation_step(emulation, 1010 * MILLISECOND, 9), 1);
    assert_int_equal(
        emulation_counters(emulation)->outcomes[EMULATED_LOCATION_UPDATE][OUTCOME_TIMED_OUT], 1);
    emulation_destroy(emulation);
}

TEST(imsis_count_up_and_bad_ones_are_refused)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    struct error error;
    struct emulation_plan plan = plan_of(NODES);
    struct emulation *emulation = create(plan);
    gsgw_digits last = emulation_imsi(emulation, MOBILES - 1);
    assert_string_equal(gsgw_digits_format(last, text), "001010000000299");
    assert_int_equal(emulation_mobile(emulation, last), MOBILES - 1);
    assert_int_equal(emulation_mobile(emulation, numbers[0]), EMULATION_NO_MOBILE);
    emulation_destroy(emulation);

    gsgw_digits_parse("999990", &plan.first_imsi);
    assert_null(emulation_create(&plan, &error));
    assert_non_null(strstr(error.text, "only 10 IMSIs follow from 999990"));
    plan.imsis = (gsgw_digits[]){last, last};
    plan.mobile_count = 2;
    assert_null(emulation_create(&plan, &error));
    assert_non_null(strstr(error.text, "001010000000299 is listed twice"));
}

TEST(only_a_pooled_vlr_that_pages_by_imsi_gives_its_cn_id)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        bool pooled = variant & 1, by_imsi = variant & 2;
        struct emulation_plan plan = plan_of(NODES);
        network.areas[4].vlr_count = network.areas[5].vlr_count = 1;
        network.nodes[2].alias = pooled ? 0xffffffffff901999 : 0;
        struct emulation *emulation = create(plan);
        emulation_conduct(emulation, 2)->tmsi_policy =
            by_imsi ? EMULATION_TMSI_NEVER : EMULATION_TMSI_AS_NEEDED;
        attach_all();
        assert_true(emulation_call(emulation, 0));
        const struct sent *sent = &network.wire[network.first % WIRE];
        struct gsgw_bssap_message page;
        assert_int_equal(gsgw_bssap_decode(sent->octets, sent->length, GSGW_TO_SGSN, &page).action,
                         GSGW_BSSAP_ACCEPT);
        assert_int_equal(page.type, GSGW_BSSAP_PAGING_REQUEST);
        assert_int_equal(!(page.present & GSGW_IE_BIT(GSGW_IE_TMSI)), by_imsi);
        assert_int_equal((page.present & GSGW_IE_BIT(GSGW_IE_GLOBAL_CN_ID)) != 0,
                         pooled && by_imsi);
        if (pooled && by_imsi)
            assert_int_equal(page.global_cn_id.cn_id, 2);
        emulation_destroy(emulation);
    }
}

static struct gsgw_octets next_ie(uint8_t iei)
{
    const struct sent *sent = &network.wire[network.first % WIRE];
    struct gsgw_octets value;
    assert_true(network.first != network.end);
    assert_true(gsgw_bssap_find(sent->octets, sent->length, iei, &value));
    return value;
}

TEST(an_imei_ends_with_the_octet_f0)
{
    struct emulation *emulation = create(plan_of(NODES));
    attach_all();
    assert_true(emulation_ms_information(emulation, 123, GSGW_REQUEST_IMEI));
    deliver_one();
    struct gsgw_octets imei = next_ie(GSGW_IE_IMEI);
    assert_int_equal(imei.length, 8);
    assert_memory_equal(imei.at, "\x00\x91\x09\x00\x00\x10\x32\xf0", 8);
    emulation_destroy(emulation);
}

TEST(a_short_nri_fills_the_high_bits_of_the_container)
{
    struct error error;
    struct emulation_plan plan = plan_of(NODES);
    network.nodes[2].nri = 5;
    network.nodes[2].nri_bits = 2;
    assert_null(emulation_create(&plan, &error));
    assert_non_null(strstr(error.text, "the NRI 5 in 2 bits"));
    network.nodes[2].nri_bits = 3;
    struct emulation *emulation = create(plan);
    emulation_set_trait(emulation, 0, EMULATION_SENDS_NRI, true);
    attach_all();
    assert_true(emulation_move(emulation, 0, 2));
    assert_memory_equal(next_ie(GSGW_IE_NRI_CONTAINER).at, "\xa0\x00", 2);
    emulation_destroy(emulation);
}

TEST(the_default_timers_are_those_of_clause_19)
{
    static const struct {
        enum emulation_timer timer;
        unsigned least, most, repeats; /* least and most are equal where one value is recommended */
    } table[] = {
        {EMULATION_T5, 2, 20, 0},   {EMULATION_T6_1, 10, 90, 0}, {EMULATION_T6_2, 40, 40, 0},
        {EMULATION_T7, 4, 4, 2},    {EMULATION_T8, 4, 4, 2},     {EMULATION_T9, 4, 4, 2},
        {EMULATION_T10, 4, 4, 2},   {EMULATION_T11, 4, 4, 2},    {EMULATION_T12_1, 8, 23048, 0},
        {EMULATION_T12_2, 4, 4, 2}, {EMULATION_T14, 4, 36, 0},
    };
    struct emulation_settings settings = emulation_defaults();
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        assert_in_range(settings.timers[table[i].timer], table[i].least * SECOND,
                        table[i].most * SECOND);
        assert_int_equal(settings.repeats[table[i].timer], table[i].repeats);
    }
    assert_true(settings.timers[EMULATION_T12_1] > settings.timers[EMULATION_T3312]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_any_restart_one_periodic_update_brings_everybody_back),
        cmocka_unit_test(a_slow_vlr_times_updates_out_and_the_retries_get_through),
        cmocka_unit_test(after_chaos_every_procedure_ends_and_everybody_can_attach),
        cmocka_unit_test(draft_nodes_survive_chaos_too),
        cmocka_unit_test(a_vlr_alone_serves_its_list_and_refuses_the_rest),
        cmocka_unit_test(only_a_pooled_vlr_that_pages_by_imsi_gives_its_cn_id),
        cmocka_unit_test(an_imei_ends_with_the_octet_f0),
        cmocka_unit_test(a_short_nri_fills_the_high_bits_of_the_container),
        cmocka_unit_test(the_default_timers_are_those_of_clause_19),
        cmocka_unit_test(sgsns_alone_run_on_scaled_timers),
        cmocka_unit_test(imsis_count_up_and_bad_ones_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
