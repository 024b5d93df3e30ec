/* Secrets live in files of their own, and no message quotes one. */
#pragma once

#include "dataplane/base/error.h"
#include "gateway/config/ha.h"

#define HEARTBEAT_SECRET_MIN 16

/* The file's one line, of at least `shortest` octets. `key` names it in the error. */
bool secret_read(const char *key, const char *path, size_t shortest, char secret[HA_SECRET_SIZE],
                 struct error *error);
