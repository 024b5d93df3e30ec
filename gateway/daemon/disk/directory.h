/*
 * The state directory, and the segments of one network's stream in it. A segment is a file named
 * table.NETWORK.TERM-SEQUENCE, after its first batch. Each call waits for the disk.
 */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/replica/position.h"
#include "gateway/topology/topology.h"

struct directory {
    const char *path;
    struct network_name network;
    int descriptor;            /* -1 while it is closed */
    bool is_in_use;            /* that is why it is */
    struct position *segments; /* in order */
    size_t count;
};

/*
 * Makes it if need be, locks it, and lists the segments, unless it is open. It deletes those of
 * other networks that are older than STORE_AGE_MAX.
 */
bool directory_open(struct directory *directory, struct error *error);
void directory_close(struct directory *directory);

/* Each gives a descriptor, or -1 and errno. A new segment comes after all the others. */
int directory_read_segment(const struct directory *directory, size_t index);
int directory_add_segment(struct directory *directory, struct position first);

void directory_remove_last(struct directory *directory);

/* The two steps of removing old segments. Another thread may take the first. */
void directory_delete_file(const struct directory *directory, struct position first);
void directory_unlist_oldest(struct directory *directory, size_t count);

/* Whether somebody has deleted one of the segments. */
bool directory_lacks_segment(const struct directory *directory);
