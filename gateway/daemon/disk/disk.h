/*
 * The thread that keeps the table, the coordinator's state and the blocks in the state directory,
 * as `gateway->disk`. No other thread waits for the disk for more than a few seconds, and then only
 * at the start and the stop. These are for the main thread, and all but the first take NULL.
 */
#pragma once

#include "dataplane/base/error.h"

struct gateway;
struct disk;

/* Starts the thread, which makes the directory, unless that is off. A bad disk is no failure. */
bool disk_open(struct gateway *gateway, struct error *error);

/*
 * Once the workers run, and while `copies` follows: returns when what is stored has been loaded, or
 * that has come to a stand. The rest is then merged as it comes, and only after that is the
 * table written.
 */
void disk_load(struct disk *disk);

/* False if nothing is wrong. */
bool disk_problem(struct disk *disk, struct error *problem);

void disk_print_log(struct disk *disk);

/* Once the workers have ended: writes the last changes, and frees it. */
void disk_close(struct disk *disk);
