#include "gateway/config/loader.h"

#include <search.h>
#include <stdarg.h>
#include <string.h>

PRINTF_LIKE(5, 0)
static void compose(struct error *message, const char *path, unsigned line, const char *label,
                    const char *format, va_list arguments)
{
    error_set(message, "%s:%u: %s", shown_path(path).text, line, label);
    size_t length = strlen(message->text);
    vsnprintf(message->text + length, sizeof message->text - length, format, arguments);
}

bool refuse(struct loader *loader, unsigned line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(loader->error, loader->path, line, "", format, arguments);
    va_end(arguments);
    return false;
}

bool refuse_memory(struct loader *loader)
{
    return refuse(loader, 1, "there is not enough memory to read the file");
}

bool caution(struct loader *loader, unsigned line, const char *format, ...)
{
    struct config *config = loader->config;
    if (config->warning_count > WARNINGS_MAX)
        return true;
    if (!config->warnings)
        config->warnings = take_kept(loader, (WARNINGS_MAX + 1) * sizeof *config->warnings);
    if (!config->warnings)
        return false;

    struct error message;
    va_list arguments;
    va_start(arguments, format);
    compose(&message, loader->path, line, "warning: ", format, arguments);
    va_end(arguments);
    if (config->warning_count == WARNINGS_MAX)
        error_set(&message, "%s:%u: warning: only the first %d warnings are shown",
                  shown_path(loader->path).text, line, WARNINGS_MAX);

    char *kept = arena_copy(&config->arena, message.text);
    if (!kept)
        return refuse_memory(loader);
    config->warnings[config->warning_count++] = kept;
    return true;
}

static void *take(struct loader *loader, struct arena **arena, size_t size)
{
    void *memory = arena_take(arena, size);
    if (!memory)
        refuse_memory(loader);
    return memory;
}

void *take_kept(struct loader *loader, size_t size)
{
    return take(loader, &loader->config->arena, size);
}

void *take_scratch(struct loader *loader, size_t size)
{
    return take(loader, &loader->scratch, size);
}

static int compare_symbols(const void *left, const void *right)
{
    const struct symbol *a = left, *b = right;
    int order = strcmp(a->kind, b->kind);
    return order != 0 ? order : strcmp(a->name, b->name);
}

struct symbol *symbol_find(struct loader *loader, const char *kind, const char *name)
{
    struct symbol wanted = {.kind = kind, .name = name};
    struct symbol **found = tfind(&wanted, &loader->symbols, compare_symbols);
    return found ? *found : NULL;
}

struct symbol *symbol_make(struct loader *loader, const char *kind, const char *name)
{
    struct symbol *symbol = take_scratch(loader, sizeof *symbol);
    if (!symbol)
        return NULL;
    symbol->kind = kind;
    symbol->name = arena_copy(&loader->scratch, name);
    struct symbol **found =
        symbol->name ? tsearch(symbol, &loader->symbols, compare_symbols) : NULL;
    if (found)
        return *found;
    refuse_memory(loader);
    return NULL;
}

bool claim(struct loader *loader, unsigned line, const char *kind, const char *name,
           const char *owner, const char *remedy)
{
    struct symbol *symbol = symbol_make(loader, kind, name);
    if (!symbol)
        return false;
    if (symbol->thing)
        return refuse(loader, line, "%s has the %s %s, and so has %s on line %u; %s", owner, kind,
                      name, (const char *)symbol->thing, symbol->line, remedy);
    symbol->thing = arena_copy(&loader->scratch, owner);
    symbol->line = line;
    return symbol->thing || refuse_memory(loader);
}

static void leave_to_arena(void *symbol)
{
    (void)symbol;
}

void loader_finish(struct loader *loader)
{
    tdestroy(loader->symbols, leave_to_arena);
    arena_free(loader->scratch);
}
