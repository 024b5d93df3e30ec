#include "dataplane/io/sockets/inbox.h"

bool inbox_make_room(struct inbox *inbox, struct inbox_store *store, size_t size)
{
    if (inbox->block && (size_t)(inbox->block->octets + INBOX_BLOCK_OCTETS - inbox->end) >= size)
        return true;
    size_t length = inbox_length(inbox);
    struct inbox_block *block =
        length + size <= INBOX_BLOCK_OCTETS ? pool_take(&store->pool) : NULL;
    if (!block)
        return false;
    block->lent = false;
    if (length)
        memcpy(block->octets, inbox->at, length);
    inbox_clear(inbox, store);
    *inbox = (struct inbox){block, block->octets, block->octets + length};
    return true;
}

void inbox_clear(struct inbox *inbox, struct inbox_store *store)
{
    struct inbox_block *block = inbox->block;
    *inbox = (struct inbox){0};
    if (!block)
        return;
    if (block->lent) {
        block->next_spent = store->spent;
        store->spent = block;
    } else {
        pool_give(&store->pool, block);
    }
}

void inbox_store_reclaim(struct inbox_store *store)
{
    while (store->spent) {
        struct inbox_block *block = store->spent;
        store->spent = block->next_spent;
        pool_give(&store->pool, block);
    }
}
