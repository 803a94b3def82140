/* A front end's walk down a wrong path. It goes a block at a time where the predictors lead, until it comes to code
 * that is not known or enters the kernel. Decode finds a branch that the BTB lacks, so the BTB changes only when the
 * path gets there, and not where it goes. */
#pragma once

#include "pipeline.h"

enum { MOST_WRONG_RUNS = 512, UNTIMED_WRONG_UOPS = 64 };

static inline const struct livesim_uop *last_uop(const struct livesim_run *run)
{
    return &run->block->uops[run->block->uop_count - 1];
}

static inline uint64_t address_after(const struct livesim_uop *uop)
{
    return uop->pc + uop->length_bytes;
}

/* Lists the next block, or returns NULL. `is_known` is false if it ends with a taken branch that the BTB lacks. */
INLINE struct livesim_wrong_run *wrong_path_next(struct livesim_speculation *path, bool *is_known)
{
    const struct livesim_block *block =
        path->pc && path->run_count < MOST_WRONG_RUNS ? path->code(path, path->pc) : NULL;
    if (!block)
        return NULL;
    struct livesim_wrong_run *next = &path->runs[path->run_count++];
    *next = (struct livesim_wrong_run){.run.block = block};
    const struct livesim_uop *last = last_uop(&next->run);
    *is_known = !last->branch || path->predict(path, &next->run);
    path->pc = last->operation == LIVESIM_OPERATION_SYSTEM ? 0
               : next->run.taken                           ? next->run.target
                                                           : address_after(last);
    return next;
}

/* Without timing nothing says when the branch resolves, so the path has a usual length. */
static inline void wrong_path_warm(struct livesim_speculation *path, uint64_t cycle)
{
    const struct livesim_wrong_run *next;
    bool is_known;
    for (uint64_t walked = 0, line = 0; walked < UNTIMED_WRONG_UOPS && (next = wrong_path_next(path, &is_known));
         walked += next->run.block->uop_count)
        for (uint64_t at = next->run.block->uops->pc; at < address_after(last_uop(&next->run));
             at = (line + 1) * LIVESIM_LINE_BYTES) {
            if (at / LIVESIM_LINE_BYTES != line)
                path->access(path, (struct livesim_request){.address = at,
                                                            .cycle = cycle,
                                                            .pc = at,
                                                            .bytes = 1,
                                                            .cause = LIVESIM_CAUSE_FETCH,
                                                            .warming = true});
            line = at / LIVESIM_LINE_BYTES;
        }
}
