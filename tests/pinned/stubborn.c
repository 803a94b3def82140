/* The predictor in format-1, which never changes its mind. It was built for x86-64 with the first release's headers.
 * The policy and the prefetcher there, core-1.so and cache-1.so are the second release's templates. */
#include <livesim/plugin.h>

struct stubborn {
    bool taken;
    uint64_t bits, updates;
};

static bool predict(void *instance, uint64_t pc)
{
    (void)pc;
    return ((struct stubborn *)instance)->taken;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    ((struct stubborn *)instance)->updates += branch->taken && branch->target < branch->pc;
}

static bool create(void *instance, struct livesim_host *host)
{
    LIVESIM_DECLARE(host, .name = "ballast", .entries = 4, .bits = ((struct stubborn *)instance)->bits);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct stubborn, taken, BOOLEAN, "false", 0, 1, "what it says"),
    LIVESIM_PARAMETER(struct stubborn, bits, NUMBER, "8", 1, 64, "in each of four entries"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct stubborn, updates, "branches that went back"),
    {0},
};

static const struct livesim_direction_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BPRED, struct stubborn, functions, .name = "stubborn", .summary = "a constant prediction",
               .parameters = parameters, .counters = counters, .create = create);
