/* What a lab with real nodes tells gsgw-load: which nodes to play, and its SIMs. */
#pragma once

#include "bench/load/options.h"

/* Reads --play and --imsi-file into the options. Release them whatever this returns. */
bool inputs_read(struct options *options, const struct topology *topology, struct error *error);
void inputs_release(struct options *options);
