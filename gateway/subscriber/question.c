/* Who asked. BSSAP+ matches an answer to its request by the IMSI alone, and a pool hides the asker.
 */
#include "gateway/subscriber/partitions.h"

/* The longest that a VLR waits is T14, at most 36 s. */
#define QUESTION_LIFE (36 * SECOND)

static const struct {
    uint8_t asks, answers;
} kinds[2][32] = {
    [ROLE_VLR] =
        {
            [GSGW_BSSAP_PAGING_REQUEST] = {.asks = ASKS_PAGE},
            [GSGW_BSSAP_ALERT_REQUEST] = {.asks = ASKS_ALERT},
            [GSGW_BSSAP_MS_INFORMATION_REQUEST] = {.asks = ASKS_INFORMATION},
            [GSGW_BSSAP_LOCATION_UPDATE_ACCEPT] = {.answers = ASKS_UPDATE},
            [GSGW_BSSAP_LOCATION_UPDATE_REJECT] = {.answers = ASKS_UPDATE},
            [GSGW_BSSAP_GPRS_DETACH_ACK] = {.answers = ASKS_DETACH},
            [GSGW_BSSAP_IMSI_DETACH_ACK] = {.answers = ASKS_DETACH},
            [GSGW_BSSAP_MOBILE_STATUS] = {.answers = ASKS_ANYTHING},
        },
    [ROLE_SGSN] =
        {
            [GSGW_BSSAP_PAGING_REJECT] = {.answers = ASKS_PAGE},
            [GSGW_BSSAP_MS_UNREACHABLE] = {.answers = ASKS_PAGE},
            [GSGW_BSSAP_ALERT_ACK] = {.answers = ASKS_ALERT},
            [GSGW_BSSAP_ALERT_REJECT] = {.answers = ASKS_ALERT},
            [GSGW_BSSAP_MS_INFORMATION_RESPONSE] = {.answers = ASKS_INFORMATION},
            [GSGW_BSSAP_MOBILE_STATUS] = {.answers = ASKS_ANYTHING},
        },
};

enum question_kind question_asked(const struct message *message, enum node_role sender)
{
    return message->gs_type < COUNT_OF(*kinds) ? kinds[sender][message->gs_type].asks
                                               : ASKS_NOTHING;
}

enum question_kind question_answered(const struct message *message, enum node_role sender)
{
    return message->gs_type < COUNT_OF(*kinds) ? kinds[sender][message->gs_type].answers
                                               : ASKS_NOTHING;
}

static uint32_t *bucket_of(const struct partitions *partitions, gsgw_digits imsi)
{
    return &partitions
                ->question_buckets[mix64(imsi ^ partitions->all->settings.seed) % QUESTIONS_MAX];
}

static struct question *question_at(const struct partitions *partitions, uint32_t index)
{
    return index ? aged_at(&partitions->questions, index) : NULL;
}

/* One that was put to a pool is answered only by its members, and comes before any other. */
struct question *question_find(const struct partitions *partitions, gsgw_digits imsi,
                               enum question_kind kind, const struct message *answer)
{
    if (LIKELY(!partitions->questions.count) || kind == ASKS_NOTHING)
        return NULL;
    const struct topology *topology = partitions->topology;
    struct question *question = question_at(partitions, *bucket_of(partitions, imsi)),
                    *plain = NULL;
    for (; question; question = question_at(partitions, question->next)) {
        if (question->aged.imsi != imsi || (question->kind != kind && kind != ASKS_ANYTHING) ||
            (answer && !is_addressed(topology, answer, question->asker)))
            continue;
        if (!answer || kind == ASKS_ANYTHING ||
            question->pool == topology->nodes[answer->source].pool)
            return question;
        if (!plain && question->pool == NO_POOL)
            plain = question;
    }
    return plain;
}

SIDE_PATH void questions_silence(struct partitions *partitions, gsgw_digits imsi)
{
    struct question *question = question_at(partitions, *bucket_of(partitions, imsi));
    for (; question; question = question_at(partitions, question->next))
        question->silences_rejects |= question->aged.imsi == imsi;
}

SIDE_PATH void question_close(struct partitions *partitions, struct question *question)
{
    uint32_t *place = bucket_of(partitions, question->aged.imsi);
    while (aged_at(&partitions->questions, *place) != question)
        place = &((struct question *)aged_at(&partitions->questions, *place))->next;
    aged_remove(&partitions->questions, *place);
    *place = question->next;
    if (question->kept)
        pool_give(&partitions->kept, question->kept);
}

static struct question *find_same(const struct partitions *partitions, gsgw_digits imsi,
                                  const struct question *model)
{
    struct question *question = question_at(partitions, *bucket_of(partitions, imsi));
    while (question && (question->aged.imsi != imsi || question->kind != model->kind ||
                        question->asker != model->asker || question->pool != model->pool))
        question = question_at(partitions, question->next);
    return question;
}

bool question_withdraw(struct partitions *partitions, gsgw_digits imsi,
                       const struct question *model)
{
    struct question *same = partitions->questions.count ? find_same(partitions, imsi, model) : NULL;
    if (same)
        question_close(partitions, same);
    return same;
}

SIDE_PATH struct question *question_add(struct partitions *partitions, gsgw_digits imsi,
                                        struct question model)
{
    struct aged_list *questions = &partitions->questions;
    if (!question_withdraw(partitions, imsi, &model) && questions->count == questions->capacity) {
        question_close(partitions, aged_at(questions, aged_oldest(questions)));
        partitions_count(partitions, TRACKING_DISPLACED);
    }
    uint32_t *bucket = bucket_of(partitions, imsi);
    uint32_t index = aged_add(questions, imsi, partitions->now + QUESTION_LIFE);
    struct question *question = aged_at(questions, index);
    model.aged = question->aged;
    model.next = *bucket;
    *question = model;
    *bucket = index;
    return question;
}

SIDE_PATH void question_note(struct partitions *partitions, gsgw_digits imsi,
                             enum question_kind kind, node_id asker)
{
    question_add(partitions, imsi,
                 (struct question){.kind = kind, .asker = asker, .pool = NO_POOL});
}
