#include "traces/inference.h"

#include "base/allocate.h"
#include "base/map.h"

enum {
    MOST_SITES = 1 << 19,
    CALL_DEPTH = 1024,
    MOST_CALL_BYTES = 10, /* ChampSim's limit: a return that lands further off belongs to some other call */
};

/* A branch in the program's code. 0 stands for not known yet. */
struct site {
    uint64_t target;
    uint8_t length_bytes;
};

struct inference {
    struct map by_pc;
    struct site *sites;
    struct site *of_branch[STRETCH_INSTRUCTIONS];
    struct call {
        uint64_t pc;
        uint8_t kind;
    } calls[CALL_DEPTH];
    size_t top;
    uint8_t latest_call_bytes[LIVESIM_BRANCH_RETURN + 1]; /* by kind */
};

struct inference *inference_create(void)
{
    struct inference *inference = allocate(1, sizeof *inference);
    /* Not zeroed, so that only the part in use takes memory. */
    inference->sites = reallocate(NULL, MOST_SITES, sizeof *inference->sites);
    return inference;
}

static inline struct site *site_at(struct inference *inference, uint64_t pc)
{
    struct site *site = map_get(&inference->by_pc, pc);
    if (site)
        return site;
    site = &inference->sites[inference->by_pc.count];
    *site = (struct site){0};
    map_put(&inference->by_pc, pc, site);
    return site;
}

static void learn_from_return(struct inference *inference, uint64_t target)
{
    struct call *call = &inference->calls[inference->top-- % CALL_DEPTH];
    uint64_t distance = target - call->pc;
    if (call->pc && distance > 0 && distance <= MOST_CALL_BYTES)
        site_at(inference, call->pc)->length_bytes = inference->latest_call_bytes[call->kind] = (uint8_t)distance;
    call->pc = 0;
}

static inline struct site *learn(struct inference *inference, const struct stored_instruction *branch)
{
    struct site *site = site_at(inference, branch->pc);
    site->target = branch->target ? branch->target : site->target;
    site->length_bytes = branch->length_bytes ? branch->length_bytes : site->length_bytes;
    if (branch->branch == LIVESIM_BRANCH_CALL || branch->branch == LIVESIM_BRANCH_INDIRECT_CALL)
        inference->calls[++inference->top % CALL_DEPTH] = (struct call){branch->pc, branch->branch};
    else if (branch->branch == LIVESIM_BRANCH_RETURN)
        learn_from_return(inference, branch->target);
    return site;
}

static inline void complete(const struct inference *inference, struct stored_instruction *branch,
                            const struct site *site)
{
    uint8_t length_bytes = branch->length_bytes ? branch->length_bytes : site->length_bytes;
    length_bytes = length_bytes ? length_bytes : inference->latest_call_bytes[branch->branch];
    branch->length_bytes = length_bytes ? length_bytes : guess_length_bytes(branch->pc);
    uint64_t target = branch->target ? branch->target : site->target;
    branch->target = target ? target : branch->pc + branch->length_bytes;
}

void inference_complete(struct inference *inference, struct stretch *stretch)
{
    /* Forgetting keeps memory bounded. A branch adds two sites at most: its own, and that of the call it returns to. */
    if (inference->by_pc.count + 2 * stretch->end.branch_count > MOST_SITES) {
        map_free(&inference->by_pc);
        inference->by_pc = (struct map){0};
    }
    for (size_t i = 0; i < stretch->end.branch_count; i++)
        inference->of_branch[i] = learn(inference, &stretch->instructions[stretch->branches[i]]);
    for (size_t i = 0; i < stretch->end.branch_count; i++)
        complete(inference, &stretch->instructions[stretch->branches[i]], inference->of_branch[i]);
}

void inference_destroy(struct inference *inference)
{
    map_free(&inference->by_pc);
    free(inference->sites);
    free(inference);
}
