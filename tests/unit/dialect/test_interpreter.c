/* Each message through both hooks, between nodes of either dialect. */
#include <gsgw/draft.h>

#include "gateway/dialect/saved.h"
#include "tests/unit/codec/support.h"

#define IMSI "01 08 0910101032547698 "
#define SGSN_NUMBER "09 03 912143 "
#define VLR_NUMBER "02 03 916587 "
#define LAI_1 "05 00f110 0001 "
#define LAI_2 "05 00f110 0002 "
#define CGI_2 "18 08 00f110 0002 00 0000 "
#define IMEI "14 08 53443322110080f0 "
#define IMEISV "15 08 5344332211008079 "

enum {
    SGSN,
    VLR,
    OLD_SGSN,
    OLD_VLR,
    OLD_VLR_WITH_PLMN,
    OLD_MEMBER,
    MEMBER,
    NODES
};

static struct node *nodes;
static struct node_pool pool = {.role = ROLE_VLR, .ssn = 98};
static struct topology topology = {.node_count = NODES, .pools = &pool, .pool_count = 1};
static struct interpreter *interpreter;
static nanos now;

/* What became of the last message. */
static struct outcome {
    struct gsgw_octets passed, answer;
    enum drop_reason dropped;
    unsigned ends;
} fate;

static struct gsgw_octets data_of(const struct message *message)
{
    struct gsgw_sccp_message sccp;
    assert_int_equal(gsgw_sccp_decode(message->payload, message->length, &sccp), GSGW_SCCP_OK);
    if (message->flags & MESSAGE_RECODED)
        sccp.data = (struct gsgw_octets){message->payload + message->gs_offset, message->gs_length};
    assert_inside(sccp.data, (struct gsgw_octets){message->payload, message->length});
    return exact_copy(sccp.data.at, sccp.data.length);
}

static void forward(void *context __attribute__((unused)), const struct message *message)
{
    assert_ptr_equal(interpreter_send(interpreter, message, now), message);
    fate.answer = data_of(message);
    fate.ends++;
}

static void refuse(void *context __attribute__((unused)),
                   const struct message *message __attribute__((unused)), enum drop_reason reason)
{
    fate.dropped = reason;
    fate.ends++;
}

static int set_up(void **state __attribute__((unused)))
{
    topology.nodes = nodes = test_calloc(NODES, sizeof *nodes);
    for (unsigned id = 0; id < NODES; id++) {
        bool sgsn = id == SGSN || id == OLD_SGSN;
        nodes[id] = (struct node){.role = sgsn ? ROLE_SGSN : ROLE_VLR,
                                  .dialect = id >= OLD_SGSN && id <= OLD_MEMBER,
                                  .number = digits(sgsn ? "1234" : "5678"),
                                  .ssn = 98,
                                  .pool = id >= OLD_MEMBER ? 0 : NO_POOL};
    }
    nodes[OLD_VLR_WITH_PLMN].plmn = digits("999123");
    pool.number = digits("555");
    now = SECOND;
    struct interpreter_host host = {.forward = forward, .refuse = refuse};
    interpreter = interpreter_create(&topology, 2, &host);
    return !interpreter;
}

static int tear_down(void **state __attribute__((unused)))
{
    interpreter_destroy(interpreter);
    test_free(nodes);
    return 0;
}

static struct message message_of(node_id from, node_id to, struct gsgw_octets gs)
{
    struct gsgw_sccp_message sccp = {
        .type = GSGW_SCCP_UDT, .called = hex("42 62"), .calling = hex("42 62"), .data = gs};
    size_t length = gsgw_sccp_length(&sccp);
    uint8_t *payload = exact_room(length);
    struct message message = {.payload = payload,
                              .length = gsgw_sccp_encode(&sccp, payload, length),
                              .gs_offset = gsgw_sccp_data_offset(&sccp),
                              .gs_length = gs.length,
                              .gs_type = gs.at[0],
                              .flags = MESSAGE_GS | MESSAGE_GS_SSN,
                              .source = from,
                              .target = to,
                              .pool = NO_POOL};
    if (gsgw_bssap_imsi(gs.at, gs.length, &message.imsi))
        message.flags |= MESSAGE_HAS_IMSI;
    return message;
}

