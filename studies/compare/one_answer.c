#include "studies/compare/one_answer.h"

#include "studies/whole_run/full.h"

enum { FEWER_CHECKPOINTS = 200 };

struct trial {
    struct listener listener;
    bool converged;
};

static void on_trial_answer(struct listener *listener, const struct answer *answer)
{
    ((struct trial *)listener)->converged = answer->converged;
}

/* Replaces the workload by one that is made from its recording. */
static bool set_up_again(const struct comparison *comparison, struct build_request request, struct listener *listener,
                         struct workload *workload, struct error *error)
{
    struct workload first = *workload;
    struct view recording = {0};
    struct rerun rerun;
    *workload = NO_WORKLOAD;
    bool sound = workload_rerun(&first, &recording, &rerun, error);
    rerun.program.origin = first.origin;
    rerun.run.engine = request.run.engine;
    request.run = rerun.run;
    sound =
        sound && setup_workload(&request, comparison->machines, comparison->live.jobs, NULL, listener, workload, error);
    program_free(&rerun.program);
    view_close(&recording);
    workload_free(&first);
    return sound;
}

bool one_answer_set_up(const struct comparison *comparison, const struct build_request *request,
                       struct preview *preview, struct listener *listener, struct workload *workload,
                       struct error *error)
{
    struct build_request brief = *request;
    struct trial trial = {.listener.on_answer = on_trial_answer};
    if (comparison->live.goal.precision >= DEFAULT_PRECISION && !request->checkpoints && !comparison->machines->timed &&
        comparison->live.estimator == ESTIMATOR_CALIBRATED)
        brief.most_checkpoints = FEWER_CHECKPOINTS;
    if (!setup_workload(&brief, comparison->machines, comparison->live.jobs, preview, listener, workload, error))
        return false;
    return !brief.most_checkpoints || workload->checkpoint_count != FEWER_CHECKPOINTS ||
           (compare_run(comparison, &(struct listener *){&trial.listener}, error) &&
            (trial.converged || set_up_again(comparison, *request, listener, workload, error)));
}
