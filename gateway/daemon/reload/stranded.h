/* Links whose listener has been removed. They stay up, but their peers could not connect again. */
#pragma once

#include "gateway/daemon/gateway.h"

/*
 * Says in words which live links `plan` leaves so; empty if there are none. With `kept`, as in
 * struct link_succession, only those that keep their connections count. Main thread, RCU-offline.
 */
struct error reload_find_stranded(struct gateway *gateway, const struct plan *plan,
                                  const link_id *kept, bool only_sockets);
