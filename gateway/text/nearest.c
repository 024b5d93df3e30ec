#include "gateway/text/nearest.h"

#include <ctype.h>
#include <string.h>

#include "dataplane/base/util.h"

#define COMPARED_MAX 96 /* longer than any name, and a bound on the work */

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The optimal string alignment distance, which needs only the last three rows of its table. */
static unsigned edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, COMPARED_MAX), b_length = strnlen(b, COMPARED_MAX);
    unsigned rows[3][COMPARED_MAX + 1] = {{0}};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;

    for (size_t i = 1; i <= a_length; i++) {
        unsigned *row = rows[i % 3];
        const unsigned *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            unsigned changed = above[j - 1] + !same_letter(a[i - 1], b[j - 1]);
            row[j] = min_u64(changed, min_u64(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                row[j] = min_u64(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

void nearest_offer(struct nearest *nearest, const char *name)
{
    unsigned distance = edit_distance(nearest->typed, name);
    if (!*name || (nearest->name && nearest->distance <= distance)) /* a hole has no name */
        return;
    nearest->name = name;
    nearest->distance = distance;
}

bool nearest_is_likely(const struct nearest *nearest)
{
    if (!nearest->name)
        return false;
    size_t longer =
        max_u64(strnlen(nearest->typed, COMPARED_MAX), strnlen(nearest->name, COMPARED_MAX));
    return nearest->distance <= max_u64(longer * 2 / 5, 1);
}
