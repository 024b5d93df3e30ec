/* docs/configuration.md has a table for each section, and a row with the facts of each key. */
#include "gateway/config/settings.h"
#include "tests/unit/config/fixture.h"

static char manual[1 << 16];

static int read_manual(void **state __attribute__((unused)))
{
    FILE *file = fopen(MANUAL, "r");
    if (!file)
        return -1;
    size_t length = fread(manual, 1, sizeof manual, file);
    fclose(file);
    return length < sizeof manual ? 0 : -1;
}

/* The text under the heading that ends with `title`, for the caller to free. */
static char *chapter(const char *title)
{
    const char *start = strstr(manual, phrase(" %s\n\n", title).text);
    if (!start) {
        fail_msg("the manual has no heading for %s", title);
        return NULL;
    }
    const char *end = strstr(start, "\n#");
    return strndup(start, end ? (size_t)(end - start) : strlen(start));
}

static void assert_row_has(const char *text, const struct key *key, struct phrase fact)
{
    const char *row = strstr(text, phrase("\n| `%s` |", key->name).text);
    const char *found = row ? strstr(row, fact.text) : NULL;
    if (!found || found > row + 1 + strcspn(row + 1, "\n"))
        fail_msg("the manual lacks a row for %s with \"%s\" under%.30s", key->name, fact.text,
                 text);
}

static struct phrase printed(const struct key *key, const void *field)
{
    struct phrase text = {""};
    FILE *out = fmemopen(text.text, sizeof text.text, "w");
    value_print((struct scalar){.key = key, .field = (void *)field}, out);
    fclose(out);
    return text;
}

static void check_row(const char *text, const struct key *key)
{
    assert_row_has(text, key, phrase(key->required ? "| required |" : "|"));
    if (key->preset || key->zero_word)
        assert_row_has(text, key, phrase("` | `%s`", key->preset ? key->preset : key->zero_word));
    if (key->list_max > 0)
        assert_row_has(text, key, phrase("p to %zu", key->list_max));
    if (key->max == 0)
        return;

    struct key wide = {.type = key->type, .size = sizeof key->max};
    if (key->type->keeps_text)
        assert_row_has(text, key, phrase("up to %zu octets", (size_t)key->max));
    else if (key->type == &type_range)
        assert_row_has(text, key, phrase("within 0-%zu", (size_t)key->max));
    else
        assert_row_has(
            text, key,
            phrase("| %s to %s", printed(&wide, &key->min).text, printed(&wide, &key->max).text));
}

static void check_section(const char *title, const struct section *section)
{
    char *text = chapter(title);
    size_t rows = 0;
    for (const char *row = text; (row = strstr(row + 1, "\n| `")) != NULL;)
        rows++;
    for (const struct key *key = section->keys; key < section->keys + section->key_count; key++) {
        check_row(text, key);
        if (key->section)
            check_section(phrase("`%s`", key->name).text, key->section);
    }
    assert_int_equal(rows, section->key_count);
    free(text);
}

TEST(every_key_has_its_default_and_limits_and_no_row_is_stale)
{
    check_section("Top level", &settings_section);
}

TEST(the_sctp_defaults_are_the_stacks)
{
    struct config *config = accepted(HEAD VLR(1));
    const struct origin *sctp = &config->settings->sctp.origin;
    char *text = chapter("`sctp`");
    for (size_t i = 0; i < sctp->section->key_count; i++) {
        const struct key *key = &sctp->section->keys[i];
        assert_row_has(text, key,
                       phrase("` | `%s`", printed(key, (const char *)sctp + key->offset).text));
    }
    free(text);
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_key_has_its_default_and_limits_and_no_row_is_stale),
        cmocka_unit_test(the_sctp_defaults_are_the_stacks),
    };
    return cmocka_run_group_tests(tests, read_manual, NULL);
}
