/* Workers that Slurm starts. They last as long as one srun, which ends when this process does, however it ends. */
#pragma once

#include "base/words.h"
#include "cluster/keys.h"

#include <sys/types.h>

/* A zeroed one has not been started. */
struct slurm {
    pid_t pid;
    int errors; /* srun's, while it runs */
    struct buffer said;
    bool ended;
};

/* `options` are more of srun's. The credentials go through its standard input. */
bool slurm_start(struct slurm *slurm, uint64_t workers, const struct words *options, const char *address,
                 const struct credentials *credentials, struct error *error);
/* Passes on what srun has said, as warnings. Once it has ended, this fails with how it did. */
bool slurm_listen(struct slurm *slurm, struct error *error);
/* Returns once the nodes are released. Workers that are `leaving` get a moment, so that the job counts as complete. */
void slurm_release(struct slurm *slurm, bool leaving);
/* Says on standard error what can keep workers from coming to this address. */
void slurm_explain_wait(const char *address);
