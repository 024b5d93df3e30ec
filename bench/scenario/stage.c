#include "bench/scenario/stage.h"

#include <stdarg.h>
#include <string.h>

#include "bench/emulation/draft/draft.h"
#include "bench/emulation/moved.h"

/* Each timer runs up to a tick late, and a wait may span several that follow one another. */
#define WAIT_SLACK (20 * MILLISECOND)

const char *const column_names[COLUMNS + 1] = {"sgsn", "sgsn2", "vlr", "vlr2", "ms", "hlr", "ggsn"};
const char *const area_names[STAGE_AREAS + 1] = {"home",     "ra2",    "la2",     "at-vlr2",
                                                 "at-sgsn2", "pooled", "no-gprs", "abroad"};

unsigned index_of(const char *const *names, const char *word)
{
    unsigned at = 0;
    while (names[at] && strcmp(names[at], word) != 0)
        at++;
    return at;
}

bool stage_fail(struct stage *stage, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!stage->failed)
        vsnprintf(stage->failure->text, sizeof stage->failure->text, format, arguments);
    va_end(arguments);
    stage->failed = true;
    return false;
}

static enum column column_of(uint16_t party)
{
    return party < PARTS ? party : COLUMN_MOBILE + (party - EMULATION_PARTY_MOBILE);
}

static void observe(void *context, uint16_t from, uint16_t to, const char *text)
{
    struct stage *stage = context;
    if (stage->is_quiet)
        return;
    if (stage->happened == STAGE_EVENTS_MAX) {
        stage_fail(stage, "one action caused more than %d events", STAGE_EVENTS_MAX);
        return;
    }
    struct words *event = &stage->events[stage->happened++];
    event->length = 0;
    words_add(event, "%s", column_names[column_of(from)]);
    if (from != to)
        words_extend(event, ">%s", column_names[column_of(to)]);
    words_add(event, "%s", text);
    ladder_event(stage, column_of(from), column_of(to), text);
}

void stage_send(void *context, uint16_t part, gsgw_digits to, gsgw_digits imsi,
                struct gsgw_octets message)
{
    struct stage *stage = context;
    if (stage->written - stage->posted == STAGE_LETTERS_MAX) {
        stage_fail(stage, "more than %d Gs messages wait to be sent", STAGE_LETTERS_MAX);
        return;
    }
    struct letter *letter = &stage->outbox[stage->written++ % STAGE_LETTERS_MAX];
    *letter = (struct letter){.part = part, .peer = to, .imsi = imsi, .length = message.length};
    memcpy(letter->octets, message.at, message.length);
}

static void lay_out_areas(struct stage *stage)
{
    static const struct {
        uint8_t lac, rac;
    } codes[STAGE_AREAS] = {{1, 1}, {1, 2}, {2, 1}, {3, 1}, {1, 3}, {4, 1}, {1, 9}, {5, 1}};
    const struct actor *actors = stage->cast->actors;
    struct emulation_area *areas = stage->areas;
    for (size_t i = 0; i < STAGE_AREAS; i++)
        areas[i] = (struct emulation_area){
            .cell = {.lai = {{1, i == AREA_ABROAD ? 2 : 1}, codes[i].lac}, codes[i].rac, 100 + i},
            .sgsn = PART_SGSN,
            .vlrs = stage->vlrs,
            .vlr_count = 1};
    areas[AREA_AT_SGSN2].sgsn = PART_SGSN2;
    areas[AREA_NO_GPRS].sgsn = EMULATION_NONE;
    stage->vlrs[0] = actors[PART_VLR].known_as;
    stage->vlrs[1] = actors[PART_VLR2].known_as;
    if (actors[PART_VLR2].node != NO_NODE) {
        areas[AREA_AT_VLR2].vlrs = &stage->vlrs[1];
        areas[AREA_POOLED].vlr_count = 2;
    }
}

