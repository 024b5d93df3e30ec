/* CRC32c, the Castagnoli checksum of SCTP (RFC 9260 appendix A). */
#pragma once

#include "dataplane/base/util.h"

/*
 * Extends `crc`, the checksum of what came before (0 at the start), over more octets. Uses the
 * CPU's instructions where it has them.
 */
uint32_t crc32c(uint32_t crc, const uint8_t *octets, size_t length);

/* The same on any CPU, an octet at a time. */
uint32_t crc32c_plain(uint32_t crc, const uint8_t *octets, size_t length);
