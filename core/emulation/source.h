/* The instruction stream. It comes in traces: runs of blocks, with their addresses. A source is whatever can say which
 * instructions a program runs next. A running guest is one, and so is a checkpoint's live state. Timing and warming
 * know nothing else of where instructions come from. */
#pragma once

#include "base/error.h"
#include "core/emulation/code_block.h"

#include <string.h>

/* The part that is usually in use stays in the host's first cache beside the simulated machine's hot state. A follower
 * may read a few addresses past the last. */
enum { TRACE_INSTRUCTIONS = 1024, TRACE_ADDRESSES = 4 * TRACE_INSTRUCTIONS + 8 };

/* What a recording by QEMU says of some instructions. */
struct circumstances {
    bool is_recorded, in_kernel;
    bool wakes;             /* their processor was asleep until now */
    float idle_nanoseconds; /* each one's share of the time in which the whole system was halted */
};

/* Its blocks belong to its source. */
struct trace {
    size_t count; /* of instructions */
    size_t run_count, address_count;
    /* Each instruction's first result, until the source is asked again; or NULL. A program has them in a trace of one.
     */
    const uint64_t *values;
    uint64_t thread_id;     /* in a program */
    unsigned processor;     /* on which they ran; a recording may name more than a machine has */
    unsigned address_space; /* of their process, for the TLBs; 0 for the first, and where that is not known */
    struct circumstances circumstances;
    bool has_tally;
    uint16_t tally[TALLY_ROOM]; /* the sum of its blocks', once that has been asked for */
    struct livesim_run runs[TRACE_INSTRUCTIONS];
    uint64_t addresses[TRACE_ADDRESSES];
};

static inline void trace_clear(struct trace *trace)
{
    memset(trace, 0, offsetof(struct trace, runs));
}

// NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared is no expression
#define FOR_EACH_RUN(run, trace) \
    for (typeof(&(trace)->runs[0]) run = (trace)->runs, run##_end = run + (trace)->run_count; run < run##_end; run++)
// NOLINTEND(bugprone-macro-parentheses)

/* One instruction of a trace, for code that takes them one at a time. */
struct executed {
    const struct livesim_uop *instruction;
    const struct livesim_run *run;
    const uint64_t *addresses;
    size_t place; /* in the trace */
};

static inline struct executed executed_first(const struct trace *trace)
{
    return (struct executed){trace->count ? block_of(trace->runs)->instructions : NULL, trace->runs, trace->addresses,
                             0};
}

static inline void executed_advance(struct executed *each, const struct trace *trace)
{
    each->addresses += livesim_address_count(each->instruction);
    if (++each->place < trace->count && each->instruction++ == block_last(block_of(each->run)))
        each->instruction = block_of(++each->run)->instructions;
}

#define FOR_EACH_EXECUTED(each, trace) \
    for (struct executed each = executed_first(trace); (each).place < (trace)->count; executed_advance(&(each), trace))

/* The outcome of its run if it is the last of that, and otherwise zeros. */
static inline struct livesim_run outcome_of(const struct executed *each)
{
    return each->instruction == block_last(block_of(each->run)) ? *each->run : (struct livesim_run){0};
}

struct source {
    /* Replaces `trace` with up to `limit` instructions. It is left empty only at the end of the program. */
    bool (*next)(struct source *source, uint64_t limit, struct trace *trace, struct error *error);
    /* Optional: passes over so many faster than taking them would. */
    bool (*skip)(struct source *source, uint64_t instructions, struct error *error);
    bool timed;             /* it is the start of an interleaving, where timing decides what comes next */
    bool has_own_processor; /* of the host, on which a second thread may read it */
};
