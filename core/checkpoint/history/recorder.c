#include "core/checkpoint/history/recorder.h"

#include "base/hash.h"
#include "base/random.h"
#include "core/emulation/filter.h"

#include <livesim/coherence.h>

struct site {
    uint64_t latest, step; /* its last address, and how far that was from the one before */
    uint64_t repeats;      /* how many steps before that one were the same, since it last passed the filter */
    uint64_t recorded;     /* the last that passed the filter */
    struct filtered_operand operand;
    uint32_t number;
};

/* A branch record, with the two successors that were looked up last. */
struct node {
    struct edge {
        uint64_t key;
        struct node *node;
        uint64_t place;
    } recent[2];
    uint32_t number;
};

/* So many of a block's operands are copied at a time, whether or not it has them. */
enum { OPERANDS_AT_ONCE = 4 };

/* The first instruction of a block that reaches into a line. */
struct fetch {
    uint64_t pc, line_address;
    struct site *site;
    size_t operands_before;
};

/* A recorder's note on a block. There is room to copy too many of its sites. */
struct note {
    uint64_t recorder_number;
    uint64_t branch_key;
    const struct fetch *fetches, *fetches_end;
    struct site *sites[];
};

/* A loop over each block's accesses would end at a place that the host cannot predict, so they wait in a row. A fetch
 * joins it only if it has passed its filter. */
enum { USUAL_WAITING = 256, MOST_WAITING = USUAL_WAITING + TRACE_ADDRESSES + 4 * MOST_BLOCK_INSTRUCTIONS };

struct recorder {
    struct follower follower;
    struct recorded recorded;
    uint64_t number; /* among those of this process */
    bool in_gap;
    struct node *first, *node;
    uint64_t distance; /* from that branch */
    struct site fetch, rest_of_fetch, switches;
    struct site left_out; /* for prefetches of code */
    struct filter by_processor[LIVESIM_MOST_CORES];
    struct map sites, nodes, edges; /* by keys of 64 bits, which are too many to collide */
    struct arena arena;
    struct site *waiting_sites[MOST_WAITING];
    uint64_t waiting_addresses[MOST_WAITING];
};

static uint64_t mix(uint64_t key, uint64_t value)
{
    return random_next(&(struct random){random_next(&(struct random){key}) ^ value});
}

/* The ends of the two streams of accesses, as a value that can stay in registers. */
struct pens {
    uint8_t *sites, *addresses;
};

static inline struct pens begin_accesses(struct recorder *recorder, uint64_t most)
{
    return (struct pens){buffer_reserve(&recorder->recorded.sites, LONGEST_NUMBER_BYTES * most),
                         buffer_reserve(&recorder->recorded.addresses, 2 * LONGEST_NUMBER_BYTES * most)};
}

static inline void end_accesses(struct recorder *recorder, struct pens pens)
{
    buffer_end_at(&recorder->recorded.sites, pens.sites);
    buffer_end_at(&recorder->recorded.addresses, pens.addresses);
}

__attribute__((always_inline)) static inline void put_access(struct pens *pens, struct site *site, uint64_t address)
{
    uint64_t step = site->step, recorded = site->recorded;
    bool follows_hit = (step != 0) & (address - step != recorded), is_near = step + LINE_BYTES <= 2 * LINE_BYTES;
    uint64_t hits = smaller(site->repeats + 1, MOST_HITS) & -(uint64_t)(follows_hit & ((site->repeats != 0) | is_near));
    site->recorded = address;
    site->step = 0;
    pens->sites = write_number(pens->sites, (MOST_HITS + 1) * site->number + hits);
    pens->addresses = write_number(pens->addresses, zigzag(address - recorded));
    if (hits)
        pens->addresses = write_number(pens->addresses, zigzag(step));
}

