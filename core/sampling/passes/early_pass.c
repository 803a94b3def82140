#include "core/sampling/passes/early_pass.h"

#include "core/checkpoint/history/instalment.h"
#include "core/sampling/passes/pass.h"

/* The child's side. */
struct fed_pass {
    struct pass pass;
    struct workload *workload;
};

/* A note says how far it has come. There are too few to fill the socket while nobody listens. */
static bool await_instalment(struct workload *workload, struct history_tables *tables)
{
    const struct history *history = &workload->history;
    struct span instalment;
    struct buffer note = {0};
    buffer_put_number(&note, history->block_count ? history->blocks[history->block_count - 1].end : 0);
    child_send_note(&note);
    buffer_free(&note);
    return child_await_request(&instalment, sizeof instalment) &&
           instalment_add(&workload->history, tables, workload->store, instalment, &(struct error){0});
}

/* A pass that is thinned depends on the count of all branches, so this one waits while it looks as if it will be. */
static void await_blocks(struct pass *pass, struct history_tables *tables)
{
    do
        pass->enough = !await_instalment(((struct fed_pass *)pass)->workload, tables);
    while (!pass->enough && pass->kind == PASS_BRANCHES && !pass_branches_fit(pass->sample));
}

/* The answer is the outflow's key and span, and then the result. */
static bool follow(void *argument, struct buffer *answer, struct error *error)
{
    struct pass *pass = argument;
    struct buffer result = {0};
    bool sound = pass_run(pass, &result, error);
    hash_encode(pass->outflow->key, answer);
    span_encode(pass->outflow->result, answer);
    buffer_put_bytes(answer, result.data, result.size);
    buffer_free(&result);
    return sound;
}

static bool can_be_early(const struct sample *sample, enum pass_kind kind)
{
    return pass_gives_verdicts(sample) && (kind == PASS_BRANCHES || !pass_forks_samples(sample));
}

void early_pass_feed(struct early_pass *pass, struct workload *workload, const struct description *machine,
                     struct span instalment)
{
    struct sample sample = {.workload = workload, .machine = machine, .warming = HISTORY_WARMING};
    struct kept_pass outflow = {0};
    struct fed_pass fed = {{&sample, pass->kind, .outflow = &outflow, .await_blocks = await_blocks}, workload};
    if (!pass->has_begun && can_be_early(&sample, pass->kind))
        child_start(&pass->child, follow, &fed, &(struct error){0});
    pass->has_begun = true;
    if (pass->child.pid)
        child_send_request(&pass->child, &instalment, sizeof instalment);
}

static void take_answer(struct sampler *sampler, enum pass_kind kind, struct reader answer)
{
    struct kept_pass outflow = {.key = hash_decode(&answer)};
    outflow.result = span_decode(&answer);
    struct buffer bytes = {0};
    buffer_put_bytes(&bytes, answer.at, reader_left(&answer));
    struct hash key = sampler->passes[kind].key;
    struct pass_result *result = pass_result_add(sampler->sample.workload, key, bytes, false);
    if (result)
        result->outflow = outflow;
    sampler_offer_pass(sampler, kind, key);
    pass_result_release(result);
}

bool early_pass_finish(struct early_pass *pass, struct sampler *sampler, struct listener *listener, struct error *error)
{
    struct buffer payload = {0};
    bool sound = true;
    if (!sampler->passes[pass->kind].needed || sampler->passes[pass_twin(pass->kind)].needed)
        early_pass_stop(pass);
    for (struct pollfd watch = child_watch(&pass->child); pass->child.pid && (sound = child_poll(&watch, 1, error));) {
        enum child_message message = child_receive(&pass->child, "", &payload, &(struct error){0});
        struct reader in = reader_of(payload.data, payload.size);
        /* The notes that have waited are out of date. */
        if (message == CHILD_NOTE && poll(&watch, 1, 0) <= 0)
            tell_activity(listener, STAGE_HISTORY, reader_number(&in), region_end(sampler->sample.workload));
        else if (message == CHILD_ANSWER)
            take_answer(sampler, pass->kind, in);
    }
    buffer_free(&payload);
    return sound;
}

void early_pass_stop(struct early_pass *pass)
{
    child_kill(&pass->child);
}
