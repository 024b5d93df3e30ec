#include "tests/unit/replica/model_store.h"

#include "tests/unit/unit.h"

static struct reader copy(struct archive *to, struct reader from)
{
    to->length = 0;
    archive_octets(to, from.at, reader_left(&from));
    return reader_over(to->length ? to->octets : (const uint8_t *)"", to->length);
}

static void remove_batches(struct model_store *store, size_t first, size_t count)
{
    if (!count)
        return;
    for (size_t i = first; i < first + count; i++) {
        store->octets -= store->batches[i].octets.length;
        archive_free(&store->batches[i].octets);
    }
    store->count -= count;
    memmove(store->batches + first, store->batches + first + count,
            (store->count - first) * sizeof *store->batches);
}

void model_store_lose(struct model_store *store, size_t first, size_t count)
{
    remove_batches(store, first, count);
    store->disturbed |= count > 0;
}

static void add(struct model_store *store, const struct stored_batch *batch)
{
    if (store->count &&
        !position_before(store->batches[store->count - 1].position, batch->position))
        model_store_lose(store, 0, store->count);
    struct model_batch *grown = realloc(store->batches, (store->count + 1) * sizeof *grown);
    if (!grown)
        abort();
    store->batches = grown;
    grown[store->count] = (struct model_batch){.position = batch->position};
    copy(&grown[store->count++].octets, batch->octets);
    store->octets += reader_left(&batch->octets);
}

static size_t count_before(const struct model_store *store, struct position position)
{
    size_t count = 0;
    while (count < store->count && position_before(store->batches[count].position, position))
        count++;
    return count;
}

static struct append_result append(void *context, uint64_t term, const struct stored_batch *batches,
                                   size_t count, struct position keep_from, struct error *error)
{
    struct model_store *store = context;
    struct append_result failed = {.outcome = APPEND_FAILED,
                                   .stored_term = store->down ? 0 : store->term};
    error_set(error, "the model refuses");
    if (store->down || term < store->term)
        return failed;
    store->term = term;
    bool is_over = store->room && store->octets > store->room;
    if (is_over && store->evicts)
        model_store_lose(store, 0, store->count);
    failed.is_full = is_over && !store->evicts;
    for (size_t i = 0; i < count && !failed.is_full; i++)
        add(store, &batches[i]);
    store->most_octets = max_u64(store->most_octets, store->octets);
    remove_batches(store, 0, count_before(store, keep_from));
    if (store->loses_replies || failed.is_full)
        return failed;
    struct append_result result = {.outcome = store->disturbed ? APPENDED_AFTER_LOSS : APPENDED,
                                   .has_forgotten = is_over};
    if (store->receipt.length)
        result.receipt = copy(&store->given_receipt, archive_reader(&store->receipt));
    store->disturbed = false;
    return result;
}

static bool is_up(const struct model_store *store, struct error *error)
{
    return !store->down || error_set(error, "the model is down");
}

static struct archive *given_to(struct model_store *store, const struct stored_batch *batches)
{
    struct model_reader **reader = &store->readers;
    while (*reader && (*reader)->batches != batches)
        reader = &(*reader)->next;
    if (!*reader && !(*reader = calloc(1, sizeof **reader)))
        abort();
    (*reader)->batches = batches;
    return (*reader)->given;
}

static bool read_after(void *context, struct position after, bool may_wait,
                       struct stored_batch *batches, size_t *count, struct error *error)
{
    (void)may_wait;
    struct model_store *store = context;
    if (!is_up(store, error))
        return false;
    size_t first = count_before(store, (struct position){after.term, after.sequence + 1});
    struct archive *given = given_to(store, batches);
    *count = min_u64(store->count - first, BATCHES_PER_CALL);
    for (size_t i = 0; i < *count; i++) {
        const struct model_batch *batch = &store->batches[first + i];
        batches[i] = (struct stored_batch){batch->position,
                                           copy(&given[i], archive_reader(&batch->octets)), false};
    }
    return true;
}

static bool find_head(void *context, struct stored_batch *head, struct error *error)
{
    const struct model_store *store = context;
    const struct model_batch *last = store->count ? &store->batches[store->count - 1] : NULL;
    *head = (struct stored_batch){0};
    if (last)
        *head = (struct stored_batch){last->position, archive_reader(&last->octets), false};
    return is_up(store, error);
}

static bool is_starting(void *context)
{
    return ((struct model_store *)context)->is_starting;
}

static void clear(void *context)
{
    struct model_store *store = context;
    remove_batches(store, 0, store->count);
}

static bool put_receipt(void *context, struct reader receipt, struct error *error)
{
    struct model_store *store = context;
    if (!store->down)
        copy(&store->receipt, receipt);
    return is_up(store, error);
}

void model_store_init(struct model_store *store)
{
    *store = (struct model_store){.calls = {.context = store,
                                            .name = "Redis",
                                            .ages = true,
                                            .send_every = 5 * MILLISECOND,
                                            .heartbeat_every = HEARTBEAT_EVERY,
                                            .append = append,
                                            .read = read_after,
                                            .head = find_head,
                                            .put_receipt = put_receipt,
                                            .is_starting = is_starting,
                                            .clear = clear}};
}

void model_store_init_offer(struct model_store *store)
{
    model_store_init(store);
    store->calls.is_vouched_for = true;
    store->calls.ages = false;
}

void model_store_copy(struct model_store *to, const struct model_store *from)
{
    model_store_lose(to, 0, to->count);
    for (const struct model_batch *batch = from->batches; batch < from->batches + from->count;
         batch++)
        add(to, &(struct stored_batch){batch->position, archive_reader(&batch->octets), false});
    to->term = from->term;
}

void model_store_destroy(struct model_store *store)
{
    remove_batches(store, 0, store->count);
    free(store->batches);
    archive_free(&store->receipt);
    archive_free(&store->given_receipt);
    for (struct model_reader *reader; (reader = store->readers); free(reader)) {
        store->readers = reader->next;
        for (size_t i = 0; i < COUNT_OF(reader->given); i++)
            archive_free(&reader->given[i]);
    }
}
