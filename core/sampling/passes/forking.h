/* A pass as a child runs it. At each of its fork points, one that trains the memory system parks its state. Where there
 * is no room for that, it forks the sample at once. The request borrows all that it names. */
#pragma once

#include "core/sampling/passes/kept_states.h"
#include "core/sampling/passes/pass.h"
#include "core/sampling/sampler.h"

/* A note is one of these, and then what the comment says. */
enum pass_news {
    PASS_NEWS_PROGRESS, /* the instructions so far */
    PASS_NEWS_SAMPLE,   /* a fork point's number, and what sample_pool_simulate() gave */
    PASS_NEWS_FAILURE,  /* the fork point whose sample the error that follows is of */
    PASS_NEWS_OUTFLOW,  /* 0, and the key and the span under which the workload is to keep one */
};

struct pass_request {
    const struct sampler *sampler;
    enum pass_kind kind;
    struct fork_point *points;
    size_t point_count;
    struct room room;
    unsigned jobs;
    bool records_outflow;
};

/* A child's work. The answer is the pass's result, or nothing if the sampler has that already. */
bool pass_work(void *request, struct buffer *answer, struct error *error);
