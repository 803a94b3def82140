/* A clock for a prefetcher that answers each access and needs timing, so that it can learn from the history too. There
 * the clock moves on with the instructions, and by the latency of fills: all of it for a fetch, which a core waits for,
 * and a share for data, whose fills overlap. Real cycles go on from where it stopped. The level's `cycle` holds it. */
#include "core/machine/internals.h"

enum { INSTRUCTIONS_PER_CYCLE = 2, OVERLAPPING_DATA_FILLS = 8 };

static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    const struct instance *own = instance;
    struct livesim_request timed = *request;
    timed.cycle += own->host.level->cycle;
    return own->loaded.prefetcher.observe(own->state, &timed, outcome, addresses);
}

/* An access of the history starts in cycle 0, so its arrival is its latency. */
static void fill(void *instance, uint64_t address, uint64_t arrival_cycle, bool prefetched)
{
    const struct instance *own = instance;
    struct livesim_level *level = own->host.level;
    if (own->loaded.prefetcher.fill)
        own->loaded.prefetcher.fill(own->state, address, level->cycle + arrival_cycle, prefetched);
    const struct livesim_request *played = own->machine->chip->played_request;
    if (played)
        level->cycle += arrival_cycle / (played->cause == LIVESIM_CAUSE_FETCH ? 1 : OVERLAPPING_DATA_FILLS);
}

static void drop(void *instance, uint64_t address)
{
    const struct instance *own = instance;
    if (own->loaded.prefetcher.drop)
        own->loaded.prefetcher.drop(own->state, address);
}

static const struct livesim_prefetcher_functions functions = {.observe = observe, .fill = fill, .drop = drop};

void warming_clock_attach(struct instance *prefetcher)
{
    prefetcher->host.level->prefetcher = &functions;
    prefetcher->host.level->prefetcher_instance = prefetcher;
    prefetcher->machine->chip->has_warming_clock = true;
}

void warming_clock_advance(struct machine *core, const struct livesim_request *next, uint64_t instructions)
{
    core->chip->played_request = next;
    for (size_t i = FIRST_CACHE; i < core->description->levels_end; i++)
        if (core->instances[i].level.prefetcher == &functions)
            core->instances[i].level.cycle += instructions / INSTRUCTIONS_PER_CYCLE;
}
