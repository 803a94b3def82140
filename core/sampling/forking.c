#include "core/sampling/forking.h"

#include "core/base/host.h"
#include "core/machine/guard.h"
#include "core/sampling/stored_state.h"

struct forker {
    struct pass pass;
    const struct pass_request *request;
    struct sample sample;
    struct buffer first_state;
    size_t unforked;
    struct child *children;
    size_t *checkpoints; /* of each */
    struct pollfd *watches;
    unsigned running;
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

static bool take_sample(struct forker *forker, size_t job, struct error *error)
{
    struct buffer answer = {0};
    char *role = description_role(forker->sample.machine, "its process");
    bool finished = child_receive(&forker->children[job], role, &answer, error) == CHILD_ANSWER;
    tell(finished ? PASS_NEWS_SAMPLE : PASS_NEWS_FAILURE, forker->checkpoints[job], &answer);
    forker->running--;
    free(role);
    buffer_free(&answer);
    return finished;
}

/* Takes the samples that have finished, and waits until no more than so many have not. */
static bool take_samples(struct forker *forker, unsigned most_running, struct error *error)
{
    unsigned jobs = forker->request->jobs;
    do {
        for (unsigned i = 0; i < jobs; i++)
            forker->watches[i] = child_watch(&forker->children[i]);
        if (poll(forker->watches, jobs, forker->running > most_running ? -1 : 0) <= 0)
            continue;
        for (unsigned i = 0; i < jobs; i++)
            if (forker->watches[i].revents && !take_sample(forker, i, error))
                return false;
    } while (forker->running > most_running);
    return true;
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
    return pool_simulate(&forker->sample, answer, error);
}

/* The pass counts as one of the jobs, so it waits while samples have them all. */
static bool fork_sample(struct pass *pass, size_t checkpoint, struct machine *machine, struct error *error)
{
    struct forker *forker = (struct forker *)pass;
    const struct pass_request *request = forker->request;
    size_t job = 0;
    if (!request->wanted[checkpoint])
        return true;
    while (forker->children[job].pid)
        job++;
    forker->sample = sampler_sample(request->sampler, checkpoint);
    forker->sample.warmed = machine;
    forker->checkpoints[job] = checkpoint;
    if (!child_start(&forker->children[job], simulate, forker, error))
        return false;
    forker->running++;
    pass->enough = !--forker->unforked && request->sampler->passes[request->kind].result;
    return take_samples(forker, request->jobs - 1, error);
}

bool pass_work(void *argument, struct buffer *answer, struct error *error)
{
    const struct pass_request *request = argument;
    const struct sample *pattern = &request->sampler->sample;
    struct forker forker = {.pass = {pattern, request->kind, request->wanted ? fork_sample : NULL, tell_progress,
                                     .on_start = note_first_state},
                            .request = request,
                            .children = allocate(request->jobs, sizeof(struct child)),
                            .checkpoints = allocate(request->jobs, sizeof(size_t)),
                            .watches = allocate(request->jobs, sizeof(struct pollfd))};
    for (size_t i = 0; request->wanted && i < pattern->workload->checkpoint_count; i++)
        forker.unforked += request->wanted[i];
    bool sound = pass_run(&forker.pass, answer, error) && take_samples(&forker, 0, error);
    for (unsigned i = 0; i < request->jobs; i++)
        child_kill(&forker.children[i]);
    buffer_free(&forker.first_state);
    free(forker.children);
    free(forker.checkpoints);
    free(forker.watches);
    return sound;
}
