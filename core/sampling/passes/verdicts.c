#include "core/sampling/passes/verdicts.h"

#include "base/allocate.h"

void verdicts_encode(const struct mistakes *mistakes, uint64_t lead_start, struct buffer *out)
{
    uint64_t previous = lead_start;
    for (size_t i = 0; i < mistakes->count; previous = mistakes->items[i++].position)
        buffer_put_number(out, 2 * ((uint64_t)mistakes->items[i].position - previous) +
                                   (mistakes->items[i].redirect == LIVESIM_REDIRECT_EXECUTE));
}

void mistakes_drop_before(struct mistakes *mistakes, uint64_t position)
{
    size_t old = FIRST_WHERE(i, mistakes->count, mistakes->items[i].position >= position);
    if (old)
        memmove(mistakes->items, mistakes->items + old, (mistakes->count -= old) * sizeof *mistakes->items);
}

static void read_verdict(struct judged_source *judged)
{
    if (!reader_left(&judged->verdicts) || judged->verdicts.failed) {
        judged->redirect = LIVESIM_REDIRECT_NONE;
        return;
    }
    uint64_t verdict = reader_number(&judged->verdicts);
    judged->distance += verdict / 2;
    judged->redirect = verdict % 2 ? LIVESIM_REDIRECT_EXECUTE : LIVESIM_REDIRECT_DECODE;
}

static bool fail_astray(struct error *error)
{
    return reject(error, "the history is damaged: its branches are not those of the checkpoint");
}

static bool next(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct judged_source *judged = (struct judged_source *)source;
    if (!judged->inner->next(judged->inner, limit, trace, error))
        return false;
    struct livesim_run *run = trace->runs;
    for (uint64_t before = 0; judged->redirect && judged->distance < trace->count; read_verdict(judged)) {
        while (before + block_of(run)->count <= judged->distance)
            before += block_of(run++)->count;
        if (before + block_of(run)->count != judged->distance + 1 || !block_of(run)->branch.branch)
            return fail_astray(error);
        run->redirect = judged->redirect;
    }
    judged->distance -= trace->count;
    return true;
}

static bool skip(struct source *source, uint64_t instructions, struct error *error)
{
    struct judged_source *judged = (struct judged_source *)source;
    while (judged->redirect && judged->distance < instructions)
        read_verdict(judged);
    judged->distance -= instructions;
    return judged->inner->skip(judged->inner, instructions, error);
}

void judged_source_open(struct judged_source *judged, struct source *inner, struct reader verdicts)
{
    *judged = (struct judged_source){
        .source = {next, .skip = inner->skip ? skip : NULL}, .inner = inner, .verdicts = verdicts};
    read_verdict(judged);
}

bool judged_source_finish(const struct judged_source *judged, struct error *error)
{
    return (!judged->redirect && !judged->verdicts.failed) || fail_astray(error);
}
