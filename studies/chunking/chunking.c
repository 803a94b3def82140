#include "studies/chunking/chunking.h"

#include "base/host.h"
#include "base/units.h"
#include "base/warnings.h"
#include "core/sampling/estimators/advice.h"
#include "studies/chunking/seams.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/run_totals.h"

const char *const chunking_names[] = {"equal", "offline", "steal"};

/* The online scheme looks at threads in steps of some leads. A stable phase is so many steps alike, and a task is
 * fewer, so a worker that has found a new phase is known by having gone further. */
enum { LEADS_PER_STEP = 4, STEPS_PER_TASK = 8, STEPS_PER_PHASE = 9 };
/* Chance evens out over a longer stretch. So a thread's speed may stray by about 6% in a step, by 2% in a task, and by
 * 0.5% in many tasks together. */
enum {
    OBSERVATIONS_PER_STEP = 300,
    OBSERVATIONS_PER_TASK = STEPS_PER_TASK * OBSERVATIONS_PER_STEP,
    MOST_OBSERVATIONS = 40000
};

/* Of the run's cycles. About one generated case in thirty has more. */
#define LARGEST_SEAM_ERROR 0.01

struct chunked {
    struct dispatcher dispatcher;
    const struct full_request *request;
    struct run_totals run_totals;
    struct speed_profile speeds;
    struct slice kept; /* the sum of the tasks that have kept to the speeds that are expected now */
    size_t kept_count;
    struct seams seams;
    uint64_t first_counted; /* the position from which the first segment counts */
    struct piece *pieces;   /* of the chunks that count */
    struct answer answer;
    bool online, off_pace, has_seams;
};

static uint64_t step_length(const struct recorded_run *recorded)
{
    return LEADS_PER_STEP * recorded->run.lead_instructions;
}

/* Adds to the sum, and to the cycles. */
static bool measure(const struct chunked *chunked, struct execution *execution, uint64_t end, struct slice *sum,
                    double *cycles, struct buffer *slices, struct error *error)
{
    for (struct slice slice; execution->position < (int64_t)end && !execution_ended(execution);
         slice_add(sum, &slice)) {
        if (!execution_measure_slice(execution, end, chunked->request->stretch_instructions, &slice, slices, error))
            return false;
        *cycles += execution->counters[COUNTER_CYCLES];
        dispatcher_note_progress(slice.instructions);
    }
    return true;
}

/* Does a task, and stops there if the threads kept to the phase. Otherwise it goes on alone until they are in a new
 * one. It gives their latest speeds. The fast-forwarder must then run again from the start, and going on for a share of
 * the way so far keeps that from costing more than the simulation. */
static bool measure_online(const struct chunked *chunked, struct execution *execution, struct segment segment,
                           struct slice *phase, struct buffer *slices, struct error *error)
{
    enum { PREFIX_PER_STAY = 32 };
    struct slice steps[STEPS_PER_PHASE] = {0}, task = {0};
    for (size_t count = 1; !execution_ended(execution); count++) {
        struct slice *step = &steps[count % STEPS_PER_PHASE];
        uint64_t end = segment.start + count * step_length(chunked->dispatcher.recorded);
        *step = (struct slice){0};
        if (!measure(chunked, execution, end, step, &(double){0}, slices, error))
            return false;
        slice_add(&task, step);
        if (end == segment.end && slice_keeps_to(&task, &chunked->speeds.beyond, OBSERVATIONS_PER_TASK)) {
            *phase = task;
            return true;
        }
        if (count >= STEPS_PER_PHASE && end - segment.start >= segment.start / PREFIX_PER_STAY &&
            slices_are_homogeneous(steps, STEPS_PER_PHASE, OBSERVATIONS_PER_STEP))
            break;
    }
    for (size_t i = 0; i < STEPS_PER_PHASE; i++)
        slice_add(phase, &steps[i]);
    return true;
}

static uint64_t counted_start(const struct chunked *chunked, size_t segment)
{
    return segment ? chunked->dispatcher.segments[segment - 1].end : chunked->first_counted;
}

/* What a segment has before its counted start is only timed. */
static bool measure_head(const struct chunked *chunked, struct execution *execution, size_t segment, double *cycles,
                         struct error *error)
{
    struct buffer unwanted = {0};
    bool sound =
        measure(chunked, execution, counted_start(chunked, segment), &(struct slice){0}, cycles, &unwanted, error);
    buffer_free(&unwanted);
    return sound;
}

