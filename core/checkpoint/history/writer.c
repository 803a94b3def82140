#include "core/checkpoint/history/writer.h"

#include "core/checkpoint/history/recorder.h"

#include <gsl/gsl_sort_ulong.h>
#include <math.h>

enum { BLOCK_INSTRUCTIONS = 1 << 20, MOST_BLOCKS = 1 << 14, LONGEST_BLOCK = 1 << 24 };
enum { INSTRUCTIONS_PER_ALONE = 1 << 22 };

struct writer {
    const struct history_request *request;
    struct segment_request segment;
    struct history *history;
    struct guest *guest;
    struct recorder *recorder;
    struct buffer part;
    uint64_t *cuts;               /* in order: where a block must end */
    uint64_t bytes, instructions; /* that have been kept */
    size_t next_window;           /* the first that has not ended */
    uint64_t next_alone;          /* the position from which the next block stands alone */
};

static uint64_t start_of_lead(const struct history_request *request, uint64_t position)
{
    return position - smaller(position, request->workload->lead_instructions);
}

static uint64_t *list_cuts(const struct history_request *request)
{
    const struct workload *workload = request->workload;
    uint64_t *cuts = allocate(4 * workload->checkpoint_count + 2, sizeof *cuts), *cut = cuts;
    *cut++ = workload->skipped_instructions;
    *cut++ = region_end(workload);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        *cut++ = start_of_lead(request, request_window_start(request, i));
        *cut++ = larger(start_of_lead(request, request_window_start(request, i)) + SHORT_LEAD_INSTRUCTIONS,
                        request_window_start(request, i)) -
                 SHORT_LEAD_INSTRUCTIONS;
        *cut++ = request_window_start(request, i);
        *cut++ = request_window_end(request, i);
    }
    gsl_sort_ulong(cuts, 1, (size_t)(cut - cuts));
    return cuts;
}

/* Stores the part in hand. */
static bool store_part(struct writer *writer, struct span *span, struct error *error)
{
    struct buffer *part = &writer->part;
    struct hash hashes[] = {writer->history->hash, hash_bytes(part->data, part->size)};
    writer->history->hash = hash_bytes(hashes, sizeof hashes);
    writer->bytes += part->size;
    bool stored = store_append(writer->request->workload->store, part->data, part->size, span, error);
    part->size = 0;
    return stored;
}

static bool run_block(struct writer *writer, uint64_t end, struct error *error)
{
    struct history *history = writer->history;
    APPEND(history->blocks, history->block_count,
           (struct history_block){.start = guest_retired(writer->guest), .end = end});
    return guest_run(writer->guest, end, error) &&
           (guest_retired(writer->guest) == end || fail(error, "the program ended early when it was run again"));
}

static bool record_block(struct writer *writer, uint64_t end, struct error *error)
{
    bool stands_alone = guest_retired(writer->guest) >= writer->next_alone;
    if (stands_alone) {
        recorder_forget_addresses(writer->recorder);
        writer->next_alone = guest_retired(writer->guest) + INSTRUCTIONS_PER_ALONE;
    }
    const struct recorded *recorded = recorder_begin_block(writer->recorder);
    if (!run_block(writer, end, error))
        return false;
    struct history_block *block = &writer->history->blocks[writer->history->block_count - 1];
    block->stands_alone = stands_alone;
    block->branch_count = recorded->branch_count;
    writer->instructions += end - block->start;
    stream_compress(&recorded->branches, &writer->part);
    if (!store_part(writer, &block->branches, error))
        return false;
    stream_compress(&recorded->sites, &writer->part);
    stream_compress(&recorded->addresses, &writer->part);
    return store_part(writer, &block->accesses, error);
}

/* The share of what lies between a window and the next lead that there is room for, at the rate so far. */
static double affordable_share(const struct writer *writer)
{
    const struct workload *workload = writer->request->workload;
    if (writer->bytes <= writer->segment.most_bytes / 2)
        return 1;
    double room = ((double)writer->segment.most_bytes / (double)writer->bytes - 1) * (double)writer->instructions,
           left = (double)(writer->segment.end - guest_retired(writer->guest)),
           needed = fmin(left, (double)(writer->segment.end_window - writer->next_window) *
                                   (double)(workload->lead_instructions + workload->window_instructions));
    return room >= left ? 1 : fmax(room - needed, 0) / fmax(left - needed, 1);
}

/* At the end of a window. What is kept is what comes just before the next. */
static bool leave_gap(struct writer *writer, struct error *error)
{
    const struct history_request *request = writer->request;
    bool last = writer->next_window == writer->segment.end_window;
    uint64_t position = guest_retired(writer->guest),
             next = last ? writer->segment.end
                         : start_of_lead(request, request_window_start(request, writer->next_window));
    double share = affordable_share(writer);
    uint64_t length = next > position ? (uint64_t)((double)(next - position) * (last ? share < 1 : 1 - share)) : 0;
    if (!length)
        return true;
    recorder_begin_gap(writer->recorder);
    return run_block(writer, position + length, error);
}

static bool record_blocks(struct writer *writer, struct error *error)
{
    const struct history_request *request = writer->request;
    const struct workload *workload = request->workload;
    uint64_t length = smaller(larger(BLOCK_INSTRUCTIONS, workload->instructions / MOST_BLOCKS), LONGEST_BLOCK);
    const uint64_t *cut = writer->cuts;
    for (uint64_t position; (position = guest_retired(writer->guest)) < writer->segment.end;) {
        while (*cut <= position)
            cut++;
        uint64_t end = smaller(*cut, position + length);
        size_t window = writer->next_window;
        bool ends_window = window < workload->checkpoint_count && end == request_window_end(request, window);
        writer->next_window += ends_window;
        if (!record_block(writer, end, error) || (ends_window && !leave_gap(writer, error)))
            return false;
    }
    return true;
}

static bool store_tables(struct writer *writer, struct error *error)
{
    struct buffer tables = {0};
    tables_encode(&recorder_begin_block(writer->recorder)->tables, &tables);
    stream_compress(&tables, &writer->part);
    buffer_free(&tables);
    APPEND(writer->history->tables, writer->history->segment_count, (struct span){0});
    return store_part(writer, writer->history->tables, error);
}

bool segment_write(const struct history_request *request, struct segment_request segment, struct guest *guest,
                   struct history *history, struct error *error)
{
    struct writer writer = {request,
                            segment,
                            history,
                            guest,
                            recorder_create(),
                            .cuts = list_cuts(request),
                            .next_window = segment.first_window};
    *history = (struct history){0};
    bool written = guest_run(guest, segment.start, error);
    guest->follower = recorder_follower(writer.recorder);
    written = written && record_blocks(&writer, error) && store_tables(&writer, error);
    guest->follower = NULL;
    recorder_destroy(writer.recorder);
    buffer_free(&writer.part);
    free(writer.cuts);
    return written;
}
