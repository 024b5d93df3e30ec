#include "gateway/replica/selection.h"

static bool is_foreign(const struct selection *selection, const struct batch *batch)
{
    return batch->has_version &&
           strcmp(batch->version.network.text, selection->own.network.text) != 0;
}

bool selection_begin(struct selection *selection, const struct batch *head, nanos calendar)
{
    bool is_dated = head && head->version.date && !is_foreign(selection, head);
    bool expired =
        is_dated && calendar > head->version.date && calendar - head->version.date > STORE_AGE_MAX;
    selection->head = is_dated ? head->version : (struct table_version){0};
    selection->expired_until = expired ? head->header.position : (struct position){0};
    selection->lineage = 0;
    return !expired;
}

/* Terms are all that commit 9b15dde tells of its table. */
static enum batch_use judge_by_term(const struct table_version *own,
                                    const struct table_version *stored, bool is_live)
{
    if (is_live || stored->term > own->term || !own->root)
        return USE_TO_REPLACE;
    if (!version_knows_root(own, stored) && stored->term > own->unversioned_term)
        return USE_TO_MERGE;
    return !own->spell.id && stored->term == own->term ? USE_TO_REPLACE : USE_NEVER;
}

/* What is behind the table is worth reading only if the stream goes on to overtake that. */
static enum batch_use judge_by_version(const struct selection *selection,
                                       const struct table_version *stored, bool is_live)
{
    const struct table_version *own = &selection->own, *head = &selection->head;
    bool head_is_later = head->root && head->spell.served >= own->spell.served;
    bool is_later = stored->spell.served >= own->spell.served ||
                    (head_is_later && stored->spell.id == head->spell.id);
    if (version_continues(stored, own) &&
        (is_later || (head_is_later && version_continues(head, own)) ||
         (is_live && stored->spell.id != own->spell.id)))
        return USE_TO_REPLACE;
    bool has_news =
        !version_continues(own, stored) ||
        (head->root && stored->spell.id == head->spell.id && !version_continues(own, head));
    return has_news ? USE_TO_MERGE : USE_NEVER;
}

enum batch_use selection_judge(const struct selection *selection, const struct batch *batch,
                               bool is_live)
{
    if (is_foreign(selection, batch))
        return USE_FOREIGN;
    if (!position_before(selection->expired_until, batch->header.position))
        return USE_NEVER;
    if (selection->takes_all || batch->header.lineage == selection->lineage)
        return USE_TO_REPLACE;
    return batch->has_version ? judge_by_version(selection, &batch->version, is_live)
                              : judge_by_term(&selection->own, &batch->version, is_live);
}

void selection_take_batch(struct selection *selection, const struct batch *batch,
                          enum batch_use use)
{
    if (use == USE_TO_REPLACE)
        selection->lineage = batch->header.lineage;
    if (!version_knows_root(&batch->version, &selection->last))
        selection_doubt(selection);
    selection->last = batch->version;
}

void selection_take_snapshot(struct selection *selection, unsigned partition)
{
    bool was_oldest = selection->snapshots[partition] == selection->oldest_snapshot;
    selection->snapshots[partition] = selection->last.spell.served;
    if (!was_oldest)
        return;
    selection->oldest_snapshot = NEVER;
    for (unsigned i = 0; i < PARTITION_COUNT; i++)
        selection->oldest_snapshot = min_u64(selection->oldest_snapshot, selection->snapshots[i]);
}

void selection_doubt(struct selection *selection)
{
    memset(selection->snapshots, 0, sizeof selection->snapshots);
    selection->oldest_snapshot = 0;
}

struct table_version selection_result(const struct selection *selection, bool is_whole)
{
    struct table_version result = selection->last;
    result.network = selection->own.network;
    if (!is_whole)
        result.spell.served = min_u64(result.spell.served, selection->oldest_snapshot);
    return result;
}
