#include "studies/chunking.h"

#include "core/base/host.h"
#include "core/base/units.h"
#include "core/sampling/tally.h"
#include "studies/relay.h"

const char *const chunking_names[] = {"equal", "offline", "steal"};

/* The online scheme looks at threads in steps of some leads. A stable phase is so many steps alike, and a task is
 * fewer, so a worker that has found a new phase is known by having gone further. */
enum { LEADS_PER_STEP = 4, STEPS_PER_TASK = 4, STEPS_PER_PHASE = 5 };

struct chunked {
    struct relay relay;
    const struct full_request *request;
    struct tally tally;
    struct timetable timetable;
    struct answer answer;
    bool online, off_pace;
};

static uint64_t step_length(const struct subject *subject)
{
    return LEADS_PER_STEP * subject->run.lead_instructions;
}

static bool measure(const struct chunked *chunked, struct course *course, uint64_t end, struct slice *sum,
                    struct buffer *slices, struct error *error)
{
    *sum = (struct slice){0};
    for (struct slice slice; course->position < (int64_t)end && !course_ended(course); slice_add(sum, &slice)) {
        if (!course_measure_slice(course, end, chunked->request->stretch_instructions, &slice, slices, error))
            return false;
        relay_note_progress(slice.instructions);
    }
    return true;
}

/* Does a task, and stops there if the threads kept to the phase. Otherwise it goes on alone until they are in a new
 * one, which it gives. The scout must then run again from the start, and going on for a share of the way so far keeps
 * that from costing more than the simulation. */
static bool measure_online(const struct chunked *chunked, struct course *course, struct leg leg, struct slice *phase,
                           struct buffer *slices, struct error *error)
{
    enum { PREFIX_PER_STAY = 32 };
    struct slice steps[STEPS_PER_PHASE] = {0}, task = {0};
    for (size_t count = 1; !course_ended(course); count++) {
        struct slice *step = &steps[count % STEPS_PER_PHASE];
        uint64_t end = leg.start + count * step_length(chunked->relay.subject);
        if (!measure(chunked, course, end, step, slices, error))
            return false;
        slice_add(&task, step);
        if (end == leg.end && slice_keeps_to(&task, &chunked->timetable.beyond))
            return true;
        if (count >= STEPS_PER_PHASE && end - leg.start >= leg.start / PREFIX_PER_STAY &&
            slices_are_homogeneous(steps, STEPS_PER_PHASE))
            break;
    }
    for (size_t i = 0; i < STEPS_PER_PHASE; i++)
        slice_add(phase, &steps[i]);
    return true;
}

struct chunk_result {
    uint64_t end;
    struct slice summary; /* any new phase in the online scheme, and otherwise the sum of the slices */
    struct reader ledger, slices;
};

static bool simulate_chunk(struct relay *relay, struct course *course, size_t leg, struct buffer *result,
                           struct error *error)
{
    struct chunked *chunked = (struct chunked *)relay;
    struct buffer slices = {0}, costs = {0};
    struct ledger ledger = {0};
    struct slice summary = {0};
    machine_profile(course->machine, chunked->request->ledger ? &ledger : NULL);
    bool sound = chunked->online ? measure_online(chunked, course, relay->legs[leg], &summary, &slices, error)
                                 : measure(chunked, course, relay->legs[leg].end, &summary, &slices, error);
    machine_profile(course->machine, NULL);
    ledger_encode(&ledger, &costs);
    buffer_put_number(result, (uint64_t)course->position);
    slice_encode(&summary, result);
    buffer_put_block(result, costs.data, costs.size);
    buffer_put_block(result, slices.data, slices.size);
    ledger_free(&ledger);
    buffer_free(&costs);
    buffer_free(&slices);
    return sound;
}

static struct chunk_result read_result(struct reader in)
{
    struct chunk_result result = {.end = reader_number(&in)};
    slice_decode(&result.summary, &in);
    result.ledger = reader_block(&in);
    result.slices = reader_block(&in);
    return result;
}

static bool follow_phase(struct relay *relay, size_t leg, struct reader in)
{
    struct chunked *chunked = (struct chunked *)relay;
    struct chunk_result result = read_result(in);
    bool kept = result.end == relay->legs[leg].end;
    /* The scout has gone through a task at the speeds that were expected, and will do so again. */
    if (kept) {
        timetable_add(&chunked->timetable, &chunked->timetable.beyond);
        chunked->timetable.marks[chunked->timetable.count - 1].position = result.end;
        return false;
    }
    for (struct slice slice; reader_left(&result.slices);) {
        slice_decode(&slice, &result.slices);
        reader_bytes(&result.slices, counter_count(relay->subject->machine) * sizeof(double));
        timetable_add(&chunked->timetable, &slice);
    }
    chunked->timetable.beyond = result.summary;
    relay->legs[leg].end = result.end;
    relay->further_length = STEPS_PER_TASK * step_length(relay->subject);
    return true;
}

