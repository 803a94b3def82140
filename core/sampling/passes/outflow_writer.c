#include "base/map.h"
#include "base/resources.h"
#include "core/checkpoint/history/streams.h"
#include "core/sampling/passes/outflow.h"

#define MOST_BYTES (4UL << 30)
enum { MEMORY_PER_OUTFLOW = 4, MOST_STATE_BYTES = 4 << 20 };

struct sender {
    struct livesim_request latest;
    size_t number;
};

/* Stands in the port from an upper level to the last, while a block is played. */
struct tap {
    struct outflow_writer *writer;
    size_t level;
    struct livesim_port *port, original;
    struct map senders[LIVESIM_CAUSE_ROOM]; /* by pc */
};

struct outflow_writer {
    const struct sample *sample;
    struct machine *machine;
    size_t last_level;
    struct tap *taps;
    size_t tap_count, sender_count, stored_sender_count;
    uint64_t line; /* of the latest request */
    struct arena arena;
    struct buffer first_state, state, new_senders, numbers, steps, part, spans;
    uint64_t bytes, most_bytes;
    bool has_given_up;
};

struct outflow_writer *outflow_writer_create(const struct sample *sample, struct machine *machine)
{
    const struct description *description = sample->machine;
    size_t last_level = description_independent_level(description);
    if (!last_level || sample->workload->store.is_library || history_share(&sample->workload->history) < 1)
        return NULL;
    size_t state_bytes = machine_upper_state_bytes(machine, last_level);
    if (state_bytes > MOST_STATE_BYTES)
        return NULL;
    struct outflow_writer *writer = allocate(1, sizeof *writer);
    *writer = (struct outflow_writer){sample, machine, last_level,
                                      .first_state = {allocate(state_bytes, 1), state_bytes, state_bytes},
                                      .most_bytes = smaller(MOST_BYTES, host_available_bytes() / MEMORY_PER_OUTFLOW)};
    machine_note_upper_state(machine, last_level, writer->first_state.data);
    for (size_t i = FIRST_CACHE; i < description->levels_end; i++)
        if (description->parts[i].next == last_level)
            APPEND(writer->taps, writer->tap_count, (struct tap){writer, i, .port = machine_port_below(machine, i)});
    return writer;
}

void outflow_writer_destroy(struct outflow_writer *writer)
{
    if (!writer)
        return;
    struct buffer *buffers[] = {&writer->first_state, &writer->state, &writer->new_senders, &writer->numbers,
                                &writer->steps,       &writer->part,  &writer->spans};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
    for (struct tap *tap = writer->taps; tap < writer->taps + writer->tap_count; tap++)
        for (size_t cause = 0; cause < COUNT_OF(tap->senders); cause++)
            map_free(&tap->senders[cause]);
    arena_free(&writer->arena);
    free(writer->taps);
    free(writer);
}

/* Stores the part in hand, and empties it. */
static struct span store_part(struct outflow_writer *writer)
{
    struct span span = {0};
    struct buffer *part = &writer->part;
    writer->has_given_up |=
        (writer->bytes += part->size) > writer->most_bytes ||
        !store_append(writer->sample->workload->store, part->data, part->size, &span, &(struct error){0});
    part->size = 0;
    return span;
}

void outflow_write_lead(struct outflow_writer *writer)
{
    if (writer->has_given_up)
        return;
    writer->state.size = 0;
    buffer_put_bytes(&writer->state, writer->first_state.data, writer->first_state.size);
    if ((writer->has_given_up = !machine_note_upper_state(writer->machine, writer->last_level, writer->state.data)))
        return;
    stream_compress(&writer->state, &writer->part);
    span_encode(store_part(writer), &writer->spans);
}

static struct sender *add_sender(struct tap *tap, const struct livesim_request *request)
{
    struct outflow_writer *writer = tap->writer;
    struct sender *sender = arena_allocate(&writer->arena, 1, sizeof *sender);
    *sender = (struct sender){{.bytes = request->bytes, .cause = request->cause}, writer->sender_count++};
    map_put(&tap->senders[request->cause], request->pc, sender);
    const uint64_t fields[] = {tap->level, request->pc, request->cause, request->bytes};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        buffer_put_number(&writer->new_senders, fields[i]);
    return sender;
}

static struct livesim_response record_and_pass(void *instance, const struct livesim_request *request)
{
    struct tap *tap = instance;
    struct outflow_writer *writer = tap->writer;
    struct sender *sender = map_get(&tap->senders[request->cause], request->pc);
    sender = sender ? sender : add_sender(tap, request);
    uint64_t line = request->address >> outflow_line_bits(request);
    buffer_put_number(&writer->numbers, sender->number);
    buffer_put_number(&writer->steps, zigzag(line - outflow_origin(&sender->latest, writer->line)));
    sender->latest.address = request->address;
    writer->line = line;
    return tap->original.access(tap->original.instance, request);
}

void outflow_begin_block(struct outflow_writer *writer)
{
    for (struct tap *tap = writer->taps; !writer->has_given_up && tap < writer->taps + writer->tap_count; tap++) {
        tap->original = *tap->port;
        tap->port->access = record_and_pass;
        tap->port->instance = tap;
    }
}

/* What a writer has stored stays in memory, so it gives up early if the rate so far is too high. */
static bool will_outgrow(const struct outflow_writer *writer, const struct history_block *block)
{
    enum { TRIAL_SHARE = 16 };
    const struct workload *workload = writer->sample->workload;
    uint64_t start = workload->history.blocks[0].start, end = region_end(workload);
    return writer->bytes > writer->most_bytes / TRIAL_SHARE &&
           (double)writer->bytes * (double)(end - start) > (double)writer->most_bytes * (double)(block->end - start);
}

void outflow_end_block(struct outflow_writer *writer, const struct history_block *block)
{
    if (writer->has_given_up)
        return;
    for (struct tap *tap = writer->taps; tap < writer->taps + writer->tap_count; tap++) {
        tap->port->access = tap->original.access;
        tap->port->instance = tap->original.instance;
    }
    buffer_put_number(&writer->part, writer->sender_count - writer->stored_sender_count);
    buffer_put_bytes(&writer->part, writer->new_senders.data, writer->new_senders.size);
    machine_encode_upper_counts(writer->machine, writer->last_level, &writer->part);
    stream_compress(&writer->numbers, &writer->part);
    stream_compress(&writer->steps, &writer->part);
    span_encode(store_part(writer), &writer->spans);
    writer->stored_sender_count = writer->sender_count;
    writer->new_senders.size = writer->numbers.size = writer->steps.size = 0;
    writer->has_given_up |= will_outgrow(writer, block);
}

struct span outflow_finish(struct outflow_writer *writer)
{
    if (writer->has_given_up)
        return (struct span){0};
    buffer_put_bytes(&writer->part, writer->spans.data, writer->spans.size);
    struct span index = store_part(writer);
    return writer->has_given_up ? (struct span){0} : index;
}