bool stage_open(struct stage *stage)
{
    for (enum part part = 0; part < PARTS; part++) {
        const struct actor *actor = &stage->cast->actors[part];
        stage->nodes[part] = (struct emulation_node){
            .role = part < PART_VLR ? EMULATION_SGSN : EMULATION_VLR,
            .number = actor->number,
            .alias = actor->known_as == actor->number ? 0 : actor->known_as,
            .peers = &stage->cast->actors[PART_SGSN].known_as,
            .peer_count = part >= PART_VLR,
            .dialect = actor->speaks_draft ? &emulation_draft : NULL,
        };
    }
    lay_out_areas(stage);
    stage->holder = PARTS;
    stage->now = STAGE_START;
    stage->emulation =
        emulation_create(&(struct emulation_plan){.nodes = stage->nodes,
                                                  .node_count = PARTS,
                                                  .areas = stage->areas,
                                                  .area_count = STAGE_AREAS,
                                                  .mobile_count = 1,
                                                  .first_imsi = stage->scenario->imsi,
                                                  .hooks = {stage, stage_send, observe}},
                         stage->failure);
    if (stage->emulation)
        emulation_step(stage->emulation, stage->now, 0);
    return stage->emulation != NULL;
}

/* What the gateway must make of it: only a pool's member is shown under another number. */
static struct letter as_delivered(const struct stage *stage, const struct letter *sent)
{
    const struct actor *sender = &stage->cast->actors[sent->part];
    struct letter letter = *sent;
    for (letter.part = 0; letter.part < PARTS; letter.part++)
        if (stage->cast->actors[letter.part].known_as == sent->peer)
            break;
    letter.node = letter.part < PARTS ? stage->cast->actors[letter.part].name : "no node";
    letter.peer = sender->known_as;
    if (sender->known_as != sender->number)
        letter.length =
            gsgw_bssap_replace_number(sent->octets, sent->length, GSGW_IE_VLR_NUMBER,
                                      sender->known_as, letter.octets, sizeof letter.octets);
    return letter;
}

static struct words told(const struct letter *letter)
{
    char number[GSGW_DIGITS_TEXT_SIZE];
    struct words words = {0};
    words_add(&words, "%s at %s from %s", gsgw_bssap_type_name(letter->octets[0]), letter->node,
              gsgw_digits_format(letter->peer, number));
    words_add_octets(&words, "octets", (struct gsgw_octets){letter->octets, letter->length});
    return words;
}

/* In the dialect of `part`. */
static struct words described(const struct stage *stage, enum part part,
                              const struct letter *letter, bool to_vlr)
{
    struct words words = {0};
    (stage->cast->actors[part].speaks_draft ? draft_describe : gs_describe)(
        &words, (struct gsgw_octets){letter->octets, letter->length}, to_vlr);
    return words;
}

static void deliver(struct stage *stage, enum part from, const struct letter *came, bool by_gateway)
{
    struct words words = described(stage, came->part, came, came->part >= PART_VLR);
    if (by_gateway)
        words_add(&words, "by-gateway");
    if (emulation_conduct(stage->emulation, came->part)->silent)
        words_add(&words, "ignored");
    observe(stage, from, came->part, words.text);
    emulation_receive(stage->emulation, came->part, came->peer,
                      (struct gsgw_octets){came->octets, came->length});
}