__attribute__((always_inline)) static inline void note_access(struct pens *pens, struct filter *filter,
                                                              struct site *site, uint64_t address)
{
    uint64_t step = address - site->latest;
    site->repeats = (site->repeats + 1) & -(uint64_t)(step == site->step);
    site->step = step;
    site->latest = address;
    if (site->number < FIRST_SITE)
        site->step = 0;
    if (site->number < FIRST_SITE ? site->number != SITE_PROCESSOR : filter_passes(filter, site->operand, address))
        put_access(pens, site, address);
}

static struct site *find_site(struct recorder *recorder, const struct block_access *access, uint64_t operand)
{
    struct history_tables *tables = &recorder->recorded.tables;
    uint64_t key = mix(access->pc, operand << 16 | access->bytes << 8 | access->cause);
    struct site *site = access->is_of_code ? &recorder->left_out : map_get(&recorder->sites, key);
    if (site)
        return site;
    map_put(&recorder->sites, key, site = arena_allocate(&recorder->arena, 1, sizeof *site));
    *site = (struct site){.number = (uint32_t)(FIRST_SITE + tables->site_count),
                          .operand = filtered_operand_of(access->bytes, access->cause == LIVESIM_CAUSE_STORE)};
    APPEND(tables->sites, tables->site_count, (struct access_site){access->pc, access->bytes, access->cause});
    return site;
}

static struct node *add_node(struct recorder *recorder, struct stored_instruction branch, uint64_t distance)
{
    struct history_tables *tables = &recorder->recorded.tables;
    struct node *node = arena_allocate(&recorder->arena, 1, sizeof *node);
    node->number = (uint32_t)tables->record_count;
    APPEND(tables->records, tables->record_count, (struct branch_record){.instruction = branch, .distance = distance});
    return node;
}

__attribute__((noinline)) static const struct edge *find_edge(struct recorder *recorder, struct node *from,
                                                              uint64_t key, const struct livesim_run *run,
                                                              unsigned processor, uint64_t distance)
{
    struct stored_instruction branch = stored_instruction_of(block_last(block_of(run)), run, (uint64_t[]){0});
    branch.marks = (uint8_t)processor;
    uint64_t edge_key = key ^ from->number * 0xd6e8feb86659fd93;
    struct edge *edge = map_get(&recorder->edges, edge_key);
    if (!edge) {
        struct node *node = map_get(&recorder->nodes, key);
        if (!node)
            map_put(&recorder->nodes, key, node = add_node(recorder, branch, distance));
        struct branch_record *record = &recorder->recorded.tables.records[from->number];
        map_put(&recorder->edges, edge_key, edge = arena_allocate(&recorder->arena, 1, sizeof *edge));
        *edge = (struct edge){key, node, record->successor_count};
        APPEND(record->successors, record->successor_count, node->number);
    }
    from->recent[1] = from->recent[0];
    from->recent[0] = *edge;
    return edge;
}

/* The recorder's place in the stream of branches, as a value that can stay in registers. */
struct cursor {
    struct node *node;
    uint64_t distance, count;
    uint8_t *out;
};

static inline struct cursor begin_branches(struct recorder *recorder, uint64_t most)
{
    return (struct cursor){recorder->node, recorder->distance, recorder->recorded.branch_count,
                           buffer_reserve(&recorder->recorded.branches, LONGEST_NUMBER_BYTES * most)};
}

static inline void end_branches(struct recorder *recorder, struct cursor cursor)
{
    recorder->node = cursor.node;
    recorder->distance = cursor.distance;
    recorder->recorded.branch_count = cursor.count;
    buffer_end_at(&recorder->recorded.branches, cursor.out);
}

static inline void note_branch(struct recorder *recorder, struct cursor *cursor, uint64_t key,
                               const struct livesim_run *run, unsigned processor)
{
    key += run->target * 0x9e3779b97f4a7c15 +
           ((cursor->distance * LIVESIM_MOST_CORES + processor) * 2 + run->taken) * 0xbf58476d1ce4e5b9;
    const struct edge *edge = &cursor->node->recent[cursor->node->recent[0].key != key];
    if (__builtin_expect(edge->key != key || !edge->node, false))
        edge = find_edge(recorder, cursor->node, key, run, processor, cursor->distance);
    *cursor = (struct cursor){edge->node, 0, cursor->count + 1, write_number(cursor->out, edge->place)};
}

