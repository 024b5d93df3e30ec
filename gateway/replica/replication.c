#include "gateway/replica/replication.h"

#define OFFER_TERM 1 /* every offer starts at the same id, and so replaces the one before */

void replication_init(struct replication *replication, const struct replica_host *host,
                      const struct replica_store *stream, const struct replica_store *offer,
                      uint64_t seed)
{
    memset(replication, 0, sizeof *replication);
    replication->host = host;
    replication->random = seed;
    replication->stream.store = stream;
    replication->stream.progress.retention = &replication->stream.retention;
    replication->offer.store = offer;
}

static void stop(struct stream_end *end)
{
    leader_destroy(end->leader);
    follower_destroy(end->follower);
    end->leader = NULL;
    end->follower = NULL;
}

void replication_end(struct replication *replication)
{
    stop(&replication->offer);
    stop(&replication->stream);
}

void replication_distrust(struct replication *replication)
{
    if (replication->stream.follower)
        follower_distrust(replication->stream.follower);
    if (replication->offer.follower)
        follower_distrust(replication->offer.follower);
}

void replication_stop_reading(struct replication *replication)
{
    replication_end(replication);
    replication->granted = UINT64_MAX;
}

/* With term 0 it reads. */
static bool start(struct replication *replication, struct stream_end *end, uint64_t term)
{
    if (term)
        end->leader = leader_create(end->store, replication->host, &end->progress, term,
                                    mix64(++replication->random) | 1);
    else
        end->follower = follower_create(end->store, replication->host, &end->progress);
    return end->leader || end->follower;
}

static void start_offer(struct replication *replication, uint64_t term)
{
    struct stream_end *offer = &replication->offer;
    memset(&offer->retention, 0, sizeof offer->retention);
    offer->progress = (struct progress){.retention = &offer->retention};
    start(replication, offer, term);
}

static nanos follow(struct replication *replication, bool hurry, nanos now)
{
    struct stream_end *stream = &replication->stream, *offer = &replication->offer;
    nanos due = follower_step(stream->follower, hurry || offer->leader, now);
    if (!offer->store || !follower_has_offer(stream->follower)) {
        stop(offer);
        return due;
    }
    if (!offer->leader)
        start_offer(replication, OFFER_TERM);
    if (!offer->leader)
        return due;
    due = leader_step(offer->leader, false, now);
    if (offer->progress.stored_at) {
        follower_note_offer(stream->follower);
        stop(offer);
    }
    return due;
}

static nanos lead(struct replication *replication, bool hurry, nanos now)
{
    struct stream_end *stream = &replication->stream;
    nanos due = leader_step(stream->leader, hurry, now);
    if (!replication->offer.store || !leader_is_offered(stream->leader))
        return due;
    log_line(&replication->host->log, LOG_LEVEL_INFO,
             "replication: the standby has subscribers that this instance lacks: merging them");
    stop(stream);
    start_offer(replication, 0);
    replication->granted = 0;
    return now;
}

/* Returns whether nothing is left to merge. */
static bool merge(struct replication *replication, nanos now, nanos *due)
{
    struct stream_end *stream = &replication->stream, *offer = &replication->offer;
    if (offer->leader)
        stop(offer);
    if (stream->follower)
        return follower_merge(stream->follower, now, due);
    if (offer->follower && !follower_merge(offer->follower, now, due))
        return false;
    if (offer->follower)
        offer->store->clear(offer->store->context);
    return true;
}

nanos replication_step(struct replication *replication, struct wish wish, bool hurry, nanos now)
{
    struct stream_end *stream = &replication->stream;
    /* One that is to serve from its start has yet to read, too. */
    if (!replication->granted && !stream->progress.position.term && !stream->follower)
        start(replication, stream, 0);
    nanos due;
    if (wish.term && !merge(replication, now, &due))
        return due;
    if (wish.number != replication->granted) {
        replication_end(replication);
        replication->granted = start(replication, stream, wish.term) ? wish.number : 0;
    }
    if (stream->leader)
        return lead(replication, hurry, now);
    if (stream->follower)
        return follow(replication, hurry, now);
    progress_begin(&stream->progress);
    progress_note_problem(&stream->progress, replication->host, "out of memory");
    return now + SECOND;
}
