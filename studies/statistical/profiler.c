#include "studies/statistical/profiler.h"

#include "base/map.h"
#include "core/machine/metrics/metrics.h"
#include "core/machine/modules/guard.h"
#include "studies/statistical/flow.h"

/* Beyond so many instructions, no core has both a store or a miss and its dependent in flight. */
enum { STORE_HORIZON = 256, MISS_HORIZON = 512 };

/* Blocks and states are numbered as they are first seen, and found again by their encoding. */
struct entry {
    size_t number;
    struct buffer bytes;
    struct successor {
        size_t number;
        uint64_t count;
    } * successors;
    size_t successor_count;
};

struct table {
    struct map numbers;
    struct entry **entries;
    size_t count;
};

struct profiler {
    struct table blocks, states;
    struct buffer scratch, events;
    double *before; /* the counters at the start of the window */
    bool has_verdicts;

    struct passage {
        struct machine *machine;
        struct entry *first, *latest;
        struct stored_instruction block[LONGEST_BLOCK];
        size_t length, operands, event_count;
        uint64_t instructions, stalled_cycles, fetch_line;
        struct footprint {
            uint64_t address, end, instructions;
        } stores[REMEMBERED_STORES], misses[REMEMBERED_MISSES];
        uint64_t store_count, miss_count;
        bool in_window;
    } passage;
};

static struct entry *table_find(struct table *table, const struct buffer *bytes)
{
    uint64_t key = hash_bytes(bytes->data, bytes->size).low;
    struct entry *entry = map_get(&table->numbers, key);
    if (entry)
        return entry;
    entry = allocate(1, sizeof *entry);
    entry->number = table->count;
    buffer_put_bytes(&entry->bytes, bytes->data, bytes->size);
    map_put(&table->numbers, key, entry);
    APPEND(table->entries, table->count, entry);
    return entry;
}

/* Frees it too. */
static void table_encode(struct table *table, struct buffer *out)
{
    buffer_put_number(out, table->count);
    for (size_t i = 0; i < table->count; i++) {
        struct entry *entry = table->entries[i];
        buffer_put_bytes(out, entry->bytes.data, entry->bytes.size);
        if (entry->successor_count)
            buffer_put_number(out, entry->successor_count);
        for (size_t j = 0; j < entry->successor_count; j++) {
            buffer_put_number(out, entry->successors[j].number);
            buffer_put_number(out, entry->successors[j].count);
        }
        buffer_free(&entry->bytes);
        free(entry->successors);
        free(entry);
    }
    free(table->entries);
    map_free(&table->numbers);
}

/* The frequent ones drift to the front, where a walk looks first. */
static void count_edge(struct entry *from, const struct entry *to, uint64_t times)
{
    size_t place = 0;
    while (place < from->successor_count && from->successors[place].number != to->number)
        place++;
    if (place == from->successor_count)
        APPEND(from->successors, from->successor_count, (struct successor){.number = to->number});
    struct successor *own = &from->successors[place], taken = {own->number, own->count += times};
    if (place && own[-1].count < own->count) {
        *own = own[-1];
        own[-1] = taken;
    }
}

/* Its events are those in hand. */
static struct entry *find_state(struct profiler *profiler, const struct stored_instruction *instructions, size_t length,
                                unsigned redirect, size_t event_count)
{
    struct buffer *scratch = &profiler->scratch;
    scratch->size = 0;
    block_encode(instructions, length, scratch);
    size_t block = table_find(&profiler->blocks, scratch)->number;
    scratch->size = 0;
    buffer_put_number(scratch, block);
    buffer_put_number(scratch, redirect);
    buffer_put_number(scratch, event_count);
    buffer_put_bytes(scratch, profiler->events.data, profiler->events.size);
    return table_find(&profiler->states, scratch);
}

static void end_block(struct profiler *profiler)
{
    struct passage *passage = &profiler->passage;
    if (passage->in_window && passage->length) {
        struct entry *state = find_state(profiler, passage->block, passage->length,
                                         passage->block[passage->length - 1].marks, passage->event_count);
        if (passage->latest)
            count_edge(passage->latest, state, 1);
        passage->first = passage->first ? passage->first : state;
        passage->latest = state;
    }
    passage->length = passage->operands = passage->event_count = profiler->events.size = 0;
}

