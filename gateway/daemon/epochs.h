/* Numbering the epochs anew before they run out: see gateway/peers/renumbering.h. */
#pragma once

struct gateway;

/* For the main thread, RCU-offline, now and then. What fails is tried again at the next call. */
void epochs_attend(struct gateway *gateway);
