#include "core/machine/laws.h"

#include "core/machine/internals.h"
#include "core/machine/metrics/metrics.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

/* A stretch ends with misses under way, and those may be slower than its others. */
static const double edge_tolerance = 1.02;
/* For a core that does not say how many misses it can leave behind. */
enum { USUAL_MISSES_IN_FLIGHT = 4096, FETCHES_AND_WALKS_IN_FLIGHT = 64 };

__attribute__((format(printf, 4, 5))) static bool broken(const struct instance *instance, const char *law,
                                                         struct error *error, const char *format, ...)
{
    char detail[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    fail(error, "%s broke the law of %s at %s of core %u, by cycle %lu: %s",
         description_role(instance->machine->description, "the machine").text, law, instance->part->path,
         instance->machine->number, machine_cycle(instance->machine), detail);
    return false;
}

static struct traffic traffic_of(const struct livesim_port *port)
{
    struct traffic traffic = {0};
    for (size_t cause = 0; cause < LIVESIM_CAUSE_ROOM; cause++) {
        bool is_fill = cause < LIVESIM_CAUSE_WRITEBACK;
        traffic.requests += port->requests[cause];
        traffic.fills += is_fill * port->requests[cause];
        traffic.fill_cycles += is_fill * port->waited_cycles[cause];
    }
    return traffic;
}

static struct traffic sent_by(const struct instance *instance)
{
    struct traffic now = traffic_of(&instance->next), then = instance->sent_before;
    return (struct traffic){now.requests - then.requests, now.fills - then.fills, now.fill_cycles - then.fill_cycles};
}

void laws_begin(struct machine *machine)
{
    struct chip *chip = machine->chip;
    for (size_t number = 0; number < chip->description->core_count; number++) {
        struct machine *core = chip->cores[number];
        core->first_cycle = machine_cycle(core);
        for (struct instance *each = core->instances; each < core->instances + core->description->part_count; each++) {
            each->sent_before = traffic_of(&each->next);
            each->arrivals = 0;
        }
    }
}

static uint64_t misses_left_by(const struct machine *core)
{
    uint64_t declared = core->instances[PART_CORE].limits.misses_in_flight;
    return declared ? declared : USUAL_MISSES_IN_FLIGHT;
}

/* What the stretch had at its disposal. */
struct allowance {
    double cycles;
    double requests; /* that may be under way at its end */
};

/* Each of a core's misses can be one of every level, and so can those of their prefetchers. Lines differ in size. */
static struct allowance allowance_of(const struct chip *chip)
{
    uint64_t first = UINT64_MAX, last = 0, requests = 0, shortest = LIVESIM_LINE_BYTES, longest = LIVESIM_LINE_BYTES;
    for (size_t number = 0; number < chip->description->core_count; number++) {
        const struct machine *core = chip->cores[number];
        first = smaller(first, core->first_cycle);
        last = larger(last, machine_cycle(core));
        requests += misses_left_by(core) + FETCHES_AND_WALKS_IN_FLIGHT;
        for (const struct instance *each = core->instances + FIRST_CACHE;
             each < core->instances + core->description->levels_end; each++) {
            requests += each->limits.misses_in_flight;
            shortest = each->level.line_bytes ? smaller(shortest, each->level.line_bytes) : shortest;
            longest = larger(longest, each->level.line_bytes);
        }
    }
    return (struct allowance){(double)(last - first), 2.0 * (double)requests * (double)longest / (double)shortest};
}

/* Only what is simulated in detail counts here, so there is no edge. An instruction that loads may take the load's
 * port in place of its operation's. */
static bool check_core(const struct machine *core, struct error *error)
{
    const struct instance *own = &core->instances[PART_CORE];
    const struct livesim_activity *activity = &core->activity;
    if (own->limits.width && core->instructions > own->limits.width * core->cycles)
        return broken(own, "width", error, "%lu instructions in %lu cycles are more than %lu a cycle",
                      core->instructions, core->cycles, own->limits.width);
    uint64_t other_loads = activity->loads - smaller(activity->loads, activity->operations[LIVESIM_OPERATION_LOAD]);
    for (unsigned operation = 0; operation < LIVESIM_OPERATIONS; operation++)
        if (own->limits.ports[operation] &&
            activity->operations[operation] > own->limits.ports[operation] * core->cycles + other_loads)
            return broken(own, "ports", error,
                          "%lu instructions of operation %u in %lu cycles are more than %u a cycle",
                          activity->operations[operation], operation, core->cycles, own->limits.ports[operation]);
    uint64_t backlog = monitor_backlog(&core->instances[core->description->data_level]);
    return backlog <= misses_left_by(core) ||
           broken(own, "the backlog", error,
                  "%lu of its accesses are still under way, and it has room for %lu; it must wait for those too whose "
                  "result nothing uses",
                  backlog, misses_left_by(core));
}

/* Little's law: the time of all misses together fits in the miss registers. A prefetch that is for a lower level to
 * keep takes one of the next level's. */
static bool check_miss_registers(const struct instance *cache, struct allowance allowance, struct error *error)
{
    struct traffic sent = sent_by(cache);
    double fills = (double)sent.fills, registers = (double)cache->limits.misses_in_flight;
    if (cache->level.forwarded_prefetches && cache->level.below)
        registers += cache->level.below->miss_registers ? (double)cache->level.below->miss_registers : INFINITY;
    return !registers || fills <= allowance.requests ||
           (double)sent.fill_cycles * (1 - allowance.requests / fills) <=
               edge_tolerance * registers * allowance.cycles ||
           broken(cache, "miss registers", error,
                  "%lu misses of %.0f cycles each do not fit in %.0f cycles with %.0f registers; the core must wait "
                  "for those too whose result nothing uses",
                  sent.fills, (double)sent.fill_cycles / fills, allowance.cycles, registers);
}

static bool check_bandwidth(const struct machine *machine, struct allowance allowance, struct error *error)
{
    const struct instance *memory = &machine->instances[PART_MEMORY];
    double bytes = 0, seconds = allowance.cycles / machine->description->frequency_hertz;
    for (const struct instance *each = machine->instances + FIRST_CACHE;
         each < machine->instances + machine->description->levels_end; each++)
        if (each->part->next == PART_MEMORY && (double)sent_by(each).requests > allowance.requests)
            bytes += ((double)sent_by(each).requests - allowance.requests) * (double)line_bytes_of(each);
    return !memory->limits.bytes_per_second || bytes <= edge_tolerance * memory->limits.bytes_per_second * seconds ||
           broken(memory, "bandwidth", error, "it moved %.3g GB/s, and has %.3g", bytes / seconds / 1e9,
                  memory->limits.bytes_per_second / 1e9);
}

/* The first levels also have the core above them, and the directory every core. */
static bool check_arrivals(const struct machine *core, size_t part, struct error *error)
{
    const struct description *description = core->description;
    const struct instance *own = &core->instances[part];
    uint64_t sent = 0;
    if (!core->chip->description->audited || part == description->fetch_level || part == description->data_level)
        return true;
    for (const struct instance *each = core->instances; each < core->instances + description->part_count; each++)
        sent += each->part->next == part ? sent_by(each).requests : 0;
    return sent == own->arrivals ||
           broken(own, "traffic", error,
                  "%lu requests arrived, and the levels above counted %lu; send each through livesim_access()",
                  own->arrivals, sent);
}

/* These counts run from the machine's start, warming and all, so there is no edge. */
static bool check_prefetches(const struct instance *cache, struct error *error)
{
    const struct livesim_level *level = &cache->level;
    return (level->late_prefetches <= level->useful_prefetches && level->useful_prefetches <= level->prefetches) ||
           broken(cache, "counts", error, "of %lu prefetches, %lu were useful, and of those %lu were late",
                  level->prefetches, level->useful_prefetches, level->late_prefetches);
}

static bool check_time(const struct machine *core, size_t level, const struct livesim_port *port, struct error *error)
{
    return !port->early_answers || broken(&core->instances[level], "time", error,
                                          "%lu accesses were done before they had come", port->early_answers);
}

static bool check_part(const struct machine *core, size_t part, struct allowance allowance, struct error *error)
{
    const struct instance *own = &core->instances[part];
    if (!own->state)
        return true;
    if (!check_time(core, own->part->next, &own->next, error))
        return false;
    if (own->part->module->kind != LIVESIM_KIND_CACHE)
        return part != PART_MEMORY || check_arrivals(core, part, error);
    return check_arrivals(core, part, error) && check_prefetches(own, error) &&
           check_miss_registers(own, allowance, error);
}

static bool check_misses(const struct machine *machine, const double *counters, struct error *error)
{
    const struct description *description = machine->chip->description;
    for (size_t i = PART_BPRED; i < smaller(description->part_count, machine->description->part_count); i++) {
        const double *own = counters + first_counter(description, i);
        if (!description->parts[i].level && own[PART_MISSES] > own[PART_ACCESSES] && i != description->directory)
            return broken(&machine->instances[i], "counts", error, "%.0f of %.0f accesses missed", own[PART_MISSES],
                          own[PART_ACCESSES]);
    }
    return true;
}

bool laws_check(struct machine *machine, const double *counters, struct error *error)
{
    const struct chip *chip = machine->chip;
    struct allowance allowance = allowance_of(chip);
    bool is_timed = true;
    for (size_t number = 0; number < chip->description->core_count; number++)
        is_timed &= !chip->cores[number]->instances[PART_CORE].part->module->untimed;
    allowance.cycles = is_timed ? allowance.cycles : INFINITY;
    for (size_t number = 0; number < chip->description->core_count; number++) {
        const struct machine *core = chip->cores[number];
        if ((is_timed && !check_core(core, error)) ||
            !check_time(core, core->description->fetch_level, &core->fetch, error) ||
            !check_time(core, core->description->data_level, &core->data, error))
            return false;
        for (size_t part = 0; part < core->description->part_count; part++)
            if (!check_part(core, part, allowance, error))
                return false;
    }
    return check_bandwidth(chip->cores[0], allowance, error) && check_misses(chip->cores[0], counters, error);
}
