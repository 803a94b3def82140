#include "studies/whole_run/dispatcher.h"

#include "base/host.h"
#include "base/pool.h"
#include "base/warnings.h"
#include "core/machine/modules/guard.h"
#include "studies/whole_run/fast_forward.h"

#include <stdio.h>

enum { MOST_TRIES = 3, SEGMENTS_AHEAD_PER_JOB = 2 };
enum news { NEWS_PROGRESS, NEWS_RESULT };

/* The fast-forwarder's process. */
struct dispatch {
    struct dispatcher *dispatcher;
    struct fast_forward fast_forward;
    size_t approached; /* the fast-forwarder stands before the last of so many segments */
    struct segment_state {
        bool is_running;
        struct buffer result; /* empty until the segment is done */
        uint64_t progress;
        unsigned deaths;
        size_t strides; /* of the fast-forwarder, up to it */
        double ready_seconds;
    } * states; /* by segment */
    size_t state_count;
    struct pool workers;
};

void dispatcher_note_progress(uint64_t instructions)
{
    child_send_note(&(struct buffer){.data = (uint8_t *)&instructions, .size = sizeof instructions});
}

static bool run_segment(void *argument, struct buffer *answer, struct error *error)
{
    struct dispatch *dispatch = argument;
    struct dispatcher *dispatcher = dispatch->dispatcher;
    struct execution *execution = &dispatch->fast_forward.execution;
    size_t segment = dispatch->approached - 1;
    uint64_t start = dispatcher->segments[segment].start;
    struct buffer result = {0};

    guard_open();
    if ((!dispatcher->emulates_only && !execution->machine && !execution_build_machine(execution, error)) ||
        !guest_resume_in_fork(execution->guest, NULL, error))
        return false;
    execution_begin(execution);
    bool sound =
        (dispatcher->emulates_only
             ? execution_advance(execution, start - (uint64_t)execution->position, error)
             : execution_lead_in(execution, dispatcher->warming, start,
                                 smaller(dispatcher->window, dispatcher->segments[segment].end - start), error));
    uint64_t first = guest_retired(execution->guest);
    sound = sound && dispatcher->work(dispatcher, execution, segment, &result, error);

    buffer_put_number(answer, NEWS_RESULT);
    buffer_put_number(answer, execution_ended(execution));
    buffer_put_number(answer, guest_retired(execution->guest) - first);
    buffer_put_real(answer, processor_seconds());
    buffer_put_real(answer, dispatcher->recorded->recording_seconds + dispatch->states[segment].ready_seconds);
    buffer_put_bytes(answer, result.data, result.size);
    buffer_free(&result);
    return sound;
}

static void add_further_segment(struct dispatcher *dispatcher)
{
    uint64_t start = dispatcher->segments[dispatcher->segment_count - 1].end;
    APPEND(dispatcher->segments, dispatcher->segment_count,
           (struct segment){start, start + dispatcher->further_length});
}

/* Both processes keep their own copy of the dispatcher up to date by this. Leaves the reader at the method's part, and
 * returns whether the segments after this one are dropped. */
static bool accept_result(struct dispatcher *dispatcher, struct reader *result)
{
    size_t segment = dispatcher->piece_count;
    if (segment == dispatcher->segment_count)
        add_further_segment(dispatcher);
    bool ended = reader_number(result);
    struct piece piece = {.start = dispatcher->segments[segment].start, .instructions = reader_number(result)};
    piece.seconds = reader_real(result);
    piece.ready_seconds = reader_real(result);
    APPEND(dispatcher->pieces, dispatcher->piece_count, piece);

    bool drops = (dispatcher->revise && dispatcher->revise(dispatcher, segment, *result)) || ended;
    dispatcher->segment_count = drops ? segment + 1 : dispatcher->segment_count;
    dispatcher->further_length = ended ? 0 : dispatcher->further_length;
    return drops;
}

static void drop_segment_states(struct dispatch *dispatch, size_t kept)
{
    for (; dispatch->state_count > kept; dispatch->state_count--) {
        struct segment_state *state = &dispatch->states[dispatch->state_count - 1];
        pool_cancel(&dispatch->workers, dispatch->state_count - 1);
        buffer_free(&state->result);
    }
}

