/* A core without timing, for miss and misprediction rates. It takes one cycle for every instruction, and gives every
 * load and store to the caches in program order. */
#include "pipeline.h"

struct functional {
    struct livesim_host *host;
    uint64_t cycle, fetch_line;
};

INLINE void touch(const struct functional *core, struct livesim_port *port, enum livesim_cause cause, uint64_t pc,
                  uint64_t address, uint32_t bytes)
{
    livesim_access(port, &(struct livesim_request){.address = address,
                                                   .cycle = core->cycle,
                                                   .pc = pc,
                                                   .bytes = bytes,
                                                   .core = (uint16_t)core->host->core,
                                                   .cause = cause,
                                                   .writes = cause == LIVESIM_CAUSE_STORE,
                                                   .warming = true});
}

static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct functional *core = instance;
    const uint64_t *address = batch->addresses;
    for (const struct livesim_instruction *each = batch->instructions; each < batch->instructions + batch->count;
         each++) {
        if (last_line_of(each) != core->fetch_line)
            touch(core, core->host->fetch, LIVESIM_CAUSE_FETCH, each->pc, each->pc, each->length_bytes);
        core->fetch_line = last_line_of(each);
        for (unsigned i = 0; i < each->loads + each->stores; i++)
            touch(core, core->host->data, i < each->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE, each->pc,
                  *address++, each->access_bytes);
        if (livesim_is_prefetch(each))
            touch(core, livesim_hint_of(each) == LIVESIM_HINT_PREFETCH ? core->host->data : core->host->fetch,
                  LIVESIM_CAUSE_PREFETCH, each->pc, each->target, 1);
        core->cycle += !livesim_is_vector(each) || !livesim_vector_is_later_part(each);
    }
    return core->cycle;
}

static bool create(void *instance, struct livesim_host *host)
{
    *(struct functional *)instance = (struct functional){.host = host, .fetch_line = UINT64_MAX};
    return true;
}

static const struct livesim_core_functions functions = {.simulate = simulate};

LIVESIM_PLUGIN(CORE, struct functional, functions, .name = "functional",
               .summary = "no timing: only miss and misprediction rates", .create = create, .untimed = true,
               .self_contained = true);
