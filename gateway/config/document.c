#include "gateway/config/document.h"

#include <string.h>
#include <yaml.h>

#define OCTETS_PER_ITEM 64
#define CORE_TAGS "tag:yaml.org,2002:"

/* A list or mapping whose end has not come yet. */
struct open_item {
    struct item *item, *last_child;
    const char *anchor;
};

struct composer {
    struct loader *loader;
    struct open_item open[DOCUMENT_DEPTH_MAX];
    size_t depth;
    size_t weight, anchors;
    const struct item *root;
};

static bool refuse_syntax(struct loader *loader, struct source source, const yaml_parser_t *parser)
{
    if (parser->error == YAML_MEMORY_ERROR)
        return refuse_memory(loader);
    if (parser->error == YAML_READER_ERROR)
        return refuse(
            loader, source_line_at(source, parser->problem_offset),
            "this line is not plain UTF-8 text (%s); retype it, or save the file as UTF-8",
            parser->problem);

    /* What is left open is only noticed at the end of the file, far from its cause. */
    unsigned line = parser->problem_mark.line + 1, started = parser->context_mark.line + 1;
    if (parser->context && (*source_line(source, line) == '\0' || strstr(parser->context, "key")))
        line = started;
    const char *text = source_line(source, line);
    if (memchr(text, '\t', strspn(text, " \t-")))
        return refuse(loader, line, "this line is indented with a tab; YAML expects spaces");
    if (strncmp(text, "```", 3) == 0)
        return refuse(loader, line, "this is a Markdown fence; expected only the YAML inside it");

    struct phrase context = {""};
    if (parser->context)
        context = phrase(" %s that starts on line %u", parser->context, started);
    return refuse(loader, line,
                  "not valid YAML: %s%s; check the indentation, brackets and quotes, and that a "
                  "space follows each colon",
                  parser->problem, context.text);
}

static bool check_limits(struct composer *composer, const struct item *item)
{
    if (composer->depth + item->height > DOCUMENT_DEPTH_MAX)
        return refuse(composer->loader, item->line,
                      "lists and mappings are nested deeper than the limit of %d",
                      DOCUMENT_DEPTH_MAX);
    composer->weight += item->weight;
    if (composer->weight > DOCUMENT_ITEMS_MAX)
        return refuse(composer->loader, item->line,
                      "with its aliases expanded, the file has more than the limit of %d keys and "
                      "values",
                      DOCUMENT_ITEMS_MAX);
    return true;
}

/* An anchor is known only once its item is whole, so an item can never contain itself. */
static bool complete(struct composer *composer, struct item *item, const char *anchor)
{
    if (anchor) {
        if (++composer->anchors > DOCUMENT_ANCHORS_MAX)
            return refuse(composer->loader, item->line,
                          "the file has more than the limit of %d anchors", DOCUMENT_ANCHORS_MAX);
        struct symbol *symbol = symbol_make(composer->loader, "anchor", anchor);
        if (!symbol)
            return false;
        symbol->thing = item;
    }
    if (composer->depth == 0) {
        if (item->kind == ITEM_NOTHING)
            return true;
        if (composer->root)
            return refuse(composer->loader, item->line,
                          "a second YAML document starts here; expected one, so remove the \"---\" "
                          "above");
        composer->root = item;
        return true;
    }

    struct open_item *parent = &composer->open[composer->depth - 1];
    *(parent->last_child ? &parent->last_child->next : &parent->item->first) = item;
    parent->last_child = item;
    parent->item->weight += item->weight;
    parent->item->height = max_u64(parent->item->height, item->height + 1);
    return true;
}

static struct item *add_item(struct composer *composer, struct item model, const yaml_char_t *tag)
{
    const char *name = (const char *)tag;
    if (name && strncmp(name, CORE_TAGS, strlen(CORE_TAGS)) != 0) {
        refuse(composer->loader, model.line, "the tag %s is not supported; expected a plain value",
               quoted(name).text);
        return NULL;
    }
    if (!check_limits(composer, &model))
        return NULL;
    struct item *item = take_scratch(composer->loader, sizeof *item);
    if (item)
        *item = model;
    return item;
}

