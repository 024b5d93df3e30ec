#include "bench/scenario/catalogue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/scenario/scripts.h"

/* In the test network, and beyond the subscribers of any load. */
#define IMSI_PREFIX "001019"
#define HEADING "scenario "

const char scenario_scripts[] = SCENARIO_SCRIPTS;

void line_split(struct line *line, const char *text, size_t length)
{
    char *rest;
    snprintf(line->storage, sizeof line->storage, "%.*s", (int)length, text);
    line->count = 0;
    for (char *word = strtok_r(line->storage, " ", &rest); word && line->count < LINE_WORDS_MAX;
         word = strtok_r(NULL, " ", &rest))
        line->words[line->count++] = word;
}

const char *line_value(const struct line *line, const char *key)
{
    size_t length = strlen(key);
    for (size_t i = 0; i < line->count; i++) {
        const char *word = line->words[i];
        if (strncmp(word, key, length) == 0 && (word[length] == '=' || word[length] == 0))
            return word + length + (word[length] == '=');
    }
    return NULL;
}

/* What follows the first `mark` in the script, or NULL. */
static const char *after(const struct scenario *scenario, const char *mark)
{
    const char *at = memmem(scenario->script, scenario->end - scenario->script, mark, strlen(mark));
    return at ? at + strlen(mark) : NULL;
}

static void copy_line(char *out, size_t size, const char *text)
{
    snprintf(out, size, "%.*s", (int)strcspn(text, "\n"), text);
}

bool scenario_next(const char **text, unsigned ordinal, struct scenario *scenario)
{
    const char *heading = strstr(*text, "\n" HEADING);
    if (!heading)
        return false;
    const char *name = heading + strlen("\n" HEADING), *next = strstr(name, "\n" HEADING);
    *scenario = (struct scenario){.script = name + strcspn(name, "\n")};
    *text = scenario->end = next ? next : name + strlen(name);

    const char *checks = after(scenario, "\nchecks "), *hash = after(scenario, "\nhash ");
    copy_line(scenario->name, sizeof scenario->name, name);
    copy_line(scenario->checks, sizeof scenario->checks, checks ? checks : "");
    scenario->needs = (after(scenario, "sgsn2") ? NEEDS_SECOND_SGSN : 0) |
                      (after(scenario, "vlr2") ? NEEDS_SECOND_VLR : 0) |
                      (after(scenario, " lone-vlr") ? NEEDS_LONE_VLR : 0) |
                      (after(scenario, " draft-sgsn") ? NEEDS_DRAFT_SGSN : 0) |
                      (after(scenario, " draft-vlr") ? NEEDS_DRAFT_VLR : 0);

    char imsi[32];
    unsigned v = hash ? strtoul(hash, NULL, 10) : ordinal * 383; /* visits every member of a pool */
    snprintf(imsi, sizeof imsi, IMSI_PREFIX "%05u%03u0", ordinal % 100000, v % 1000);
    return gsgw_digits_parse(imsi, &scenario->imsi);
}

bool scenario_owns_imsi(gsgw_digits imsi)
{
    char text[GSGW_DIGITS_TEXT_SIZE];
    return strncmp(gsgw_digits_format(imsi, text), IMSI_PREFIX, strlen(IMSI_PREFIX)) == 0;
}