/* How many back the latest touch lies that overlaps this one; 0 for none. */
static uint8_t distance_to(struct footprint own, const struct footprint *ring, size_t size, uint64_t count,
                           uint64_t horizon)
{
    for (uint64_t distance = 1; distance <= smaller(size, count); distance++) {
        const struct footprint *other = &ring[(count - distance) % size];
        if (other->instructions + horizon < own.instructions)
            break;
        if (other->address < own.end && own.address < other->end)
            return (uint8_t)distance;
    }
    return 0;
}

/* The clock is that of a core which runs two instructions a cycle and stands still for every miss. */
static void observe_access(struct profiler *profiler, const struct livesim_uop *instruction, enum livesim_cause cause,
                           uint64_t address)
{
    struct passage *passage = &profiler->passage;
    bool fetches = cause == LIVESIM_CAUSE_FETCH;
    struct livesim_port *port = machine_port(passage->machine, cause);
    struct livesim_request request = {.address = address,
                                      .cycle = passage->instructions / 2 + passage->stalled_cycles,
                                      .pc = instruction->pc,
                                      .bytes = fetches ? instruction->length_bytes : instruction->access_bytes,
                                      .cause = cause,
                                      .writes = cause == LIVESIM_CAUSE_STORE};
    struct livesim_response response = livesim_access(port, &request);
    struct event event = {.cycles =
                              (uint32_t)smaller(larger(response.cycle, request.cycle) - request.cycle, UINT32_MAX),
                          .place = (uint16_t)(fetches ? passage->length : passage->operands++),
                          .fetches = fetches,
                          .depth = response.depth};
    event.translation_cycles = (uint32_t)smaller(response.translation_cycles, event.cycles);
    passage->stalled_cycles += event.cycles - smaller(event.cycles, port->latency_cycles);

    struct footprint touch = {address, address + request.bytes, passage->instructions};
    uint64_t line = address / LIVESIM_LINE_BYTES * LIVESIM_LINE_BYTES;
    if (cause == LIVESIM_CAUSE_STORE)
        passage->stores[passage->store_count++ % REMEMBERED_STORES] = touch;
    if (cause == LIVESIM_CAUSE_LOAD && !event.depth)
        event.store_distance =
            distance_to(touch, passage->stores, REMEMBERED_STORES, passage->store_count, STORE_HORIZON);
    if (!fetches && event.depth)
        passage->misses[passage->miss_count++ % REMEMBERED_MISSES] =
            (struct footprint){line, line + LIVESIM_LINE_BYTES, passage->instructions};
    else if (!fetches && !event.store_distance)
        event.miss_distance = distance_to(touch, passage->misses, REMEMBERED_MISSES, passage->miss_count, MISS_HORIZON);
    if (event.cycles != port->latency_cycles || event.depth || event.miss_distance || event.store_distance) {
        event_encode(event, &profiler->events);
        passage->event_count++;
    }
}

/* What it does is in the misses that are left, so the profile has it as a plain instruction. */
static void observe_prefetch(struct passage *passage, struct stored_instruction *instruction, bool of_code)
{
    livesim_access(machine_port(passage->machine, of_code ? LIVESIM_CAUSE_FETCH : LIVESIM_CAUSE_LOAD),
                   &(struct livesim_request){.address = instruction->target,
                                             .pc = instruction->pc,
                                             .bytes = 1,
                                             .cause = LIVESIM_CAUSE_PREFETCH,
                                             .warming = true});
    instruction->target = instruction->access_bytes = LIVESIM_HINT_NONE;
}

static void observe_trace(struct profiler *profiler, const struct trace *trace)
{
    enum { ENOUGH_OPERANDS = 64 };
    struct passage *passage = &profiler->passage;
    FOR_EACH_EXECUTED (executed, trace) {
        const struct livesim_uop *each = executed.instruction;
        struct livesim_run outcome = outcome_of(&executed);
        uint64_t line = (each->pc + each->length_bytes - 1) / LIVESIM_LINE_BYTES;
        if (line != passage->fetch_line)
            observe_access(profiler, each, LIVESIM_CAUSE_FETCH, each->pc);
        passage->fetch_line = line;
        for (unsigned i = 0; i < each->loads + each->stores; i++)
            observe_access(profiler, each, i < each->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE,
                           executed.addresses[i]);
        struct stored_instruction *stored = &passage->block[passage->length++];
        *stored = stored_instruction_of(each, &outcome, executed.addresses);
        stored->marks = outcome.redirect;
        if (each->prefetch)
            observe_prefetch(passage, stored, each->prefetch == LIVESIM_PREFETCH_CODE);
        if (each->branch || passage->length == LONGEST_BLOCK || passage->operands >= ENOUGH_OPERANDS)
            end_block(profiler);
        passage->instructions++;
    }
}

