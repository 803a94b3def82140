#include "studies/compare/compare.h"

#include <math.h>
#include <string.h>

static void open_sampler(struct sampler *sampler, const struct comparison *comparison,
                         const struct description *machine)
{
    struct sample pattern = comparison->pattern;
    pattern.machine = machine;
    sampler_open(sampler, &pattern, comparison->remembers);
}

bool compare_run(const struct comparison *comparison, struct listener *const *listeners, struct error *error)
{
    struct sampler baseline = {0}, other;
    struct live_request request = comparison->live;
    if (comparison->baseline)
        open_sampler(request.baseline = &baseline, comparison, comparison->baseline);
    bool done = true;
    for (size_t i = 0; done && i < comparison->machine_count; i++) {
        open_sampler(request.sampler = &other, comparison, &comparison->machines[i]);
        done = live_run(&request, listeners[i], error);
        request.setup_seconds = 0;
        sampler_close(&other);
    }
    sampler_close(&baseline);
    return done;
}

struct interval answer_speedup(const struct answer *answer)
{
    size_t index = answer->metrics->count - 1;
    while (index > 0 && strcmp(answer->metrics->items[index].name, "speedup") != 0)
        index--;
    return answer->values[index];
}

const char *answer_verdict(const struct answer *answer)
{
    struct interval speedup = answer_speedup(answer);
    if (strcmp(answer->method, "full") == 0)
        speedup.low = speedup.high = speedup.value;
    return isnan(speedup.low) ? NULL : speedup.low > 1 ? "faster" : speedup.high < 1 ? "slower" : "not distinguishable";
}

void machines_time_alike(struct description *machines, size_t count, uint64_t most_cores)
{
    for (size_t i = 0; i < count; i++)
        machines[i].timed |= most_cores > 1;
}

const struct description *machines_largest(const struct description *machines, size_t count)
{
    const struct description *largest = machines;
    for (const struct description *each = machines; each < machines + count; each++) {
        uint64_t bytes = description_cache_bytes(each), most = description_cache_bytes(largest);
        largest = bytes > most || (bytes == most && each->core_count > largest->core_count) ? each : largest;
    }
    return largest;
}

bool comparison_check(const struct comparison *comparison, const char *name, const struct workload *workload,
                      struct error *error)
{
    const struct sample *pattern = &comparison->pattern;
    if (workload->whole)
        return true;
    if (pattern->window_instructions > workload->window_instructions)
        return reject(
            error, "--window: the checkpoints of \"%s\" hold windows of %lu instructions; set it up with --window %lu",
            name, workload->window_instructions, pattern->window_instructions);
    if (warming_length(pattern->warming) > workload->lead_instructions)
        return reject(
            error,
            "--warm: the checkpoints of \"%s\" hold %lu instructions before each window; set it up with --lead %lu",
            name, workload->lead_instructions, pattern->warming.amount);
    return true;
}
