/* Every node is one hop from every other. */
#include "network.h"

static uint64_t send(void *instance, const struct livesim_message *message)
{
    return network_carry(instance, message, message->from != message->to);
}

static const struct livesim_parameter parameters[] = {NETWORK_PARAMETERS, {0}};

static const struct livesim_interconnect_functions functions = {.send = send};

LIVESIM_PLUGIN(INTERCONNECT, struct network, functions, .name = "crossbar", .summary = "a crossbar",
               .parameters = parameters, .counters = network_counters, .create = network_create,
               .self_contained = true);
