/*
 * Emulated nodes that speak the 1997 draft, GSM 09.18 version 1.0.0. Give it as a node's `dialect`.
 *
 * Its SUSPEND and RESUME must be sent in the SCCP class of gsgw_draft_sccp_class. It has no alert,
 * tunnelling or TMSI reallocation, and asks only for an IMEI, an IMEISV or a TMSI.
 */
#pragma once

#include "bench/emulation/emulation.h"

extern const struct emulation_dialect emulation_draft;
