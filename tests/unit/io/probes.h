/* Small things that the tests of the transports share. */
#pragma once

#include "dataplane/io/transport.h"
#include "tests/unit/unit.h"

static inline struct ip_address address_of(const char *text)
{
    struct ip_address address;
    assert_true(ip_parse(text, &address));
    return address;
}

static inline struct ip_list list_of(const char *text)
{
    return (struct ip_list){.at = {address_of(text)}, .count = 1};
}

struct counter_search {
    const char *name;
    uint64_t value;
    bool found;
};

static inline void match_counter(void *context, const struct counter_info *info, uint64_t value)
{
    struct counter_search *search = context;
    if (strcmp(info->name, search->name) == 0)
        *search = (struct counter_search){search->name, value, true};
}

static inline uint64_t counter_named(const struct network *network, const char *name)
{
    struct counter_search search = {.name = name};
    network_counters(network, match_counter, &search);
    assert_true(search.found);
    return search.value;
}
