#include "studies/whole_run/full.h"

#include "base/host.h"
#include "studies/whole_run/execution.h"
#include "studies/whole_run/run_totals.h"

/* The region starts as a sample would: from LiveCache and a warmed lead. */
static bool reach_region(struct execution *execution, struct error *error)
{
    if (!execution_advance(execution, warming_start(execution->run), error))
        return false;
    execution_remember(execution);
    execution_begin(execution);
    return execution_lead_in(execution, LIVECACHE_WARMING, 0, 0, error);
}

/* Sends each slice to the parent. */
static bool simulate_region(const struct full_request *request, struct execution *execution, struct error *error)
{
    struct buffer note = {0};
    bool sound = true;
    machine_profile(execution->machine, request->pc_costs);
    machine_watch(execution->machine, request->watcher);
    execution->source->has_own_processor = request->has_two_processors;
    for (struct slice slice; sound && !execution_ended(execution); note.size = 0) {
        sound =
            execution_measure_slice(execution, INT64_MAX, request->stretch_instructions, &slice, &note, error) &&
            (!request->watcher || !request->watcher->has_overflowed ||
             reject(error, "the run is too long for --pipeline; choose a part of it, as with --skip 10M --limit 1000"));
        if (sound && child_is_this_process())
            child_send_note(&note);
    }
    buffer_free(&note);
    return sound && region_check(execution->run, execution->guest, execution->run->bounds.skip, error);
}

/* For a region that starts at a known count. */
static bool simulate_run(const struct full_request *request, const struct run_request *run, struct error *error)
{
    struct execution execution = {.run = run, .description = request->machine};
    bool skips = run->bounds.skip;
    bool sound = execution_build_machine(&execution, error) && execution_open(&execution, run->engine, skips, error) &&
                 reach_region(&execution, error) && simulate_region(request, &execution, error);
    if (sound && request->symbols && !run->world.replay)
        guest_symbols(execution.guest, request->symbols);
    execution_close(&execution);
    return sound;
}

bool full_simulate_here(const struct full_request *request, struct error *error)
{
    if (!request->run.bounds.starts.count)
        return simulate_run(request, &request->run, error);
    /* Warming begins before the region does, so a first run must find where that is. */
    struct recording recording;
    struct rerun rerun = {0};
    bool sound = recording_make(&recording, &request->run, NULL, NULL, error) &&
                 rerun_open(&rerun, reader_of(recording.bytes.data, recording.bytes.size), &request->run, error) &&
                 simulate_run(request, &rerun.run, error);
    if (request->symbols) {
        *request->symbols = recording.symbols;
        recording.symbols = (struct symbols){0};
    }
    program_free(&rerun.program);
    recording_free(&recording);
    return sound;
}

static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    const struct full_request *request = argument;
    struct buffer symbols = {0};
    bool sound = full_simulate_here(request, error);
    if (request->watcher)
        buffer_put_block(answer, request->watcher->notes.data, request->watcher->notes.size);
    if (request->pc_costs) {
        symbols_encode(request->symbols, &symbols);
        buffer_put_block(answer, symbols.data, symbols.size);
        pc_costs_encode(request->pc_costs, answer);
    }
    buffer_free(&symbols);
    return sound;
}

static bool gather(const struct full_request *request, struct child *child, struct run_totals *totals,
                   struct listener *listener, struct error *error)
{
    struct buffer note = {0};
    struct pollfd watch = child_watch(child);
    enum child_message message = CHILD_NOTE;
    while (child_poll(&watch, 1, error) &&
           (message = child_receive(child, description_role(request->machine, "the simulation").text, &note, error)) ==
               CHILD_NOTE) {
        run_totals_add(totals, reader_of(note.data, note.size));
        tell_activity(listener, STAGE_SIMULATING, (uint64_t)totals->totals[COUNTER_INSTRUCTIONS],
                      request->expected_instructions);
    }
    struct reader answer = reader_of(note.data, note.size);
    if (message == CHILD_ANSWER && request->watcher) {
        struct reader notes = reader_block(&answer);
        buffer_put_bytes(&request->watcher->notes, notes.at, reader_left(&notes));
    }
    if (message == CHILD_ANSWER && request->pc_costs) {
        symbols_free(request->symbols);
        symbols_decode(request->symbols, reader_block(&answer));
        pc_costs_add(request->pc_costs, answer, 1);
    }
    child_kill(child);
    buffer_free(&note);
    return message == CHILD_ANSWER;
}

bool full_run(const struct full_request *request, struct listener *listener, struct error *error)
{
    double start_seconds = monotonic_seconds();
    struct run_totals totals;
    struct child child;
    run_totals_open(&totals, request);
    bool complete =
        child_start(&child, simulate, (void *)request, error) && gather(request, &child, &totals, listener, error);
    if (complete || (error->kind == ERROR_INTERRUPTED && totals.totals[COUNTER_INSTRUCTIONS] > 0))
        run_totals_tell(
            &totals, &(struct answer){.converged = complete, .seconds = monotonic_seconds() - start_seconds}, listener);
    run_totals_close(&totals);
    return complete;
}

bool workload_rerun(const struct workload *workload, struct view *recording, struct rerun *rerun, struct error *error)
{
    const struct run_request like = {.lead_instructions = workload->lead_instructions,
                                     .livecache_bytes = workload->livecache_bytes};
    *rerun = (struct rerun){0};
    if (!workload->recording.bytes)
        return reject(error, "a library of an earlier release holds only samples of its run; for every instruction, "
                             "give the program itself");
    return view_open(recording, workload->store, workload->recording, error) &&
           rerun_open(rerun, recording->content, &like, error);
}

bool workload_symbols(const struct workload *workload, struct symbols *symbols, struct error *error)
{
    struct view view;
    bool opened = view_open(&view, workload->store, workload->symbols, error);
    symbols_decode(symbols, view.content);
    view_close(&view);
    return opened;
}
