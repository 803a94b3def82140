#include "core/checkpoint/history/recorder.h"

#include "base/map.h"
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
    uint16_t instructions_before, operands_before;
};

struct block {
    uint64_t pc, end_pc, branch_key;
    uint16_t count, operand_count, fetch_count;
    bool is_conditional;
    const struct livesim_instruction *branch; /* its last instruction, if that is one */
    const struct fetch *fetches;
    const uint8_t *owners; /* the place in the block of each operand's instruction */
    struct site *sites[];
};

/* A loop over each block's accesses would end at a place that the host cannot predict, so they wait in a row. A fetch
 * joins it only if it has passed its filter. */
enum { USUAL_WAITING = 256, MOST_WAITING = USUAL_WAITING + LOG_WORDS };

struct recorder {
    struct follower follower;
    struct recorded recorded;
    bool in_gap;
    struct node *first, *node;
    uint64_t distance; /* from that branch */
    struct site fetch, rest_of_fetch, switches;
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
    else if (!filter_passes(filter, site->operand, address))
        return;
    put_access(pens, site, address);
}

static struct site *find_site(struct recorder *recorder, const struct livesim_instruction *owner, unsigned operand)
{
    struct history_tables *tables = &recorder->recorded.tables;
    bool prefetches = livesim_is_prefetch(owner), stores = !prefetches && operand_is_stored(owner, operand);
    enum livesim_cause cause = prefetches ? LIVESIM_CAUSE_PREFETCH : stores ? LIVESIM_CAUSE_STORE : LIVESIM_CAUSE_LOAD;
    uint64_t key = mix(owner->pc, operand << 16 | owner->access_bytes << 8 | stores);
    struct site *site = map_get(&recorder->sites, key);
    if (site)
        return site;
    map_put(&recorder->sites, key, site = arena_allocate(&recorder->arena, 1, sizeof *site));
    uint8_t bytes = prefetches ? 1 : owner->access_bytes;
    *site = (struct site){.number = (uint32_t)(FIRST_SITE + tables->site_count),
                          .operand = filtered_operand_of(bytes, stores)};
    APPEND(tables->sites, tables->site_count, (struct access_site){owner->pc, bytes, cause});
    return site;
}

static struct node *add_node(struct recorder *recorder, struct livesim_instruction branch, uint64_t distance)
{
    struct history_tables *tables = &recorder->recorded.tables;
    struct node *node = arena_allocate(&recorder->arena, 1, sizeof *node);
    node->number = (uint32_t)tables->record_count;
    APPEND(tables->records, tables->record_count, (struct branch_record){.instruction = branch, .distance = distance});
    return node;
}

/* Of all that is known of a branch before it runs. */
static uint64_t key_of(struct livesim_instruction branch)
{
    uint64_t fixed[2];
    branch.target = branch.branch == LIVESIM_BRANCH_CONDITIONAL ? branch.target : 0;
    branch.taken = false;
    memcpy(fixed, (const char *)&branch + offsetof(struct livesim_instruction, sources), sizeof fixed);
    return mix(mix(branch.pc + branch.target * 0x94d049bb133111eb, fixed[0]), fixed[1]);
}

