/* Gathers what the host and the plugins have counted. */
#include "core/machine/internals.h"
#include "core/machine/metrics/metrics.h"

#include <math.h>
#include <string.h>

static void count_predictions(double *counters, uint64_t lookups, uint64_t mistakes)
{
    counters[PART_ACCESSES] = (double)lookups;
    counters[PART_MISSES] = (double)mistakes;
}

static void read_branch_unit(const struct machine *machine, double *counters)
{
    const struct branch_unit *unit = &machine->branch_unit;
    counters[COUNTER_BRANCHES] = (double)unit->branches;
    counters[COUNTER_MISPREDICTIONS] =
        (double)(unit->wrong_directions + unit->btb.mistakes + unit->ras.mistakes + unit->indirect.mistakes);
    count_predictions(counters_of(machine->description, counters, PART_BPRED), unit->conditional_branches,
                      unit->wrong_directions);
    count_predictions(counters_of(machine->description, counters, PART_BTB), unit->btb.lookups, unit->btb.mistakes);
    count_predictions(counters_of(machine->description, counters, PART_RAS), unit->ras.lookups, unit->ras.mistakes);
    count_predictions(counters_of(machine->description, counters, PART_INDIRECT), unit->indirect.lookups,
                      unit->indirect.mistakes);
}

/* Whatever its cause. */
static void read_traffic(const struct machine *machine, size_t index, double *counters)
{
    const struct instance *level = &machine->instances[index];
    const uint64_t *requests = level->next.requests;
    double *own = counters_of(machine->description, counters, index),
           *next = counters_of(machine->description, counters, level->part->next),
           bursts = (double)line_bytes_of(level) / LIVESIM_LINE_BYTES;
    own[PART_ACCESSES] += (double)level->level.further_misses;
    own[PART_REQUESTS] += (double)level->level.further_misses;
    own[PART_WRITEBACKS] = (double)requests[LIVESIM_CAUSE_WRITEBACK];
    own[PART_READS] = own[PART_MISSES] + (double)(requests[LIVESIM_CAUSE_PREFETCH] + requests[LIVESIM_CAUSE_WALK]);
    next[PART_REQUESTS] += (double)all_requests(&level->next);
    if (level->part->next != PART_MEMORY)
        return;
    next[PART_FETCH_MISSES] += (double)requests[LIVESIM_CAUSE_FETCH];
    next[PART_READS] += bursts * own[PART_READS];
    next[PART_WRITEBACKS] += bursts * own[PART_WRITEBACKS];
}

static void read_levels(const struct machine *machine, double *counters)
{
    const struct description *description = machine->description;
    double fetches = demand(machine->fetch.requests);
    counters[COUNTER_DATA_ACCESSES] = demand(machine->data.requests);
    counters[COUNTER_DATA_CYCLES] = demand(machine->data.waited_cycles);
    counters_of(machine->description, counters, description->fetch_level)[PART_ACCESSES] = fetches;
    counters_of(machine->description, counters, description->data_level)[PART_ACCESSES] =
        counters[COUNTER_DATA_ACCESSES];
    counters_of(machine->description, counters, description->fetch_level)[PART_REQUESTS] =
        (double)all_requests(&machine->fetch);
    counters_of(machine->description, counters, description->data_level)[PART_REQUESTS] +=
        (double)(all_requests(&machine->data) + all_requests(&machine->walks));
    if (description->fetch_tlb)
        counters_of(machine->description, counters, description->fetch_tlb)[PART_ACCESSES] = fetches;
    if (description->data_tlb)
        counters_of(machine->description, counters, description->data_tlb)[PART_ACCESSES] =
            counters[COUNTER_DATA_ACCESSES];
    for (size_t i = FIRST_CACHE; i < description->part_count; i++) {
        const uint64_t *requests = machine->instances[i].next.requests;
        double *own = counters_of(machine->description, counters, i);
        if (!description->parts[i].next)
            continue;
        own[PART_MISSES] = demand(requests);
        if (description->parts[i].next != description->directory)
            counters_of(machine->description, counters, description->parts[i].next)[PART_ACCESSES] += own[PART_MISSES];
        if (i == description->directory && !machine->number)
            own[PART_ACCESSES] = counters_of(machine->description, counters, description->interconnect)[PART_ACCESSES] =
                demand(machine->chip->gateway.requests);
        if (i < description->levels_end)
            read_traffic(machine, i, counters);
        else if (i == description->directory)
            counters_of(machine->description, counters, description->parts[i].next)[PART_REQUESTS] +=
                (double)all_requests(&machine->instances[i].next);
    }
}

