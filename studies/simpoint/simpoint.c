#include "studies/simpoint/simpoint.h"

#include "base/host.h"
#include "base/units.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/dispatcher.h"

#include <math.h>

uint64_t simpoint_default_interval(uint64_t instructions)
{
    uint64_t interval = 10000000;
    while (interval > 1000 && instructions / interval < 100)
        interval /= 10;
    return interval;
}

/* Blocks by the address of their first instruction, in the order of their first use. */
struct blocks {
    struct map by_address;
    struct arena arena;
    struct block {
        uint64_t address, number, instructions;
    } * *used; /* since the counts were last taken */
    size_t used_count;
};

static struct block *block_at(struct blocks *blocks, uint64_t address)
{
    struct block *block = map_get(&blocks->by_address, address);
    if (!block) {
        map_put(&blocks->by_address, address, block = arena_allocate(&blocks->arena, 1, sizeof *block));
        *block = (struct block){.address = address, .number = blocks->by_address.count};
    }
    return block;
}

static void blocks_free(struct blocks *blocks)
{
    map_free(&blocks->by_address);
    arena_free(&blocks->arena);
    free(blocks->used);
}

struct profiling {
    struct dispatcher dispatcher;
    uint64_t interval;
    struct blocks blocks; /* of the run so far */
    struct vectors *vectors;
};

/* A block ends with a branch, or with the interval. */
static bool count_blocks(struct source *source, uint64_t instructions, struct blocks *blocks, struct error *error)
{
    struct block *open = NULL;
    for (struct trace trace = {.count = 1}; instructions && trace.count; instructions -= trace.count) {
        if (!source->next(source, instructions, &trace, error))
            return false;
        FOR_EACH_RUN (run, &trace) {
            open = open ? open : block_at(blocks, block_of(run)->pc);
            if (!open->instructions)
                APPEND(blocks->used, blocks->used_count, open);
            open->instructions += block_of(run)->count;
            open = block_of(run)->branch.branch ? NULL : open;
        }
    }
    return true;
}

static bool profile_segment(struct dispatcher *dispatcher, struct execution *execution, size_t segment,
                            struct buffer *result, struct error *error)
{
    uint64_t interval = ((struct profiling *)dispatcher)->interval, end = dispatcher->segments[segment].end;
    struct blocks blocks = {0};
    bool sound = true;
    for (uint64_t start = dispatcher->segments[segment].start; sound && start < end; start += interval) {
        sound = count_blocks(execution->source, smaller(interval, end - start), &blocks, error);
        buffer_put_number(result, blocks.used_count);
        for (size_t i = 0; i < blocks.used_count; i++) {
            buffer_put_number(result, blocks.used[i]->address);
            buffer_put_number(result, blocks.used[i]->instructions);
            blocks.used[i]->instructions = 0;
        }
        blocks.used_count = 0;
        dispatcher_note_progress(smaller(interval, end - start));
    }
    blocks_free(&blocks);
    return sound;
}

static void take_vectors(struct dispatcher *dispatcher, size_t segment, struct reader result)
{
    (void)segment;
    struct profiling *profiling = (struct profiling *)dispatcher;
    while (reader_left(&result)) {
        struct vector vector = {.count = reader_count(&result)};
        vector.blocks = allocate(vector.count, sizeof *vector.blocks);
        for (size_t i = 0; i < vector.count; i++) {
            vector.blocks[i].block = block_at(&profiling->blocks, reader_number(&result))->number;
            vector.blocks[i].instructions = (double)reader_number(&result);
        }
        APPEND(profiling->vectors->items, profiling->vectors->count, vector);
    }
}

bool simpoint_profile(const struct recorded_run *recorded, uint64_t interval, struct vectors *vectors,
                      struct listener *listener, struct error *error)
{
    enum { SEGMENTS_PER_JOB = 8 };
    struct profiling profiling = {.dispatcher = {.recorded = recorded,
                                                 .warming.policy = &warming_cold,
                                                 .emulates_only = true,
                                                 .activity = {STAGE_PROFILING, 0, recorded->instructions},
                                                 .work = profile_segment,
                                                 .take = take_vectors},
                                  .interval = interval,
                                  .vectors = vectors};
    struct dispatcher *dispatcher = &profiling.dispatcher;
    uint64_t length =
        (recorded->instructions / interval / ((uint64_t)SEGMENTS_PER_JOB * recorded->jobs) + 1) * interval;
    for (uint64_t start = 0; start < recorded->instructions; start += length)
        APPEND(dispatcher->segments, dispatcher->segment_count,
               (struct segment){start, smaller(start + length, recorded->instructions)});
    *vectors = (struct vectors){0};
    bool done = dispatcher_run(dispatcher, listener, error);
    blocks_free(&profiling.blocks);
    dispatcher_free(dispatcher);
    return done;
}

