/* Smith's tagged prefetch: a miss, or the first use of a prefetched line, asks for the lines that follow. */
#include <livesim/plugin.h>

struct nextline {
    uint64_t degree;
    uint64_t line_bytes;
};

static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    const struct nextline *self = instance;
    size_t count = outcome == LIVESIM_OUTCOME_HIT ? 0 : self->degree;
    for (size_t i = 0; i < count; i++)
        addresses[i] = request->address + (i + 1) * self->line_bytes;
    return count;
}

static bool create(void *instance, struct livesim_host *host)
{
    ((struct nextline *)instance)->line_bytes = host->level->line_bytes;
    LIVESIM_DECLARE(host, .name = "marks", .entries = host->level->sets, .bits = host->level->ways);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct nextline, degree, NUMBER, "1", 1, LIVESIM_MOST_PREFETCHES, "lines asked for at a time"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.observe = observe};

LIVESIM_PLUGIN(PREFETCHER, struct nextline, functions, .name = "nextline", .summary = "the lines after a miss",
               .parameters = parameters, .create = create, .sees_wrong_paths = true, .self_contained = true);
