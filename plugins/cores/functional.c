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

static void run_uop(struct functional *core, const struct livesim_uop *uop, const uint64_t *addresses)
{
    if (last_line_of(uop) != core->fetch_line)
        touch(core, core->host->fetch, LIVESIM_CAUSE_FETCH, uop->pc, uop->pc, uop->length_bytes);
    core->fetch_line = last_line_of(uop);
    for (unsigned i = 0; i < uop->loads + uop->stores; i++)
        touch(core, core->host->data, i < uop->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE, uop->pc, addresses[i],
              uop->access_bytes);
    if (uop->prefetch)
        touch(core, uop->prefetch == LIVESIM_PREFETCH_DATA ? core->host->data : core->host->fetch,
              LIVESIM_CAUSE_PREFETCH, uop->pc, *addresses, 1);
    core->cycle += !uop->continues;
}

static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct functional *core = instance;
    const uint64_t *addresses = batch->addresses;
    LIVESIM_FOR_EACH_UOP (uop, run, batch) {
        run_uop(core, uop, addresses);
        addresses += livesim_address_count(uop);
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
               .self_contained = true, .no_hardware = true);
