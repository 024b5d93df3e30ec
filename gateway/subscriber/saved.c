/*
 * The format's number, a legend, and a section for each pending update and each question, oldest
 * first. A message that one keeps ends its section. Saved state is read twice: once to check all of
 * it, and once to take it.
 */
#include "gateway/subscriber/saved.h"

#include "gateway/link/message_saved.h"
#include "gateway/subscriber/partitions.h"

#define PENDING_FORMAT 1

enum {
    SAVED_UPDATE = 1,   /* IMSI, expiry, SGSN, VLR, LAI, stamp, whether sent */
    SAVED_QUESTION = 2, /* IMSI, expiry, asker, kind, three flags, a count of awaited SGSNs, they */
};

static void save_update(struct partitions *share, const struct aged *entry, struct archive *archive)
{
    const struct pending_update *pending = (const void *)entry;
    struct record record = subscriber_find(share, entry->imsi, mix64(entry->imsi)).record;
    archive_u16(archive, record.sgsn);
    archive_u16(archive, record.vlr);
    archive_u64(archive, pending->lai);
    archive_u32(archive, pending->epoch);
    archive_u8(archive, pending->sent);
    if (pending->held)
        message_save(share->topology, &pending->held->message, archive);
}

static void save_question(struct partitions *share, const struct aged *entry,
                          struct archive *archive)
{
    const struct question *question = (const void *)entry;
    archive_u16(archive, question->asker);
    archive_u8(archive, question->kind);
    archive_u8(archive, question->flooded);
    archive_u8(archive, question->answered);
    archive_u8(archive, question->silences_rejects);
    archive_u8(archive, __builtin_popcountll(question->awaited));
    for (uint64_t ranks = question->awaited; ranks; ranks &= ranks - 1)
        archive_u16(archive,
                    share->topology->pools[question->pool].members[__builtin_ctzll(ranks)]);
    if (question->kept)
        message_save(share->topology, &question->kept->message, archive);
}

static const struct aged *entry_at(const struct partitions *share, uint16_t tag, uint32_t index)
{
    return aged_at(tag == SAVED_UPDATE ? &share->pending : &share->questions, index);
}

/* The workers' lists are merged, since a list expires in order and others may share them out. */
static void save_lists(const struct subscribers *all, uint16_t tag, struct archive *archive,
                       nanos now)
{
    uint32_t next[PLAN_WORKERS_MAX];
    for (unsigned i = 0; i < all->topology->workers; i++)
        next[i] = entry_at(&all->shares[i], tag, 0)->newer;
    for (;;) {
        const struct aged *oldest = NULL;
        unsigned owner = 0;
        for (unsigned i = 0; i < all->topology->workers; i++) {
            const struct aged *entry = entry_at(&all->shares[i], tag, next[i]);
            if (next[i] && (!oldest || entry->expires < oldest->expires)) {
                oldest = entry;
                owner = i;
            }
        }
        if (!oldest)
            return;
        next[owner] = oldest->newer;
        size_t section = archive_begin(archive, tag);
        archive_u64(archive, oldest->imsi);
        archive_time(archive, oldest->expires, now);
        (tag == SAVED_UPDATE ? save_update : save_question)(&all->shares[owner], oldest, archive);
        archive_end(archive, section);
    }
}

void subscribers_save_pending(const struct subscribers *subscribers, struct archive *archive,
                              nanos now)
{
    archive_u8(archive, PENDING_FORMAT);
    legend_save(subscribers->topology, archive);
    save_lists(subscribers, SAVED_UPDATE, archive, now);
    save_lists(subscribers, SAVED_QUESTION, archive, now);
}

/* What both kinds of section have. */
struct item {
    struct reader rest;
    const struct legend *legend;
    struct partitions *share; /* NULL while checking */
    gsgw_digits imsi;
    nanos expires;
    bool had_message, has_message; /* the first alone, if its nodes are gone */
    struct message message;
};

static node_id read_node_of_role(struct item *item, enum node_role role)
{
    node_id node = legend_node(item->legend, read_u16(&item->rest));
    item->rest.failed |= node != NO_NODE && item->legend->topology->nodes[node].role != role;
    return node;
}

static void read_kept(struct item *item)
{
    item->had_message = reader_left(&item->rest);
    item->has_message =
        item->had_message && message_read(item->legend, &item->rest, &item->message);
    const unsigned needed = MESSAGE_GS | MESSAGE_HAS_IMSI;
    item->rest.failed |= item->has_message && ((item->message.flags & needed) != needed ||
                                               item->message.imsi != item->imsi);
}

