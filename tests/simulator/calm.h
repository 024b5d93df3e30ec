/* What the mobiles do once the faults are over, to show that each of them is served. */
#pragma once

#include <stdint.h>

/* What keeps a mobile from having settled, or else as check_rest. */
const char *check_mobiles(void);

/* Each makes an update that crosses Gs. It returns when all have succeeded and all is at rest. */
void update_each(void);

/* Each makes a periodic update. It returns when those have ended. */
void update_each_periodically(void);

/* It is a violation if one of them does not answer. */
void call_some(uint32_t first, uint32_t end);
void call_each(void);
