/* What a part can do at most. The host holds every run to the limits that its parts declare, and a run that passes one
 * ends with an error and gives no number. */
#ifndef LIVESIM_LAWS_H
#define LIVESIM_LAWS_H

#include <livesim/instruction.h>

/* A plugin's `create` fills in those that it has; zero is no limit. */
struct livesim_limits {
    /* Of a core. It starts no more than so many instructions in a cycle, */
    uint64_t width;
    uint32_t ports[LIVESIM_OPERATION_ROOM]; /* nor more of each operation. */

    /* Of a cache, its miss registers. Of a core, the misses that can still be under way when they have retired. */
    uint64_t misses_in_flight;
    double bytes_per_second; /* of main memory, reads and writes together */
};

#endif
