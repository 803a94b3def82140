/* @NAME@: a prefetcher. As it stands, when two steps between misses are the same, it expects more of them. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t degree;
    uint64_t address, step;
};

/* The level skips the lines that it has, and LiveSim works out accuracy, coverage and lateness. */
static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    struct state *self = instance;
    if (outcome == LIVESIM_OUTCOME_HIT)
        return 0;
    size_t count = request->address - self->address == self->step ? self->degree : 0;
    self->step = request->address - self->address;
    self->address = request->address;
    for (size_t i = 0; i < count; i++)
        addresses[i] = request->address + (i + 1) * self->step;
    return count;
}

static bool create(void *instance, struct livesim_host *host)
{
    (void)instance;
    LIVESIM_DECLARE(host, .name = "registers", .bits = 2 * LIVESIM_ADDRESS_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, degree, NUMBER, "4", 1, LIVESIM_MOST_PREFETCHES, "lines asked for at a time"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.observe = observe};

LIVESIM_PLUGIN(PREFETCHER, struct state, functions, .name = "@NAME@", .summary = "a new prefetcher",
               .parameters = parameters, .create = create);
