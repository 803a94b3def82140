/* In an audit, a monitor stands before each level, and sees every request that arrives and every response. */
#include "core/machine/internals.h"

enum { REMEMBERED_RESPONSES = 8192 };

static struct livesim_response watch(void *instance, const struct livesim_request *request)
{
    struct instance *level = instance;
    struct livesim_response response = level->loaded.memory.access(level->state, request);
    level->arrivals++;
    if (request->warming || livesim_is_victim(request))
        return response;
    if (level->response_cycles && request->cause != LIVESIM_CAUSE_WALK && request->cause != LIVESIM_CAUSE_FETCH)
        level->response_cycles[level->response_count++ % REMEMBERED_RESPONSES] = response.cycle;
    return response;
}

struct livesim_port monitor_port(struct instance *level, struct livesim_port port)
{
    struct machine *core = level->machine;
    if (!core->chip->description->audited)
        return port;
    if (level == &core->instances[core->description->data_level] && !level->response_cycles)
        level->response_cycles = arena_allocate(&core->arena, REMEMBERED_RESPONSES, sizeof *level->response_cycles);
    level->response_count = 0;
    port.access = watch;
    port.instance = level;
    return port;
}

uint64_t monitor_backlog(const struct instance *level)
{
    const struct machine *core = level->machine;
    uint64_t count = 0, hit_cycle = core->data_path.earlier_cycles + core->cycles + core->data.latency_cycles;
    for (size_t i = 0; level->response_cycles && i < smaller(level->response_count, REMEMBERED_RESPONSES); i++)
        count += level->response_cycles[i] > hit_cycle;
    return count;
}
