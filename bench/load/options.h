/* gsgw-load's command line. docs/load-generator.md describes every flag. */
#pragma once

#include <stdio.h>

#include "bench/load/population.h"
#include "dataplane/base/plan.h"

#define OPTIONS_LIST_MAX 32
#define WINDOW_CLOSED_LOOP 2048
#define WINDOW_OPEN_LOOP 65536
#define WINDOW_OPEN_PROFILE 16384

enum load_profile {
    PROFILE_REFERENCE,
    PROFILE_BUSY_HOUR,
    PROFILE_ATTACH_STORM,
    PROFILE_PAGING_STORM,
    PROFILE_COUNT,
};

struct word_list {
    char *words[OPTIONS_LIST_MAX];
    size_t count;
};

/* Strings point into argv. */
struct options {
    char *config, *scenario, *pcap;
    uint64_t subscribers;
    uint64_t rate;   /* messages a second; 0 runs a closed loop */
    uint64_t window; /* procedures in flight */
    nanos duration, warm_up, timeout, connect_timeout;
    uint64_t core;       /* NO_CORE leaves it unpinned */
    unsigned addressing; /* enum addressing */
    unsigned transport;  /* enum transport_kind; TRANSPORT_KINDS if none is named */
    struct word_list devices, eal;

    unsigned profile; /* enum load_profile */
    char *play, *imsi_file;
    struct word_list conduct;
    bool subscribers_given, trust_imsis;

    /* From those three, by inputs_read. Each is NULL without its flag. */
    bool *played, *played_links;
    gsgw_digits *imsis;              /* at least `subscribers` */
    struct chosen_conduct *conducts; /* one for each word of `conduct` */

    bool no_attach, real_peer, json, list_scenarios, help, version;
};

#define NO_CORE UINT64_MAX

/* Each ends with NULL. */
extern const char *const transport_words[TRANSPORT_KINDS + 1],
    *const addressing_words[3], *const profile_words[PROFILE_COUNT + 1];

bool options_parse(int argc, char **argv, struct options *options, struct error *error);
void options_print_help(FILE *out);
