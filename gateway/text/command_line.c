#include "gateway/text/command_line.h"

#include <stdio.h>
#include <string.h>

bool command_line_refuse_name(const struct nearest *nearest, struct error *error)
{
    if (nearest_is_likely(nearest))
        return error_set(error, "no option --%s: did you mean --%s?", nearest->typed,
                         nearest->name);
    return error_set(error, "no option --%s; --help lists them", nearest->typed);
}

bool command_line_refuse(int code, char **argv, const struct option *known, struct error *error)
{
    const char *word = argv[optind - 1];
    if (code == ':')
        return error_set(error, "%s needs a value", word);
    for (const struct option *option = known; option->name; option++)
        if (optopt == option->val && strncmp(word, "--", 2) == 0 && strchr(word, '='))
            return error_set(error, "--%s takes no value", option->name);
    if (optopt)
        return error_set(error, "no option -%c; --help lists them", optopt);

    char typed[128];
    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    struct nearest nearest = {.typed = typed};
    for (const struct option *option = known; option->name; option++)
        nearest_offer(&nearest, option->name);
    return command_line_refuse_name(&nearest, error);
}
