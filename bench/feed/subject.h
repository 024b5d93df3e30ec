/* The gateway under measurement. Its headers and the generator's cannot share a file. */
#pragma once

#include "gateway/config/config.h"

/* Exits on failure. */
void subject_start(const struct config *config);
void subject_print_logs(void);
