/* TAGE with a statistical corrector and a loop predictor. It follows the structure of Seznec's TAGE-SC-L within the
 * same 64 KiB, and not the many refinements that were tuned to the championship's traces. */
#include "corrector.h"
#include "loop.h"

struct tagescl {
    struct tage tage;
    struct corrector corrector;
    struct loops loops;
    uint64_t corrections, loop_predictions;
    bool corrected_prediction;
};

static bool predict(void *instance, uint64_t pc)
{
    struct tagescl *self = instance;
    bool guess = tage_predict(&self->tage, pc);
    self->corrected_prediction =
        corrector_predict(&self->corrector, pc, guess, tage_confidence(&self->tage), self->tage.tagged.provider);
    self->corrections += self->corrected_prediction != guess;
    if (!loops_predict(&self->loops, pc))
        return self->corrected_prediction;
    self->loop_predictions++;
    return self->loops.prediction;
}

static void observe(void *instance, const struct livesim_instruction *branch)
{
    history_push(&((struct tagescl *)instance)->tage.tagged.history, branch->pc, branch->taken);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct tagescl *self = instance;
    loops_update(&self->loops, branch->taken, self->corrected_prediction);
    corrector_update(&self->corrector, branch);
    tage_update(&self->tage, branch->taken);
    observe(self, branch);
}

/* The counts of the loops stand still. */
static void speculate(void *instance, const struct livesim_instruction *branch)
{
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        corrector_push(&((struct tagescl *)instance)->corrector, branch);
    observe(instance, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct tagescl *self = instance;
    corrector_create(&self->corrector, host);
    loops_create(&self->loops, host);
    return tage_create(&self->tage, host);
}

static const struct livesim_parameter parameters[] = {
    TAGE_PARAMETERS(struct tagescl, "2K", "16K"),
    LIVESIM_PARAMETER_IN(struct tagescl, corrector, corrector_entries, ENTRIES, "1K", 2, 1 << 22,
                         "six-bit counters in each of the corrector's 10 tables"),
    LIVESIM_PARAMETER_IN(struct tagescl, loops, loop_entries, ENTRIES, "64", LOOP_WAYS, 1 << 16,
                         "loops that it can follow"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct tagescl, corrections, "branches on which the corrector overruled TAGE"),
    LIVESIM_COUNTER(struct tagescl, loop_predictions, "branches that the loop predictor decided"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .observe = observe, .speculate = speculate};

LIVESIM_PLUGIN(BPRED, struct tagescl, functions, .name = "tagescl",
               .summary = "TAGE with a statistical corrector and a loop predictor", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true, .runs_ahead = true);
