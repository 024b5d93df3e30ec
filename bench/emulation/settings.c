#include "bench/emulation/settings.h"

#include <strings.h>

#define TIMER_NAME(id, name, seconds, repeats) name,
#define TIMER_DEFAULT(id, name, seconds, repeats) (seconds) * SECOND,
#define TIMER_REPEATS(id, name, seconds, repeats) repeats,

const char *const emulation_timer_names[EMULATION_TIMERS] = {EMULATION_TIMER_LIST(TIMER_NAME)};

struct emulation_settings emulation_defaults(void)
{
    return (struct emulation_settings){.timers = {EMULATION_TIMER_LIST(TIMER_DEFAULT)},
                                       .repeats = {EMULATION_TIMER_LIST(TIMER_REPEATS)}};
}

void emulation_scale(struct emulation_settings *settings, double factor)
{
    for (size_t i = 0; i < EMULATION_TIMERS; i++)
        settings->timers[i] = (nanos)((double)settings->timers[i] * factor);
}

enum emulation_timer emulation_timer_named(const char *name)
{
    enum emulation_timer timer = 0;
    while (timer < EMULATION_TIMERS && strcasecmp(name, emulation_timer_names[timer]) != 0)
        timer++;
    return timer;
}