static struct filter *choose_filter(struct recorder *recorder, const struct trace *trace)
{
    unsigned processor = trace->processor % LIVESIM_MOST_CORES;
    uint64_t runner = processor | (uint64_t)trace->address_space << ADDRESS_SPACE_SHIFT;
    if (runner != recorder->switches.recorded) {
        struct pens pens = begin_accesses(recorder, 1);
        put_access(&pens, &recorder->switches, runner);
        end_accesses(recorder, pens);
    }
    return &recorder->by_processor[processor];
}

static void list_fetches(struct recorder *recorder, const struct code_block *block, struct note *note)
{
    uint64_t line = block->pc / LINE_BYTES;
    struct fetch *fetch =
        block_table_allocate(block->table, ((block->end_pc - 1) / LINE_BYTES - line + 1) * sizeof *fetch);
    size_t operands = 0;
    note->fetches = fetch;
    for (const struct livesim_uop *each = block->instructions; each <= block_last(block);
         operands += livesim_address_count(each++))
        for (; line <= (each->pc + each->length_bytes - 1) / LINE_BYTES; line++)
            *fetch++ =
                (struct fetch){each->pc, line * LINE_BYTES,
                               line == each->pc / LINE_BYTES ? &recorder->fetch : &recorder->rest_of_fetch, operands};
    note->fetches_end = fetch;
}

__attribute__((noinline)) static const struct note *make_note(struct recorder *recorder, struct code_block *block)
{
    struct note *note = block->note = block_table_allocate(
        block->table, sizeof *note + (block->address_count + OPERANDS_AT_ONCE) * sizeof(struct site *));
    struct site **site = note->sites;
    note->recorder_number = recorder->number;
    note->branch_key = hash_bytes(&block->branch, sizeof block->branch).low;
    list_fetches(recorder, block, note);
    uint64_t operand = 0;
    for (const struct block_access *each = block->accesses; each < block->accesses_end; each++) {
        if (each->cause == LIVESIM_CAUSE_FETCH)
            continue;
        operand = each[-1].cause != LIVESIM_CAUSE_FETCH && each[-1].place == each->place ? operand + 1 : 0;
        *site++ = find_site(recorder, each, operand);
    }
    return note;
}

__attribute__((noinline)) static void note_waiting(struct recorder *recorder, struct filter *filter, size_t waiting)
{
    struct pens pens = begin_accesses(recorder, waiting);
    for (size_t i = 0; i < waiting; i++)
        note_access(&pens, filter, recorder->waiting_sites[i], recorder->waiting_addresses[i]);
    end_accesses(recorder, pens);
}

/* This and the next return how many accesses wait then. */
static inline size_t add_operands(struct recorder *recorder, size_t waiting, struct site *const *sites,
                                  const uint64_t *addresses, size_t count)
{
    size_t copied = 0;
    do {
        memcpy(&recorder->waiting_sites[waiting + copied], &sites[copied], OPERANDS_AT_ONCE * sizeof(struct site *));
        memcpy(&recorder->waiting_addresses[waiting + copied], &addresses[copied],
               OPERANDS_AT_ONCE * sizeof *addresses);
    } while ((copied += OPERANDS_AT_ONCE) < count);
    return waiting + count;
}

