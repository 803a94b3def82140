/* A prefetcher that keeps a copy of its level from the events alone, and ends the run if another event contradicts it.
 * With DEPARTS as 1 it hears of departures too. */
#include <livesim/plugin.h>

#ifndef DEPARTS
#define DEPARTS 0
#endif

struct mirror {
    uint64_t degree;
    uint64_t hits;
    uint64_t *addresses; /* by set and way, or 0 */
    struct livesim_host *host;
};

static uint64_t *find(const struct mirror *self, uint64_t address)
{
    const struct livesim_level *level = self->host->level;
    uint64_t line = address / level->line_bytes, *ways = &self->addresses[line % level->sets * level->ways];
    for (uint64_t way = 0; way < level->ways; way++)
        if (ways[way] == line * level->line_bytes)
            return &ways[way];
    return NULL;
}

static void require(const struct mirror *self, bool condition, const char *otherwise)
{
    if (!condition)
        self->host->fail(self->host, "%s", otherwise);
}

static uint32_t lookup(void *instance, const struct livesim_lookup_event *event)
{
    struct mirror *self = instance;
    struct livesim_level *level = self->host->level;
    bool hit = event->outcome != LIVESIM_OUTCOME_MISS && !event->in_flight;
    require(self, hit == !!find(self, event->request->address),
            hit ? "a line hit that has not arrived" : "a line missed that has not left");
    self->hits += hit;
    for (uint64_t i = 1; i <= self->degree; i++)
        level->prefetch(level, event->request->address + i * level->line_bytes, 0, 0);
    return 0;
}

static uint32_t arrive(void *instance, const struct livesim_arrival *arrival)
{
    struct mirror *self = instance;
    uint64_t *way = &self->addresses[arrival->set * self->host->level->ways + arrival->way];
    require(self, *way == arrival->evicted_address, "a line replaced another than was in its way");
    require(self, !find(self, arrival->address), "a line arrived twice");
    *way = arrival->address;
    return 0;
}

static void depart(void *instance, uint64_t address)
{
    uint64_t *way = find(instance, address);
    require(instance, way, "a line departed that has not arrived");
    *way = 0;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct mirror *self = instance;
    self->host = host;
    self->addresses = host->allocate(host, host->level->sets * host->level->ways, sizeof *self->addresses);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct mirror, degree, NUMBER, "2", 0, 64, "lines asked for at a time"), {0}};

static const struct livesim_counter counters[] = {LIVESIM_COUNTER(struct mirror, hits, "on lines of its copy"), {0}};

static const struct livesim_prefetcher_functions functions = {
    .lookup = lookup, .arrive = arrive, .depart = DEPARTS ? depart : NULL};

LIVESIM_PLUGIN(PREFETCHER, struct mirror, functions, .name = "mirror", .summary = "keeps a copy of its level",
               .parameters = parameters, .counters = counters, .create = create, .needs_timing = true);
