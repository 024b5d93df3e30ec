#include "bench/feed/subject.h"

#include "bench/feed/fatal.h"
#include "gateway/daemon/gateway.h"

static struct gateway *gateway;

void subject_start(const struct config *config)
{
    struct error error;
    gateway = gateway_start(config, &error);
    if (!gateway)
        fatal(error.text);
}

void subject_print_logs(void)
{
    gateway_print_logs(gateway);
}