static void read_attached(const struct machine *machine, size_t index, double *counters)
{
    const struct part *part = &machine->description->parts[index];
    const struct instance *cache = &machine->instances[part->level];
    double *own = counters_of(machine->description, counters, index);
    own[PART_ACCESSES] = counters_of(machine->description, counters, part->level)[PART_ACCESSES];
    if (part->module->kind != LIVESIM_KIND_PREFETCHER)
        return;
    own[PART_MISSES] = (double)cache->level.prefetches;
    own[PREFETCHES_USEFUL] = (double)cache->level.useful_prefetches;
    own[PREFETCHES_LATE] = (double)cache->level.late_prefetches;
    own[PREFETCHES_DROPPED] = (double)cache->level.dropped_prefetches;
    own[PREFETCHES_FORWARDED] = (double)cache->level.forwarded_prefetches;
    /* What the level was asked for from above, and would have missed but for its prefetcher. */
    own[PREFETCHES_WANTED] = own[PREFETCHES_USEFUL] + demand(cache->next.requests) +
                             (double)cache->next.requests[LIVESIM_CAUSE_PREFETCH] - own[PART_MISSES] -
                             own[PREFETCHES_FORWARDED];
}

static void read_stack(const struct machine *machine, double *counters)
{
    const struct description *description = machine->description;
    const uint64_t *lost = machine->stack.lost_slots;
    /* The machine's stack is the mean of its cores'. */
    double width = (double)(machine->stack.slots_per_cycle * description->core_count), stalled = 0;
    for (size_t cause = 0; cause < LIVESIM_STALL_TRANSLATION + (description->data_tlb != 0); cause++)
        stalled += counters[COUNTER_STACK_STALLS + cause] = (double)lost[cause] / width;
    for (size_t i = description->data_level, cause = LIVESIM_STALL_DATA; i; i = description->parts[i].next)
        stalled += counters_of(machine->description, counters, i)[PART_STALLS] = (double)lost[cause++] / width;
    counters[COUNTER_STACK_BASE] = (double)machine->cycles / (double)description->core_count - stalled;
}

static void read_pipeline(const struct machine *machine, double *counters)
{
    const struct description *description = machine->description;
    const struct speculation *path = machine->speculation;
    if (description->memdep)
        counters_of(machine->description, counters, description->memdep)[PART_ACCESSES] =
            counters[COUNTER_DATA_ACCESSES];
    if (!description->frontend)
        return;
    double *own = counters_of(machine->description, counters, description->frontend);
    own[PART_ACCESSES] = (double)(machine->instructions + path->instructions);
    own[WRONG_PATH_INSTRUCTIONS] = (double)path->instructions;
    own[WRONG_PATH_FETCH_MISSES] = (double)path->fetch_misses;
    own[WRONG_PATH_LOADS] = (double)path->loads;
    own[WRONG_PATH_LOAD_MISSES] = (double)path->load_misses;
    for (size_t i = 0; i < LIVESIM_TOP_DOWN_SHARES; i++)
        own[TOP_DOWN_ALL_SLOTS] += own[TOP_DOWN_SLOTS + i] = (double)machine->pipeline.slots[i];
}

/* A predictor is read on wrong paths too, and written only on the right one. */
static double wrong_lookups(const struct machine *machine, size_t part)
{
    enum guide guide = part == PART_BPRED      ? GUIDE_DIRECTION
                       : part == PART_RAS      ? GUIDE_RAS
                       : part == PART_INDIRECT ? GUIDE_INDIRECT
                                               : GUIDES;
    return machine->speculation && guide < GUIDES ? (double)machine->speculation->lookups[guide] : 0;
}

static double uses(const uint64_t *count, const struct livesim_structure *structure, double accesses)
{
    return count ? (double)*count : (double)structure->copies * accesses;
}