/* A block's fetches go among its operands, just as a core would ask for them. */
static inline size_t add_in_order(struct recorder *recorder, struct filter *filter, size_t waiting,
                                  const struct note *note, const uint64_t *addresses, size_t count)
{
    for (const struct fetch *fetch = note->fetches; fetch < note->fetches_end; fetch++) {
        size_t first = fetch->operands_before, end = fetch + 1 < note->fetches_end ? fetch[1].operands_before : count;
        recorder->waiting_sites[waiting] = fetch->site;
        recorder->waiting_addresses[waiting] = fetch->pc;
        waiting += filter_passes_fetch(filter, fetch->line_address);
        waiting = add_operands(recorder, waiting, note->sites + first, addresses + first, end - first);
    }
    return waiting;
}

static void on_trace(struct follower *follower, struct trace *trace)
{
    struct recorder *recorder = (struct recorder *)follower;
    if (recorder->in_gap)
        return;
    struct filter *filter = choose_filter(recorder, trace);
    struct cursor cursor = begin_branches(recorder, trace->run_count);
    /* A program's threads take another course on every machine with several cores. */
    unsigned processor = trace->circumstances.is_recorded ? trace->processor : 0;
    const uint64_t *addresses = trace->addresses;
    size_t waiting = 0;
    FOR_EACH_RUN (run, trace) {
        struct code_block *block = block_of(run);
        const struct note *note = block->note;
        if (!note || note->recorder_number != recorder->number)
            note = make_note(recorder, block);
        waiting = filter_may_pass_block(filter, block->pc, block->end_pc)
                      ? add_in_order(recorder, filter, waiting, note, addresses, block->address_count)
                      : add_operands(recorder, waiting, note->sites, addresses, block->address_count);
        if (waiting >= USUAL_WAITING) {
            note_waiting(recorder, filter, waiting);
            waiting = 0;
        }
        addresses += block->address_count;
        cursor.distance += block->count;
        if (block->branch.branch)
            note_branch(recorder, &cursor, note->branch_key, run, processor);
    }
    end_branches(recorder, cursor);
    note_waiting(recorder, filter, waiting);
}

struct recorder *recorder_create(void)
{
    static uint64_t made;
    struct recorder *recorder = allocate(1, sizeof *recorder);
    recorder->number = made++;
    recorder->follower = (struct follower){on_trace};
    recorder->fetch.number = SITE_FETCH;
    recorder->rest_of_fetch.number = SITE_REST_OF_FETCH;
    recorder->switches.number = recorder->left_out.number = SITE_PROCESSOR;
    recorder->node = recorder->first = add_node(recorder, (struct stored_instruction){0}, 0);
    return recorder;
}

void recorder_destroy(struct recorder *recorder)
{
    if (!recorder)
        return;
    tables_free(&recorder->recorded.tables);
    buffer_free(&recorder->recorded.branches);
    buffer_free(&recorder->recorded.sites);
    buffer_free(&recorder->recorded.addresses);
    map_free(&recorder->sites);
    map_free(&recorder->nodes);
    map_free(&recorder->edges);
    arena_free(&recorder->arena);
    free(recorder);
}

struct follower *recorder_follower(struct recorder *recorder)
{
    return &recorder->follower;
}

const struct recorded *recorder_begin_block(struct recorder *recorder)
{
    struct recorded *recorded = &recorder->recorded;
    recorder->in_gap = false;
    recorded->branches.size = recorded->sites.size = recorded->addresses.size = recorded->branch_count = 0;
    buffer_put_number(&recorded->branches, recorder->node->number);
    buffer_put_number(&recorded->branches, recorder->distance);
    return recorded;
}

void recorder_forget_addresses(struct recorder *recorder)
{
    recorder->fetch.recorded = recorder->rest_of_fetch.recorded = recorder->switches.recorded = 0;
    for (size_t i = 0; recorder->sites.slots && i <= recorder->sites.mask; i++)
        if (recorder->sites.slots[i].value)
            ((struct site *)recorder->sites.slots[i].value)->recorded = 0;
}

void recorder_begin_gap(struct recorder *recorder)
{
    recorder->in_gap = true;
    recorder->node = recorder->first;
    recorder->distance = 0;
    memset(recorder->by_processor, 0, sizeof recorder->by_processor);
}
