/* What a lab tells gsgw-load: which nodes to play, how they behave, and its SIMs. */
#pragma once

#include "bench/emulation/conduct.h"
#include "bench/load/options.h"

struct chosen_conduct {
    node_id node; /* NO_NODE for every node of the choice's role */
    const struct emulation_choice *choice;
    const char *word;
};

/* Reads --play, --conduct and --imsi-file into the options. Release them whatever this returns. */
bool inputs_read(struct options *options, const struct topology *topology, struct error *error);
void inputs_release(struct options *options);
