#include "core/checkpoint/history/reader.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/passes/outflow.h"

struct sender {
    struct livesim_request latest;
    const struct livesim_port *port;
};

struct outflow_reader {
    struct store store;
    struct machine *machine;
    size_t last_level;
    struct view index;
    struct span lead; /* the latest */
    struct sender *senders;
    size_t sender_count;
    uint64_t line; /* of the latest request */
    struct buffer state, numbers, steps;
};

/* A library that was saved from a workload in memory has the index, but not its parts. */
struct outflow_reader *outflow_reader_create(const struct sample *sample, struct machine *machine)
{
    const struct workload *workload = sample->workload;
    const struct kept_pass *kept = history_find_pass(&workload->history, upper_levels_key(sample));
    struct view index;
    if (workload->store.is_library || !kept || !kept->result.bytes ||
        !view_open(&index, workload->store, kept->result, &(struct error){0}))
        return NULL;
    struct outflow_reader *reader = allocate(1, sizeof *reader);
    *reader = (struct outflow_reader){sample->workload->store, machine, description_independent_level(sample->machine),
                                      .index = index};
    return reader;
}

void outflow_reader_destroy(struct outflow_reader *reader)
{
    if (!reader)
        return;
    view_close(&reader->index);
    buffer_free(&reader->state);
    buffer_free(&reader->numbers);
    buffer_free(&reader->steps);
    free(reader->senders);
    free(reader);
}

static bool expand(struct view *part, struct buffer *stream, struct error *error)
{
    return stream_expand(&part->content, UINT32_MAX, stream) ||
           fail(error,
                "the workload is damaged: its requests to the last cache level cannot be expanded; set it up again");
}

static void read_senders(struct outflow_reader *reader, struct reader *in)
{
    for (size_t count = reader_count(in); count > 0; count--) {
        struct sender sender = {.port = machine_port_below(reader->machine, reader_number(in))};
        sender.latest.pc = reader_number(in);
        sender.latest.cause = (uint8_t)reader_number(in);
        sender.latest.bytes = (uint32_t)reader_number(in);
        sender.latest.writes = sender.latest.cause == LIVESIM_CAUSE_WRITEBACK;
        sender.latest.warming = true;
        APPEND(reader->senders, reader->sender_count, sender);
    }
}

/* A request waits in a ring while the last level fetches its set. */
static void play_requests(struct outflow_reader *reader)
{
    struct reader numbers = reader_of(reader->numbers.data, reader->numbers.size),
                  steps = reader_of(reader->steps.data, reader->steps.size);
    struct sender ring[EXPECTED_REQUESTS] = {0};
    uint64_t line = reader->line;
    guard_enter();
    for (size_t i = 0, left_after_last = EXPECTED_REQUESTS; left_after_last; i++) {
        struct sender *oldest = &ring[i % EXPECTED_REQUESTS];
        if (oldest->port)
            oldest->port->access(oldest->port->instance, &oldest->latest);
        if (!reader_left(&numbers)) {
            left_after_last--;
            continue;
        }
        struct sender *sender = &reader->senders[stream_number(&numbers)];
        *oldest = *sender;
        line = outflow_origin(&sender->latest, line) + unzigzag(stream_number(&steps));
        oldest->latest.address = sender->latest.address = line << outflow_line_bits(&sender->latest);
        if (sender->port->level->expect)
            sender->port->level->expect(sender->port->level, sender->latest.address);
    }
    guard_leave();
    reader->line = line;
}

bool outflow_play_block(struct outflow_reader *reader, struct error *error)
{
    struct view part;
    bool sound = view_open(&part, reader->store, span_decode(&reader->index.content), error);
    if (sound) {
        read_senders(reader, &part.content);
        machine_decode_upper_counts(reader->machine, reader->last_level, &part.content);
    }
    sound = sound && expand(&part, &reader->numbers, error) && expand(&part, &reader->steps, error);
    view_close(&part);
    if (sound)
        play_requests(reader);
    return sound;
}

void outflow_reach_lead(struct outflow_reader *reader)
{
    reader->lead = span_decode(&reader->index.content);
}

bool outflow_enter_lead(struct outflow_reader *reader, struct error *error)
{
    struct view part;
    bool sound = view_open(&part, reader->store, reader->lead, error) && expand(&part, &reader->state, error);
    view_close(&part);
    if (sound)
        machine_apply_upper_state(reader->machine, reader->last_level, reader->state.data);
    return sound;
}

/* The changes are an exclusive-or, so a second time undoes them. */
void outflow_leave_lead(struct outflow_reader *reader)
{
    machine_apply_upper_state(reader->machine, reader->last_level, reader->state.data);
}