struct simulation {
    struct dispatcher dispatcher;
    struct piece *points;
    size_t points_each; /* segment */
    double *totals;
};

static bool simulate_points(struct dispatcher *dispatcher, struct execution *execution, size_t segment,
                            struct buffer *result, struct error *error)
{
    const struct simulation *simulation = (struct simulation *)dispatcher;
    for (size_t i = 0; i < simulation->points_each; i++) {
        const struct piece *point = &simulation->points[segment * simulation->points_each + i];
        if ((i && !execution_lead_in(execution, dispatcher->warming, point->start, 0, error)) ||
            !execution_measure(execution, point->start + point->instructions, error))
            return false;
        execution->counters[COUNTER_WARMUP] = (double)execution->warmed * execution->counters[COUNTER_INSTRUCTIONS];
        buffer_put_bytes(result, execution->counters, counter_count(execution->description) * sizeof(double));
        dispatcher_note_progress(point->instructions);
    }
    return true;
}

static void take_points(struct dispatcher *dispatcher, size_t segment, struct reader result)
{
    struct simulation *simulation = (struct simulation *)dispatcher;
    size_t count = counter_count(dispatcher->recorded->machine);
    for (struct piece *point = &simulation->points[segment * simulation->points_each]; reader_left(&result); point++) {
        struct reader first = result;
        double scale = point->weight * (double)dispatcher->recorded->instructions / fmax(reader_real(&first), 1);
        for (size_t i = 0; i < count; i++)
            simulation->totals[i] += scale * reader_real(&result);
    }
}

bool simpoint_run(const struct recorded_run *recorded, uint64_t interval, const struct simpoints *points,
                  struct listener *listener, struct error *error)
{
    /* Stitching passes one machine from point to point. */
    struct simulation simulation = {.dispatcher = {.recorded = recorded,
                                                   .warming = recorded->warming,
                                                   .activity.stage = STAGE_SIMULATING,
                                                   .work = simulate_points,
                                                   .take = take_points},
                                    .points = allocate(points->count, sizeof *simulation.points),
                                    .points_each = recorded->warming.policy == &warming_stitch ? points->count : 1,
                                    .totals = allocate(counter_count(recorded->machine), sizeof(double))};
    struct dispatcher *dispatcher = &simulation.dispatcher;
    double total_weight = 0;
    for (size_t i = 0; i < points->count; i++)
        total_weight += points->items[i].weight;
    dispatcher->window = interval;
    for (size_t i = 0; i < points->count; i++) {
        uint64_t start = points->items[i].interval * interval,
                 length = smaller(interval, recorded->instructions - start);
        simulation.points[i] =
            (struct piece){.start = start, .instructions = length, .weight = points->items[i].weight / total_weight};
        dispatcher->activity.total += length;
        if (i % simulation.points_each == 0)
            APPEND(dispatcher->segments, dispatcher->segment_count, (struct segment){start, start + length});
    }

    bool done = dispatcher_run(dispatcher, listener, error);
    struct answer answer = recorded_run_answer(recorded, "simpoint");
    answer.pieces = simulation.points;
    answer.piece_count = answer.samples = answer.simulated = points->count;
    answer.seconds = monotonic_seconds() - recorded->start_seconds;
    answer_add_note(&answer,
                    "SimPoint has no confidence interval, so how far this is from the whole run is unknown; it "
                    "simulated %zu of %lu intervals of %s instructions",
                    points->count, (recorded->instructions - 1) / interval + 1,
                    format_exact((double)interval, UNIT_COUNT).text);
    if (fabs(total_weight - 1) > 0.001)
        answer_add_note(&answer, "the weights add up to %.4g, and were scaled to 1", total_weight);
    if (done)
        answer_tell_counters(&answer, simulation.totals, listener);
    free(simulation.totals);
    free(simulation.points);
    dispatcher_free(dispatcher);
    return done;
}
