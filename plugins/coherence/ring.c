/* A ring that carries messages both ways, which is a torus of one row. */
#include "network.h"

static uint64_t send(void *instance, const struct livesim_message *message)
{
    return network_carry(instance, message, network_grid_hops(instance, message, true));
}

static bool create(void *instance, struct livesim_host *host)
{
    ((struct network *)instance)->rows = 1;
    return network_create_grid(instance, host);
}

static const struct livesim_parameter parameters[] = {NETWORK_PARAMETERS, {0}};

static const struct livesim_interconnect_functions functions = {.send = send};

LIVESIM_PLUGIN(INTERCONNECT, struct network, functions, .name = "ring", .summary = "a two-way ring",
               .parameters = parameters, .counters = network_counters, .create = create, .self_contained = true);