static void take_chunk(struct relay *relay, size_t leg, struct reader in)
{
    struct chunked *chunked = (struct chunked *)relay;
    struct chunk_result result = read_result(in);
    relay->pieces[leg].start = (uint64_t)chunked->tally.totals[COUNTER_INSTRUCTIONS];
    tally_add(&chunked->tally, result.slices);
    if (chunked->request->ledger)
        ledger_add(chunked->request->ledger, result.ledger, 1);
    if (relay->timetable && !chunked->online && result.summary.instructions) {
        struct slice expected = timetable_between(relay->timetable, relay->legs[leg].start, result.end);
        chunked->off_pace |= !slice_keeps_to(&result.summary, &expected);
    }
}

static void add_cut(struct relay *relay, uint64_t position)
{
    if (relay->leg_count)
        relay->legs[relay->leg_count - 1].end = position;
    APPEND(relay->legs, relay->leg_count, (struct leg){position, TO_THE_END});
}

/* Each task is a share of what is left, so the first are long, which makes for few cuts, and the last are short, so
 * that all workers end together. */
static void cut_tasks(struct relay *relay, uint64_t length, uint64_t least)
{
    enum { TASKS_PER_JOB = 2 };
    uint64_t shares = TASKS_PER_JOB * larger(relay->subject->jobs, 1);
    for (uint64_t position = 0; !position || position + least <= length;
         position += larger((length - position) / shares, least))
        add_cut(relay, position);
}

static void cut(struct chunked *chunked, enum chunking chunking, size_t chunks)
{
    struct relay *relay = &chunked->relay;
    const struct subject *subject = relay->subject;
    uint64_t length = chunking == CHUNKING_OFFLINE ? timetable_length(&chunked->timetable) : subject->instructions,
             least = LEADS_PER_STEP * smaller(subject->run.lead_instructions, DEFAULT_LEAD_INSTRUCTIONS),
             wanted = chunks ? chunks : subject->jobs, count = smaller(wanted, larger(length / least, 1));
    if (count < wanted)
        answer_add_note(&chunked->answer, "the run fills only %lu chunk%s of %s instructions or more, and not %lu",
                        count, count > 1 ? "s" : "", format_exact((double)least, UNIT_COUNT).text, wanted);
    if (chunked->online) {
        add_cut(relay, 0);
    } else if (chunking == CHUNKING_STEAL && !chunks && count == wanted) {
        cut_tasks(relay, length, least);
    } else {
        for (uint64_t i = 0, previous = 0; i < count; i++) {
            uint64_t position = chunking == CHUNKING_OFFLINE
                                    ? timetable_position(&chunked->timetable, (double)i / (double)count)
                                    : (uint64_t)((unsigned __int128)length * i / count);
            previous = i ? smaller(larger(position, previous + least), length - (count - i) * least) : 0;
            add_cut(relay, previous);
        }
    }
}

/* A run of another length is of another input. Threads spin more or less, so theirs cannot be told in that way. */
static enum reference find_reference(struct chunked *chunked)
{
    const struct subject *subject = chunked->relay.subject;
    enum reference reference = reference_load(subject->origin, subject->machine, &chunked->timetable);
    return subject->machine->timed || timetable_length(&chunked->timetable) == subject->instructions ? reference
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
    if (chunking == CHUNKING_EQUAL && subject_is_threaded(chunked->relay.subject) && answer->piece_count > 1)
        answer_add_note(
            answer, "equal chunks start as if all threads kept one pace, which may be far out; use --chunking steal");
    if (description_policy_level(answer->machine) && !warming_is_continuous(chunked->relay.warming) &&
        !subject_plays_history(chunked->relay.subject) && answer->piece_count > 1)
        answer_add_note(
            answer,
            "each chunk starts without what the replacement policy of %s had kept, which --warm continuous would keep",
            answer->machine->parts[description_policy_level(answer->machine)].name);
}

static void tell(struct chunked *chunked, enum chunking chunking, bool complete, struct listener *listener)
{
    struct relay *relay = &chunked->relay;
    struct answer *answer = &chunked->answer;
    /* The program may have ended in the lead of the last. */
    answer->piece_count = relay->piece_count - !relay->pieces[relay->piece_count - 1].instructions;
    for (size_t i = 0; i < answer->piece_count; i++)
        relay->pieces[i].weight = (double)relay->pieces[i].instructions / chunked->tally.totals[COUNTER_INSTRUCTIONS];
    answer->pieces = relay->pieces;
    answer->chunking = chunking_names[chunking];
    answer->converged = complete;
    answer->seconds = monotonic_seconds() - relay->subject->start_seconds;
    add_notes(chunked, chunking);
    tally_tell(&chunked->tally, answer, listener);
}

