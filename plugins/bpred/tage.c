/* TAGE alone. tage.h has the algorithm. */
#include "tage.h"

struct plain_tage {
    struct tage tage;
};

static bool predict(void *instance, uint64_t pc)
{
    return tage_predict(&((struct plain_tage *)instance)->tage, pc);
}

/* Branches of every kind enter the history. */
static void observe(void *instance, const struct livesim_instruction *branch)
{
    history_push(&((struct plain_tage *)instance)->tage.tagged.history, branch->pc, branch->taken);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    tage_update(&((struct plain_tage *)instance)->tage, branch->taken);
    observe(instance, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    return tage_create(&((struct plain_tage *)instance)->tage, host);
}

static const struct livesim_parameter parameters[] = {TAGE_PARAMETERS(struct plain_tage, "1K", "16K"), {0}};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .observe = observe, .speculate = observe};

LIVESIM_PLUGIN(BPRED, struct plain_tage, functions, .name = "tage",
               .summary = "tagged tables with geometric history lengths", .parameters = parameters, .create = create,
               .self_contained = true, .runs_ahead = true);
