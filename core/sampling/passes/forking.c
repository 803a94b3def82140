#include "core/sampling/passes/forking.h"

#include "base/host.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/passes/parking.h"

struct forker {
    struct pass pass;
    const struct pass_request *request;
    struct sample sample;
    struct head head;
    struct pool samples; /* whose tasks have their fork points' numbers */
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

static void note_new(struct pass *pass, struct machine *machine)
{
    head_note_new(&((struct forker *)pass)->head, machine);
}

static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    struct forker *forker = argument;
    guard_open();
    bool simulated = sample_pool_simulate(&forker->sample, answer, error);
    /* A plugin may have something to print at its end. */
    if (simulated && !description_is_self_contained(forker->sample.machine))
        machine_destroy(forker->sample.warmed);
    return simulated;
}

/* The pass counts as one of the jobs, so it waits while samples have them all. A sample that still lacks its verdicts
 * is left to a later pass. A chain that is its own samples only parks, for other cores. */
static bool park_or_fork(struct pass *pass, size_t number, struct fork_point point, struct machine *machine,
                         struct error *error)
{
    struct forker *forker = (struct forker *)pass;
    const struct pass_request *request = forker->request;
    forker->sample = sample_at_point(sampler_sample(point.sampler, point.checkpoint), point, machine);
    forker->sample.effort.has_short_lead = point.has_short_lead;
    pass->enough = number + 1 == request->point_count && request->sampler->passes[request->kind].result;
    if ((request->room.states && head_park(&forker->head, &forker->sample)) ||
        sampler_lacks(point.sampler, PASS_BRANCHES) || chain_gives_samples(pass->sample))
        return true;
    struct task task = {simulate, forker, .number = number,
                        .role = description_role(forker->sample.machine, "its process")};
    return pool_start(&forker->samples, task, error) && take_samples(forker, request->jobs - 1, error);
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
    struct sample pattern = sampler_sample(request->sampler, 0);
    struct kept_pass outflow = {0};
    struct forker forker = {.pass = {&pattern, request->kind, request->points, request->point_count, park_or_fork,
                                     .on_start = request->room.states ? note_new : NULL, .on_progress = tell_progress,
                                     .outflow = request->records_outflow ? &outflow : NULL},
                            .request = request};
    if (request->room.states)
        head_open(&forker.head, &pattern, request->room);
    pool_open(&forker.samples, request->jobs);
    bool sound = pass_run(&forker.pass, answer, error) && take_samples(&forker, 0, error);
    if (outflow.key.low)
        tell_outflow(outflow);
    pool_close(&forker.samples);
    if (sound)
        head_stay(&forker.head, answer);
    return sound;
}
