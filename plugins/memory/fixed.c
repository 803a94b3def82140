/* Main memory that always takes the same time, however many requests it has. */
#include <livesim/plugin.h>

struct fixed {
    uint64_t latency;
};

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    return (struct livesim_response){.cycle = request->cycle + ((const struct fixed *)instance)->latency};
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct fixed, latency, CYCLES, "110", 0, 100000, "added to that of the caches before it"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access};

LIVESIM_PLUGIN(MEMORY, struct fixed, functions, .name = "fixed", .summary = "main memory with a fixed latency",
               .parameters = parameters);
