/* From records to YAML in one canonical form, by the tables of keys. */
#include <string.h>

#include "gateway/config/schema.h"
#include "gateway/config/values.h"

#define INDENT 2

struct printer {
    FILE *out;
    enum gsgw_variant variant;
};

static void print_block(const struct printer *printer, const struct origin *record, int indent,
                        bool is_entry);

static struct list list_at(const void *field)
{
    struct list list;
    memcpy(&list, field, sizeof list);
    return list;
}

static void print_scalar(const struct printer *printer, const struct key *key, const void *field)
{
    value_print((struct scalar){.key = key, .variant = printer->variant, .field = (void *)field},
                printer->out);
}

/* A scalar, or a list of them in brackets. */
static void print_inline(const struct printer *printer, const struct key *key, const void *field)
{
    if (key->list_max == 0) {
        print_scalar(printer, key, field);
        return;
    }
    struct list list = list_at(field);
    fputc('[', printer->out);
    for (size_t i = 0; i < list.count; i++) {
        fputs(i > 0 ? ", " : "", printer->out);
        print_scalar(printer, key, list.at + i * key->size);
    }
    fputc(']', printer->out);
}

static void print_entry(const struct printer *printer, const struct origin *record, int indent)
{
    const struct section *section = record->section;
    fprintf(printer->out, "%*s- ", indent, "");
    if (!section->one_line) {
        print_block(printer, record, indent + INDENT, true);
        return;
    }
    for (size_t i = 0; i < section->key_count; i++) {
        const struct key *key = &section->keys[i];
        fprintf(printer->out, "%s%s: ", i > 0 ? ", " : "{", key->name);
        print_inline(printer, key, schema_field(record, key));
    }
    fputs("}\n", printer->out);
}

/* All that follows a key's colon. */
static void print_value(const struct printer *printer, const struct key *key, const void *field,
                        int indent)
{
    if (!key->section) {
        fputc(' ', printer->out);
        print_inline(printer, key, field);
        fputc('\n', printer->out);
    } else if (key->list_max == 0) {
        fputc('\n', printer->out);
        print_block(printer, field, indent + INDENT, false);
    } else {
        struct list list = list_at(field);
        fputs(list.count > 0 ? "\n" : " []\n", printer->out);
        for (size_t i = 0; i < list.count; i++)
            print_entry(printer, (const void *)(list.at + i * key->size), indent + INDENT);
    }
}

/* The first key of a list's entry follows its dash. */
static void print_block(const struct printer *printer, const struct origin *record, int indent,
                        bool is_entry)
{
    for (size_t i = 0; i < record->section->key_count; i++) {
        const struct key *key = &record->section->keys[i];
        const void *field = schema_field(record, key);
        if (key->optional && !((const struct origin *)field)->present)
            continue;
        fprintf(printer->out, "%*s%s:", is_entry && i == 0 ? 0 : indent, "", key->name);
        print_value(printer, key, field, indent);
    }
}

void schema_print(const struct origin *record, enum gsgw_variant variant, FILE *out)
{
    print_block(&(struct printer){.out = out, .variant = variant}, record, 0, false);
}

struct list schema_list(const struct origin *record, const struct key *key)
{
    return list_at(schema_field(record, key));
}

void schema_print_key(const struct origin *record, const struct key *key, enum gsgw_variant variant,
                      FILE *out)
{
    const void *field = schema_field(record, key);
    if (key->type == &type_point_code) /* without the comment that would end a line */
        fprintf(out, "%u", *(const uint32_t *)field);
    else
        print_inline(&(struct printer){.out = out, .variant = variant}, key, field);
}

static void print_given_list(struct list list, const struct key *key, enum gsgw_variant variant,
                             FILE *out)
{
    fputc('[', out);
    for (size_t i = 0; i < list.count; i++) {
        fputs(i > 0 ? ", " : "", out);
        schema_print_given((const void *)(list.at + i * key->size), variant, out);
    }
    fputc(']', out);
}

void schema_print_given(const struct origin *record, enum gsgw_variant variant, FILE *out)
{
    fputc('{', out);
    for (size_t i = 0, printed = 0; i < record->section->key_count; i++) {
        const struct key *key = &record->section->keys[i];
        if (!record->key_lines[i])
            continue;
        fprintf(out, "%s%s: ", printed++ ? ", " : "", key->name);
        if (!key->section)
            schema_print_key(record, key, variant, out);
        else if (key->list_max)
            print_given_list(schema_list(record, key), key, variant, out);
        else
            schema_print_given(schema_field(record, key), variant, out);
    }
    fputc('}', out);
}
