/* What the gateway does with a request from the control socket. */
#pragma once

#include "gateway/daemon/control/control.h"

/* `gateway` is a struct gateway. The calling thread has joined RCU and is offline. */
control_handler commands_answer;
