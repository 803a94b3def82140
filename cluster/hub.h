/* The controller of a cluster: a process between the commands of one user and the workers. It queues tasks, passes on
 * what workers fetch and find, and gives the tasks of a lost worker to others. It knows nothing of simulation. */
#pragma once

#include "base/child.h"
#include "base/words.h"

struct hub_request {
    const char *address;
    uint64_t slurm_workers;
    struct words slurm_options; /* borrowed */
    bool shared;                /* any of the user's commands can join it */

    /* Both are optional, and run in the hub's process. */
    void (*on_listening)(void *context, const char *address);
    void (*on_worker)(void *context, const char *name, unsigned jobs, bool present);
    void *context;
};

/* In this process, until it is interrupted. */
bool hub_run(const struct hub_request *request, struct error *error);

/* In a child, which is listening when this returns. It ends once `*socket` is shut down; then call hub_await(). */
bool hub_start(struct child *hub, const struct hub_request *request, int *socket, struct error *error);
void hub_await(struct child *hub);

/* A connection to the shared one, or -1. */
int hub_connect(struct error *error);
