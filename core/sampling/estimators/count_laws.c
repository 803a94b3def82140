#include "core/sampling/estimators/count_laws.h"

#include "base/allocate.h"

#include <math.h>
#include <string.h>

/* A count that no metric shows is NaN, which these leave alone. */
static void keep_at_most(double *count, double limit)
{
    *count = *count > limit ? limit : *count;
}

static void keep_at_least(double *count, double limit)
{
    *count = *count < limit ? limit : *count;
}

static double line_bytes(const struct part *level)
{
    return (double)part_value(level, LIVESIM_ROLE_LINE);
}

/* The misses above a level, in its own lines; NaN if other accesses reach it too. */
static double demand_from_above(const struct description *machine, double *counts, size_t level)
{
    double demand = 0;
    for (size_t i = FIRST_CACHE; i < machine->levels_end; i++)
        if (machine->parts[i].next == level)
            demand += counters_of(machine, counts, i)[PART_MISSES] *
                      (level == PART_MEMORY || (line_bytes(&machine->parts[i]) > 0 &&
                                                line_bytes(&machine->parts[i]) <= line_bytes(&machine->parts[level]))
                           ? 1
                           : NAN);
    bool has_others = level == machine->fetch_level || level == machine->data_level ||
                      (machine->directory && machine->parts[machine->directory].next == level);
    return has_others ? NAN : demand;
}

static void settle_level(const struct description *machine, double *counts, size_t level)
{
    double *own = counters_of(machine, counts, level);
    keep_at_most(&own[PART_ACCESSES], demand_from_above(machine, counts, level));
    keep_at_most(&own[PART_MISSES], own[PART_ACCESSES]);
    keep_at_least(&own[PART_READS], own[PART_MISSES]);
    keep_at_least(&own[PART_REQUESTS], own[PART_ACCESSES]);
}

static void settle_parts(const struct description *machine, double *counts)
{
    double read_bytes = 0;
    keep_at_most(&counts[COUNTER_MISPREDICTIONS], counts[COUNTER_BRANCHES]);
    for (size_t i = PART_BPRED; i < machine->part_count; i++)
        if (i < PART_MEMORY || machine->parts[i].module->kind == LIVESIM_KIND_TLB)
            keep_at_most(&counters_of(machine, counts, i)[PART_MISSES], counters_of(machine, counts, i)[PART_ACCESSES]);
    for (unsigned depth = 0; depth < machine->levels_end - FIRST_CACHE; depth++)
        for (size_t i = FIRST_CACHE; i < machine->levels_end; i++)
            if (description_depth(machine, i) == depth)
                settle_level(machine, counts, i);
    for (size_t i = FIRST_CACHE; i < machine->levels_end; i++)
        if (machine->parts[i].next == PART_MEMORY)
            read_bytes += counters_of(machine, counts, i)[PART_READS] * line_bytes(&machine->parts[i]);
    settle_level(machine, counts, PART_MEMORY);
    keep_at_least(&counters_of(machine, counts, PART_MEMORY)[PART_READS], read_bytes / LIVESIM_LINE_BYTES);
}

void settle_counts(const struct description *machine, const struct metrics *metrics, struct interval *values)
{
    size_t count = counter_count(machine);
    double *estimated = allocate(2 * count, sizeof *estimated), *settled = estimated + count;
    for (size_t i = 0; i < count; i++)
        estimated[i] = NAN;
    for (size_t i = 0; i < metrics->count; i++)
        if (metrics->items[i].total && !metrics->items[i].cofactor && metrics->items[i].scale == 1)
            estimated[metrics->items[i].numerator] = values[i].value;
    estimated[COUNTER_INSTRUCTIONS] = values[METRIC_CYCLES].value * values[METRIC_IPC].value;
    memcpy(settled, estimated, count * sizeof *settled);
    settle_parts(machine, settled);
    for (size_t i = 0; i < metrics->count; i++) {
        const struct metric *metric = &metrics->items[i];
        double before = metric_value(metric, estimated), after = metric_value(metric, settled);
        if (!(before < after || before > after))
            continue;
        values[i].value = after;
        keep_at_most(&values[i].low, after);
        keep_at_least(&values[i].high, after);
    }
    free(estimated);
}
