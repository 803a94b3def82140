/* Dynamic RRIP. A few sets always insert as SRRIP does, and as many insert nearly every line as distant, which keeps a
 * part of a working set that is too large. The other sets follow whichever of the two misses less. */
#include "rrip.h"

enum { BIMODAL_BITS = 5 };

struct drrip {
    struct rrip rrip;
    uint64_t leaders, selector_bits;
    uint64_t bimodal_insertions;
    uint64_t spacing, turn;
    int selector; /* above 0, the static sets have missed more */
};

static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct drrip *self = instance;
    /* Each stretch of sets has one leader of each kind, at a place that moves on so that no stride meets them all. */
    uint64_t role = (set + set / self->spacing) % self->spacing;
    bool leads = role < 2, bimodal = leads ? role : self->selector > 0;
    int highest = (1 << (self->selector_bits - 1)) - 1;
    if (leads && !livesim_is_victim(request))
        self->selector = livesim_saturate(self->selector, !bimodal, -highest - 1, highest);
    self->bimodal_insertions += bimodal;
    rrip_insert(&self->rrip, set, way, bimodal && (self->turn += 0x9e3779b97f4a7c15) >> (64 - BIMODAL_BITS));
}

static bool create(void *instance, struct livesim_host *host)
{
    struct drrip *self = instance;
    self->spacing = host->level->sets / self->leaders;
    if (self->spacing < 4)
        return host->reject(host, "leaders", "%lu of each kind need %lu sets, and the level has %lu", self->leaders,
                            4 * self->leaders, host->level->sets);
    LIVESIM_DECLARE(host, .name = "selector", .bits = self->selector_bits + BIMODAL_BITS);
    return rrip_create(self, host);
}

static const struct livesim_parameter parameters[] = {
    RRIP_PARAMETER(struct drrip),
    LIVESIM_PARAMETER(struct drrip, leaders, NUMBER, "32", 1, 4096, "sets that keep to each of the two policies"),
    LIVESIM_PARAMETER(struct drrip, selector_bits, NUMBER, "10", 2, 24, "of the counter that chooses between them"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct drrip, bimodal_insertions, "lines inserted under the policy for thrashing"),
    {0},
};

static const struct livesim_replacement_functions functions = {
    .victim = rrip_victim, .insert = insert, .hit = rrip_hit};

LIVESIM_PLUGIN(REPLACEMENT, struct drrip, functions, .name = "drrip",
               .summary = "dynamic RRIP, which resists scans and thrashing", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true);