static void visit(void *argument, struct trace *trace, bool in_window)
{
    struct profiler *profiler = argument;
    struct passage *passage = &profiler->passage;
    if (in_window && !passage->in_window) {
        end_block(profiler);
        machine_read_counters(passage->machine, profiler->before);
        passage->in_window = true;
    }
    if (!profiler->has_verdicts)
        machine_warm_predictors(passage->machine, trace);
    if (!in_window && !description_needs_timing(machine_description(passage->machine))) {
        machine_warm_caches(passage->machine, trace);
        return;
    }
    guard_enter();
    observe_trace(profiler, trace);
    guard_leave();
}

/* Frees it too. */
static void profiler_encode(struct profiler *profiler, const double *counters, size_t count, struct buffer *out)
{
    for (size_t i = 0; i < count; i++)
        buffer_put_real(out, counters[i]);
    table_encode(&profiler->blocks, out);
    table_encode(&profiler->states, out);
    buffer_free(&profiler->scratch);
    buffer_free(&profiler->events);
}

static bool observe_window(const struct observer *observer, const struct sample *sample, struct buffer *answer,
                           struct error *error)
{
    (void)observer;
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    struct words names = {0};
    counter_names(sample->machine, &names);
    double *counters = allocate(2 * names.count, sizeof *counters);
    struct machine *machine = sample->warmed ? sample->warmed : machine_create(sample->machine, error);
    struct profiler profiler = {.before = counters + names.count,
                                .has_verdicts = sample->predictions.at,
                                .passage = {.machine = machine, .fetch_line = UINT64_MAX}};
    bool sound = machine && survey_visit(sample, machine, visit, &profiler, error);
    end_block(&profiler);
    if (sound && profiler.passage.first) {
        /* With its end led back to its start, a walk visits each state as often as the window did. */
        count_edge(profiler.passage.latest, profiler.passage.first, 1);
        machine_read_counters(machine, counters);
        for (size_t i = 0; i < names.count; i++)
            counters[i] -= profiler.before[i];
        if (profiler.has_verdicts)
            pass_row_add((struct reader[]){sample->predictions}, &names, counters);
        counters[COUNTER_WARMUP] = (double)checkpoint->lead_instructions * (double)checkpoint->place.instructions;
    }
    profiler_encode(&profiler, counters, names.count, answer);
    if (!sample->warmed)
        machine_destroy(machine);
    free(counters);
    words_free(&names);
    return sound;
}

const struct observer window_profiler = {observe_window};

static void add_flow(struct profiler *profiler, const struct flow *flow)
{
    struct entry **entries = allocate(flow->state_count, sizeof(struct entry *));
    for (size_t i = 0; i < flow->state_count; i++) {
        const struct state *state = &flow->states[i];
        profiler->events.size = 0;
        for (size_t j = 0; j < state->event_count; j++)
            event_encode(state->events[j], &profiler->events);
        entries[i] =
            find_state(profiler, state->block->instructions, state->block->count, state->redirect, state->event_count);
    }
    for (size_t i = 0; i < flow->state_count; i++) {
        const struct edge *edges = flow->states[i].edges;
        for (size_t j = 0; j < flow->states[i].edge_count; j++)
            count_edge(entries[i], entries[edges[j].to - flow->states], edges[j].reach - (j ? edges[j - 1].reach : 0));
    }
    free(entries);
}

bool join_windows(const struct sampler *sampler, const struct surveyed *cluster, struct buffer *out)
{
    size_t count = sampler->counter_names.count;
    double *counters = allocate(count, sizeof *counters);
    struct profiler profiler = {0};
    bool sound = true;
    for (size_t i = 0; sound && i < cluster->count; i++) {
        const struct outcome *outcome = &sampler->outcomes[cluster->checkpoints[i]];
        struct reader in = reader_of(outcome->counters, outcome->bytes);
        struct arena arena = {0};
        struct flow flow;
        for (size_t j = 0; j < count; j++)
            counters[j] += reader_real(&in);
        if ((sound = flow_decode(&flow, &in, &arena)))
            add_flow(&profiler, &flow);
        arena_free(&arena);
    }
    profiler_encode(&profiler, counters, count, out);
    free(counters);
    return sound;
}
