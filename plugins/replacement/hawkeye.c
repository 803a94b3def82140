/* Hawkeye (Jain and Lin, ISCA 2016). For a few sets it works out which past accesses the optimal policy would have hit:
 * those for which the set had room at every moment since the line's previous use. A table learns from that which
 * instructions bring lines worth keeping, and the lines of the others are evicted first. */
#include <livesim/plugin.h>

enum { COUNTER_BITS = 3, AGE_BITS = 3, AVERSE = (1 << AGE_BITS) - 1, HISTORY_PER_WAY = 8 };

struct hawkeye {
    uint64_t entries, sampled_sets;
    uint64_t averse_insertions;
    uint64_t ways, line_bytes, span, spacing;
    int8_t *counters; /* by signature; a line is worth keeping from 0 up */
    struct kept {
        uint32_t signature : 24, age : AGE_BITS;
    } * lines;
    /* For each sampled set, a ring of its latest accesses. */
    struct moment {
        uint64_t line; /* plus one; 0 once it has been used again */
        uint32_t signature, occupancy;
    } * moments;
    uint64_t *clocks;
};

static uint32_t signature_of(const struct hawkeye *self, const struct livesim_request *request)
{
    return (uint32_t)((request->pc + (request->cause == LIVESIM_CAUSE_PREFETCH)) * 0x9e3779b97f4a7c15 >> 40 &
                      (self->entries - 1));
}

static void train(struct hawkeye *self, uint32_t signature, bool worth_keeping)
{
    enum { LIMIT = 1 << (COUNTER_BITS - 1) };
    self->counters[signature] = (int8_t)livesim_saturate(self->counters[signature], worth_keeping, -LIMIT, LIMIT - 1);
}

/* One of each `spacing` sets, at a place that changes from one such group to the next. */
static bool is_sampled(const struct hawkeye *self, uint64_t set)
{
    return set % self->spacing == set / self->spacing % self->spacing;
}

static void replay_optimally(struct hawkeye *self, uint64_t set, const struct livesim_request *request)
{
    struct moment *ring = &self->moments[set / self->spacing * self->span];
    uint64_t now = self->span + self->clocks[set / self->spacing]++, line = request->address / self->line_bytes + 1,
             age = 1;
    bool had_room = true;
    for (; age < self->span; age++) {
        had_room &= ring[(now - age) % self->span].occupancy < self->ways;
        if (ring[(now - age) % self->span].line == line)
            break;
    }
    if (age < self->span) {
        struct moment *previous = &ring[(now - age) % self->span];
        previous->line = 0;
        train(self, previous->signature, had_room);
        for (; had_room && age; age--)
            ring[(now - age) % self->span].occupancy++;
    }
    struct moment *oldest = &ring[now % self->span];
    if (oldest->line)
        train(self, oldest->signature, false);
    *oldest = (struct moment){line, signature_of(self, request), 0};
}

/* A line that LiveCache gives has no instruction. */
static void touch(struct hawkeye *self, uint64_t set, unsigned way, const struct livesim_request *request)
{
    uint32_t signature = signature_of(self, request);
    if (request->pc && is_sampled(self, set))
        replay_optimally(self, set, request);
    self->lines[set * self->ways + way] =
        (struct kept){signature, request->pc && self->counters[signature] < 0 ? AVERSE : 0};
}

static unsigned victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    struct hawkeye *self = instance;
    const struct kept *lines = &self->lines[set * self->ways];
    unsigned chosen = 0;
    (void)request;
    for (unsigned way = 1; way < self->ways; way++)
        chosen = lines[way].age >= lines[chosen].age ? way : chosen;
    if (lines[chosen].age != AVERSE && is_sampled(self, set))
        train(self, lines[chosen].signature, false);
    return chosen;
}

static void insert(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct hawkeye *self = instance;
    struct kept *lines = &self->lines[set * self->ways];
    if (livesim_is_victim(request))
        lines[way].age = AVERSE;
    else
        touch(self, set, way, request);
    self->averse_insertions += lines[way].age == AVERSE;
    for (unsigned other = 0; lines[way].age != AVERSE && other < self->ways; other++)
        lines[other].age += other != way && lines[other].age < AVERSE - 1;
}

static void hit(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    if (!livesim_is_victim(request))
        touch(instance, set, way, request);
}

static bool create(void *instance, struct livesim_host *host)
{
    enum { SAMPLED_TAG_BITS = 16 };
    struct hawkeye *self = instance;
    const struct livesim_level *level = host->level;
    self->ways = level->ways;
    self->line_bytes = level->line_bytes;
    self->span = HISTORY_PER_WAY * level->ways;
    self->spacing = (level->sets + self->sampled_sets - 1) / self->sampled_sets;
    self->counters = host->allocate(host, self->entries, 1);
    self->lines = host->allocate(host, level->sets * level->ways, sizeof *self->lines);
    self->moments = host->allocate(host, self->sampled_sets * self->span, sizeof *self->moments);
    self->clocks = host->allocate(host, self->sampled_sets, sizeof *self->clocks);
    LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = COUNTER_BITS);
    LIVESIM_DECLARE(host, .name = "ages", .entries = level->sets, .bits = self->ways * AGE_BITS);
    LIVESIM_DECLARE(host, .name = "history", .entries = self->sampled_sets * self->span,
                    .bits = SAMPLED_TAG_BITS + livesim_bits_for(self->entries) + livesim_bits_for(self->ways + 1));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct hawkeye, entries, ENTRIES, "8K", 1, 1 << 24, "three-bit counters, one for each signature"),
    LIVESIM_PARAMETER(struct hawkeye, sampled_sets, NUMBER, "64", 1, 1 << 16,
                      "for which it works out the optimal policy"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct hawkeye, averse_insertions, "lines that were predicted not to be worth keeping"),
    {0},
};

static const struct livesim_replacement_functions functions = {.victim = victim, .insert = insert, .hit = hit};

LIVESIM_PLUGIN(REPLACEMENT, struct hawkeye, functions, .name = "hawkeye",
               .summary = "learns by instruction what the optimal policy would keep", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true);
