#include "studies/subset/character.h"

#include "studies/batch.h"
#include "studies/survey.h"

#include <math.h>

enum { LOADS, STORES, BRANCHES, FLOATS, PRODUCTS, FIRST_ILP, FIRST_RATE = FIRST_ILP + 2 };
enum { WINDOWS = FIRST_RATE - FIRST_ILP, LARGEST_WINDOW = 256, STORED_WORDS = 4096 };

const char *const trait_names[TRAITS] = {"loads",           "stores",         "branches",        "floats",
                                         "products",        "ilp_32",         "ilp_256",         "mpki_bimodal",
                                         "mpki_ogehl",      "mpki_code_8kib", "mpki_code_32kib", "mpki_data_8kib",
                                         "mpki_data_32kib", "mpki_64kib",     "mpki_256kib",     "mpki_1mib",
                                         "mpki_2mib",       "mpki_4mib",      "mpki_8mib"};

const char *const character_settings[CHARACTER_MACHINES] = {
    "power=none bpred=bimodal caches.l1i.size=8KiB caches.l1d.size=8KiB caches.l2.size=64KiB caches.l3.size=1MiB",
    "power=none bpred=bimodal caches.l2.size=2MiB caches.l3.size=4MiB", "power=none"};

/* Where each rate is counted, in the order of their names. */
static const struct {
    size_t machine;
    const char *part;
} rates[TRAITS - FIRST_RATE] = {{0, "bpred"}, {2, "bpred"}, {0, "l1i"}, {2, "l1i"}, {0, "l1d"}, {2, "l1d"},
                                {0, "l2"},    {2, "l2"},    {0, "l3"},  {1, "l2"},  {1, "l3"},  {2, "l3"}};
static const size_t window_sizes[WINDOWS] = {32, LARGEST_WINDOW};

/* An ideal core: all takes one cycle, and only true dependences and the size of its window hold it back. */
struct dataflow {
    uint64_t registers[LIVESIM_REGISTERS], retirements[LARGEST_WINDOW], count, cycles;
    struct {
        uint64_t word, cycle;
    } stored[STORED_WORDS];
};

struct watcher {
    struct machine *machines[CHARACTER_MACHINES];
    struct dataflow flows[WINDOWS];
    double counts[TRAITS], instructions;
    bool in_window;
};

static void flow_through(struct dataflow *flow, size_t window, const struct livesim_uop *instruction,
                         const uint64_t *addresses)
{
    uint64_t *retirement = &flow->retirements[flow->count++ % window], cycle = *retirement;
    for (size_t i = 0; i < sizeof instruction->sources && instruction->sources[i]; i++)
        cycle = larger(cycle, flow->registers[instruction->sources[i]]);
    unsigned operands = instruction->loads + instruction->stores, operand = 0;
    for (; operand < instruction->loads; operand++, addresses++)
        if (flow->stored[*addresses / 8 % STORED_WORDS].word == *addresses / 8)
            cycle = larger(cycle, flow->stored[*addresses / 8 % STORED_WORDS].cycle);
    cycle++;
    for (size_t i = 0; i < sizeof instruction->destinations && instruction->destinations[i]; i++)
        flow->registers[instruction->destinations[i]] = cycle;
    for (; operand < operands; operand++, addresses++) {
        flow->stored[*addresses / 8 % STORED_WORDS].word = *addresses / 8;
        flow->stored[*addresses / 8 % STORED_WORDS].cycle = cycle;
    }
    *retirement = flow->cycles = larger(flow->cycles, cycle);
}

static void add_misses(struct watcher *watcher, double sign)
{
    for (size_t i = 0; i < COUNT_OF(rates); i++) {
        struct machine *machine = watcher->machines[rates[i].machine];
        const struct description *description = machine_description(machine);
        size_t part = (size_t)(description_find(description, rates[i].part) - description->parts);
        double *counters = allocate(counter_count(description), sizeof *counters);
        machine_read_counters(machine, counters);
        watcher->counts[FIRST_RATE + i] +=
            sign * 1000 *
            counters[part == PART_BPRED ? COUNTER_MISPREDICTIONS : first_counter(description, part) + PART_MISSES];
        free(counters);
    }
}

