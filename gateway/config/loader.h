/* What the steps of one load share: where messages go, memory, and the names seen so far. */
#pragma once

#include "gateway/config/arena.h"
#include "gateway/config/config.h"
#include "gateway/text/text.h"

#define WARNINGS_MAX 100

struct loader {
    const char *path;
    struct error *error;
    struct config *config; /* being made */
    struct predecessor predecessor;
    struct arena *scratch; /* freed when the load ends */
    void *symbols;         /* a tsearch tree */
};

/* Sets the error to "FILE:LINE: ..." and returns false. The user's text goes through quoted(). */
bool refuse(struct loader *loader, unsigned line, const char *format, ...) PRINTF_LIKE(3, 4);

/* Adds a warning and returns true, unless there is no memory. */
bool caution(struct loader *loader, unsigned line, const char *format, ...) PRINTF_LIKE(3, 4);

/* Refuses for want of memory. */
bool refuse_memory(struct loader *loader);

/* Zeroed memory that lasts as long as the configuration, or as the load. NULL has been refused. */
void *take_kept(struct loader *loader, size_t size);
void *take_scratch(struct loader *loader, size_t size);

/* Something that the file names, such as an anchor or a node, or uses, such as a point code. */
struct symbol {
    const char *kind, *name;
    const void *thing;
    unsigned line;
};

/* NULL if there is none. */
struct symbol *symbol_find(struct loader *loader, const char *kind, const char *name);

/* The symbol, made blank if there was none. `kind` must last; `name` is copied. NULL is refused. */
struct symbol *symbol_make(struct loader *loader, const char *kind, const char *name);

/*
 * Records that `owner`, such as `node "vlr1"`, uses `name`, which must be fit to print. Refuses a
 * second use, with both owners and the `remedy`.
 */
bool claim(struct loader *loader, unsigned line, const char *kind, const char *name,
           const char *owner, const char *remedy);

/* Frees what only the load needed. */
void loader_finish(struct loader *loader);
