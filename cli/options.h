/* The command line, parsed and range-checked. Text is borrowed from argv; the lists are owned. */
#pragma once

#include "base/error.h"
#include "core/sampling/warming.h"
#include "studies/targets/target_options.h"

/* Options come in groups, and a command names the groups that it takes. */
enum option_group {
    GROUP_GUEST = 1 << 0,
    GROUP_EXEC = 1 << 1,
    GROUP_MACHINE = 1 << 2,
    GROUP_REGION = 1 << 3,
    GROUP_CHECKPOINTS = 1 << 4,
    GROUP_ESTIMATE = 1 << 5,
    GROUP_WORK = 1 << 6,
    GROUP_OUTPUT = 1 << 7,
    GROUP_METRICS = 1 << 8,
    GROUP_WINDOW = 1 << 9,
    GROUP_GOAL = 1 << 10,
    GROUP_PLOT = 1 << 11,
    GROUP_TABLE = 1 << 12,
    GROUP_PLUGINS = 1 << 13,
    GROUP_SEED = 1 << 14,
    GROUP_WARMING = 1 << 15,
    GROUP_HOTSPOTS = 1 << 16,
    GROUP_REPLAY = 1 << 17,
    GROUP_ARRAY = 1 << 18,
    GROUP_BOUNDS = 1 << 19,
    GROUP_TRACE = 1 << 20,
    GROUP_TIMING = 1 << 21,
    GROUP_WHOLE = 1 << 22,
    GROUP_SAVE = 1 << 23,
    GROUP_CHUNKS = 1 << 24,
    GROUP_SMARTS = 1 << 25,
    GROUP_SIMPOINT = 1 << 26,
    GROUP_SERIES = 1 << 27,
    GROUP_SERVE = 1 << 28,
    GROUP_REPORT = 1 << 29,
    GROUP_PIN = 1 << 30,
    GROUP_HUB = 1L << 31,
    GROUP_JOIN = 1L << 32,
    GROUP_WORKER = 1L << 33,
    GROUP_JOBS = 1L << 34,
    GROUP_PROFILE = 1L << 35,
    GROUP_SYNTHESIS = 1L << 36,
    GROUP_EXPLORE = 1L << 37,
    GROUP_SUBSET = 1L << 38,
    GROUP_FRESH = 1L << 39,
    GROUP_TEMPLATE = 1L << 40,
    GROUP_PIPELINE = 1L << 41,
    GROUP_PLACE = 1L << 42,
    GROUP_ZERO_PAGE = 1L << 43,
    GROUP_FIT = 1L << 44,
    GROUP_RECORD = 1L << 45,
};

struct options {
    struct words operands;        /* before "--" */
    struct target_options target; /* with the program that follows it */
    char **arguments;             /* all that follow the command */
    const char *command;
    struct words given, given_values; /* of the options that were, in order */
    bool help;

    const char *guest_output, *engine, *output, *save;
    uint64_t perturbation_cycles, window_cycles;
    bool timed, together, zero_page;
    bool stats;
    struct words machines, settings, plugin_folders;
    uint64_t livecache_bytes, history_bytes;
    uint64_t checkpoints, window, lead; /* these and the precision are 0 unless they were given */
    double precision, confidence;
    const char *metric, *estimator, *method, *plot, *effort;
    struct warming warming;
    uint64_t seed, jobs, checkpoint;
    const char *report;
    const char *pipeline, *place;
    uint64_t rows; /* 0 unless it was given */
    uint64_t port;
    bool progress, json, csv, all, fresh, hotspots, cplusplus;

    const char *chunking, *vectors, *simpoints, *weights, *save_simpoints;
    uint64_t chunks, interval, clusters; /* 0 unless they were given */
    struct words series;                 /* lists of metrics, as they were given */

    const char *profile, *save_profile, *search, *screen, *dendrogram;
    uint64_t synthetic, budget; /* 0 unless they were given */

    const char *programs;
    uint64_t leave_out;
    bool full;

    uint64_t slurm_workers, keep_bytes, patience_seconds;
    const char *listen, *partition, *account, *time_limit;
    struct words srun_options;
    bool cluster, keys_from_stdin;

    struct array_options {
        const char *kind, *access, *cells, *node;
        uint64_t size_bytes, ways, line_bytes, ports, tag_bits; /* 0 unless they were given */
    } array;
};

/* Free the options whether or not they parsed. */
bool options_parse(struct options *options, const char *command, uint64_t groups, char **arguments,
                   struct error *error);
void options_free(struct options *options);

/* The name of an option of these groups that was given, or NULL. */
const char *options_given_from(const struct options *options, uint64_t groups);

/* A name may mean one thing to one command and another to the next. */
uint64_t options_groups(const char *name);

/* Calls `print` for each option of these groups. */
void options_describe(uint64_t groups, void (*print)(const char *name, const char *placeholder, const char *help));
