#include "tests/stream.h"

#include "core/emulation/stored_trace.h"
#include "core/machine/metrics/metrics.h"
#include "tests/support.h"

struct stream stream_open(const char *settings)
{
    struct error error;
    struct stream stream = {.description = machine_named("hp", settings)};
    cr_assert(machine_check((struct description *)stream.description, &error), "%s", error.message);
    stream.machine = keep(machine_create(stream.description, &error));
    cr_assert(stream.machine, "%s", error.message);
    stream.counted = keep(allocate(counter_count(stream.description), sizeof(double)));
    return stream;
}

static bool feed(struct stream *stream, struct stored_instruction instruction, uint64_t address)
{
    static struct block_finder finder;
    static struct stored_trace one = {.count = 1};
    static struct trace trace;
    one.instructions[0] = instruction;
    one.addresses[0] = address;
    block_finder_convert(&finder, &one, &trace);
    machine_simulate(stream->machine, &trace);
    return trace.runs->redirect;
}

bool stream_branch(struct stream *stream, enum livesim_branch_kind kind, uint64_t pc, uint64_t target, bool taken)
{
    return feed(stream,
                (struct stored_instruction){.pc = pc,
                                            .target = target,
                                            .operation = LIVESIM_OPERATION_BRANCH,
                                            .length_bytes = 4,
                                            .branch = kind,
                                            .taken = taken},
                0);
}

/* Each waits for the one before, and a fence keeps the store queue from answering a load. */
void stream_access(struct stream *stream, uint64_t pc, uint64_t address, bool store)
{
    feed(stream,
         (struct stored_instruction){.pc = pc,
                                     .sources = {1},
                                     .destinations = {1},
                                     .operation = store ? LIVESIM_OPERATION_STORE : LIVESIM_OPERATION_LOAD,
                                     .length_bytes = 4,
                                     .loads = !store,
                                     .stores = store,
                                     .access_bytes = 8},
         address);
    if (store)
        feed(stream, (struct stored_instruction){.pc = pc, .operation = LIVESIM_OPERATION_FENCE, .length_bytes = 4}, 0);
}

void stream_free_load(struct stream *stream, uint64_t address)
{
    feed(stream,
         (struct stored_instruction){.pc = 0x1000,
                                     .destinations = {2},
                                     .operation = LIVESIM_OPERATION_LOAD,
                                     .length_bytes = 4,
                                     .loads = 1,
                                     .access_bytes = 8},
         address);
}

void stream_lines(struct stream *stream, uint64_t pc, uint64_t first, uint64_t count, int64_t step)
{
    for (uint64_t i = 0; i < count; i++)
        stream_access(stream, pc, STREAM_DATA + 64 * (first + i * (uint64_t)step), false);
}

void stream_begin_counting(struct stream *stream)
{
    machine_read_counters(stream->machine, stream->counted);
}

double stream_metric(const struct stream *stream, const char *name)
{
    size_t count = counter_count(stream->description), index;
    double *counters = keep(allocate(count, sizeof *counters));
    struct metrics metrics;
    struct error error;
    machine_read_counters(stream->machine, counters);
    for (size_t i = 0; i < count; i++)
        counters[i] -= stream->counted[i];
    metrics_list(stream->description, &metrics);
    cr_assert(metrics_find(&metrics, name, &index, &error), "%s", error.message);
    double value = metric_value(&metrics.items[index], counters);
    metrics_free(&metrics);
    return value;
}
