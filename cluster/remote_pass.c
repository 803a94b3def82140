#include "cluster/remote_pass.h"

#include "cluster/protocol.h"
#include "core/sampling/passes/coverage.h"
#include "studies/warming/policies.h"

#include <string.h>

void remote_pass_note_uses(const struct pass_request *request, enum checkpoint_use *uses)
{
    const struct sample *sample = &request->sampler->sample;
    const struct workload *workload = sample->workload;
    struct coverage coverage = pass_coverage(sample, request->kind);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *source = coverage.stretches[i].catch_up;
        if (source && uses[source - workload->checkpoints] == USE_NOTHING)
            uses[source - workload->checkpoints] = USE_LIVECACHE;
        if (coverage.stretches[i].is_played && pass_is_chain(sample, request->kind))
            uses[i] = USE_ALL;
    }
    for (size_t i = 0; i < request->point_count; i++)
        uses[request->points[i].checkpoint] = USE_ALL;
    free(coverage.stretches);
}

void remote_pass_encode(const struct pass_request *request, struct buffer *plan)
{
    const struct sampler *sampler = request->sampler;
    const struct effort *effort = &sampler->sample.effort;
    const struct pass_result *verdicts =
        pass_plays_branches(request->kind) ? NULL : sampler->passes[PASS_BRANCHES].result;
    buffer_put_number(plan, request->kind);
    buffer_put_number(plan, effort->order ? effort->windows : 0);
    for (size_t i = 0; effort->order && i < effort->windows; i++)
        buffer_put_number(plan, effort->order[i]);
    buffer_put_block(plan, verdicts ? verdicts->bytes.data : NULL, verdicts ? verdicts->bytes.size : 0);
    for (const struct fork_point *point = request->points; point < request->points + request->point_count; point++) {
        buffer_put_number(plan, point->position);
        buffer_put_number(plan, point->checkpoint);
        buffer_put_number(plan, point->sampler != sampler);
    }
}

/* The second sampler is the first's audit. */
static struct pass_request decode_request(struct reader plan, struct sample pattern, struct sampler samplers[2])
{
    struct pass_request request = {samplers, (enum pass_kind)reader_number(&plan), .jobs = 1};
    size_t windows = reader_count(&plan), *order = allocate(windows, sizeof *order);
    for (size_t i = 0; i < windows; i++)
        order[i] = reader_number(&plan);
    pattern.effort.order = windows ? order : NULL;
    struct reader verdicts = reader_block(&plan);
    struct buffer bytes = {0};
    buffer_put_bytes(&bytes, verdicts.at, reader_left(&verdicts));
    struct pass_result *result = pass_result_add(pattern.workload, (struct hash){0}, bytes, false);
    for (size_t i = 0; i < 2; i++, pattern.effort.has_short_lead = false) {
        sampler_open(&samplers[i], &pattern, false);
        samplers[i].passes[PASS_BRANCHES].result = result;
    }
    while (reader_left(&plan)) {
        struct fork_point point = {.position = reader_number(&plan)};
        point.checkpoint = reader_number(&plan);
        point.sampler = &samplers[reader_number(&plan) != 0];
        point.has_short_lead = point.sampler->sample.effort.has_short_lead;
        APPEND(request.points, request.point_count, point);
    }
    free(order);
    return request;
}

static bool collect(struct pass_request *request, struct buffer *result, struct error *error)
{
    struct child child;
    struct buffer notes = {0}, payload = {0};
    enum child_message message;
    if (!child_start(&child, pass_work, request, error))
        return false;
    struct role role = description_role(request->sampler->sample.machine, "its process");
    while ((message = child_receive(&child, role.text, &payload, error)) == CHILD_NOTE)
        if (*payload.data != PASS_NEWS_PROGRESS)
            buffer_put_block(&notes, payload.data, payload.size);
    if (notes.size + payload.size < MESSAGE_LIMIT_BYTES - PIECE_BYTES) {
        buffer_put_block(result, notes.data, notes.size);
        buffer_put_block(result, error, message == CHILD_ERROR ? sizeof *error : 0);
        buffer_put_bytes(result, payload.data, message == CHILD_ANSWER ? payload.size : 0);
    }
    buffer_free(&payload);
    buffer_free(&notes);
    /* The work of a process that is killed is done again. */
    return message == CHILD_ANSWER || error->kind != ERROR_KILLED;
}

bool remote_pass_do(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    /* These last as long as the process, which does only this pass. */
    static struct workload excerpt;
    static struct sampler samplers[2];
    static struct view plan;
    static struct pass_request request;
    struct sample pattern = assignment->remote_task.sample;
    pattern.workload = &excerpt;
    pattern.machine = assignment->machine;
    pattern.warming.policy = warming_policy_of(assignment->remote_task.warming_policy);
    if (!excerpt_open(&excerpt, assignment->store, assignment->spans[NEED_STATE], error) ||
        !view_open(&plan, assignment->store, assignment->spans[NEED_PREDICTIONS], error))
        return false;
    request = decode_request(plan.content, pattern, samplers);
    return collect(&request, result, error);
}
