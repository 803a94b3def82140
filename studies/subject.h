/* What the methods that go through a whole run are asked about: a recorded run on one machine. It borrows all. */
#pragma once

#include "core/checkpoint/recording.h"
#include "core/sampling/events.h"
#include "core/sampling/warming.h"

struct relay;

/* Runs the legs of a chunked run on other hosts, where `run` is not NULL. */
struct elsewhere {
    bool (*run)(void *context, struct relay *relay, struct listener *listener, struct error *error);
    void *context;
};

struct subject {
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
    struct elsewhere elsewhere;
    double start_seconds, recording_seconds; /* when the work began, and how long the real run then took */
};

/* Whether the order of its instructions depends on the machine. */
static inline bool subject_is_threaded(const struct subject *subject)
{
    return subject->schedules && subject->machine->timed;
}

/* Timed threads go another way than the scout, so they have LiveCache in its place. */
static inline bool subject_plays_history(const struct subject *subject)
{
    return subject->warming.policy == WARMING_HISTORY && !subject_is_threaded(subject);
}

static inline struct answer subject_answer(const struct subject *subject, const char *method)
{
    return (struct answer){.workload = subject->name,
                           .machine = subject->machine,
                           .method = method,
                           .seed = subject->seed,
                           .origin = subject->origin,
                           .instructions = subject->instructions};
}
