#include "gateway/daemon/control/audit.h"

#include <stdio.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/log/logger.h"

#define WHOLE_IMSI_DIGITS 14 /* or 15 */
#define SERIES_MAX 16
#define SERIES_GAP (30 * SECOND)

/* A client could call anything `continued`, so that counts only after a request that was logged. */
static bool continues_series(const struct audited *request)
{
    static struct series {
        const char *command;
        unsigned user;
        nanos until;
    } all[SERIES_MAX];
    nanos now = clock_now();
    struct series *place = all;
    bool known = false;
    for (struct series *series = all; series < all + SERIES_MAX && !known; series++) {
        known = series->command == request->command && series->user == request->user;
        if (known || series->until < place->until)
            place = series;
    }
    bool open = known && now < place->until;
    *place = (struct series){request->command, request->user, now + SERIES_GAP};
    return open && json_is_true(json_object_get(request->options, "continued"));
}

static bool is_exempt(const struct audited *request)
{
    return request->audit == AUDIT_NEVER ||
           (request->audit == AUDIT_UNLESS_DRY_RUN &&
            json_is_true(json_object_get(request->options, "dry_run")));
}

/* For a FILE, what is sent is its content or a place in it. */
static const char *shown_argument(const struct audited *request)
{
    bool shown =
        request->argument && request->argument_kind && !strstr(request->argument_kind, "FILE");
    return shown ? request->argument : "";
}

/* An IMSI given in place of a name is one still, while a name with some digits stays readable. */
static bool has_whole_imsi(const char *text)
{
    for (; *text; text++)
        if (strspn(text, "0123456789") >= WHOLE_IMSI_DIGITS)
            return true;
    return false;
}

static void describe_options(const json_t *options, char *text, size_t size)
{
    const char *name;
    json_t *value;
    size_t used = 0;
    *text = 0;
    json_object_foreach ((json_t *)options, name, value) {
        char *dump = json_is_true(value) ? NULL : json_dumps(value, JSON_ENCODE_ANY | JSON_COMPACT);
        if (dump && (!json_is_number(value) || has_whole_imsi(dump)))
            log_mask(dump);
        if (used < size)
            used += snprintf(text + used, size - used, " %.32s%s%.64s", name, dump ? "=" : "",
                             dump ? dump : "");
        free(dump);
    }
}

void audit_request(const struct audited *request)
{
    if (is_exempt(request) || (request->audit == AUDIT_ONCE && continues_series(request)))
        return;
    char argument[128], options[256];
    snprintf(argument, sizeof argument, "%s", shown_argument(request));
    if (*argument && (strstr(request->argument_kind, "IMSI") || has_whole_imsi(argument)))
        log_mask(argument);
    describe_options(request->options, options, sizeof options);
    log_audit(request->user, request->command, "user %u runs %s%s%s%s", request->user,
              request->command, *argument ? " " : "", argument, options);
}

/* gsgwctl tries some commands dry first, and a refusal is then all that there is to see. */
void audit_refusal(const struct audited *request, const char *cause)
{
    if (request->audit == AUDIT_NEVER)
        return;
    char masked[400];
    snprintf(masked, sizeof masked, "%s", cause);
    log_mask(masked);
    log_audit(request->user, request->command, "user %u was refused %s: %s", request->user,
              request->command, masked);
}