/* Passes on the results that are next in order. */
static void forward_results(struct dispatch *dispatch)
{
    struct dispatcher *dispatcher = dispatch->dispatcher;
    for (size_t segment;
         (segment = dispatcher->piece_count) < dispatch->state_count && dispatch->states[segment].result.size;) {
        struct buffer *result = &dispatch->states[segment].result;
        struct reader in = reader_of(result->data, result->size);
        child_send_note(result);
        reader_number(&in);
        if (accept_result(dispatcher, &in)) {
            drop_segment_states(dispatch, segment + 1);
            dispatch->fast_forward.stride_count = dispatch->states[segment].strides;
            /* It goes back whether or not it has gone on, so that results do not depend on which worker was first. */
            dispatch->approached = segment || dispatch->approached > 1 ? SIZE_MAX : dispatch->approached;
        }
        buffer_free(result);
    }
}

/* The first segment that has neither a worker nor a result; the count of them if there is none. */
static size_t next_segment(struct dispatch *dispatch)
{
    struct dispatcher *dispatcher = dispatch->dispatcher;
    size_t segment = dispatcher->piece_count;
    while (segment < dispatch->state_count &&
           (dispatch->states[segment].is_running || dispatch->states[segment].result.size))
        segment++;
    if (segment == dispatcher->segment_count && dispatcher->further_length &&
        segment < dispatcher->piece_count + (size_t)SEGMENTS_AHEAD_PER_JOB * dispatcher->recorded->jobs)
        add_further_segment(dispatcher);
    return segment;
}

/* LiveCache depends a little on where the fast-forwarder has stopped, so it stops before every segment on the way. */
static bool approach(struct dispatch *dispatch, size_t segment, struct error *error)
{
    struct dispatcher *dispatcher = dispatch->dispatcher;
    if (dispatch->approached > segment + 1) {
        dispatch->approached = 0;
        if (!fast_forward_rewind(&dispatch->fast_forward, error))
            return false;
    }
    for (; dispatch->approached <= segment; dispatch->approached++) {
        if (!fast_forward_approach(&dispatch->fast_forward, dispatcher->segments[dispatch->approached].start, error))
            return false;
        if (dispatch->approached == dispatch->state_count)
            APPEND(dispatch->states, dispatch->state_count, (struct segment_state){0});
        dispatch->states[dispatch->approached].strides = dispatch->fast_forward.strides_made;
        dispatch->states[dispatch->approached].ready_seconds = processor_seconds();
    }
    return true;
}

/* Whether to do the work again. */
static bool forgive(unsigned *deaths, struct error *error)
{
    if (error->kind != ERROR_KILLED)
        return false;
    if (++*deaths < MOST_TRIES) {
        notice("%s; its work is done again", error->message);
        return true;
    }
    error->kind = ERROR_FAILED;
    error_append(error, "; that has happened %d times, so if memory is short, lower --jobs", MOST_TRIES);
    return false;
}

static bool start_worker(struct dispatch *dispatch, size_t segment, struct error *error)
{
    char work[64];
    snprintf(work, sizeof work, "the worker from instruction %lu", dispatch->dispatcher->segments[segment].start);
    struct task task = {run_segment, dispatch, .number = segment,
                        .role = description_role(dispatch->dispatcher->recorded->machine, work)};
    return dispatch->states[segment].is_running = pool_start(&dispatch->workers, task, error);
}

static bool await_workers(struct dispatch *dispatch, struct error *error)
{
    struct pool *workers = &dispatch->workers;
    bool heard = pool_wait(workers, NULL, 0, error);
    if (!workers->sender)
        return false;
    struct segment_state *state = &dispatch->states[workers->sender->number];
    state->is_running = heard && !workers->finished;
    state->progress = !heard ? 0 : state->progress + (state->is_running ? *(const uint64_t *)workers->payload.data : 0);
    if (workers->finished)
        buffer_put_bytes(&state->result, workers->payload.data, workers->payload.size);

    struct buffer note = {0};
    uint64_t progress = 0;
    for (size_t segment = dispatch->dispatcher->piece_count; segment < dispatch->state_count; segment++)
        progress += dispatch->states[segment].progress;
    buffer_put_number(&note, NEWS_PROGRESS);
    buffer_put_number(&note, progress);
    child_send_note(&note);
    buffer_free(&note);
    return heard || forgive(&state->deaths, error);
}

