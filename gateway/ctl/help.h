/* What --help prints. The completion reads it, so two spaces end each row's first column. */
#pragma once

#include "gateway/ctl/flags.h"

void help_print_overview(void);
void help_print_command(const struct command *command);
