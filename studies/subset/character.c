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
    struct dataflow flows[WINDOWS];
    double counts[FIRST_RATE], instructions;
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

static void visit(void *argument, struct trace *trace, bool in_window)
{
    struct watcher *watcher = argument;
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

/* Answers with the cluster's part of each trait. Parallelism is still cycles per instruction here, which add up. */
static bool watch_cluster(const void *context, size_t number, struct buffer *answer, struct error *error)
{
    const struct survey *survey = context;
    const struct surveyed *cluster = &survey->clusters[number];
    struct watcher *watcher = allocate(1, sizeof *watcher);
    bool sound = true;
    for (size_t i = 0; sound && i < cluster->count; i++)
        sound = survey_visit(&(struct sample){survey->workload, .checkpoint = cluster->checkpoints[i]}, NULL, visit,
                             watcher, error);
    for (size_t i = 0; i < WINDOWS; i++)
        watcher->counts[FIRST_ILP + i] = (double)watcher->flows[i].cycles;
    for (size_t i = 0; i < FIRST_RATE; i++)
        buffer_put_real(answer, cluster->share * watcher->counts[i] / fmax(watcher->instructions, 1));
    free(watcher);
    return sound;
}

static double mean_mpki(const struct survey *survey, const struct sampler *sampler, const char *part_name)
{
    const struct description *machine = sampler->sample.machine;
    size_t part = (size_t)(description_find(machine, part_name) - machine->parts),
           counter = part == PART_BPRED ? COUNTER_MISPREDICTIONS : first_counter(machine, part) + PART_MISSES;
    double rate = 0;
    for (const struct surveyed *cluster = survey->clusters; cluster < survey->clusters + survey->count; cluster++)
        for (size_t i = 0; i < cluster->count; i++)
            rate += cluster->share * sampler_rate(sampler, cluster->checkpoints[i], counter) / (double)cluster->count;
    return 1000 * rate;
}

bool characterise(const struct workload *workload, const struct description *machines, uint64_t seed, unsigned jobs,
                  struct listener *listener, struct character *character, struct error *error)
{
    struct survey survey = survey_plan(workload, seed);
    struct buffer *answers = batch_run(
        &(struct batch){
            survey.count, jobs, watch_cluster, &survey, {"characterising a workload"}, listener, STAGE_SURVEYING},
        error);
    if (!answers)
        return false;
    *character = (struct character){0};
    for (size_t cluster = 0; cluster < survey.count; cluster++) {
        struct reader in = reader_of(answers[cluster].data, answers[cluster].size);
        for (size_t i = 0; i < FIRST_RATE; i++)
            character->traits[i] += reader_real(&in);
    }
    for (size_t i = FIRST_ILP; i < FIRST_RATE; i++)
        character->traits[i] = 1 / character->traits[i];
    batch_free(answers, survey.count);

    bool sound = true;
    for (size_t machine = 0; sound && machine < CHARACTER_MACHINES; machine++) {
        struct sampler sampler;
        sound = survey_take_all(&sampler,
                                (struct sample){workload, .machine = &machines[machine], .warming = HISTORY_WARMING},
                                &survey, jobs, listener, error);
        for (size_t i = 0; sound && i < COUNT_OF(rates); i++)
            if (rates[i].machine == machine)
                character->traits[FIRST_RATE + i] = mean_mpki(&survey, &sampler, rates[i].part);
        sampler_close(&sampler);
    }
    return sound;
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
