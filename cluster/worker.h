/* A worker: it takes remote tasks from a controller, fetches what they need, and sends back what they find. */
#pragma once

#include "cluster/link.h"

struct worker_totals {
    uint64_t tasks, fetched_bytes;
};

struct worker_request {
    struct link_request link;
    unsigned jobs;
    uint64_t keep_bytes;
    /* With "joined" at each connection, "task" as each begins, and "left" at the end. */
    void (*on_news)(void *context, const char *news, struct worker_totals totals);
    void *context;
};

/* Succeeds if the controller dismisses it, or the user interrupts. */
bool worker_run(const struct worker_request *request, struct error *error);
