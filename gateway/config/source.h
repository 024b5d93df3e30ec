/* From a file, as any editor saves it, to UTF-8 with line feeds. */
#pragma once

#include "gateway/config/loader.h"

#define SOURCE_SIZE_MAX ((size_t)32 << 20)
#define SOURCE_WAIT_MAX (2 * SECOND) /* for a pipe; a reload waits on the main thread */

struct source {
    const char *text;
    size_t length;
};

/*
 * The octets of the file at the loader's path, for the caller to free, or NULL. It stops one octet
 * past the limit, which source_decode then refuses.
 */
char *source_read(struct loader *loader, size_t *length);

/* The result is in scratch memory and ends with a zero. It has the lines of the original. */
bool source_decode(struct loader *loader, struct source raw, struct source *decoded);

unsigned source_line_at(struct source source, size_t offset);

/* The start of a line, counted from 1, or the end of the text if there are not so many. */
const char *source_line(struct source source, unsigned line);