static void read_energies(const struct machine *machine, double *counters, double cycles)
{
    const struct description *description = machine->description;
    double *energies = counters_of(machine->description, counters, description->part_count),
           *next = energies + ENERGY_PARTS;
    /* A milliwatt for a nanosecond is a picojoule. */
    double nanoseconds = cycles * 1e9 / description->frequency_hertz;
    for (size_t i = 0; i < description->part_count; i++) {
        const struct part *part = &description->parts[i];
        const struct instance *instance = &machine->instances[i];
        if (!part->structure_count)
            continue;
        double accesses = i == PART_CORE ? counters[COUNTER_INSTRUCTIONS]
                                         : counters_of(machine->description, counters, i)[PART_ACCESSES],
               *of_part = next++;
        next += instance->state ? 0 : part->structure_count;
        for (size_t j = 0; instance->state && j < part->structure_count; j++) {
            const struct livesim_structure *counted = &instance->structures[j];
            const struct livesim_cost *cost = &part->structures[j].cost;
            double dynamic = uses(counted->reads, counted, accesses + wrong_lookups(machine, i)) * cost->read_pj +
                             uses(counted->writes, counted, accesses) * cost->write_pj;
            *of_part += *next++ = dynamic + (double)counted->copies * cost->leakage_mw * nanoseconds;
            energies[ENERGY_DYNAMIC] += dynamic;
        }
        energies[ENERGY_TOTAL] += *of_part;
    }
}

/* As its own description lays them out, without those of a timed machine. Only the first core has the shared parts. */
static void read_core(const struct machine *machine, double *counters, double cycles)
{
    const struct description *description = machine->description;
    memset(counters, 0, first_timed_counter(description) * sizeof *counters);
    counters[COUNTER_INSTRUCTIONS] = (double)machine->instructions;
    memcpy(counters + COUNTER_KERNEL, machine->kernel_costs.of, sizeof machine->kernel_costs.of);
    counters[COUNTER_KERNEL + COST_CYCLES] /= (double)description->core_count;
    counters[COUNTER_USER_INSTRUCTIONS] = counters[COUNTER_INSTRUCTIONS] - machine->kernel_costs.of[COST_EXECUTIONS];
    read_branch_unit(machine, counters);
    read_levels(machine, counters);
    read_stack(machine, counters);
    read_pipeline(machine, counters);
    for (size_t i = 0; i < description->part_count; i++) {
        const struct part *part = &description->parts[i];
        const char *state = machine->instances[i].state;
        double *declared = counters_of(machine->description, counters, i) + host_counter_count(part);
        if (!state)
            continue;
        if (part->level)
            read_attached(machine, i, counters);
        for (size_t j = 0; j < part->module->counter_count; j++)
            declared[j] = (double)*(const uint64_t *)(state + part->module->counters[j].field_offset);
    }
    if (description->power.module)
        read_energies(machine, counters, cycles);
}

static void add_core(const struct machine *core, double *counters, double cycles)
{
    const struct description *whole = core->chip->description;
    size_t count = first_timed_counter(core->description);
    double *read = allocate(count, sizeof *read), *timed = counters + first_timed_counter(whole),
           *own = timed + TIMED_COUNTERS + (size_t)core->number * CORE_COUNTERS;
    read_core(core, read, cycles);
    for (size_t i = 0; i < count; i++)
        if (!core->counter_places || core->counter_places[i] != SIZE_MAX)
            counters[core->counter_places ? core->counter_places[i] : i] += read[i];
    timed[TIMED_EXECUTED] += own[CORE_INSTRUCTIONS] = (double)core->instructions;
    timed[TIMED_USEFUL] += own[CORE_USEFUL] = read[COUNTER_USER_INSTRUCTIONS] - (double)core->spun_instructions;
    own[CORE_BUSY] = (double)core->cycles;
    own[CORE_MISPREDICTIONS] = read[COUNTER_MISPREDICTIONS];
    own[CORE_DATA_MISSES] = counters_of(core->description, read, core->description->data_level)[PART_MISSES];
    timed[TIMED_IDLE] += (cycles - own[CORE_BUSY]) / (double)whole->core_count;
    free(read);
}

void machine_read_counters(const struct machine *machine, double *counters)
{
    const struct chip *chip = machine->chip;
    double halted = floor(chip->halted_nanoseconds * chip->description->frequency_hertz / 1e9),
           cycles = (double)(chip->is_told ? chip->elapsed_cycles : machine->cycles) + halted;
    if (chip->description->timed) {
        memset(counters, 0, counter_count(chip->description) * sizeof *counters);
        for (size_t number = 0; number < chip->description->core_count; number++)
            add_core(chip->cores[number], counters, cycles);
    } else {
        read_core(machine, counters, cycles);
    }
    counters[COUNTER_CYCLES] = cycles;
    counters[COUNTER_HALTED] = halted;
    if (chip->is_told)
        counters[COUNTER_INSTRUCTIONS] = (double)chip->span;
}
