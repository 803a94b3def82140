/* Lets a front end ask the predictors down a wrong path. That is done on copies of their instances, taken as they were
 * at the mispredicted branch, so the histories and the return stack need no repair afterwards. */
#pragma once

#include "core/machine/code.h"

#include <livesim/branch.h>
#include <livesim/frontend.h>

enum { LAST_OUTCOMES = 4096 };

enum guide { GUIDE_DIRECTION, GUIDE_RAS, GUIDE_INDIRECT, GUIDES };

/* It owns the copies and the code. */
struct speculation {
    struct livesim_speculation shared; /* first, so that a plugin's pointer to it leads here */
    struct machine *machine;
    struct code code;
    struct predictor_copy {
        void (*speculate)(void *instance, const struct livesim_instruction *branch); /* NULL if it is never asked */
        const void *instance;
        void *copy;
        size_t bytes;
        bool is_taken;
    } copies[GUIDES];
    /* Where each branch went last, in the place of a predictor that cannot be asked. */
    uint64_t *last_targets;

    uint64_t instructions, fetch_misses, loads, load_misses;
    uint64_t lookups[GUIDES];
};

/* For a machine whose predictors have been wired. */
struct speculation *speculation_create(struct machine *machine);
void speculation_destroy(struct speculation *path);

/* For a predictor that is about to learn the outcome of a mispredicted branch. */
void speculation_copy(struct speculation *path, enum guide guide);
/* After each branch has its verdict. `guess` is the target that was predicted, where that was wrong. */
void speculation_note(struct speculation *path, const struct livesim_instruction *branch, uint64_t guess);
/* Once the core has had the mispredicted branch: counts what the front end fetched, and closes the path. */
void speculation_end(struct speculation *path);
/* In the place of the core, without timing. */
void speculation_warm(struct speculation *path);