/* Between dialects the script says what must come: a translation, an answer, or nothing. */
static bool carry_across(struct stage *stage, const struct letter *sent, const struct letter *usual)
{
    const struct courier *courier = stage->courier;
    struct words text = described(stage, sent->part, sent, sent->part < PART_VLR), event = {0};
    size_t name_length = strcspn(text.text, " ");
    bool ends = strlen(stage->swallowed) == name_length &&
                strncmp(stage->swallowed, text.text, name_length) == 0;
    words_add(&event, "SENDS %s%s", text.text, ends ? " swallowed" : "");
    observe(stage, sent->part, sent->part, event.text);

    struct letter came;
    struct error error;
    if (!courier->post(courier->context, sent, &error) ||
        (!ends && !courier->collect(courier->context, true, &came, &error)))
        return stage_fail(stage, "expected: %s to cross\ncame:     %s", text.text, error.text);
    if (ends) {
        stage->swallowed[0] = 0;
        return true;
    }
    bool answered = came.part == sent->part;
    if ((!answered && came.part != usual->part) || came.imsi != sent->imsi ||
        came.peer != (answered ? sent->peer : usual->peer))
        return stage_fail(stage, "expected: %s to cross\ncame:     %s", text.text,
                          told(&came).text);
    deliver(stage, answered ? usual->part : sent->part, &came, answered);
    return true;
}

/*
 * Until a pool's member has accepted the subscriber, the gateway may know it at another VLR, if
 * only from an earlier run, and then gives its update another Old LAI.
 */
static bool is_as_moved(const struct stage *stage, const struct letter *expected,
                        const struct letter *came)
{
    const struct node_pool *pool = stage->cast->actors[came->part].pool;
    if (!pool || stage->holder == came->part)
        return false;
    uint8_t moved[sizeof came->octets];
    size_t length =
        update_as_moved((struct gsgw_octets){expected->octets, expected->length},
                        pool->non_broadcast_lai.present ? &pool->non_broadcast_lai.value : NULL,
                        moved, sizeof moved);
    return length && length == came->length && memcmp(moved, came->octets, length) == 0;
}

static bool is_as_expected(const struct stage *stage, const struct letter *expected,
                           const struct letter *came)
{
    if (came->part != expected->part || came->part == PARTS || came->peer != expected->peer)
        return false;
    return (came->length == expected->length &&
            memcmp(came->octets, expected->octets, came->length) == 0) ||
           is_as_moved(stage, expected, came);
}

static bool carry(struct stage *stage, const struct letter *sent)
{
    const struct courier *courier = stage->courier;
    struct letter expected = as_delivered(stage, sent), came;
    const struct actor *actors = stage->cast->actors;
    if (expected.part < PARTS &&
        actors[expected.part].speaks_draft != actors[sent->part].speaks_draft)
        return carry_across(stage, sent, &expected);
    struct error error;
    if (!courier->post(courier->context, sent, &error) ||
        !courier->collect(courier->context, true, &came, &error))
        return stage_fail(stage, "expected: %s\ncame:     %s", told(&expected).text, error.text);
    if (!is_as_expected(stage, &expected, &came))
        return stage_fail(stage, "expected: %s\ncame:     %s", told(&expected).text,
                          told(&came).text);
    if (came.octets[0] == GSGW_BSSAP_LOCATION_UPDATE_ACCEPT)
        stage->holder = sent->part;
    else if (came.octets[0] == GSGW_BSSAP_LOCATION_UPDATE_REQUEST && came.part != stage->holder)
        stage->holder = PARTS;
    deliver(stage, sent->part, &came, false);
    return true;
}

void stage_settle(struct stage *stage)
{
    while (!stage->failed && stage->posted != stage->written) {
        struct letter letter = stage->outbox[stage->posted++ % STAGE_LETTERS_MAX];
        carry(stage, &letter);
    }
    struct letter surplus;
    struct error error;
    if (!stage->failed && stage->courier->collect(stage->courier->context, false, &surplus, &error))
        stage_fail(stage, "expected: no more on Gs\ncame:     %s", told(&surplus).text);
}

void stage_wait(struct stage *stage, nanos span)
{
    nanos until = stage->now + span + WAIT_SLACK;
    while (!stage->failed && stage->now < until) {
        stage->now = max_u64(stage->now, min_u64(emulation_deadline(stage->emulation), until));
        while (!stage->failed && emulation_step(stage->emulation, stage->now, 1))
            stage_settle(stage);
    }
}
