#include "studies/compare.h"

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
    return speedup.low > 1 ? "faster" : speedup.high < 1 ? "slower" : "not distinguishable";
}
