/* What is to be simulated: a live workload, a library, a bundled program by name, a trace, a recording, or a program.
 */
#pragma once

#include "core/checkpoint/builder.h"
#include "studies/targets/target_options.h"

struct target {
    char *name;
    const char *operand; /* that gave it; borrowed */
    bool after_dashes, in_suite;
    struct words entry;       /* the lines that would name it in a suite */
    double weight;            /* in a mean */
    bool live;                /* it was set up before, and `workload` is open */
    struct workload workload; /* otherwise empty until the command sets it up */
    struct program program;   /* unless it is live */
    struct bounds bounds;
    struct view recording; /* these two once a live one is run again */
    struct rerun rerun;
    struct recording real_run; /* of one that is not live, if a method needs it */
};

struct targets {
    struct target *items;
    size_t count;
};

void targets_free(struct targets *targets);

/* Each bundled program that needs no arguments, as NAME:SIZE. */
bool list_bundled_programs(struct words *names, struct error *error);

/* By its content. */
bool is_executable_file(const char *path);

/* Gives again those of its set-up, as opening it does. */
void target_repeat_warnings(const struct target *target);

/* Whether it is a program for another processor, and has not been recorded yet. */
bool target_needs_qemu(const struct target *target);
struct hash target_origin(const struct target *target);

/* A new target is opened by name, or from the program in the options. */
struct target *targets_add(struct targets *targets, const char *name, const char *operand);
bool target_open(struct target *target, const char *name, const struct target_options *options, bool allow_live,
                 struct error *error);
