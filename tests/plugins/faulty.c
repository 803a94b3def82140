/* A predictor that always says "taken", and misbehaves as its parameter asks. */
#include <livesim/plugin.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

enum fault { NONE, CRASH, EXIT, PRINT };

struct faulty {
    uint64_t fault, updates;
};

static bool predict(void *instance, uint64_t pc)
{
    (void)instance;
    (void)pc;
    return true;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct faulty *self = instance;
    (void)branch;
    if (++self->updates != 100)
        return;
    if (self->fault == CRASH)
        raise(SIGABRT);
    if (self->fault == EXIT)
        _Exit(0);
    if (self->fault == PRINT)
        puts("a word from the plugin");
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct faulty, fault, NUMBER, "0", NONE, PRINT, "what to do at the hundredth branch"),
    {0},
};

static const struct livesim_counter counters[] = {LIVESIM_COUNTER(struct faulty, updates, "branches seen"), {0}};

static const struct livesim_direction_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BPRED, struct faulty, functions, .name = "faulty", .summary = "misbehaves on request",
               .parameters = parameters, .counters = counters);
