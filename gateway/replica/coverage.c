#include "gateway/replica/coverage.h"

bool coverage_take(struct coverage *coverage, struct journal_marker marker)
{
    uint8_t *cover = &coverage->partitions[marker.partition], before = *cover;
    if (marker.kind == MARKER_DIRTY)
        *cover = COVER_DIRTY;
    else if (marker.kind == MARKER_BEGIN && before != COVER_WHOLE)
        *cover = COVER_FILLING;
    else if (marker.kind == MARKER_END && before == COVER_FILLING)
        *cover = COVER_WHOLE;
    coverage->whole += (*cover == COVER_WHOLE) - (before == COVER_WHOLE);
    return *cover != before;
}
