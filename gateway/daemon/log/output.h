/* Standard error, behind a bounded buffer and a thread, so that no caller waits for its reader. */
#pragma once

#include "dataplane/base/util.h"

/* Until this has succeeded, output_put writes at once. */
bool output_start(void);

/* Any thread. False if there is no room; most of the buffer is kept for what is `precious`. */
bool output_put(const char *text, size_t length, bool precious);

/* Waits until all is written, but not beyond `patience` after the writer last got anywhere. */
void output_flush(nanos patience);
