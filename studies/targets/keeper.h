/* Named workloads. Each has a keeper: a background process that holds its store, and hands the descriptor to whoever
 * of the same user connects to its socket. It reads no request and runs no plugin, so no run can harm it.
 * With the store comes its lifeline, a pipe that closes when it ends. */
#pragma once

#include "base/words.h"
#include "core/checkpoint/workload.h"

/* The exclusive right to a name, from before set-up begins. */
struct claim {
    const char *name; /* borrowed */
    int folder, lock;
};

bool keeper_claim(struct claim *claim, const char *name, struct error *error);
/* Gives up a claim that will not be used. */
void keeper_release(struct claim *claim);
/* Passes the claim to a new keeper, and returns once that is listening. If it fails, the claim is released. */
bool keeper_start(struct claim *claim, const struct workload *workload, struct error *error);

struct keeper_status {
    int64_t pid;    /* in the PID namespace of whoever asks; 0 if the keeper cannot be seen from there */
    uint64_t bytes; /* all the memory that the workload takes */
};

enum lookup { LOOKUP_FOUND, LOOKUP_ABSENT, LOOKUP_FAILED };

/* Free the workload whatever the outcome. */
enum lookup keeper_fetch(const char *name, struct workload *workload, struct keeper_status *status,
                         struct error *error);
/* Returns once the keeper is gone. */
enum lookup keeper_stop(const char *name, struct error *error);
/* The names of the workloads that have a keeper. */
bool keeper_list(struct words *names, struct error *error);
