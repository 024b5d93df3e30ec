#include "gateway/link/drop.h"

const struct counter_info drop_reason_info[DROP_REASON_COUNT] = {DROP_REASONS(COUNTER_INFO)};
