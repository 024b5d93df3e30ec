/* With nothing else amiss, a pool loses one member, and that costs the other members nothing. */
#pragma once

/* Does nothing if no pool has several members. Every mobile must be associated. */
void drill_lose_member(void);
