/* SHiP-PC (Wu et al., MICRO 2011), over SRRIP. A table learns whether the lines that an instruction brings are ever
 * hit. Those of an instruction whose lines are not are inserted as distant. */
#include "rrip.h"

enum { COUNTER_BITS = 3 };

struct ship {
    struct rrip rrip;
    uint64_t entries;
    uint64_t distant_insertions;
    int8_t *reuses; /* by signature, less one, so that a new signature starts just above "never" */
    struct origin {
        uint32_t signature : 30, known : 1, reused : 1;
    } * origins; /* by line */
};

/* A victim teaches only if it was never reused. There is no branch, so that the host need not wait for an origin that
 * it misses in its own caches. */
static void learn(struct ship *self, struct origin origin, bool reused)
{
    int8_t *counter = &self->reuses[origin.signature];
    int step = livesim_saturate(*counter, reused, -1, (1 << COUNTER_BITS) - 2) - *counter;
    *counter = (int8_t)(*counter + step * (origin.known & (reused == origin.reused)));
}

static unsigned victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    struct ship *self = instance;
    const struct origin *origins = &self->origins[set * self->rrip.ways];
    __builtin_prefetch(origins);
    unsigned way = rrip_victim(&self->rrip, set, request);
    learn(self, origins[way], false);
    return way;
}

/* Prefetches and victims from above have signatures of their own, since their lines fare differently. */
static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct ship *self = instance;
    uint64_t key = livesim_is_victim(request) ? 0 : request->pc + (request->cause == LIVESIM_CAUSE_PREFETCH);
    struct origin origin = {.signature = key * 0x9e3779b97f4a7c15 >> 34 & (self->entries - 1),
                            .known = request->pc != 0};
    bool distant = origin.known && self->reuses[origin.signature] < 0;
    self->origins[set * self->rrip.ways + way] = origin;
    self->distant_insertions += distant;
    rrip_insert(&self->rrip, set, way, distant);
}

static void hit(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct ship *self = instance;
    if (livesim_is_victim(request))
        return;
    struct origin origin = self->origins[set * self->rrip.ways + way];
    origin.reused = true;
    self->origins[set * self->rrip.ways + way] = origin;
    learn(self, origin, true);
    rrip_hit(&self->rrip, set, way, request);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ship *self = instance;
    const struct livesim_level *level = host->level;
    self->reuses = host->allocate(host, self->entries, 1);
    self->origins = host->allocate(host, level->sets * level->ways, sizeof *self->origins);
    LIVESIM_DECLARE(host, .name = "reuses", .entries = self->entries, .bits = COUNTER_BITS);
    LIVESIM_DECLARE(host, .name = "origins", .entries = level->sets * level->ways,
                    .bits = livesim_bits_for(self->entries) + 1);
    return rrip_create(self, host);
}

static const struct livesim_parameter parameters[] = {
    RRIP_PARAMETER(struct ship),
    LIVESIM_PARAMETER(struct ship, entries, ENTRIES, "16K", 1, 1 << 24, "three-bit counters, one for each signature"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct ship, distant_insertions, "lines that were predicted never to be hit"),
    {0},
};

static const struct livesim_replacement_functions functions = {.victim = victim, .insert = insert, .hit = hit};

LIVESIM_PLUGIN(REPLACEMENT, struct ship, functions, .name = "ship",
               .summary = "RRIP with insertion by the instruction's record of hits", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true);
