#include "dataplane/io/driver.h"

struct backend *dpdk_open(struct network *network, const struct plan *plan, struct error *error)
{
    (void)network, (void)plan;
    error_set(error, "this build has no DPDK transport");
    return NULL;
}