static uint64_t absorbed(void)
{
    return interpreter_counter(interpreter, DRAFT_SUSPENDS) +
           interpreter_counter(interpreter, DRAFT_SWALLOWED);
}

/* Every message ends in exactly one way: passed on, answered, dropped, or absorbed and counted. */
static void pass(struct message message)
{
    fate = (struct outcome){.dropped = DROP_REASON_COUNT};
    uint64_t before = absorbed();
    const struct message *out = interpreter_receive(interpreter, &message, 1, now)
                                    ? interpreter_send(interpreter, &message, now)
                                    : NULL;
    if (out)
        fate.passed = data_of(out);
    assert_int_equal(fate.ends + !!out + absorbed() - before, 1);
}

static void send(node_id from, node_id to, const char *text)
{
    pass(message_of(from, to, hex(text)));
}

struct row {
    node_id from, to;
    const char *sent, *result;
};

/* clang-format off */
static const struct row translations[] = {
    {OLD_VLR, SGSN, "00" IMSI, "01" IMSI VLR_NUMBER},
    {OLD_VLR, SGSN, "00" IMSI "0304c0010203 20 06 04 00f1100001 050102 060105 210101",
                    "01" IMSI VLR_NUMBER "0304c0010203 04" LAI_1 "050102 060105"},
    {OLD_VLR, SGSN, "00" IMSI "20 0b 04 00f1100001 00f1100002", "01" IMSI VLR_NUMBER},
    {OLD_VLR, SGSN, "00" IMSI "20 03 05 0007", "01" IMSI VLR_NUMBER},
    {OLD_VLR, SGSN, "00" IMSI "20 01 06", "01" IMSI VLR_NUMBER},
    {OLD_VLR_WITH_PLMN, SGSN, "00" IMSI "20 03 05 0007", "01" IMSI VLR_NUMBER "04 05 993921 0007"},
    {OLD_SGSN, VLR, "01" IMSI "080101", "02" IMSI "080101"},
    {OLD_SGSN, VLR, "01" IMSI "080106", "1f" IMSI "080106"},
    {OLD_SGSN, VLR, "02" IMSI "080109", "1d" IMSI "080109 1b0100"},
    {OLD_SGSN, VLR, "02" IMSI "080110", "11" IMSI SGSN_NUMBER "100101"},
    {OLD_SGSN, VLR, "06" IMSI "0a0102 2a0101 04" LAI_1 "2b" LAI_2 "2c0101 0d0133",
                    "09" IMSI SGSN_NUMBER "0a0102" CGI_2 "0d0133 04" LAI_1},
    {OLD_SGSN, VLR, "06" IMSI "0a0101 04" LAI_1 "2b" LAI_2 "2c0101",
                    "09" IMSI SGSN_NUMBER "0a0101" CGI_2 "0d0130 04" LAI_1},
    {OLD_VLR, SGSN, "07" IMSI "04" LAI_2, "0a" IMSI "04" LAI_2},
    {OLD_VLR, SGSN, "08" IMSI "0f010b", "0b" IMSI "0f010b"},
    {OLD_VLR, SGSN, "09 22 03 5776f8", "15" VLR_NUMBER},
    {OLD_SGSN, VLR, "0a 22 03 1632f4", "16" SGSN_NUMBER},
    {OLD_VLR, SGSN, "0b" IMSI "230102 240100", "17" IMSI "120102"},
    {OLD_VLR, SGSN, "0b" IMSI "230103", "17" IMSI "120103"},
    {OLD_VLR, SGSN, "0b" IMSI "230104", "17" IMSI "120109"},
    {OLD_SGSN, VLR, "0c" IMSI "0e 08 3a45342312010008 250100", "18" IMSI IMEI},
    {OLD_SGSN, VLR, "0c" IMSI "0e 09 3345342312010098f7", "18" IMSI IMEISV},
    {OLD_SGSN, VLR, "0c" IMSI "0e05f4c0010203", "18" IMSI "0304c0010203"},
    {OLD_SGSN, VLR, "0c" IMSI "0e01f0", "18" IMSI "1a0108"},
    {OLD_VLR, SGSN, "0d" IMSI, "1a" IMSI},
    {OLD_VLR, SGSN, "0d" IMSI "26028041 27028042 280140 290779018021436540",
                    "1a" IMSI "1712 43028041 45028042 4640 4779018021436540"},
    {OLD_SGSN, VLR, "0e" IMSI "100101", "11" IMSI SGSN_NUMBER "100101"},
    {OLD_SGSN, VLR, "0e" IMSI "100103", "11" IMSI SGSN_NUMBER "100101"},
    {OLD_SGSN, VLR, "0e" IMSI "100102", "11" IMSI SGSN_NUMBER "100102"},
    {OLD_VLR, SGSN, "0f" IMSI "100102", "12" IMSI},
    {OLD_SGSN, VLR, "11" IMSI "110101 0d0133", "13" IMSI SGSN_NUMBER "110102"},
    {OLD_SGSN, VLR, "11" IMSI "110102", "13" IMSI SGSN_NUMBER "110101"},
    {OLD_VLR, SGSN, "12" IMSI "110102", "14" IMSI},

    {VLR, OLD_SGSN, "01" IMSI VLR_NUMBER, "00" IMSI},
    {VLR, OLD_SGSN, "01" IMSI VLR_NUMBER "0304c0010203 04" LAI_1 "050102 060105 0b0500f1100001",
                    "00" IMSI "0304c0010203 20 06 04 00f1100001 050102 060105"},
    {SGSN, OLD_VLR, "02" IMSI "080103", "01" IMSI "080103"},
    {SGSN, OLD_VLR, "1f" IMSI "080106", "01" IMSI "080106"},
    {SGSN, OLD_VLR, "1d" IMSI "080107 1b010a", "02" IMSI "080107"},
    {SGSN, OLD_VLR, "09" IMSI SGSN_NUMBER "0a0102" CGI_2 "0d0130 04" LAI_1 "070100" IMEISV,
                    "06" IMSI "0a0102 2a0107 04" LAI_1 "2b" LAI_2 "2c0102 0d0130"},
    {SGSN, OLD_VLR, "09" IMSI SGSN_NUMBER "0a0101" CGI_2 "0d0130",
                    "06" IMSI "0a0101 2a0107 04 05 00f110fffe 2b" LAI_2 "2c0102 0d0130"},
    {VLR, OLD_SGSN, "0a" IMSI "04" LAI_2 "0e05f4c0010203", "07" IMSI "04" LAI_2},
    {VLR, OLD_SGSN, "0b" IMSI "0f0111 04" LAI_2, "08" IMSI "0f0111"},
    {VLR, OLD_SGSN, "15" VLR_NUMBER, "09 22 03 5776f8"},
    {SGSN, OLD_VLR, "16" SGSN_NUMBER, "0a 22 03 1632f4"},
    {VLR, OLD_SGSN, "17" IMSI "120104", "0b" IMSI "230102 240100"},
    {VLR, OLD_SGSN, "17" IMSI "120107", "0b" IMSI "230103 240100"},
    {VLR, OLD_SGSN, "17" IMSI "120109", "0b" IMSI "230104 240100"},
    {SGSN, OLD_VLR, "18" IMSI "0304c0010203", "0c" IMSI "0e05f4c0010203"},
    {SGSN, OLD_VLR, "18" IMSI IMEI, "0c" IMSI "0e 08 3a45342312010008"},
    {SGSN, OLD_VLR, "18" IMSI "1a0107", "0c" IMSI "0e01f0"},
    {VLR, OLD_SGSN, "1a" IMSI "171d a1 490101 43028041 4640 43028055 45028042 4779018021436540 480300",
                    "0d" IMSI "26028041 27028042 280140 290779018021436540"},
    {SGSN, OLD_VLR, "11" IMSI SGSN_NUMBER "100102" CGI_2, "0e" IMSI "100102"},
    {SGSN, OLD_VLR, "11" IMSI SGSN_NUMBER "100103", "0e" IMSI "100101"},
    {VLR, OLD_SGSN, "12" IMSI, "0f" IMSI "100102"},
    {SGSN, OLD_VLR, "13" IMSI SGSN_NUMBER "110102", "11" IMSI "110102 0d0130"},
    {SGSN, OLD_VLR, "13" IMSI SGSN_NUMBER "110103", "11" IMSI "110102 0d0130"},
    {VLR, OLD_SGSN, "14" IMSI, "12" IMSI "110102"},

    {MEMBER, OLD_SGSN, "15" VLR_NUMBER, "09 22 02 5f55"},
};

