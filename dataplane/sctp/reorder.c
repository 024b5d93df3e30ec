#include "dataplane/sctp/reorder.h"

#include "dataplane/sctp/wire.h"

void sctp_reorder_start(struct sctp_reorder *reorder)
{
    reorder->count = 0;
    memset(reorder->present, 0, sizeof reorder->present);
}

void sctp_reorder_put(struct sctp_reorder *reorder, uint32_t tsn, struct sctp_held *chunk)
{
    if (reorder->count++ == 0 || tsn_before(reorder->highest, tsn))
        reorder->highest = tsn;
    reorder->present[tsn % SCTP_TSN_SPAN / 64] |= 1ULL << tsn % 64;
    reorder->chunks[tsn % SCTP_TSN_SPAN] = chunk;
}

struct sctp_held *sctp_reorder_take(struct sctp_reorder *reorder, uint32_t tsn)
{
    reorder->count--;
    reorder->present[tsn % SCTP_TSN_SPAN / 64] &= ~(1ULL << tsn % 64);
    return reorder->chunks[tsn % SCTP_TSN_SPAN];
}

/* The first TSN from `tsn` on that is present, or that is absent; at most highest + 1. */
static uint32_t find(const struct sctp_reorder *reorder, uint32_t tsn, bool present)
{
    uint32_t end = reorder->highest + 1;
    for (; tsn_before(tsn, end); tsn = (tsn | 63) + 1) {
        uint64_t word = reorder->present[tsn % SCTP_TSN_SPAN / 64];
        uint64_t bits = (present ? word : ~word) >> tsn % 64;
        if (bits) {
            tsn += __builtin_ctzll(bits);
            break;
        }
    }
    return tsn_before(tsn, end) ? tsn : end;
}

uint16_t sctp_reorder_write_gaps(const struct sctp_reorder *reorder, uint32_t cumulative_tsn,
                                 struct writer *sack)
{
    uint16_t count = 0;
    uint32_t tsn = cumulative_tsn + 1;
    for (; tsn_before(tsn, reorder->highest) && sack->end - sack->at >= 4; count++) {
        uint32_t first = find(reorder, tsn, true);
        tsn = find(reorder, first, false);
        write_u16(sack, first - cumulative_tsn);
        write_u16(sack, tsn - 1 - cumulative_tsn);
    }
    return count;
}
