/*
 * What the interpreters remember, for a switchover or another topology. `interpreters` has one for
 * each worker, all NULL where no node speaks the draft. No worker may be running.
 */
#pragma once

#include "dataplane/base/archive.h"
#include "dataplane/base/error.h"
#include "gateway/dialect/interpreter.h"

void interpreters_save(struct interpreter *const *interpreters, const struct topology *topology,
                       struct archive *archive, nanos now);

/* Replaces their memory, or changes nothing and says why. NULL for `interpreters` only checks. */
bool interpreters_restore(struct interpreter *const *interpreters, const struct topology *topology,
                          struct reader saved, nanos now, struct error *error);
