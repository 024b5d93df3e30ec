/* From YAML text to a tree that knows its lines, within limits that no alias can get round. */
#pragma once

#include "gateway/config/source.h"

#define DOCUMENT_DEPTH_MAX 32
#define DOCUMENT_ITEMS_MAX 2000000
#define DOCUMENT_ANCHORS_MAX 100000
#define DOCUMENT_TEXT_MAX 1024 /* octets in one scalar */

enum item_kind {
    ITEM_NOTHING, /* a key with no value */
    ITEM_SCALAR,
    ITEM_LIST,
    ITEM_MAPPING, /* its children are keys and values in turn */
};

struct item {
    enum item_kind kind;
    unsigned line;
    const char *text; /* as written, so leading zeros survive; empty unless it is a scalar */
    const struct item *first, *next;

    /* With every alias expanded. A long scalar weighs as much as several items. */
    unsigned weight, height;
};

/* The file's one document, in scratch memory, or NULL. */
const struct item *document_parse(struct loader *loader, struct source source);