static const struct row answers[] = {
    {OLD_VLR, SGSN, "04" IMSI, "05" IMSI},
    {OLD_VLR, SGSN, "0b" IMSI "230101", "0c" IMSI "0e 08 0910101032547698"},
    {OLD_VLR, SGSN, "10" IMSI, "02" IMSI "08010c"},
    {OLD_VLR, SGSN, "07" IMSI, "02" IMSI "080108"},
    {VLR, OLD_SGSN, "0d" IMSI, "0e" IMSI},
    {VLR, OLD_SGSN, "17" IMSI "120101", "18" IMSI "1a0108"},
    {VLR, OLD_SGSN, "17" IMSI "120108", "18" IMSI "1a0108"},
    {VLR, OLD_SGSN, "07" IMSI VLR_NUMBER "1c0108", "1d" IMSI "08010e 1b13 07" IMSI VLR_NUMBER "1c0108"},
    {SGSN, OLD_VLR, "08" IMSI SGSN_NUMBER "1d0108", "1d" IMSI "08010e 1b13 08" IMSI SGSN_NUMBER "1d0108"},
    {SGSN, OLD_VLR, "03" IMSI, "1d" IMSI "08010c 1b0b 03" IMSI},
    {VLR, OLD_SGSN, "01" IMSI, "1d" IMSI "080108 1b0b 01" IMSI},
};

