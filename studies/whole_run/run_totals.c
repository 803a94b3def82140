#include "studies/whole_run/run_totals.h"

#include "studies/whole_run/slice.h"

#include <string.h>

void run_totals_open(struct run_totals *totals, const struct full_request *request)
{
    size_t count = counter_count(request->machine);
    *totals = (struct run_totals){request, allocate(count, sizeof(double)), allocate(count, sizeof(double))};
}

void run_totals_close(struct run_totals *totals)
{
    free(totals->totals);
    free(totals->stretch);
}

static void end_stretch(struct run_totals *totals)
{
    const struct full_request *request = totals->request;
    if (request->on_stretch && totals->stretch[COUNTER_INSTRUCTIONS] > 0)
        request->on_stretch(request->context, totals->stretch);
    memset(totals->stretch, 0, counter_count(request->machine) * sizeof(double));
}

void run_totals_add(struct run_totals *totals, struct reader slices)
{
    size_t count = counter_count(totals->request->machine);
    for (struct slice slice; reader_left(&slices);) {
        slice_decode(&slice, &slices);
        if (totals->request->slices && slice.instructions)
            slice_encode(&slice, totals->request->slices);
        for (size_t i = 0; i < count; i++) {
            double counter = reader_real(&slices);
            totals->totals[i] += counter;
            totals->stretch[i] += counter;
        }
        if (slice.ends_stretch)
            end_stretch(totals);
    }
}

/* A sampled region is the work that so many instructions did without timing, when threads spun for other lengths. */
static void note_spinning(const struct run_totals *totals, struct answer *answer)
{
    const double noticeable = 0.01;
    const struct full_request *request = totals->request;
    if (!request->machine->timed || !request->run.bounds.limit || answer->instructions < request->run.bounds.limit)
        return;
    const double *timed = totals->totals + first_timed_counter(request->machine);
    double spinning = (totals->totals[COUNTER_USER_INSTRUCTIONS] - timed[TIMED_USEFUL]) / timed[TIMED_EXECUTED];
    if (spinning > noticeable)
        answer_add_note(answer,
                        "%.0f%% of --limit went on spinning, so this may cover other work than run does, or another "
                        "machine; end the region with --stop or a marker",
                        100 * spinning);
}

void run_totals_tell(struct run_totals *totals, struct answer *answer, struct listener *listener)
{
    const struct full_request *request = totals->request;
    end_stretch(totals);
    answer->workload = request->workload_name;
    answer->machine = request->machine;
    answer->method = "full";
    answer->seed = request->seed;
    answer->origin = request->origin;
    answer->instructions = (uint64_t)totals->totals[COUNTER_INSTRUCTIONS];
    if (!answer->converged)
        answer_add_note(answer, "interrupted: this covers only the first %lu instructions", answer->instructions);
    note_spinning(totals, answer);
    answer_tell_counters(answer, totals->totals, listener);
}