__attribute__((noinline)) static const struct edge *find_edge(struct recorder *recorder, struct node *from,
                                                              uint64_t key, struct livesim_instruction branch,
                                                              uint64_t distance)
{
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

/* `next_pc` is where it went. */
static inline void note_branch(struct recorder *recorder, struct cursor *cursor, uint64_t key,
                               const struct livesim_instruction *branch, bool taken, uint64_t next_pc)
{
    key += next_pc * 0x9e3779b97f4a7c15 + (2 * cursor->distance + taken) * 0xbf58476d1ce4e5b9;
    const struct edge *edge = &cursor->node->recent[cursor->node->recent[0].key != key];
    if (__builtin_expect(edge->key != key || !edge->node, false)) {
        struct livesim_instruction outcome = *branch;
        outcome.taken = taken;
        outcome.target = taken ? next_pc : outcome.target;
        edge = find_edge(recorder, cursor->node, key, outcome, cursor->distance);
    }
    *cursor = (struct cursor){edge->node, 0, cursor->count + 1, write_number(cursor->out, edge->place)};
}

static struct filter *choose_filter(struct recorder *recorder)
{
    unsigned processor = recorder->follower.processor % LIVESIM_MOST_CORES;
    uint64_t runner = processor | (uint64_t)recorder->follower.address_space << ADDRESS_SPACE_SHIFT;
    if (runner != recorder->switches.recorded) {
        struct pens pens = begin_accesses(recorder, 1);
        put_access(&pens, &recorder->switches, runner);
        end_accesses(recorder, pens);
    }
    return &recorder->by_processor[processor];
}

static void list_fetches(struct recorder *recorder, struct block *block, const struct livesim_instruction *instructions,
                         struct arena *arena)
{
    uint64_t line = block->pc / LINE_BYTES;
    struct fetch *fetches = arena_allocate(arena, (block->end_pc - 1) / LINE_BYTES - line + 1, sizeof *fetches);
    for (uint16_t i = 0, operands = 0; i < block->count; operands += logged_operands(&instructions[i++]))
        for (uint64_t pc = instructions[i].pc; line * LINE_BYTES < pc + instructions[i].length_bytes; line++)
            fetches[block->fetch_count++] =
                (struct fetch){pc, line * LINE_BYTES,
                               line == pc / LINE_BYTES ? &recorder->fetch : &recorder->rest_of_fetch, i, operands};
    block->fetches = fetches;
}

/* The branch that follows a block's sites leaves room for copying too many of them. */
static const void *describe(struct follower *follower, const struct livesim_instruction *instructions, size_t count,
                            struct arena *arena)
{
    struct recorder *recorder = (struct recorder *)follower;
    const struct livesim_instruction *last = &instructions[count - 1];
    size_t operands = 0;
    for (size_t i = 0; i < count; i++)
        operands += logged_operands(&instructions[i]);
    struct block *block =
        arena_allocate(arena, 1, sizeof *block + operands * sizeof(struct site *) + sizeof *last + operands);
    struct livesim_instruction *branch = memcpy(&block->sites[operands], last, sizeof *last);
    uint8_t *owners = (uint8_t *)(branch + 1);
    *block = (struct block){.pc = instructions->pc,
                            .end_pc = last->pc + last->length_bytes,
                            .branch_key = key_of(*last),
                            .count = (uint16_t)count,
                            .is_conditional = last->branch == LIVESIM_BRANCH_CONDITIONAL,
                            .branch = last->branch ? branch : NULL,
                            .owners = owners};
    list_fetches(recorder, block, instructions, arena);
    for (size_t i = 0; i < count; i++)
        for (unsigned operand = 0; operand < logged_operands(&instructions[i]); operand++) {
            owners[block->operand_count] = (uint8_t)i;
            block->sites[block->operand_count++] = find_site(recorder, &instructions[i], operand);
        }
    return block;
}

static const struct block *block_of(uint64_t word)
{
    return (const struct block *)word; // NOLINT(performance-no-int-to-ptr)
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

/* The fetches of so many of a block's instructions go among their operands, just as a core would ask for them. */
static inline size_t add_in_order(struct recorder *recorder, struct filter *filter, size_t waiting,
                                  const struct block *block, const uint64_t *addresses, size_t instructions,
                                  size_t operands)
{
    const struct fetch *fetch = block->fetches, *end = fetch + block->fetch_count;
    for (size_t added = 0, next; fetch < end && fetch->instructions_before < instructions; fetch++, added = next) {
        recorder->waiting_sites[waiting] = fetch->site;
        recorder->waiting_addresses[waiting] = fetch->pc;
        waiting += filter_passes_fetch(filter, fetch->line_address);
        next = fetch + 1 < end ? smaller(fetch[1].operands_before, operands) : operands;
        waiting = add_operands(recorder, waiting, block->sites + added, addresses + added, next - added);
    }
    return waiting;
}

static size_t operands_before(const struct block *block, uint64_t instructions)
{
    size_t count = 0;
    while (count < block->operand_count && block->owners[count] < instructions)
        count++;
    return count;
}

static void on_log(struct follower *follower, const uint64_t *log, uint64_t instructions, uint64_t next_pc)
{
    struct recorder *recorder = (struct recorder *)follower;
    if (recorder->in_gap)
        return;
    struct filter *filter = choose_filter(recorder);
    struct cursor cursor = begin_branches(recorder, instructions);
    size_t waiting = 0;
    while (instructions > 0) {
        const struct block *block = block_of(*log++);
        if (__builtin_expect(block->count > instructions, false)) {
            waiting =
                add_in_order(recorder, filter, waiting, block, log, instructions, operands_before(block, instructions));
            cursor.distance += instructions;
            break;
        }
        waiting = filter_may_pass_block(filter, block->pc, block->end_pc)
                      ? add_in_order(recorder, filter, waiting, block, log, block->count, block->operand_count)
                      : add_operands(recorder, waiting, block->sites, log, block->operand_count);
        if (waiting >= USUAL_WAITING) {
            note_waiting(recorder, filter, waiting);
            waiting = 0;
        }
        log += block->operand_count;
        instructions -= block->count;
        cursor.distance += block->count;
        uint64_t following = instructions ? block_of(*log)->pc : next_pc;
        if (block->branch)
            note_branch(recorder, &cursor, block->branch_key, block->branch,
                        !block->is_conditional | (following != block->end_pc), following);
    }
    end_branches(recorder, cursor);
    note_waiting(recorder, filter, waiting);
}

static void on_trace(struct follower *follower, const struct trace *trace)
{
    struct recorder *recorder = (struct recorder *)follower;
    if (recorder->in_gap)
        return;
    struct filter *filter = choose_filter(recorder);
    struct cursor cursor = begin_branches(recorder, trace->count);
    /* An instruction may have two fetches and a prefetch. */
    struct pens pens = begin_accesses(recorder, 3 * trace->count + TRACE_ADDRESSES);
    const uint64_t *address = trace->addresses;
    for (const struct livesim_instruction *each = trace->instructions; each < trace->instructions + trace->count;
         each++) {
        uint64_t end_pc = each->pc + larger(each->length_bytes, 1);
        if (filter_passes_fetch(filter, each->pc))
            put_access(&pens, &recorder->fetch, each->pc);
        if (filter_passes_fetch(filter, end_pc - 1))
            put_access(&pens, &recorder->rest_of_fetch, each->pc);
        for (unsigned operand = 0; operand < operands_of(each); operand++)
            note_access(&pens, filter, find_site(recorder, each, operand), *address++);
        if (livesim_hint_of(each) == LIVESIM_HINT_PREFETCH)
            note_access(&pens, filter, find_site(recorder, each, 0), each->target);
        cursor.distance++;
        if (!each->branch)
            continue;
        struct livesim_instruction branch = *each;
        branch.redirect = (uint8_t)follower->branch_processor;
        note_branch(recorder, &cursor, key_of(branch), &branch, each->taken, each->taken ? each->target : end_pc);
    }
    end_branches(recorder, cursor);
    end_accesses(recorder, pens);
}

struct recorder *recorder_create(void)
{
    struct recorder *recorder = allocate(1, sizeof *recorder);
    recorder->follower = (struct follower){.describe = describe, .on_log = on_log, .on_trace = on_trace};
    recorder->fetch.number = SITE_FETCH;
    recorder->rest_of_fetch.number = SITE_REST_OF_FETCH;
    recorder->switches.number = SITE_PROCESSOR;
    recorder->node = recorder->first = add_node(recorder, (struct livesim_instruction){0}, 0);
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

void recorder_begin_gap(struct recorder *recorder)
{
    recorder->in_gap = true;
    recorder->node = recorder->first;
    recorder->distance = 0;
    memset(recorder->by_processor, 0, sizeof recorder->by_processor);
}
