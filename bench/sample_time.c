/* Where a sample's time goes, on the medium programs and `hp`. It needs an otherwise idle machine, and the top of the
 * build as its working folder. */
#include "base/host.h"
#include "base/resources.h"
#include "bench/study.h"
#include "core/checkpoint/checkpoint_source.h"
#include "core/sampling/measurement.h"
#include "core/sampling/schedule.h"
#include "studies/live/setup.h"

#include <stdio.h>

enum { CHECKPOINTS = 100 };
enum part_of_time { FORK, PLUGINS, LIVE_STATE, LIVECACHE, WARMING, DETAIL, PARTS_OF_TIME };

struct timing {
    const struct workload *workload;
    size_t first, end; /* checkpoints */
    double since, seconds[PARTS_OF_TIME];
};

static void charge(struct timing *timing, enum part_of_time part)
{
    double now = monotonic_seconds();
    timing->seconds[part] += now - timing->since;
    timing->since = now;
}

/* The steps of sample_simulate(). */
static void time_sample(struct timing *timing, size_t index)
{
    const struct checkpoint *checkpoint = &timing->workload->checkpoints[index];
    struct error error;
    struct checkpoint_source checkpoint_source;
    struct view lines;
    struct machine *machine = machine_create(study_machine(), &error);
    study_check(machine, &error);
    charge(timing, PLUGINS);
    study_check(checkpoint_source_open(&checkpoint_source, timing->workload, index, false, &error), &error);
    charge(timing, LIVE_STATE);
    study_check(view_open(&lines, timing->workload->store, checkpoint->livecache, &error) &&
                    measurement_preload(&(struct measurement){machine, checkpoint_source.source, LIVECACHE_WARMING,
                                                              .lines = lines.content},
                                        &error),
                &error);
    view_close(&lines);
    charge(timing, LIVECACHE);
    study_check(schedule_lead_in(machine, checkpoint_source.source, checkpoint->lead_instructions, SPEED_WARM,
                                 UINT64_MAX, &error),
                &error);
    charge(timing, WARMING);
    study_check(schedule_run(machine, checkpoint_source.source, SPEED_DETAIL, checkpoint->place.instructions, &error),
                &error);
    charge(timing, DETAIL);
    checkpoint_source_close(&checkpoint_source);
    charge(timing, LIVE_STATE);
    machine_destroy(machine);
    charge(timing, PLUGINS);
}

static bool time_samples(void *argument, struct buffer *answer, struct error *error)
{
    (void)error;
    struct timing *timing = argument;
    if (timing->end > timing->first + 1)
        allocate_keep_spares();
    charge(timing, FORK);
    for (size_t index = timing->first; index < timing->end; index++)
        time_sample(timing, index);
    buffer_put_bytes(answer, timing, sizeof *timing);
    return true;
}

static void print_row(const char *program, const struct workload *workload, size_t samples_per_child)
{
    struct timing timing = {.workload = workload, .since = monotonic_seconds()};
    struct buffer answer = {0};
    struct error error;
    while ((timing.first = timing.end) < CHECKPOINTS) {
        timing.end += samples_per_child;
        study_check(child_call(time_samples, &timing, "a sample", &answer, &error), &error);
        timing = *(struct timing *)answer.data;
        charge(&timing, FORK);
    }
    buffer_free(&answer);
    double total = 0;
    printf("%-8s %-7s", program, samples_per_child > 1 ? "shared" : "own");
    for (size_t part = 0; part < PARTS_OF_TIME; part++) {
        printf(" %10.2f", 1e3 * timing.seconds[part] / CHECKPOINTS);
        total += timing.seconds[part];
    }
    printf(" %10.2f\n", 1e3 * total / CHECKPOINTS);
}

int main(void)
{
    puts("ms       child         fork    plugins live state  LiveCache    warming     detail      total");
    for (size_t program = 0; program < STUDY_PROGRAMS; program++) {
        struct build_request request = {
            .run = study_run(program), .checkpoints = CHECKPOINTS, .window_instructions = DEFAULT_WINDOW_INSTRUCTIONS};
        struct workload workload;
        struct error error;
        study_check(
            setup_workload(&request, study_machine(), host_processors(), NULL, &study_silence, &workload, &error),
            &error);
        print_row(study_programs[program], &workload, CHECKPOINTS);
        print_row(study_programs[program], &workload, 1);
        workload_free(&workload);
    }
    return 0;
}
