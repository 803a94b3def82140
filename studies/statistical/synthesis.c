#include "studies/statistical/synthesis.h"

#include "base/random.h"
#include "studies/statistical/stub_caches.h"

#include <math.h>
#include <string.h>

/* One long walk could spend all its time in one loop. Short ones from starts that are spread evenly cannot. */
enum { WALK_INSTRUCTIONS = 1000, FEWEST_WALKS = 4 };

struct walker {
    struct machine *machine;
    struct stub_caches *stub_caches;
    struct random random;
    struct stored_trace trace;
    uint8_t verdicts[STORED_TRACE_INSTRUCTIONS];
    struct block_finder finder;
};

static void flush(struct walker *walker)
{
    struct trace trace;
    size_t end = 0;
    block_finder_convert(&walker->finder, &walker->trace, &trace);
    FOR_EACH_RUN (run, &trace)
        run->redirect = walker->verdicts[(end += block_of(run)->count) - 1];
    machine_simulate_judged(walker->machine, &trace);
    memset(walker->verdicts, 0, sizeof walker->verdicts);
    walker->trace.count = walker->trace.address_count = 0;
}

static void walk(struct walker *walker, const struct state *state)
{
    struct stored_trace *trace = &walker->trace;
    for (uint64_t length = 0; length < WALK_INSTRUCTIONS;) {
        if (trace->count + state->block->count > STORED_TRACE_INSTRUCTIONS ||
            trace->address_count + state->block->operands > USUAL_STORED_ADDRESSES)
            flush(walker);
        stub_caches_append(walker->stub_caches, state, trace);
        walker->verdicts[trace->count - 1] = state->redirect;
        length += state->block->count;
        const struct edge *edge = state->edges;
        for (uint64_t chance = random_below(&walker->random, state_visits(state)); edge->reach <= chance;)
            edge++;
        state = edge->to;
    }
}

static void walk_flow(struct walker *walker, const struct flow *flow, double walks)
{
    double spacing = flow->instructions / walks, next = spacing * random_fraction(&walker->random), passed = 0;
    for (const struct state *state = flow->states; state < flow->states + flow->state_count; state++)
        for (passed += (double)state_visits(state) * state->block->count; next < passed;) {
            walk(walker, state);
            next += spacing;
        }
    flush(walker);
}

/* The profile has counted the accesses, so that only their mean time is taken from here. */
static double take_access_cycles(struct machine *machine)
{
    struct livesim_port *ports[] = {machine_port(machine, LIVESIM_CAUSE_FETCH),
                                    machine_port(machine, LIVESIM_CAUSE_LOAD)},
                        *data = ports[1];
    double mean = (double)(data->waited_cycles[LIVESIM_CAUSE_LOAD] + data->waited_cycles[LIVESIM_CAUSE_STORE]) /
                  (double)larger(data->requests[LIVESIM_CAUSE_LOAD] + data->requests[LIVESIM_CAUSE_STORE], 1);
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        memset(ports[i]->requests, 0, sizeof ports[i]->requests);
        memset(ports[i]->waited_cycles, 0, sizeof ports[i]->waited_cycles);
    }
    return mean;
}

/* The stream gives the core's counters and all leakage, and the profile gives what the other parts did. */
static void add_streams(const struct synthesis *synthesis, struct walker *walker, double *totals, size_t count)
{
    const struct flow_profile *profile = synthesis->profile;
    double *before = allocate(count, sizeof *before), *after = allocate(count, sizeof *after), exposure = 0;
    for (size_t i = 0; i < profile->cluster_count; i++)
        exposure += profile->clusters[i].exposure;
    for (const struct profiled *cluster = profile->clusters; cluster < profile->clusters + profile->cluster_count;
         cluster++) {
        double part = exposure > 0 ? cluster->exposure / exposure : 1,
               instructions = cluster->share * (double)profile->instructions;
        machine_read_counters(walker->machine, before);
        walk_flow(walker, &cluster->flow,
                  fmax(round(part * (double)synthesis->instructions / WALK_INSTRUCTIONS), FEWEST_WALKS));
        double access_cycles = take_access_cycles(walker->machine);
        machine_read_counters(walker->machine, after);
        for (size_t i = 0; i < count; i++)
            totals[i] +=
                (after[i] - before[i]) * instructions / (after[COUNTER_INSTRUCTIONS] - before[COUNTER_INSTRUCTIONS]);
        if (profile->counter_names.count > COUNTER_DATA_ACCESSES)
            totals[COUNTER_DATA_CYCLES] +=
                access_cycles * cluster->counters[COUNTER_DATA_ACCESSES] * instructions / cluster->flow.instructions;
    }
    free(after);
    free(before);
}

/* By name, since the profile may have been taken with another core. */
static void add_profiled(const struct flow_profile *profile, const struct words *names, double *totals)
{
    for (size_t own = 0; own < profile->counter_names.count; own++)
        for (size_t place = 0; place < names->count; place++) {
            if (place == COUNTER_DATA_CYCLES || strcmp(names->items[place], profile->counter_names.items[own]) != 0)
                continue;
            for (const struct profiled *each = profile->clusters; each < profile->clusters + profile->cluster_count;
                 each++)
                totals[place] +=
                    each->counters[own] * each->share * (double)profile->instructions / each->flow.instructions;
        }
}

bool synthesis_run(const struct synthesis *synthesis, struct buffer *counters, struct error *error)
{
    struct walker walker = {.machine = machine_create(synthesis->machine, error),
                            .random = random_seeded(synthesis->seed, RANDOM_SYNTHESIS)};
    if (!walker.machine)
        return false;
    struct words names = {0};
    counter_names(synthesis->machine, &names);
    double *totals = allocate(names.count, sizeof *totals);
    walker.stub_caches = stub_caches_create(walker.machine);
    add_streams(synthesis, &walker, totals, names.count);
    add_profiled(synthesis->profile, &names, totals);
    buffer_put_bytes(counters, totals, names.count * sizeof *totals);
    machine_destroy(walker.machine);
    block_finder_free(&walker.finder);
    free(walker.stub_caches);
    free(totals);
    words_free(&names);
    return true;
}
