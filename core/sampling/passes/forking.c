#include "core/sampling/passes/forking.h"

#include "base/host.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/passes/stored_state.h"

struct forker {
    struct pass pass;
    const struct pass_request *request;
    struct sample sample;
    struct buffer first_state;
    size_t unforked;
    struct pool samples; /* whose tasks have their checkpoints for numbers */
    double told_seconds;
};

static void tell(enum pass_news news, uint64_t number, const struct buffer *rest)
{
    struct buffer note = {0};
    buffer_put_number(&note, news);
    buffer_put_number(&note, number);
    if (rest)
        buffer_put_bytes(&note, rest->data, rest->size);
    child_send_note(&note);
    buffer_free(&note);
}

static void tell_progress(struct pass *pass, uint64_t instructions)
{
    const double pause_seconds = 0.05;
    struct forker *forker = (struct forker *)pass;
    if (monotonic_seconds() < forker->told_seconds + pause_seconds)
        return;
    forker->told_seconds = monotonic_seconds();
    tell(PASS_NEWS_PROGRESS, instructions, NULL);
}

/* Takes the samples that have finished, and waits until no more than so many have not. */
static bool take_samples(struct forker *forker, unsigned most_running, struct error *error)
{
    struct pool *samples = &forker->samples;
    bool sound = true;
    while (sound && (samples->running > most_running || pool_has_message(samples))) {
        sound = pool_wait(samples, NULL, 0, error);
        if (samples->sender)
            tell(sound ? PASS_NEWS_SAMPLE : PASS_NEWS_FAILURE, samples->sender->number, &samples->payload);
    }
    return sound;
}

static void note_first_state(struct pass *pass, struct machine *machine)
{
    struct forker *forker = (struct forker *)pass;
    if (forker->request->wanted && forker->request->sampler->stores_states)
        forker->first_state = state_at_first(machine);
}

static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    struct forker *forker = argument;
    guard_open();
    state_store(forker->sample.state, forker->sample.warmed, &forker->first_state);
    bool simulated = sample_pool_simulate(&forker->sample, answer, error);
    /* A plugin may have something to print at its end. */
    if (simulated && !description_is_self_contained(forker->sample.machine))
        machine_destroy(forker->sample.warmed);
    return simulated;
}

/* The pass counts as one of the jobs, so it waits while samples have them all. */
static bool fork_sample(struct pass *pass, size_t checkpoint, struct machine *machine, struct error *error)
{
    struct forker *forker = (struct forker *)pass;
    const struct pass_request *request = forker->request;
    forker->sample = sampler_sample(request->sampler, checkpoint);
    forker->sample.warmed = machine;
    struct task task = {simulate, forker, .number = checkpoint,
                        .role = description_role(forker->sample.machine, "its process")};
    if (!pool_start(&forker->samples, task, error))
        return false;
    pass->enough = !--forker->unforked && request->sampler->passes[request->kind].result;
    return take_samples(forker, request->jobs - 1, error);
}

static void tell_outflow(struct kept_pass outflow)
{
    struct buffer rest = {0};
    hash_encode(outflow.key, &rest);
    span_encode(outflow.result, &rest);
    tell(PASS_NEWS_OUTFLOW, 0, &rest);
    buffer_free(&rest);
}

bool pass_work(void *argument, struct buffer *answer, struct error *error)
{
    const struct pass_request *request = argument;
    const struct sample *pattern = &request->sampler->sample;
    struct kept_pass outflow = {0};
    struct forker forker = {.pass = {pattern, request->kind, request->wanted ? fork_sample : NULL, tell_progress,
                                     .on_start = note_first_state, .wanted = request->wanted,
                                     .outflow = request->records_outflow ? &outflow : NULL},
                            .request = request};
    pool_open(&forker.samples, request->jobs);
    for (size_t i = 0; request->wanted && i < pattern->workload->checkpoint_count; i++)
        forker.unforked += request->wanted[i];
    bool sound = pass_run(&forker.pass, answer, error) && take_samples(&forker, 0, error);
    if (outflow.result.bytes)
        tell_outflow(outflow);
    pool_close(&forker.samples);
    buffer_free(&forker.first_state);
    return sound;
}
