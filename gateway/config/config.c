#include "gateway/config/config.h"

#include <stdlib.h>

#include "gateway/config/document.h"
#include "gateway/config/resolve.h"

static bool load(struct loader *loader, struct source raw)
{
    struct source source;
    loader->config->path = arena_copy(&loader->config->arena, loader->path);
    if (!loader->config->path)
        return refuse_memory(loader);
    if (!source_decode(loader, raw, &source))
        return false;
    const struct item *root = document_parse(loader, source);
    if (!root)
        return false;

    struct settings *settings = loader->config->settings = take_kept(loader, sizeof *settings);
    return settings &&
           schema_read(loader, &settings_section, root, &settings->gateway.variant,
                       &settings->origin) &&
           resolve_gateway(loader, settings) && resolve_devices(loader, settings) &&
           resolve_link_defaults(loader, settings) && resolve_network(loader, settings) &&
           resolve_ha(loader, &settings->ha);
}

struct config *config_parse_next(const char *path, const char *text, size_t length,
                                 struct predecessor predecessor, struct error *error)
{
    struct config *config = calloc(1, sizeof *config);
    struct loader loader = {
        .path = path, .error = error, .config = config, .predecessor = predecessor};
    bool loaded = config ? load(&loader, (struct source){text, length}) : refuse_memory(&loader);
    loader_finish(&loader);
    if (loaded)
        return config;
    config_free(config);
    return NULL;
}

struct config *config_load_next(const char *path, struct predecessor predecessor,
                                struct error *error)
{
    size_t length;
    char *text = source_read(&(struct loader){.path = path, .error = error}, &length);
    if (!text)
        return NULL;
    struct config *config = config_parse_next(path, text, length, predecessor, error);
    free(text);
    return config;
}

struct config *config_parse(const char *path, const char *text, size_t length, struct error *error)
{
    return config_parse_next(path, text, length, (struct predecessor){0}, error);
}

struct config *config_load(const char *path, struct error *error)
{
    return config_load_next(path, (struct predecessor){0}, error);
}

void config_print(const struct config *config, FILE *out)
{
    schema_print(&config->settings->origin, config->topology->variant, out);
}

void config_free(struct config *config)
{
    if (!config)
        return;
    topology_free(config->topology);
    arena_free(config->arena);
    free(config);
}
