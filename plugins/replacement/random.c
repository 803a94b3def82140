/* Any way is as likely to go as any other. */
#include <livesim/plugin.h>

struct random {
    uint64_t seed;
    uint64_t ways;
};

static unsigned victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    struct random *self = instance;
    (void)set;
    (void)request;
    self->seed = self->seed * 0x5851f42d4c957f2d + 0x14057b7ef767814f;
    return (unsigned)((self->seed >> 32) * self->ways >> 32);
}

static void ignore(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    (void)instance;
    (void)set;
    (void)way;
    (void)request;
}

static bool create(void *instance, struct livesim_host *host)
{
    ((struct random *)instance)->ways = host->level->ways;
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct random, seed, NUMBER, "1", 0, 1UL << 32, "of its choices"),
    {0},
};

static const struct livesim_replacement_functions functions = {.victim = victim, .insert = ignore, .hit = ignore};

LIVESIM_PLUGIN(REPLACEMENT, struct random, functions, .name = "random", .summary = "a victim at random",
               .parameters = parameters, .create = create, .self_contained = true, .no_hardware = true);
