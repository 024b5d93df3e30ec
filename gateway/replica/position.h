/* A batch's place in the stream, which is also its id in Redis. */
#pragma once

#include "dataplane/base/util.h"

struct position {
    uint64_t term, sequence;
};

static inline bool position_before(struct position a, struct position b)
{
    return a.term != b.term ? a.term < b.term : a.sequence < b.sequence;
}
