#include "gateway/daemon/ha/fitness.h"

uint32_t fitness_measure(struct gateway *gateway)
{
    return gateway->network != NULL;
}