void chunking_encode(const struct relay *relay, struct buffer *out)
{
    const struct chunked *chunked = (const struct chunked *)relay;
    const struct subject *subject = relay->subject;
    buffer_put_number(out, subject->run.engine);
    buffer_put_number(out, subject->run.lead_instructions);
    buffer_put_number(out, subject->run.livecache_bytes);
    buffer_put_number(out, subject->schedules);
    buffer_put_number(out, relay->warming.policy);
    buffer_put_number(out, relay->warming.amount);
    buffer_put_text(out, relay->warming.structures ? relay->warming.structures : "");
    buffer_put_number(out, chunked->request->stretch_instructions);
    buffer_put_number(out, chunked->request->ledger != NULL);
    buffer_put_number(out, relay->leg_count);
    for (size_t i = 0; i < relay->leg_count; i++)
        buffer_put_number(out, relay->legs[i].start);
    if (relay->timetable)
        buffer_put_bytes(out, relay->timetable->slices.data, relay->timetable->slices.size);
}

struct relay *chunking_decode(struct subject *subject, struct reader in)
{
    struct chunked *chunked = allocate(1, sizeof *chunked);
    struct full_request *request = allocate(1, sizeof *request);
    struct relay *relay = &chunked->relay;
    *chunked = (struct chunked){
        .relay = {.subject = subject, .work = simulate_chunk}, .request = request, .timetable.by_work = true};
    subject->run.engine = (enum engine)reader_number(&in);
    subject->run.lead_instructions = reader_number(&in);
    subject->run.livecache_bytes = reader_number(&in);
    subject->schedules = reader_number(&in);
    relay->warming.policy = (enum warming_policy)reader_number(&in);
    relay->warming.amount = reader_number(&in);
    relay->warming.structures = reader_text(&in);
    request->stretch_instructions = reader_number(&in);
    request->ledger = reader_number(&in) ? allocate(1, sizeof *request->ledger) : NULL;
    for (size_t count = reader_count(&in); count--;)
        add_cut(relay, reader_number(&in));
    for (struct slice slice; reader_left(&in) && !in.failed; relay->timetable = &chunked->timetable) {
        slice_decode(&slice, &in);
        timetable_add(&chunked->timetable, &slice);
    }
    return relay;
}

static bool run_relay(struct chunked *chunked, struct listener *listener, struct error *error)
{
    struct elsewhere elsewhere = chunked->relay.subject->elsewhere;
    if (elsewhere.run && chunked->online)
        warning("the online scheme for threads runs on this host, since each chunk depends on those before it; "
                "--chunking offline uses the cluster, once a run has left a reference");
    return elsewhere.run && !chunked->online ? elsewhere.run(elsewhere.context, &chunked->relay, listener, error)
                                             : relay_run(&chunked->relay, listener, error);
}

bool chunking_run(const struct subject *subject, const struct full_request *request, enum chunking chunking,
                  size_t chunks, struct listener *listener, struct error *error)
{
    bool threaded = subject_is_threaded(subject);
    struct buffer slices = {0};
    struct full_request own = *request;
    struct chunked chunked = {.relay = {.subject = subject,
                                        .warming = subject->warming,
                                        .activity = {STAGE_SIMULATING, 0, subject->instructions},
                                        .work = simulate_chunk,
                                        .take = take_chunk},
                              .request = &own,
                              .timetable.by_work = threaded,
                              .answer = subject_answer(subject, "full")};
    struct relay *relay = &chunked.relay;

    enum reference reference = find_reference(&chunked);
    if (chunking == CHUNKING_OFFLINE && !reference) {
        answer_add_note(&chunked.answer, "there was no reference run, so this one stole tasks, and will serve as one");
        chunking = CHUNKING_STEAL;
    }
    if (chunking != CHUNKING_OFFLINE)
        timetable_free(&chunked.timetable);
    chunked.online = threaded && chunking == CHUNKING_STEAL;
    if (chunked.online && chunks)
        warning("--chunks has no effect on the online scheme for threads, whose chunks follow their phases");
    relay->revise = chunked.online ? follow_phase : NULL;
    relay->timetable = threaded && chunking != CHUNKING_EQUAL ? &chunked.timetable : NULL;
    cut(&chunked, chunking, chunks);

    /* Equal chunks of threads would pass their error on. */
    own.slices = reference || (threaded && !chunked.online) ? NULL : &slices;
    tally_open(&chunked.tally, &own);
    bool complete = run_relay(&chunked, listener, error);
    uint64_t total = (uint64_t)chunked.tally.totals[COUNTER_INSTRUCTIONS];
    if (complete && !subject->machine->timed && total != subject->instructions)
        complete = fail(error, "the chunks have %lu instructions, and the run had %lu", total, subject->instructions);
    if (complete && own.slices)
        reference_store(subject->origin, subject->machine, &slices);
    if (total && (complete || error->kind == ERROR_INTERRUPTED))
        tell(&chunked, chunking, complete, listener);

    tally_close(&chunked.tally);
    timetable_free(&chunked.timetable);
    relay_free(relay);
    buffer_free(&slices);
    return complete;
}
