#include "core/checkpoint/checkpoint_source.h"

#include "core/emulation/linux/process_state.h"

static bool open_packed(struct checkpoint_source *checkpoint_source, const struct checkpoint *checkpoint,
                        struct error *error)
{
    struct tape *tape = &checkpoint_source->tape;
    tape_open_blocks(tape, checkpoint_source->state.content);
    checkpoint_source->source = &tape->source;
    checkpoint_source->end =
        checkpoint->unused_instructions + checkpoint->lead_instructions + checkpoint->place.instructions;
    return tape->source.skip(&tape->source, checkpoint->unused_instructions, error);
}

static bool open_flexible(struct checkpoint_source *checkpoint_source, const struct workload *workload,
                          const struct checkpoint *checkpoint, bool completely, struct error *error)
{
    struct reader state = checkpoint_source->state.content;
    const struct run_request *run = &checkpoint_source->rerun.run;
    checkpoint_source->window = flex_read_window(&state);
    if (!view_open(&checkpoint_source->shared, workload->store,
                   completely ? workload->recording : checkpoint->constants, error))
        return false;
    if (!completely) {
        bool opened =
            flex_open(&checkpoint_source->flex, workload->command, state, checkpoint_source->shared.content, error);
        checkpoint_source->guest = checkpoint_source->flex.guest;
        return opened;
    }
    if (!rerun_open(&checkpoint_source->rerun, checkpoint_source->shared.content, &(struct run_request){0}, error))
        return false;
    if (run->program->is_trace)
        return fail(error, "the workload is damaged: its recording is of a trace");
    if (!(checkpoint_source->guest = guest_create(run->program, &run->world, ENGINE_FASTEST, NULL, error)))
        return false;
    reader_block(&state); /* the journal */
    checkpoint_source->guest->process.shares_no_pages = !process_state_shares_pages(state);
    return guest_run(checkpoint_source->guest,
                     workload->skipped_instructions + checkpoint->place.start - checkpoint->lead_instructions, error);
}

bool checkpoint_source_open(struct checkpoint_source *checkpoint_source, const struct workload *workload,
                            size_t checkpoint, bool completely, struct error *error)
{
    *checkpoint_source = (struct checkpoint_source){0};
    if (!view_open(&checkpoint_source->state, workload->store, workload->checkpoints[checkpoint].live_state, error))
        return false;
    if (workload->kind == STATE_PACKED)
        return open_packed(checkpoint_source, &workload->checkpoints[checkpoint], error);
    if (workload->kind == STATE_FLEXIBLE)
        return open_flexible(checkpoint_source, workload, &workload->checkpoints[checkpoint], completely, error) &&
               (checkpoint_source->source = &checkpoint_source->guest->source);
    checkpoint_source->replay = replay_create(checkpoint_source->state.content, error);
    return checkpoint_source->replay && (checkpoint_source->source = replay_source(checkpoint_source->replay));
}

bool checkpoint_source_finish(struct checkpoint_source *checkpoint_source, struct error *error)
{
    if (checkpoint_source->guest)
        return checkpoint_source->guest->process.journal.reordered ||
               hash_equal(flex_hash_registers(checkpoint_source->guest), checkpoint_source->window.registers) ||
               fail(error, "the checkpoint is damaged: its replay did not end where the original run did");
    return checkpoint_source->replay ? replay_finish(checkpoint_source->replay, error)
                                     : checkpoint_source->tape.position == checkpoint_source->end ||
                                           fail(error, "the checkpoint is damaged: its trace is cut short");
}

void checkpoint_source_close(struct checkpoint_source *checkpoint_source)
{
    replay_destroy(checkpoint_source->replay);
    tape_close(&checkpoint_source->tape);
    if (checkpoint_source->guest != checkpoint_source->flex.guest)
        guest_destroy(checkpoint_source->guest);
    flex_close(&checkpoint_source->flex);
    program_free(&checkpoint_source->rerun.program);
    view_close(&checkpoint_source->shared);
    view_close(&checkpoint_source->state);
}