static bool measure_rest(const struct chunked *chunked, struct execution *execution, size_t segment, struct slice *sum,
                         double *tail_cycles, struct buffer *slices, struct error *error)
{
    const struct segment *own = &chunked->dispatcher.segments[segment];
    uint64_t tail = segment + 1 < chunked->dispatcher.segment_count ? own[1].start : own->end;
    return measure(chunked, execution, tail, sum, &(double){0}, slices, error) &&
           measure(chunked, execution, own->end, sum, tail_cycles, slices, error);
}

struct chunk_result {
    uint64_t end;
    struct seam_cycles cycles;
    struct slice summary; /* the latest speeds in the online scheme, and otherwise the sum of the slices */
    struct reader pc_costs, slices;
};

static bool simulate_chunk(struct dispatcher *dispatcher, struct execution *execution, size_t segment,
                           struct buffer *result, struct error *error)
{
    struct chunked *chunked = (struct chunked *)dispatcher;
    struct buffer slices = {0}, costs = {0};
    struct pc_costs pc_costs = {0};
    struct slice summary = {0};
    struct seam_cycles cycles = {0};
    if (!measure_head(chunked, execution, segment, &cycles.head, error))
        return false;
    machine_profile(execution->machine, chunked->request->pc_costs ? &pc_costs : NULL);
    bool sound = chunked->online
                     ? measure_online(chunked, execution, dispatcher->segments[segment], &summary, &slices, error)
                     : measure_rest(chunked, execution, segment, &summary, &cycles.tail, &slices, error);
    machine_profile(execution->machine, NULL);
    pc_costs_encode(&pc_costs, &costs);
    buffer_put_number(result, (uint64_t)execution->position);
    buffer_put_real(result, cycles.head);
    buffer_put_real(result, cycles.tail);
    slice_encode(&summary, result);
    buffer_put_block(result, costs.data, costs.size);
    buffer_put_block(result, slices.data, slices.size);
    pc_costs_free(&pc_costs);
    buffer_free(&costs);
    buffer_free(&slices);
    return sound;
}

static struct chunk_result read_result(struct reader in)
{
    struct chunk_result result = {.end = reader_number(&in)};
    result.cycles.head = reader_real(&in);
    result.cycles.tail = reader_real(&in);
    slice_decode(&result.summary, &in);
    result.pc_costs = reader_block(&in);
    result.slices = reader_block(&in);
    return result;
}

static void expect_phase(struct chunked *chunked, struct slice phase)
{
    chunked->speeds.beyond = phase;
    chunked->kept = (struct slice){0};
    chunked->kept_count = 0;
}

/* A small difference that lasts adds up, so the tasks of a phase are also held to it together. Where they stray, their
 * own speeds take its place, and the result is true. */
static bool correct_phase(struct chunked *chunked, const struct slice *task)
{
    slice_add(&chunked->kept, task);
    size_t observations = smaller(++chunked->kept_count * OBSERVATIONS_PER_TASK, MOST_OBSERVATIONS);
    if (slice_keeps_to(&chunked->kept, &chunked->speeds.beyond, (double)observations))
        return false;
    expect_phase(chunked, chunked->kept);
    return true;
}

static bool follow_phase(struct dispatcher *dispatcher, size_t segment, struct reader in)
{
    struct chunked *chunked = (struct chunked *)dispatcher;
    struct chunk_result result = read_result(in);
    bool kept = result.end == dispatcher->segments[segment].end;
    /* The fast-forwarder has gone through a task at the speeds that were expected, and will do so again. */
    if (kept) {
        speed_profile_add(&chunked->speeds, &chunked->speeds.beyond);
        chunked->speeds.marks[chunked->speeds.count - 1].position = result.end;
        return correct_phase(chunked, &result.summary);
    }
    for (struct slice slice; reader_left(&result.slices);) {
        slice_decode(&slice, &result.slices);
        reader_bytes(&result.slices, counter_count(dispatcher->recorded->machine) * sizeof(double));
        speed_profile_add(&chunked->speeds, &slice);
    }
    expect_phase(chunked, result.summary);
    dispatcher->segments[segment].end = result.end;
    dispatcher->further_length = STEPS_PER_TASK * step_length(dispatcher->recorded);
    return true;
}

