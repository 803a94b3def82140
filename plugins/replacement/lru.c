/* Least recently used. It is what the bundled cache does, a little faster, when it has no policy attached. */
#include <livesim/plugin.h>

struct lru {
    uint64_t ways, uses;
    uint64_t *last_uses;
};

static unsigned victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    const struct lru *self = instance;
    const uint64_t *last_uses = &self->last_uses[set * self->ways];
    unsigned oldest = 0;
    (void)request;
    for (unsigned way = 1; way < self->ways; way++)
        oldest = last_uses[way] < last_uses[oldest] ? way : oldest;
    return oldest;
}

static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct lru *self = instance;
    (void)request;
    self->last_uses[set * self->ways + way] = ++self->uses;
}

/* A line that is written back from above has not been used by the program. */
static void hit(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    if (!livesim_is_victim(request))
        insert(instance, set, way, request);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct lru *self = instance;
    self->ways = host->level->ways;
    self->last_uses = host->allocate(host, host->level->sets * self->ways, sizeof *self->last_uses);
    LIVESIM_DECLARE(host, .name = "ranks", .entries = host->level->sets,
                    .bits = self->ways * livesim_bits_for(self->ways));
    return true;
}

static const struct livesim_replacement_functions functions = {.victim = victim, .insert = insert, .hit = hit};

LIVESIM_PLUGIN(REPLACEMENT, struct lru, functions, .name = "lru", .summary = "least recently used", .create = create,
               .keeps_latest = true, .self_contained = true);