static void take_update(struct item *item)
{
    node_id sgsn = read_node_of_role(item, ROLE_SGSN), vlr = read_node_of_role(item, ROLE_VLR);
    uint64_t lai = read_u64(&item->rest);
    uint32_t stamp = read_u32(&item->rest);
    bool sent = read_u8(&item->rest);
    read_kept(item);
    item->rest.failed |=
        item->has_message && (item->message.source != sgsn || item->message.target != vlr);
    struct partitions *share = item->share;
    if (!share)
        return;
    struct subscriber subscriber = subscriber_find(share, item->imsi, mix64(item->imsi));
    struct pending_update *pending = NULL;
    if (subscriber.record.state == STATE_UPDATE_PENDING)
        subscriber_end(share, &subscriber);
    if (sgsn != NO_NODE && vlr != NO_NODE)
        pending = update_begin(share, &subscriber, sgsn, vlr, stamp);
    if (pending) {
        pending->aged.expires = min_u64(pending->aged.expires, item->expires);
        pending->lai = lai;
        pending->sent = sent;
    }
    if (item->had_message && !item->has_message)
        partitions_drop(share, &item->message, DROP_NO_ROUTE);
    else if (item->has_message && !(pending && held_add(share, pending, &item->message)))
        partitions_drop(share, &item->message, DROP_HELD_TOO_MANY);
}

static void read_awaited(struct item *item, struct question *question)
{
    for (unsigned count = read_u8(&item->rest); count; count--) {
        node_id sgsn = read_node_of_role(item, ROLE_SGSN);
        const struct node *node = sgsn == NO_NODE ? NULL : &item->legend->topology->nodes[sgsn];
        if (!node || node->pool == NO_POOL || (question->awaited && node->pool != question->pool))
            continue;
        question->pool = node->pool;
        question->awaited |= (uint64_t)1 << node->rank;
    }
}

static void take_question(struct item *item)
{
    struct question saved = {.asker = legend_node(item->legend, read_u16(&item->rest)),
                             .pool = NO_POOL};
    saved.kind = read_u8(&item->rest);
    saved.flooded = read_u8(&item->rest);
    saved.answered = read_u8(&item->rest);
    saved.silences_rejects = read_u8(&item->rest);
    item->rest.failed |= saved.kind == ASKS_NOTHING || saved.kind >= ASKS_ANYTHING;
    read_awaited(item, &saved);
    read_kept(item);
    item->rest.failed |= item->has_message && (saved.flooded ? item->message.target == NO_NODE
                                                             : item->message.pool == NO_POOL);
    if (!item->share || saved.asker == NO_NODE)
        return;
    saved.kept = item->has_message ? kept_copy(item->share, &item->message) : NULL;
    saved.flooded |= !saved.kept; /* there is nothing to flood */
    struct question *question = question_add(item->share, item->imsi, saved);
    question->aged.expires = min_u64(question->aged.expires, item->expires);
}

/* `all` is NULL while checking. */
static bool take_all(struct subscribers *all, const struct topology *topology, struct reader saved,
                     nanos now, struct error *error)
{
    struct legend legend;
    if (!read_format(&saved, PENDING_FORMAT, "the list of pending procedures", error))
        return false;
    legend_read(&legend, topology, &saved);
    uint16_t tag;
    for (struct reader content; !saved.failed && read_section(&saved, &tag, &content);) {
        if (tag != SAVED_UPDATE && tag != SAVED_QUESTION)
            continue;
        struct item item = {.rest = content, .legend = &legend};
        item.imsi = read_u64(&item.rest);
        item.expires = read_time(&item.rest, now);
        if (all)
            item.share =
                &all->shares[partition_worker(partition_of(mix64(item.imsi)), topology->workers)];
        (tag == SAVED_UPDATE ? take_update : take_question)(&item);
        saved.failed |= item.rest.failed || !gsgw_digits_valid(item.imsi);
    }
    return !saved.failed || error_set(error, "the saved list of pending procedures is corrupt");
}

bool subscribers_check_pending(const struct subscribers *subscribers, struct reader saved,
                               struct error *error)
{
    return take_all(NULL, subscribers->topology, saved, 0, error);
}

bool subscribers_restore_pending(struct subscribers *subscribers, const struct view *view,
                                 struct reader saved, nanos now, struct error *error)
{
    if (!subscribers_check_pending(subscribers, saved, error))
        return false;
    subscribers_end_pending(subscribers, view, false);
    for (unsigned i = 0; i < subscribers->topology->workers; i++) {
        subscribers->shares[i].now = now;
        subscribers->shares[i].held.version = 0; /* so that the next sweep looks at them */
    }
    return take_all(subscribers, subscribers->topology, saved, now, error);
}

void subscribers_end_pending(struct subscribers *subscribers, const struct view *view,
                             bool handed_over)
{
    for (unsigned i = 0; i < subscribers->topology->workers; i++) {
        struct partitions *share = &subscribers->shares[i];
        share->view = view;
        while (share->pending.count) {
            struct pending_update *pending = aged_at(&share->pending, aged_oldest(&share->pending));
            if (pending->held && handed_over)
                pool_give(&share->kept, held_take_out(share, pending));
            gsgw_digits imsi = pending->aged.imsi;
            struct subscriber subscriber = subscriber_find(share, imsi, mix64(imsi));
            subscriber_end(share, &subscriber);
        }
        while (share->questions.count)
            question_close(share, aged_at(&share->questions, aged_oldest(&share->questions)));
    }
}