static void take_chunk(struct dispatcher *dispatcher, size_t segment, struct reader in)
{
    struct chunked *chunked = (struct chunked *)dispatcher;
    struct chunk_result result = read_result(in);
    const double *totals = chunked->run_totals.totals;
    double seam_error = seams_add(&chunked->seams, dispatcher, segment, result.cycles, totals);
    if (seam_error > LARGEST_SEAM_ERROR) {
        answer_add_note(
            &chunked->answer,
            "further chunks might have been %.2g%% out, since warming lacks timing, so one worker simulated "
            "the run again and counted from instruction %lu on",
            100 * seam_error, counted_start(chunked, segment));
        chunked->first_counted = counted_start(chunked, segment);
        dispatcher_abandon(dispatcher);
        return;
    }
    struct piece piece = dispatcher->pieces[segment];
    piece.start = (uint64_t)totals[COUNTER_INSTRUCTIONS];
    run_totals_add(&chunked->run_totals, result.slices);
    piece.instructions = (uint64_t)totals[COUNTER_INSTRUCTIONS] - piece.start;
    /* The program may have ended in the lead of the last. */
    if (piece.instructions)
        APPEND(chunked->pieces, chunked->answer.piece_count, piece);
    if (chunked->request->pc_costs)
        pc_costs_add(chunked->request->pc_costs, result.pc_costs, 1);
    if (dispatcher->speeds && !chunked->online && result.summary.instructions) {
        struct slice expected =
            speed_profile_between(dispatcher->speeds, dispatcher->segments[segment].start, result.end);
        chunked->off_pace |= !slice_keeps_to(&result.summary, &expected, OBSERVATIONS_PER_TASK);
    }
}

static void add_cut(struct dispatcher *dispatcher, uint64_t position)
{
    if (dispatcher->segment_count)
        dispatcher->segments[dispatcher->segment_count - 1].end = position;
    APPEND(dispatcher->segments, dispatcher->segment_count, (struct segment){position, TO_THE_END});
}

/* Each task is a share of what is left, so the first are long, which makes for few cuts, and the last are short, so
 * that all workers end together. */
static void cut_tasks(struct dispatcher *dispatcher, uint64_t length, uint64_t least)
{
    enum { TASKS_PER_JOB = 2, SHORTEST_PER_LONGEST = 16 };
    uint64_t shares = TASKS_PER_JOB * larger(dispatcher->recorded->jobs, 1);
    least = larger(least, length / shares / SHORTEST_PER_LONGEST);
    for (uint64_t position = 0; !position || position + least <= length;
         position += larger((length - position) / shares, least))
        add_cut(dispatcher, position);
}

static void cut(struct chunked *chunked, enum chunking chunking, size_t chunks)
{
    struct dispatcher *dispatcher = &chunked->dispatcher;
    const struct recorded_run *recorded = dispatcher->recorded;
    uint64_t length = chunking == CHUNKING_OFFLINE ? speed_profile_length(&chunked->speeds) : recorded->instructions,
             least = LEADS_PER_STEP * smaller(recorded->run.lead_instructions, DEFAULT_LEAD_INSTRUCTIONS),
             wanted = chunks ? chunks : recorded->jobs, count = smaller(wanted, larger(length / least, 1));
    if (count < wanted)
        answer_add_note(&chunked->answer, "the run fills only %lu chunk%s of %s instructions or more, and not %lu",
                        count, count > 1 ? "s" : "", format_exact((double)least, UNIT_COUNT).text, wanted);
    if (chunked->online) {
        add_cut(dispatcher, 0);
    } else if (chunking == CHUNKING_STEAL && !chunks && count == wanted) {
        cut_tasks(dispatcher, length, least);
    } else {
        for (uint64_t i = 0, previous = 0; i < count; i++) {
            uint64_t position = chunking == CHUNKING_OFFLINE
                                    ? speed_profile_position(&chunked->speeds, (double)i / (double)count)
                                    : (uint64_t)((unsigned __int128)length * i / count);
            previous = i ? smaller(larger(position, previous + least), length - (count - i) * least) : 0;
            add_cut(dispatcher, previous);
        }
    }
}

/* The whole history takes about half as long as the simulation, and is serial. A long run does without most of it where
 * that can cost only a few mispredictions after each cut: on a machine that needs no seams. */
static bool may_thin_history(const struct recorded_run *recorded)
{
    enum { SHORTEST_THINNED = 1 << 28 };
    return recorded_run_plays_history(recorded) && !recorded->warming.amount && !seams_are_needed(recorded) &&
           description_can_catch_up(recorded->machine) &&
           description_cache_bytes(recorded->machine) <= recorded->run.livecache_bytes &&
           recorded->instructions >= SHORTEST_THINNED;
}

/* A run of another length is of another input. Threads spin more or less, so theirs cannot be told in that way. */
static enum reference find_reference(struct chunked *chunked)
{
    const struct recorded_run *recorded = chunked->dispatcher.recorded;
    enum reference reference = reference_load(recorded->origin, recorded->machine, &chunked->speeds);
    return recorded->machine->timed || speed_profile_length(&chunked->speeds) == recorded->instructions
               ? reference
               : REFERENCE_NONE;
}