static void visit(void *argument, struct trace *trace, bool in_window)
{
    struct watcher *watcher = argument;
    if (in_window && !watcher->in_window)
        add_misses(watcher, -1);
    watcher->in_window = in_window;
    for (size_t i = 0; i < CHARACTER_MACHINES; i++) {
        machine_warm_predictors(watcher->machines[i], trace);
        machine_warm_caches(watcher->machines[i], trace);
    }
    if (!in_window)
        return;
    FOR_EACH_EXECUTED (executed, trace) {
        const struct livesim_uop *each = executed.instruction;
        unsigned operation = each->operation;
        watcher->instructions++;
        watcher->counts[LOADS] += each->loads > 0;
        watcher->counts[STORES] += each->stores > 0;
        watcher->counts[BRANCHES] += each->branch != LIVESIM_BRANCH_NONE;
        watcher->counts[FLOATS] +=
            operation >= LIVESIM_OPERATION_FLOAT_ADD && operation <= LIVESIM_OPERATION_FLOAT_DIVIDE;
        watcher->counts[PRODUCTS] += operation == LIVESIM_OPERATION_MULTIPLY || operation == LIVESIM_OPERATION_DIVIDE;
        for (size_t i = 0; i < WINDOWS; i++)
            flow_through(&watcher->flows[i], window_sizes[i], each, executed.addresses);
    }
}

struct watching {
    struct survey survey;
    const struct description *machines;
};

static bool watch_window(struct watcher *watcher, const struct watching *watching, size_t checkpoint,
                         struct error *error)
{
    bool sound = true;
    watcher->in_window = false;
    for (size_t i = 0; i < CHARACTER_MACHINES; i++)
        sound = (watcher->machines[i] = sound ? machine_create(&watching->machines[i], error) : NULL);
    sound = sound && survey_visit(watching->survey.workload, checkpoint, watcher->machines, CHARACTER_MACHINES, visit,
                                  watcher, error);
    if (sound)
        add_misses(watcher, 1);
    for (size_t i = 0; i < CHARACTER_MACHINES; i++)
        machine_destroy(watcher->machines[i]);
    return sound;
}

/* Answers with the cluster's part of each trait. Parallelism is still cycles per instruction here, which add up. */
static bool watch_cluster(const void *context, size_t number, struct buffer *answer, struct error *error)
{
    const struct watching *watching = context;
    const struct surveyed *cluster = &watching->survey.clusters[number];
    struct watcher *watcher = allocate(1, sizeof *watcher);
    bool sound = true;
    for (size_t i = 0; sound && i < cluster->count; i++)
        sound = watch_window(watcher, watching, cluster->checkpoints[i], error);
    for (size_t i = 0; i < WINDOWS; i++)
        watcher->counts[FIRST_ILP + i] = (double)watcher->flows[i].cycles;
    for (size_t i = 0; i < TRAITS; i++)
        buffer_put_real(answer, cluster->share * watcher->counts[i] / fmax(watcher->instructions, 1));
    free(watcher);
    return sound;
}

bool characterise(const struct workload *workload, const struct description *machines, uint64_t seed, unsigned jobs,
                  struct listener *listener, struct character *character, struct error *error)
{
    struct watching watching = {survey_plan(workload, seed), machines};
    struct buffer *answers = batch_run(&(struct batch){watching.survey.count,
                                                       jobs,
                                                       watch_cluster,
                                                       &watching,
                                                       {"characterising a workload"},
                                                       listener,
                                                       STAGE_SURVEYING},
                                       error);
    if (!answers)
        return false;
    *character = (struct character){0};
    for (size_t cluster = 0; cluster < watching.survey.count; cluster++) {
        struct reader in = reader_of(answers[cluster].data, answers[cluster].size);
        for (size_t i = 0; i < TRAITS; i++)
            character->traits[i] += reader_real(&in);
    }
    for (size_t i = FIRST_ILP; i < FIRST_RATE; i++)
        character->traits[i] = 1 / character->traits[i];
    batch_free(answers, watching.survey.count);
    return true;
}

double trait_scaled(const struct character *character, size_t trait)
{
    double value = character->traits[trait];
    return trait < FIRST_ILP ? value : trait < FIRST_RATE ? log(value) : log1p(value);
}

bool traits_differ(const struct character *a, const struct character *b, size_t trait)
{
    const double points = 0.05, factor = 1.25;
    double low = fmin(a->traits[trait], b->traits[trait]), high = fmax(a->traits[trait], b->traits[trait]);
    return trait < FIRST_ILP ? high - low > points : high > factor * low && (trait < FIRST_RATE || high - low > 1);
}
