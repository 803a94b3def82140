/* Main memory that always takes the same time, however many requests it has. For energy it is one channel of DRAM, in
 * which every request opens a row. */
#include "energy.h"

struct fixed {
    uint64_t latency;
    struct energy energy;
    uint64_t requests, bursts[2]; /* read, then written */
};

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct fixed *self = instance;
    self->requests++;
    self->bursts[request->writes] += (request->bytes + BURST_BYTES - 1) / BURST_BYTES;
    return (struct livesim_response){.cycle = request->cycle + self->latency};
}

static bool create(void *instance, struct livesim_host *host)
{
    struct fixed *self = instance;
    bool is_walker = host->data;
    if (!is_walker)
        energy_declare(&self->energy, host, 1, &self->bursts[false], &self->bursts[true], &self->requests);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct fixed, latency, CYCLES, "110", 0, 100000, "added to that of the caches before it"),
    ENERGY_PARAMETERS(struct fixed),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access};

LIVESIM_PLUGIN(MEMORY, struct fixed, functions, .name = "fixed", .summary = "main memory with a fixed latency",
               .parameters = parameters, .create = create, .self_contained = true, .forgets = true);