static void add_notes(struct chunked *chunked, enum chunking chunking)
{
    struct answer *answer = &chunked->answer;
    if (chunked->online && answer->piece_count == 1 && answer->converged)
        answer_add_note(answer, "the threads came to no stable phase, so one worker simulated all; --chunking offline "
                                "can now use this run as its reference");
    if (chunked->off_pace)
        answer_add_note(answer, "the threads did not keep the pace of the reference run, so the chunks may not fit "
                                "together; use --chunking steal, or make a new reference with --jobs 1");
    if (chunking == CHUNKING_EQUAL && recorded_run_is_threaded(chunked->dispatcher.recorded) && answer->piece_count > 1)
        answer_add_note(
            answer, "equal chunks start as if all threads kept one pace, which may be far out; use --chunking steal");
    if (description_policy_level(answer->machine) && !warming_is_continuous(chunked->dispatcher.warming) &&
        !recorded_run_plays_history(chunked->dispatcher.recorded) && answer->piece_count > 1)
        answer_add_note(
            answer,
            "each chunk starts without what the replacement policy of %s had kept, which --warm continuous would keep",
            answer->machine->parts[description_policy_level(answer->machine)].name);
}

static void tell(struct chunked *chunked, enum chunking chunking, bool complete, struct listener *listener)
{
    struct dispatcher *dispatcher = &chunked->dispatcher;
    struct answer *answer = &chunked->answer;
    for (struct piece *piece = chunked->pieces; piece < chunked->pieces + answer->piece_count; piece++)
        piece->weight = (double)piece->instructions / chunked->run_totals.totals[COUNTER_INSTRUCTIONS];
    answer->pieces = chunked->pieces;
    answer->chunking = chunking_names[chunking];
    answer->converged = complete;
    answer->seconds = monotonic_seconds() - dispatcher->recorded->start_seconds;
    add_notes(chunked, chunking);
    if (answer->piece_count > 1 && !chunked->has_seams)
        answer_check_lead(answer, answer->machine, dispatcher->recorded->run.lead_instructions);
    run_totals_tell(&chunked->run_totals, answer, listener);
}

void chunking_encode(const struct dispatcher *dispatcher, struct buffer *out)
{
    const struct chunked *chunked = (const struct chunked *)dispatcher;
    const struct recorded_run *recorded = dispatcher->recorded;
    buffer_put_number(out, recorded->run.engine);
    buffer_put_number(out, recorded->run.lead_instructions);
    buffer_put_number(out, recorded->run.livecache_bytes);
    buffer_put_number(out, recorded->schedules);
    buffer_put_number(out, warming_policy_number(dispatcher->warming.policy));
    buffer_put_number(out, dispatcher->warming.amount);
    buffer_put_number(out, dispatcher->thins_history);
    buffer_put_text(out, dispatcher->warming.structures ? dispatcher->warming.structures : "");
    buffer_put_number(out, chunked->request->stretch_instructions);
    buffer_put_number(out, chunked->request->pc_costs != NULL);
    buffer_put_number(out, chunked->first_counted);
    buffer_put_number(out, dispatcher->segment_count);
    for (size_t i = 0; i < dispatcher->segment_count; i++) {
        buffer_put_number(out, dispatcher->segments[i].start);
        buffer_put_number(out, dispatcher->segments[i].end);
    }
    if (dispatcher->speeds)
        buffer_put_bytes(out, dispatcher->speeds->slices.data, dispatcher->speeds->slices.size);
}

struct dispatcher *chunking_decode(struct recorded_run *recorded, struct reader in)
{
    struct chunked *chunked = allocate(1, sizeof *chunked);
    struct full_request *request = allocate(1, sizeof *request);
    struct dispatcher *dispatcher = &chunked->dispatcher;
    *chunked = (struct chunked){
        .dispatcher = {.recorded = recorded, .work = simulate_chunk}, .request = request, .speeds.by_work = true};
    recorded->run.engine = (enum engine)reader_number(&in);
    recorded->run.lead_instructions = reader_number(&in);
    recorded->run.livecache_bytes = reader_number(&in);
    recorded->schedules = reader_number(&in);
    dispatcher->warming.policy = warming_policy_of(reader_number(&in));
    dispatcher->warming.amount = reader_number(&in);
    dispatcher->thins_history = reader_number(&in);
    dispatcher->warming.structures = reader_text(&in);
    request->stretch_instructions = reader_number(&in);
    request->pc_costs = reader_number(&in) ? allocate(1, sizeof *request->pc_costs) : NULL;
    chunked->first_counted = reader_number(&in);
    for (size_t count = reader_count(&in); count--;) {
        uint64_t start = reader_number(&in);
        APPEND(dispatcher->segments, dispatcher->segment_count, (struct segment){start, reader_number(&in)});
    }
    for (struct slice slice; reader_left(&in) && !in.failed; dispatcher->speeds = &chunked->speeds) {
        slice_decode(&slice, &in);
        speed_profile_add(&chunked->speeds, &slice);
    }
    return dispatcher;
}