static const struct row drops[] = {
    {OLD_SGSN, VLR, "05" IMSI, "no_equivalent"},
    {SGSN, OLD_VLR, "0c" IMSI, "no_equivalent"},
    {SGSN, OLD_VLR, "0e" IMSI, "no_equivalent"},
    {SGSN, OLD_VLR, "0f" IMSI "080103", "no_equivalent"},
    {SGSN, OLD_VLR, "10" IMSI, "no_equivalent"},
    {SGSN, OLD_VLR, "1d 08010c 1b0100", "no_equivalent"},
    {VLR, OLD_SGSN, "1d" IMSI "08010c 1b0100", "no_equivalent"},
    {VLR, OLD_SGSN, "1d" IMSI, "untranslatable"},
    {OLD_SGSN, VLR, "0e" IMSI "100100", "untranslatable"},
    {OLD_VLR, SGSN, "00", "untranslatable"},
};
/* clang-format on */

TEST(what_has_an_equivalent_is_translated)
{
    for (const struct row *row = translations; row < translations + COUNT_OF(translations); row++) {
        now += 60 * SECOND;
        send(row->from, row->to, row->sent);
        assert_view(fate.passed, row->result);
    }
    assert_int_equal(interpreter_counter(interpreter, DRAFT_TRANSLATED), COUNT_OF(translations));
    assert_int_equal(interpreter_counter(interpreter, DRAFT_TMSI_WITHHELD), 1);
}

