#include "gateway/daemon/monitor/alarms.h"

#include <stdio.h>

#include "gateway/daemon/log/line.h"
#include "gateway/text/text.h"

#define ALARM_INFO(id, name, severity, patience) [id] = {name, severity, patience},
const struct alarm_info alarm_info[ALARM_KIND_COUNT] = {ALARM_KINDS(ALARM_INFO)};

void alarms_note(struct alarms *alarms, enum alarm_kind kind, const char *subject,
                 const char *detail, ...)
{
    struct alarm_list *noted = &alarms->noted;
    if (noted->count == noted->room) {
        struct alarm *larger = reallocarray(noted->at, 2 * noted->room + 16, sizeof *larger);
        alarms->incomplete |= !larger;
        if (!larger)
            return;
        noted->at = larger;
        noted->room = 2 * noted->room + 16;
    }
    struct alarm *alarm = &noted->at[noted->count++];
    *alarm = (struct alarm){.kind = kind};
    snprintf(alarm->subject, sizeof alarm->subject, "%s", subject);
    va_list arguments;
    va_start(arguments, detail);
    vsnprintf(alarm->detail, sizeof alarm->detail, detail, arguments);
    va_end(arguments);
    text_make_safe(alarm->subject);
    text_make_safe(alarm->detail);
}

static int compare(const void *one, const void *other)
{
    const struct alarm *a = one, *b = other;
    return a->kind != b->kind ? (int)a->kind - (int)b->kind : strverscmp(a->subject, b->subject);
}

static const struct alarm *find(const struct alarm_list *list, const struct alarm *alarm)
{
    return list->count ? bsearch(alarm, list->at, list->count, sizeof *alarm, compare) : NULL;
}

static void clear(struct alarms *alarms, const struct alarm *alarm, nanos now)
{
    struct alarm *kept = &alarms->cleared[alarms->cleared_count++ % ALARMS_CLEARED_MAX];
    *kept = *alarm;
    kept->cleared_at = now;
    log_line(alarms->log, LOG_LEVEL_WARNING, "alarm cleared: %s %s, after %llu s",
             alarm_info[alarm->kind].name, alarm->subject,
             (unsigned long long)((now - alarm->seen_at) / SECOND));
}

static void raise_if_due(struct alarms *alarms, struct alarm *alarm, nanos now)
{
    if (alarm->raised || now < alarm->due)
        return;
    alarm->raised = true;
    alarms->raised_count[alarm->kind]++;
    log_line(alarms->log, LOG_LEVEL_WARNING, "alarm raised: %s %s: %s",
             alarm_info[alarm->kind].name, alarm->subject, alarm->detail);
}

static void replace_standing(struct alarms *alarms, bool starting, nanos now,
                             struct timespec calendar)
{
    struct alarm_list before = alarms->standing, after = alarms->noted;
    if (after.count)
        qsort(after.at, after.count, sizeof *after.at, compare);
    for (size_t i = 0; i < before.count; i++)
        if (before.at[i].raised && !find(&after, &before.at[i]))
            clear(alarms, &before.at[i], now);
    for (size_t i = 0; i < after.count; i++) {
        struct alarm *alarm = &after.at[i];
        const struct alarm *known = find(&before, alarm);
        bool has_grace = starting && !(alarm->kind == ALARM_PORT_DOWN && alarms->has_looked);
        nanos patience = has_grace ? ALARMS_GRACE : alarm_info[alarm->kind].patience;
        alarm->raised = known && known->raised;
        alarm->seen_at = known ? known->seen_at : now;
        alarm->due = known ? known->due : now + patience;
        alarm->since = known ? known->since : calendar;
        raise_if_due(alarms, alarm, now);
    }
    alarms->standing = after;
    alarms->noted = before;
}

void alarms_conclude(struct alarms *alarms, bool starting, nanos now, struct timespec calendar)
{
    if (!alarms->incomplete)
        replace_standing(alarms, starting, now, calendar);
    alarms->noted.count = 0;
    alarms->incomplete = false;
    alarms->has_looked = true;
}

size_t alarms_raised(const struct alarms *alarms, enum alarm_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < alarms->standing.count; i++)
        count += alarms->standing.at[i].raised && alarms->standing.at[i].kind == kind;
    return count;
}

static json_t *report(const struct alarm *alarm, nanos until)
{
    char since[LINE_TIME_SIZE];
    return json_pack("{s:s, s:s, s:s, s:s, s:I, s:s}", "alarm", alarm_info[alarm->kind].name,
                     "severity", alarm_info[alarm->kind].severity, "subject", alarm->subject,
                     "since", line_time(alarm->since, since), "seconds",
                     (json_int_t)((until - alarm->seen_at) / SECOND), "detail", alarm->detail);
}

json_t *alarms_report(const struct alarms *alarms, nanos now)
{
    json_t *raised = json_array(), *cleared = json_array();
    for (size_t i = 0; i < alarms->standing.count; i++)
        if (alarms->standing.at[i].raised)
            json_array_append_new(raised, report(&alarms->standing.at[i], now));
    for (uint64_t i = 1; i <= min_u64(alarms->cleared_count, ALARMS_CLEARED_MAX); i++) {
        const struct alarm *alarm =
            &alarms->cleared[(alarms->cleared_count - i) % ALARMS_CLEARED_MAX];
        json_array_append_new(cleared, report(alarm, alarm->cleared_at));
    }
    return json_pack("{s:o, s:o}", "alarms", raised, "cleared", cleared);
}

void alarms_destroy(struct alarms *alarms)
{
    free(alarms->standing.at);
    free(alarms->noted.at);
}
