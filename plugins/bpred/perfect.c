/* The limit of prediction: every mistake is forgiven. */
#include <livesim/plugin.h>

struct perfect {
    bool targets;
};

static bool predict(void *instance, uint64_t pc)
{
    (void)instance;
    (void)pc;
    return true;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    (void)instance;
    (void)branch;
}

static unsigned forgive(void *instance, const struct livesim_instruction *branch)
{
    (void)branch;
    return LIVESIM_FORGIVE_DIRECTION | (((const struct perfect *)instance)->targets ? LIVESIM_FORGIVE_TARGET : 0);
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct perfect, targets, BOOLEAN, "true", 0, 1,
                      "targets are right too, whatever the BTB, RAS and indirect say"),
    {0},
};

static const struct livesim_direction_functions functions = {.predict = predict, .update = update, .forgive = forgive};

LIVESIM_PLUGIN(BPRED, struct perfect, functions, .name = "perfect", .summary = "never wrong, for limit studies",
               .parameters = parameters, .self_contained = true, .runs_ahead = true, .no_hardware = true);
