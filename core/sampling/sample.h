/* A sample: one checkpoint's window, simulated on one machine. It borrows all that it names. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/machine/description/description.h"
#include "core/machine/metrics/pc_costs.h"
#include "core/sampling/warming.h"

/* The parts of a machine that learn from the history. Caches include their policies, and TLBs. */
enum learner { LEARNER_PREDICTORS, LEARNER_PREFETCHERS, LEARNER_CACHES, LEARNERS };

/* How much warming a sample gets from the history. A zeroed effort is that of set-up. */
struct effort {
    /* Where the history is thinned, it is played only before the windows of these checkpoints. With NULL, it is played
     * before all. */
    const size_t *order;
    size_t windows;
    uint64_t instructions[LEARNERS]; /* that each may see; 0 for as many as in set-up */
    /* With a short lead, a pass comes nearer to the window. Without a pass, only caches see the rest of the lead. */
    bool has_short_lead;
    /* The pass of accesses simulates these windows itself, one after another, and prefetchers see only those and their
     * leads. So they learn with timing. */
    bool is_chained;
    bool uses_trainer; /* the chain is played as trainer.h says, and samples are forked from it */
    size_t unaudited;  /* the last so many of the windows will never be given a long lead; in a chain, all others have
                          one */
};

struct sample;
struct pass_result;

/* Takes the place of the simulation, for a study that wants something else of a sample that history has prepared. */
struct observer {
    bool (*observe)(const struct observer *observer, const struct sample *sample, struct buffer *answer,
                    struct error *error);
};

/* Of a sample that a chain simulates in its own machine. It is told where the short lead begins. */
struct link {
    bool (*on_short_lead)(struct link *link, struct error *error);
};

struct sample {
    const struct workload *workload;
    size_t checkpoint;
    const struct description *machine;
    struct warming warming;
    /* 0 for the checkpoint's own window. A shorter one starts where that does; a longer one reaches into the lead. */
    uint64_t window_instructions;
    uint64_t window_cycles;          /* unless it is 0, timed threads are measured for so long instead */
    bool profiled;                   /* a pool sends its table of costs after its counters */
    const struct observer *observer; /* optional: a pool sends its answer in the place of both */
    struct effort effort;

    /* What the history gives it, if anything: its row of the pass of branches, and the machine from that of accesses.
     */
    struct reader predictions;
    const struct pass_result *verdicts; /* all rows of that pass, for a chain */
    struct machine *warmed;
    uint64_t chained_lead;         /* with a chain: how much of the lead is left for it */
    struct link *link;             /* NULL for one that is forked from a chain */
    struct hash state;             /* under which that machine is parked; zeros for none */
    struct stage_watcher *watcher; /* optional: of its window */
};

/* Whether the order of its instructions depends on the machine. */
static inline bool sample_has_timed_threads(const struct sample *sample)
{
    return sample->machine->timed && sample->workload->kind == STATE_FLEXIBLE;
}

/* Loads the plugins, warms the machine and measures the window, all in this process. `pc_costs` may be NULL. */
bool sample_simulate(const struct sample *sample, double *counters, struct pc_costs *pc_costs, struct error *error);

/* Of this executable, whose code counts as much as a plugin's. */
struct hash program_hash(void);
