#include "gateway/daemon/role.h"

struct role_status role_status(const struct gateway *gateway)
{
    (void)gateway;
    return (struct role_status){.active = true};
}