static bool run_dispatcher(struct chunked *chunked, struct listener *listener, struct error *error)
{
    struct remote_runner remote_runner = chunked->dispatcher.recorded->remote_runner;
    if (remote_runner.run && chunked->online)
        notice("the online scheme for threads runs on this host, since each chunk depends on those before it; "
               "--chunking offline uses the cluster, once a run has left a reference");
    return remote_runner.run && !chunked->online
               ? remote_runner.run(remote_runner.context, &chunked->dispatcher, listener, error)
               : dispatcher_run(&chunked->dispatcher, listener, error);
}

/* Only a worker that has simulated all of the run in detail has the right state for the rest of it. */
static bool finish_in_one_piece(struct chunked *chunked, struct listener *listener, struct error *error)
{
    struct dispatcher *dispatcher = &chunked->dispatcher;
    dispatcher_free(dispatcher);
    dispatcher->activity.total = dispatcher->recorded->instructions;
    add_cut(dispatcher, 0);
    return run_dispatcher(chunked, listener, error);
}

bool chunking_run(const struct recorded_run *recorded, const struct full_request *request, enum chunking chunking,
                  size_t chunks, struct listener *listener, struct error *error)
{
    bool threaded = recorded_run_is_threaded(recorded);
    struct buffer slices = {0};
    struct full_request own = *request;
    struct chunked chunked = {.dispatcher = {.recorded = recorded,
                                             .warming = recorded->warming,
                                             .thins_history = may_thin_history(recorded),
                                             .activity = {STAGE_SIMULATING, 0, recorded->instructions},
                                             .work = simulate_chunk,
                                             .take = take_chunk},
                              .request = &own,
                              .speeds.by_work = threaded,
                              .answer = recorded_run_answer(recorded, "full")};
    struct dispatcher *dispatcher = &chunked.dispatcher;

    enum reference reference = find_reference(&chunked);
    if (chunking == CHUNKING_OFFLINE && !reference) {
        answer_add_note(&chunked.answer, "there was no reference run, so this one stole tasks, and will serve as one");
        chunking = CHUNKING_STEAL;
    }
    if (chunking != CHUNKING_OFFLINE)
        speed_profile_free(&chunked.speeds);
    chunked.online = threaded && chunking == CHUNKING_STEAL;
    if (chunked.online && chunks)
        warning("--chunks has no effect on the online scheme for threads, whose chunks follow their phases");
    dispatcher->revise = chunked.online ? follow_phase : NULL;
    dispatcher->speeds = threaded && chunking != CHUNKING_EQUAL ? &chunked.speeds : NULL;
    cut(&chunked, chunking, chunks);
    chunked.has_seams = chunking == CHUNKING_STEAL && !chunks && seams_are_needed(recorded);
    if (chunked.has_seams)
        seams_overlap(dispatcher);

    /* Equal chunks of threads would pass their error on. */
    own.slices = reference || (threaded && !chunked.online) ? NULL : &slices;
    run_totals_open(&chunked.run_totals, &own);
    bool complete = run_dispatcher(&chunked, listener, error) &&
                    (!dispatcher->is_abandoned || finish_in_one_piece(&chunked, listener, error));
    uint64_t total = (uint64_t)chunked.run_totals.totals[COUNTER_INSTRUCTIONS];
    if (complete && !recorded->machine->timed && total != recorded->instructions)
        complete = fail(error, "the chunks have %lu instructions, and the run had %lu", total, recorded->instructions);
    if (complete && own.slices)
        reference_store(recorded->origin, recorded->machine, &slices);
    if (total && (complete || error->kind == ERROR_INTERRUPTED))
        tell(&chunked, chunking, complete, listener);

    run_totals_close(&chunked.run_totals);
    speed_profile_free(&chunked.speeds);
    dispatcher_free(dispatcher);
    free(chunked.pieces);
    buffer_free(&slices);
    return complete;
}
