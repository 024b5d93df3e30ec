#include "tests/unit/config/fixture.h"

#define PATH "test.yaml"

static struct config *accepted_octets(const char *octets, size_t length)
{
    struct error error;
    struct config *config = config_parse(PATH, octets, length, &error);
    if (!config)
        fail_msg("%s, in:\n%.500s", error.text, octets);
    return config;
}

struct config *accepted(const char *text)
{
    return accepted_octets(text, strlen(text));
}

static char *print_and_free(struct config *config)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    config_print(config, out);
    fclose(out);
    config_free(config);
    return text;
}

char *canonical_octets(const char *octets, size_t length)
{
    char *first = print_and_free(accepted_octets(octets, length));
    char *second = print_and_free(accepted(first));
    assert_string_equal(first, second);
    free(second);
    return first;
}

char *canonical(const char *text)
{
    return canonical_octets(text, strlen(text));
}

void assert_message(const char *message, unsigned line, const char *cause)
{
    char place[32];
    snprintf(place, sizeof place, PATH ":%u: ", line);
    if (strncmp(message, place, strlen(place)) != 0 || !strstr(message, cause))
        fail_msg("expected %s... %s ..., got %s", place, cause, message);
    for (; *message; message++)
        assert_in_range((uint8_t)*message, ' ', UINT8_MAX);
}

void assert_octets_refused(const char *octets, size_t length, unsigned line, const char *cause)
{
    struct error error;
    if (config_parse(PATH, octets, length, &error))
        fail_msg("expected \"%s\", but this was accepted:\n%.500s", cause, octets);
    assert_message(error.text, line, cause);
}

void assert_refused(const char *text, unsigned line, const char *cause)
{
    assert_octets_refused(text, strlen(text), line, cause);
}