struct dispatch *dispatch_create(struct dispatcher *dispatcher)
{
    struct dispatch *dispatch = allocate(1, sizeof *dispatch);
    dispatch->dispatcher = dispatcher;
    dispatch->fast_forward = (struct fast_forward){.recorded = dispatcher->recorded,
                                                   .warming = dispatcher->warming,
                                                   .speeds = dispatcher->speeds,
                                                   .thins = dispatcher->thins_history};
    dispatch->approached = SIZE_MAX;
    pool_open(&dispatch->workers, dispatcher->recorded->jobs ? dispatcher->recorded->jobs : 1);
    return dispatch;
}

bool dispatch_segment(struct dispatch *dispatch, size_t segment, struct buffer *result, struct error *error)
{
    struct pool *workers = &dispatch->workers;
    bool sound = approach(dispatch, segment, error) && start_worker(dispatch, segment, error);
    while (sound && workers->running)
        sound = pool_wait(workers, NULL, 0, error);
    buffer_put_bytes(result, workers->payload.data, sound ? workers->payload.size : 0);
    return sound;
}

static bool dispatch_segments(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    struct dispatcher *dispatcher = argument;
    struct dispatch *dispatch = dispatch_create(dispatcher);
    bool sound = true;
    for (size_t segment;
         sound && ((segment = next_segment(dispatch)) < dispatcher->segment_count || dispatch->workers.running);) {
        bool ready = segment < dispatcher->segment_count && (sound = approach(dispatch, segment, error));
        if (ready && pool_has_room(&dispatch->workers))
            sound = start_worker(dispatch, segment, error);
        else if (sound && (sound = await_workers(dispatch, error)))
            forward_results(dispatch);
    }
    drop_segment_states(dispatch, 0);
    pool_close(&dispatch->workers);
    free(dispatch->states);
    fast_forward_close(&dispatch->fast_forward);
    free(dispatch);
    return sound;
}

void dispatcher_take_note(struct dispatcher *dispatcher, struct reader note, struct listener *listener)
{
    uint64_t underway = 0;
    if (reader_number(&note) == NEWS_PROGRESS) {
        underway = reader_number(&note);
    } else {
        accept_result(dispatcher, &note);
        dispatcher->activity.done += dispatcher->pieces[dispatcher->piece_count - 1].instructions;
        dispatcher->take(dispatcher, dispatcher->piece_count - 1, note);
    }
    struct activity activity = dispatcher->activity;
    activity.done = smaller(activity.done + underway, activity.total);
    tell_activity(listener, activity.stage, activity.done, activity.total);
}

static bool follow_fast_forward(struct dispatcher *dispatcher, struct listener *listener, struct error *error)
{
    struct child fast_forward;
    struct buffer note = {0};
    if (!child_start(&fast_forward, dispatch_segments, dispatcher, error))
        return false;
    struct pollfd watch = child_watch(&fast_forward);
    enum child_message message = CHILD_NOTE;
    while (!dispatcher->is_abandoned && child_poll(&watch, 1, error) &&
           (message = child_receive(&fast_forward, "the emulator", &note, error)) == CHILD_NOTE)
        dispatcher_take_note(dispatcher, reader_of(note.data, note.size), listener);
    child_kill(&fast_forward);
    buffer_free(&note);
    return message == CHILD_ANSWER || dispatcher->is_abandoned;
}

bool dispatcher_run(struct dispatcher *dispatcher, struct listener *listener, struct error *error)
{
    for (unsigned deaths = 0; !follow_fast_forward(dispatcher, listener, error);)
        if (!forgive(&deaths, error))
            return false;
    return true;
}

void dispatcher_abandon(struct dispatcher *dispatcher)
{
    dispatcher->is_abandoned = true;
    dispatcher->segment_count = dispatcher->piece_count;
}

void dispatcher_free(struct dispatcher *dispatcher)
{
    free(dispatcher->segments);
    free(dispatcher->pieces);
    dispatcher->segments = NULL;
    dispatcher->pieces = NULL;
    dispatcher->is_abandoned = false;
    dispatcher->segment_count = dispatcher->piece_count = dispatcher->activity.done = 0;
}
