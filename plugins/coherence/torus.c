/* A mesh whose rows and columns are rings. */
#include "network.h"

static uint64_t send(void *instance, const struct livesim_message *message)
{
    return network_carry(instance, message, network_grid_hops(instance, message, true));
}

static const struct livesim_parameter parameters[] = {GRID_PARAMETERS, {0}};

static const struct livesim_interconnect_functions functions = {.send = send};

LIVESIM_PLUGIN(INTERCONNECT, struct network, functions, .name = "torus", .summary = "a two-dimensional torus",
               .parameters = parameters, .counters = network_counters, .create = network_create_grid,
               .self_contained = true);
