/* What one configuration changes of another, by the tables of keys. */
#pragma once

#include "gateway/config/succession.h"

enum change_kind {
    CHANGE_ADDED,
    CHANGE_REMOVED,
    CHANGE_CHANGED,
};

struct change {
    struct change *next;
    enum change_kind kind;
    const char *key;            /* such as nodes[vlr1].overload.update_rate */
    const char *before, *after; /* as --check prints them, so with secrets hidden; or NULL */
    unsigned line;              /* in the new file; of the nearest thing that is there */
    bool needs_restart;
};

struct difference {
    struct change *first; /* in the order of the keys' tables */
    size_t count;
    struct arena *arena;
};

/* The order of a list's entries counts for nothing. False without memory; free it either way. */
bool difference_make(struct difference *difference, const struct config *before,
                     const struct config *after, const struct link_succession *links);
void difference_free(struct difference *difference);

/* False, with "FILE:LINE: ..." and the keys, if any change needs a restart. */
bool difference_can_reload(const struct difference *difference, const char *path,
                           struct error *error);

const char *change_kind_name(enum change_kind kind);
