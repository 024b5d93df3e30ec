#include <pthread.h>

#include "gateway/explain/story.h"
#include "gateway/explain/wording.h"
#include "tests/unit/unit.h"

#define IMSI 0xf987654321010100
#define OTHER 0xf887654321010100

enum {
    SGSN1,
    SGSN2,
    VLR1
};

static struct node nodes[] = {{.name = "sgsn1", .pool = NO_POOL},
                              {.name = "sgsn2", .pool = NO_POOL},
                              {.name = "vlr1", .pool = NO_POOL, .role = ROLE_VLR}};
static const struct topology topology = {.nodes = nodes, .node_count = COUNT_OF(nodes)};

static struct story story;

static void gather(const struct history *first, const struct history *second, node_id sgsn)
{
    assert_true(story_gather(&story, &topology, (const struct history *[]){first, second},
                             second ? 2 : 1, (struct story_subject){IMSI, sgsn, VLR1}));
}

static struct event page(nanos milliseconds, gsgw_digits imsi, enum fate fate)
{
    return (struct event){.time = milliseconds * MILLISECOND,
                          .imsi = imsi,
                          .source = VLR1,
                          .target = SGSN1,
                          .type = GSGW_BSSAP_PAGING_REQUEST,
                          .fate = fate,
                          .flags = fate >= FATE_DROPPED ? EVENT_WAY_OUT : 0};
}

TEST(every_field_and_time_comes_back)
{
    struct history history;
    assert_true(history_init(&history, 1000));
    const nanos times[] = {7, 7, 8, 518, 519, 520, 4000000000};
    struct event event = {
        0,  IMSI, 3999, NO_NODE, 0xabc, 0xff, fate_dropped(DROP_REASON_COUNT - 1), WHY_COUNT - 1,
        0xf};
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        event.time = times[i] * MILLISECOND + 999;
        history_add(&history, event);
        history_add(&history, page(times[i], OTHER, FATE_SENT));
    }
    gather(&history, NULL, NO_NODE);
    assert_int_equal(story.since, 0);
    assert_int_equal(story.count, COUNT_OF(times));
    for (size_t i = 0; i < COUNT_OF(times); i++) {
        event.time = times[i] * MILLISECOND;
        assert_memory_equal(&story.events[i], &event, offsetof(struct event, flags) + 1);
    }
    history_destroy(&history);
}

TEST(a_full_ring_misses_nothing_since_the_time_that_it_gives)
{
    for (size_t capacity = 1; capacity < 500; capacity += 7) {
        struct history history;
        assert_true(history_init(&history, capacity));
        for (nanos time = 1; time <= 2000; time++)
            history_add(&history, page(time, IMSI, FATE_SENT));
        gather(&history, NULL, NO_NODE);
        assert_int_equal(story.count, story.since == NEVER ? 0 : 2001 - story.since / MILLISECOND);
        assert_true(capacity < 200 || story.count > capacity * 2 / 3);
        history_destroy(&history);
    }
}

TEST(only_resets_and_failures_that_touched_it_are_told)
{
    struct history own, other;
    assert_true(history_init(&own, 100));
    assert_true(history_init(&other, 100));
    struct event reset = page(1, GSGW_DIGITS_EMPTY, FATE_RESET), accept = page(2, IMSI, FATE_SENT);
    history_add(&other, reset);
    gather(&own, &other, SGSN1);
    assert_int_equal(story.count, 1);

    accept.type = GSGW_BSSAP_LOCATION_UPDATE_ACCEPT;
    history_add(&own, accept);
    const enum fate fates[] = {FATE_RESET, FATE_IN_DOUBT};
    for (size_t i = 0; i < 2 * COUNT_OF(fates); i++) {
        struct event general = page(3, GSGW_DIGITS_EMPTY, fates[i / 2]);
        general.target = i % 2 ? SGSN1 : SGSN2;
        history_add(&other, general);
    }
    history_add(&other, page(70000, GSGW_DIGITS_EMPTY, FATE_IN_DOUBT));
    gather(&own, &other, SGSN1);
    assert_int_equal(story.count, 3);
    assert_int_equal(story.events[1].fate, FATE_RESET);
    assert_int_equal(story.events[2].fate, FATE_IN_DOUBT);
    history_destroy(&own);
    history_destroy(&other);
}

TEST(a_later_drop_is_laid_to_the_message_that_it_stopped)
{
    struct history own, other;
    assert_true(history_init(&own, 1000));
    assert_true(history_init(&other, 100));
    for (nanos time = 1; time <= STORY_EVENTS_MAX + 9; time++)
        history_add(&own, page(time, IMSI, FATE_SENT));
    history_add(&other, page(STORY_EVENTS_MAX + 9, IMSI, fate_dropped(DROP_CONGESTION)));
    gather(&own, &other, SGSN1);
    assert_int_equal(story.left_out, 10);
    assert_int_equal(story.since, 11 * MILLISECOND);
    for (size_t i = 0; i < story.count; i++)
        assert_int_equal(story_was_stopped(&story, i), i == story.count - 2);
    history_destroy(&own);
    history_destroy(&other);
}

static void expect_words(struct event event, const char *words)
{
    json_t *described = event_describe(&topology, &event, false);
    const char *text = json_string_value(json_object_get(described, "text"));
    assert_non_null(strstr(text, words));
    assert_null(strchr(text, '@'));
    json_decref(described);
}

TEST(every_reason_has_its_words)
{
    for (int reason = 0; reason < DROP_REASON_COUNT; reason++)
        expect_words(page(1, IMSI, fate_dropped(reason)), drop_reason_info[reason].help + 1);
    struct event event = page(1, IMSI, FATE_SENT);
    event.detail = SGSN2;
    for (event.why = 0; event.why < WHY_COUNT; event.why++)
        expect_words(event, "sent to sgsn1: ");
    event.why = WHY_SILENT;
    expect_words(event, "sgsn2 has stopped answering");
}

#define RACED_EVENTS 2000000

/* Each event's fields follow from its time, so one that is torn or misdated shows. */
static void *write_fast(void *history)
{
    for (nanos time = 1; time <= RACED_EVENTS; time++) {
        struct event event = page(time, time % 3 ? OTHER : IMSI, FATE_SENT);
        event.detail = time % 4093;
        history_add(history, event);
    }
    return NULL;
}

static void check_raced(void *seen, const struct event *event)
{
    assert_int_equal(event->time / MILLISECOND % 3, 0);
    assert_int_equal(event->time / MILLISECOND % 4093, event->detail);
    *(nanos *)seen = event->time / MILLISECOND;
}

TEST(a_search_that_is_overtaken_gives_nothing_false)
{
    struct history history;
    assert_true(history_init(&history, 700));
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_fast, &history), 0);
    for (nanos seen = 0; seen < RACED_EVENTS - 3;)
        history_search(&history, IMSI, check_raced, &seen);
    pthread_join(writer, NULL);
    history_destroy(&history);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_and_time_comes_back),
        cmocka_unit_test(a_full_ring_misses_nothing_since_the_time_that_it_gives),
        cmocka_unit_test(only_resets_and_failures_that_touched_it_are_told),
        cmocka_unit_test(a_later_drop_is_laid_to_the_message_that_it_stopped),
        cmocka_unit_test(every_reason_has_its_words),
        cmocka_unit_test(a_search_that_is_overtaken_gives_nothing_false),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