TEST(what_has_none_is_answered_or_counted)
{
    for (const struct row *row = answers; row < answers + COUNT_OF(answers); row++) {
        send(row->from, row->to, row->sent);
        assert_view(fate.answer, row->result);
    }
    assert_int_equal(interpreter_counter(interpreter, DRAFT_ANSWERED), COUNT_OF(answers));
    for (const struct row *row = drops; row < drops + COUNT_OF(drops); row++) {
        send(row->from, row->to, row->sent);
        assert_in_range(fate.dropped, 0, DROP_REASON_COUNT - 1);
        assert_string_equal(drop_reason_info[fate.dropped].name, row->result);
    }
    send(OLD_VLR, SGSN, "03" IMSI);
    assert_int_equal(interpreter_counter(interpreter, DRAFT_SUSPENDS), 1);
}

TEST(an_answer_follows_what_the_draft_node_asked)
{
    static const struct {
        node_id asker, answerer;
        const char *request, *answer, *result;
    } cases[] = {
        {OLD_SGSN, VLR, "0e" IMSI "100101", "12" IMSI, "0f" IMSI "100101"},
        {OLD_SGSN, VLR, "0e" IMSI "100103", "12" IMSI, ""},
        {OLD_SGSN, VLR, "0e" IMSI "100102", "12" IMSI, "0f" IMSI "100102"},
        {OLD_SGSN, VLR, "02" IMSI "080110", "12" IMSI, ""},
        {OLD_SGSN, VLR, "11" IMSI "110101", "14" IMSI, ""},
        {OLD_SGSN, VLR, "11" IMSI "110102", "14" IMSI, "12" IMSI "110102"},
        {OLD_VLR, SGSN, "0b" IMSI "230103", "18" IMSI IMEI IMEISV,
         "0c" IMSI "0e093345342312010098f7"},
        {OLD_VLR, SGSN, "0b" IMSI "230104", "18" IMSI IMEI, "0c" IMSI "0e01f0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        send(cases[i].asker, cases[i].answerer, cases[i].request);
        send(cases[i].answerer, cases[i].asker, cases[i].answer);
        assert_view(fate.passed, cases[i].result);
    }
    assert_int_equal(interpreter_counter(interpreter, DRAFT_SWALLOWED), 3);
}

TEST(what_was_asked_outlasts_the_interpreter)
{
    strcpy(nodes[OLD_SGSN].name, "old");
    topology.workers = 1;
    send(OLD_SGSN, VLR, "0e" IMSI "100101");
    struct archive saved = {0};
    struct error error;
    interpreters_save(&interpreter, &topology, &saved, now);
    send(VLR, OLD_SGSN, "12" IMSI); /* which makes it forget */

    now += 3600 * SECOND;
    struct reader cut = reader_over(saved.octets, saved.length - 1);
    assert_false(interpreters_restore(&interpreter, &topology, cut, now, &error));
    assert_true(interpreters_restore(&interpreter, &topology, archive_reader(&saved), now, &error));
    send(VLR, OLD_SGSN, "12" IMSI);
    assert_view(fate.passed, "0f" IMSI "100101");
    archive_free(&saved);
}

TEST(the_gateways_own_messages_are_translated_and_never_answered)
{
    struct message own = message_of(NO_NODE, OLD_SGSN, hex("0b" IMSI "0f0116"));
    own.flags |= MESSAGE_OWN;
    pass(own);
    assert_view(fate.passed, "08" IMSI "0f0116");
    own = message_of(NO_NODE, OLD_SGSN, hex("0d" IMSI));
    own.flags |= MESSAGE_OWN;
    pass(own);
    assert_int_equal(fate.dropped, DROP_NO_EQUIVALENT);
}

TEST(only_a_pools_number_changes_between_draft_nodes)
{
    send(OLD_MEMBER, OLD_SGSN, "0a 7f00 22 03 5776f8 7e01aa");
    assert_view(fate.passed, "0a 7f00 22 02 5f55 7e01aa");
    send(OLD_VLR, OLD_SGSN, "0a 7f00 22 03 5776f8 7e01aa");
    assert_view(fate.passed, "0a 7f00 22 03 5776f8 7e01aa");
    assert_int_equal(interpreter_counter(interpreter, DRAFT_TRANSLATED), 0);
}

TEST(what_outgrows_its_room_is_counted)
{
    uint8_t gs[GSGW_SCCP_DATA_MAX] = {0};
    struct gsgw_octets head = hex("0d" IMSI "26 f2");
    memcpy(gs, head.at, head.length);
    pass(message_of(OLD_VLR, SGSN, (struct gsgw_octets){gs, sizeof gs}));
    assert_int_equal(fate.dropped, DROP_TOO_LONG);
    pass(message_of(OLD_VLR, OLD_SGSN, (struct gsgw_octets){gs, sizeof gs}));
    assert_same(fate.passed, (struct gsgw_octets){gs, sizeof gs});

    struct message padded = message_of(OLD_VLR, SGSN, hex("00" IMSI));
    padded.payload = memcpy(exact_room(2000), padded.payload, padded.length);
    padded.length = 1024;
    pass(padded);
    assert_int_not_equal(fate.dropped, DROP_TOO_LONG);
    padded.length++;
    pass(padded);
    assert_int_equal(fate.dropped, DROP_TOO_LONG);
}

static const struct row *swept;

static void assert_valid_for(node_id node, struct gsgw_octets gs)
{
    enum gsgw_bssap_direction direction = nodes[node].role == ROLE_VLR ? GSGW_TO_VLR : GSGW_TO_SGSN;
    struct gsgw_draft_message draft;
    struct gsgw_bssap_message modern;
    struct gsgw_bssap_verdict verdict =
        nodes[node].dialect == DIALECT_GSM0918_DRAFT
            ? gsgw_draft_decode(gs.at, gs.length, direction, &draft)
            : gsgw_bssap_decode(gs.at, gs.length, direction, &modern);
    assert_int_equal(verdict.action, GSGW_BSSAP_ACCEPT);
}

/* Whatever comes, each node gets only what is valid in its dialect, or its own dialect untouched.
 */
static void probe(struct gsgw_octets input)
{
    if (!input.length)
        return;
    uint8_t kept[GSGW_SCCP_DATA_MAX];
    input.at = memcpy(kept, input.at, input.length);
    pass(message_of(swept->from, swept->to, input));
    if (fate.passed.length)
        assert_valid_for(swept->to, fate.passed);
    if (fate.answer.length)
        assert_valid_for(swept->from, fate.answer);
    if (swept->from == MEMBER)
        return;
    static const node_id same_dialect[] = {[SGSN] = VLR,
                                           [VLR] = SGSN,
                                           [OLD_SGSN] = OLD_VLR,
                                           [OLD_VLR] = OLD_SGSN,
                                           [OLD_VLR_WITH_PLMN] = OLD_SGSN};
    pass(message_of(swept->from, same_dialect[swept->from], input));
    assert_same(fate.passed, input);
}

TEST(truncated_and_mutated_messages)
{
    for (swept = translations; swept < translations + COUNT_OF(translations); swept++)
        sweep(swept->sent, probe);
    for (swept = answers; swept < answers + COUNT_OF(answers); swept++)
        sweep(swept->sent, probe);
}

#define WITH_INTERPRETER(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_INTERPRETER(what_has_an_equivalent_is_translated),
        WITH_INTERPRETER(what_has_none_is_answered_or_counted),
        WITH_INTERPRETER(an_answer_follows_what_the_draft_node_asked),
        WITH_INTERPRETER(what_was_asked_outlasts_the_interpreter),
        WITH_INTERPRETER(the_gateways_own_messages_are_translated_and_never_answered),
        WITH_INTERPRETER(only_a_pools_number_changes_between_draft_nodes),
        WITH_INTERPRETER(what_outgrows_its_room_is_counted),
        WITH_INTERPRETER(truncated_and_mutated_messages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
