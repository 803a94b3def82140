/* Where a worker does its remote tasks: the machines that it has been sent, and the children that simulate them.
 * It borrows its fetch cache. */
#pragma once

#include "base/pool.h"
#include "cluster/fetch_cache.h"
#include "cluster/remote_task.h"
#include "core/machine/description/machine_copy.h"

struct executor {
    const struct fetch_cache *fetch_cache;
    struct pool pool; /* whose tasks have their tickets for numbers */
    struct modules modules;
    struct known_machine {
        struct hash key;
        struct machine_copy *machine_copy;
    } * machines;
    size_t machine_count;
};

void executor_open(struct executor *executor, const struct fetch_cache *fetch_cache, unsigned jobs);
void executor_close(struct executor *executor);

/* The pool must have room, and all that the remote task needs must be in the fetch cache until it has ended. */
bool executor_start(struct executor *executor, uint64_t ticket, const struct remote_task *remote, struct error *error);
