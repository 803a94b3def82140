/* What the methods that go through a whole run are asked about: a recorded run on one machine. It borrows all. */
#pragma once

#include "core/checkpoint/recording.h"
#include "core/sampling/events.h"
#include "core/sampling/warming.h"

struct dispatcher;

/* Runs the segments of a chunked run on other hosts, where `run` is not NULL. */
struct remote_runner {
    bool (*run)(void *context, struct dispatcher *dispatcher, struct listener *listener, struct error *error);
    void *context;
};

struct recorded_run {
    const char *name;
    struct run_request run; /* that follows the recording */
    struct reader recording;
    uint64_t instructions;
    bool schedules; /* as the recording says */
    struct hash origin;
    const struct description *machine;
    struct warming warming;
    uint64_t seed;
    unsigned jobs;
    struct remote_runner remote_runner;
    double start_seconds, recording_seconds; /* when the work began, and how long the real run then took */
};

/* Whether the order of its instructions depends on the machine. */
static inline bool recorded_run_is_threaded(const struct recorded_run *recorded)
{
    return recorded->schedules && recorded->machine->timed;
}

/* Timed threads go another way than the fast-forwarder, so they have LiveCache in its place. */
static inline bool recorded_run_plays_history(const struct recorded_run *recorded)
{
    return recorded->warming.policy == &warming_history && !recorded_run_is_threaded(recorded);
}

static inline struct answer recorded_run_answer(const struct recorded_run *recorded, const char *method)
{
    return (struct answer){.workload = recorded->name,
                           .machine = recorded->machine,
                           .method = method,
                           .seed = recorded->seed,
                           .origin = recorded->origin,
                           .instructions = recorded->instructions};
}
