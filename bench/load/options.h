/* gsgw-load's command line. docs/load-generator.md describes every flag. */
#pragma once

#include <stdio.h>

#include "bench/load/population.h"
#include "dataplane/base/plan.h"

#define OPTIONS_LIST_MAX 32
#define WINDOW_CLOSED_LOOP 2048
#define WINDOW_OPEN_LOOP 65536

struct word_list {
    char *words[OPTIONS_LIST_MAX];
    size_t count;
};

/* Strings point into argv. */
struct options {
    char *config;
    uint64_t subscribers;
    uint64_t rate;   /* messages a second; 0 runs a closed loop */
    uint64_t window; /* procedures in flight */
    nanos duration, warm_up, timeout, connect_timeout;
    uint64_t core;       /* NO_CORE leaves it unpinned */
    unsigned addressing; /* enum addressing */
    unsigned transport;  /* enum transport_kind; TRANSPORT_KINDS if none is named */
    struct word_list devices, eal;

    /* From --play, once the file has been read. Both are NULL if every node is played. */
    bool *played, *played_links;

    bool no_attach, real_peer, json, help, version;
};

#define NO_CORE UINT64_MAX

/* Each ends with NULL. */
extern const char *const transport_words[TRANSPORT_KINDS + 1], *const addressing_words[3];

bool options_parse(int argc, char **argv, struct options *options, struct error *error);
void options_print_help(FILE *out);
