/* The subscribers' part when the epochs are numbered anew. */
#pragma once

#include "gateway/peers/renumbering.h"
#include "gateway/subscriber/subscribers.h"

/* While no worker runs. It visits every record, and tells a standby of none. */
void subscribers_renumber(struct subscribers *subscribers, const struct renumbering *renumbering);