static bool add_scalar(struct composer *composer, const yaml_event_t *event, unsigned line)
{
    const char *text = (const char *)event->data.scalar.value;
    size_t length = event->data.scalar.length;
    if (length > DOCUMENT_TEXT_MAX)
        return refuse(composer->loader, line, "a value is longer than the limit of %d octets",
                      DOCUMENT_TEXT_MAX);
    if (strlen(text) != length)
        return refuse(composer->loader, line, "a value has a zero octet; expected text");

    bool null = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                (length == 0 || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0);
    struct item model = {.kind = null ? ITEM_NOTHING : ITEM_SCALAR,
                         .line = line,
                         .text = null ? "" : arena_copy(&composer->loader->scratch, text),
                         .weight = 1 + length / OCTETS_PER_ITEM};
    if (!model.text)
        return refuse_memory(composer->loader);
    struct item *item = add_item(composer, model, event->data.scalar.tag);
    return item && complete(composer, item, (const char *)event->data.scalar.anchor);
}

/* The copy shares its children with the original. */
static bool add_alias(struct composer *composer, const char *anchor, unsigned line)
{
    const struct symbol *symbol = symbol_find(composer->loader, "anchor", anchor);
    if (!symbol)
        return refuse(composer->loader, line,
                      "the alias %s names no anchor; expected one that is complete above it",
                      quoted(anchor).text);
    struct item model = *(const struct item *)symbol->thing;
    model.line = line;
    model.next = NULL;
    struct item *item = add_item(composer, model, NULL);
    return item && complete(composer, item, NULL);
}

static bool open_collection(struct composer *composer, enum item_kind kind, unsigned line,
                            const yaml_char_t *anchor, const yaml_char_t *tag)
{
    struct item model = {.kind = kind, .line = line, .text = "", .weight = 1, .height = 1};
    struct open_item opened = {.item = add_item(composer, model, tag)};
    if (!opened.item)
        return false;
    if (anchor) {
        opened.anchor = arena_copy(&composer->loader->scratch, (const char *)anchor);
        if (!opened.anchor)
            return refuse_memory(composer->loader);
    }
    composer->open[composer->depth++] = opened;
    return true;
}

static bool close_collection(struct composer *composer)
{
    const struct open_item *closed = &composer->open[--composer->depth];
    return complete(composer, closed->item, closed->anchor);
}

static bool take_event(struct composer *composer, const yaml_event_t *event)
{
    unsigned line = event->start_mark.line + 1;
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return add_scalar(composer, event, line);
    case YAML_ALIAS_EVENT:
        return add_alias(composer, (const char *)event->data.alias.anchor, line);
    case YAML_SEQUENCE_START_EVENT:
        return open_collection(composer, ITEM_LIST, line, event->data.sequence_start.anchor,
                               event->data.sequence_start.tag);
    case YAML_MAPPING_START_EVENT:
        return open_collection(composer, ITEM_MAPPING, line, event->data.mapping_start.anchor,
                               event->data.mapping_start.tag);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        return composer->depth > 0 && close_collection(composer);
    default:
        return true;
    }
}

static bool compose(struct composer *composer, yaml_parser_t *parser, struct source source)
{
    for (;;) {
        yaml_event_t event;
        if (!yaml_parser_parse(parser, &event))
            return refuse_syntax(composer->loader, source, parser);
        bool ended = event.type == YAML_STREAM_END_EVENT;
        bool taken = take_event(composer, &event);
        yaml_event_delete(&event);
        if (ended || !taken)
            return taken;
    }
}

const struct item *document_parse(struct loader *loader, struct source source)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser)) {
        refuse_memory(loader);
        return NULL;
    }
    yaml_parser_set_input_string(&parser, (const unsigned char *)source.text, source.length);
    yaml_parser_set_encoding(&parser, YAML_UTF8_ENCODING);

    struct composer composer = {.loader = loader};
    bool composed = compose(&composer, &parser, source);
    yaml_parser_delete(&parser);
    if (composed && !composer.root)
        refuse(loader, 1, "the file is empty; expected at least the keys gateway and nodes");
    return composed ? composer.root : NULL;
}
