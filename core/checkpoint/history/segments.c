#include "core/checkpoint/history/segments.h"

#include "base/pool.h"
#include "base/resources.h"
#include "core/checkpoint/history/writer.h"

#include <math.h>

/* Each segment has tables of its own, and learns its own rate of bytes from its first windows. */
enum { SHORTEST_SEGMENT = 1 << 26, FEWEST_SEGMENT_WINDOWS = 16 };

struct recording_task {
    const struct history_request *request;
    struct guest **guest; /* the worker's own, from its first segment on */
    struct segment_request segment;
};

static struct segment_request *list_segments(const struct history_request *request, uint64_t most_bytes, size_t *count)
{
    const struct workload *workload = request->workload;
    uint64_t start = warming_start(request->run), end = region_end(workload);
    struct segment_request *segments = NULL, next = {.start = start};
    for (size_t window = 1; window <= workload->checkpoint_count; window++) {
        bool is_last = window == workload->checkpoint_count;
        next.end = is_last ? end : request_window_end(request, window - 1);
        next.end_window = window;
        if (!is_last &&
            (smaller(next.end - next.start, end - next.end) < SHORTEST_SEGMENT ||
             smaller(window - next.first_window, workload->checkpoint_count - window) < FEWEST_SEGMENT_WINDOWS))
            continue;
        next.most_bytes = (uint64_t)((double)most_bytes * ((double)(next.end - next.start) / (double)(end - start)));
        APPEND(segments, *count, next);
        next = (struct segment_request){next.end, .first_window = window};
    }
    return segments;
}

static bool record_segment(void *argument, struct buffer *answer, struct error *error)
{
    const struct recording_task *task = argument;
    const struct run_request *run = task->request->run;
    struct history history = {0};
    if (!*task->guest)
        *task->guest = guest_create(run->program, &run->world, run->engine, NULL, error);
    bool written = *task->guest && segment_write(task->request, task->segment, *task->guest, &history, error);
    if (written)
        history_encode(&history, answer);
    history_free(&history);
    return written;
}

static bool record_segments(const struct history_request *request, const struct segment_request *segments, size_t count,
                            struct history *histories, struct error *error)
{
    struct pool pool;
    struct guest *guest = NULL;
    uint64_t recorded = 0;
    bool sound = true;
    pool_open(&pool, request->jobs);
    for (size_t started = 0; sound && (started < count || pool.running);) {
        if (started < count && pool_has_room(&pool)) {
            struct recording_task task = {request, &guest, segments[started]};
            sound = pool_start(
                &pool,
                (struct task){record_segment, &task, sizeof task, started++, {"recording the history"}, .series = 1},
                error);
        } else if ((sound = pool_wait(&pool, NULL, 0, error)) && pool.sender) {
            size_t number = pool.sender->number;
            struct reader index = reader_of(pool.payload.data, pool.payload.size);
            sound = history_decode(&histories[number], STORE_FORMAT, &index) ||
                    fail(error, "a segment of the history makes no sense");
            recorded += segments[number].end - larger(segments[number].start, request->workload->skipped_instructions);
            request->on_progress(recorded);
        }
    }
    pool_close(&pool);
    return sound;
}

static void warn_of_gaps(const struct history *history, uint64_t most_bytes, bool for_memory)
{
    warning(
        "the whole history would outgrow %s, so it is thinned to %.2g%% of the run; intervals will allow for that%s",
        for_memory ? "the memory that is free" : format_exact((double)most_bytes, UNIT_BYTES).text,
        fmin(100 * history_share(history), 99),
        for_memory ? ", and --save would keep more" : ", and --history allows more");
}

bool history_record(const struct history_request *request, struct history *history, struct error *error)
{
    enum { MEMORY_PER_HISTORY = 3 };
    uint64_t room = request->workload->store.is_library ? INT64_MAX : host_available_bytes() / MEMORY_PER_HISTORY;
    size_t count = 0;
    struct segment_request *segments = list_segments(request, smaller(request->most_bytes, room), &count);
    struct history *histories = allocate(count, sizeof *histories);
    bool sound = record_segments(request, segments, count, histories, error);
    *history = (struct history){0};
    for (size_t i = 0; i < count; i++) {
        if (sound)
            history_append(history, &histories[i]);
        history_free(&histories[i]);
    }
    if (sound && history_share(history) < 1)
        warn_of_gaps(history, request->most_bytes, room < request->most_bytes);
    free(histories);
    free(segments);
    return sound;
}
