#include "traces/champsim.h"

#include "base/allocate.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

enum { REGISTER_PLACES = 4, LOAD_PLACES = 4, MEANING_BITS = 12 };

/* Both kinds of record start alike, and the loads follow the stores. */
struct layout {
    size_t bytes, outputs, sources_offset, stores_offset;
};

#define LAYOUT(type) \
    ((struct layout){sizeof(type), sizeof((type){0}.destinations), offsetof(type, sources), offsetof(type, stores)})

enum role { STACK = 1, FLAGS = 2, POINTER = 4, ORDINARY = 8 };

static unsigned roles_of(const uint8_t *registers)
{
    unsigned roles = 0;
    for (size_t i = 0; i < REGISTER_PLACES; i++)
        switch (registers[i]) {
        case 0: break;
        case CHAMPSIM_STACK_POINTER: roles |= STACK; break;
        case CHAMPSIM_FLAGS: roles |= FLAGS; break;
        case CHAMPSIM_INSTRUCTION_POINTER: roles |= POINTER; break;
        default: roles |= ORDINARY;
        }
    return roles;
}

static enum livesim_branch_kind kind_of(unsigned reads, unsigned writes)
{
    if (!(writes & POINTER))
        return LIVESIM_BRANCH_NONE;
    if (!(reads & ~POINTER))
        return LIVESIM_BRANCH_JUMP;
    if (reads == ORDINARY)
        return LIVESIM_BRANCH_INDIRECT_JUMP;
    if (writes & reads & STACK) {
        if (!(reads & POINTER))
            return LIVESIM_BRANCH_RETURN;
        if (!(reads & FLAGS))
            return reads & ORDINARY ? LIVESIM_BRANCH_INDIRECT_CALL : LIVESIM_BRANCH_CALL;
    }
    /* This includes what ChampSim calls BRANCH_OTHER, the one other kind whose outcome it takes from the record. */
    return LIVESIM_BRANCH_CONDITIONAL;
}

static void keep_registers(uint8_t *kept, const uint8_t *registers, bool without_stack)
{
    for (size_t i = 0; i < REGISTER_PLACES; i++)
        if (registers[i] && registers[i] != CHAMPSIM_INSTRUCTION_POINTER &&
            !(without_stack && registers[i] == CHAMPSIM_STACK_POINTER))
            *kept++ = registers[i];
}

/* What a record's registers amount to. A zeroed one is right for a record without any. */
struct meaning {
    _Alignas(32) uint64_t key; /* the sources, then the destinations */
    uint8_t sources[REGISTER_PLACES];
    uint8_t destinations[2][REGISTER_PLACES]; /* without memory operands, and with */
    uint8_t branch;
};

/* Programs use few combinations of registers, so most records find theirs here. */
static struct meaning meanings[1 << MEANING_BITS];

static __attribute__((noinline)) void interpret(struct meaning *meaning, uint64_t key)
{
    uint8_t registers[2][REGISTER_PLACES];
    memcpy(registers, &key, sizeof registers);
    unsigned reads = roles_of(registers[0]);
    *meaning = (struct meaning){.key = key, .branch = kind_of(reads, roles_of(registers[1]))};
    keep_registers(meaning->sources, registers[0], false);
    /* As in ChampSim, the front end works out the stack pointer unless it moves by a variable amount. Otherwise every
     * pop would wait for the load of the one before. */
    keep_registers(meaning->destinations[false], registers[1], meaning->branch || !(reads & ORDINARY));
    keep_registers(meaning->destinations[true], registers[1], true);
}

INLINE uint64_t number_at(const uint8_t *bytes, size_t count)
{
    uint64_t number = 0;
    memcpy(&number, bytes, count);
    return number;
}

INLINE uint64_t word_at(const uint8_t *words, size_t index)
{
    return number_at(words + index * sizeof(uint64_t), sizeof(uint64_t));
}

INLINE const struct meaning *meaning_of(const uint8_t *record, struct layout layout)
{
    uint64_t key = number_at(record + layout.sources_offset, REGISTER_PLACES) |
                   number_at(record + offsetof(struct champsim_record, destinations), layout.outputs) << 32;
    struct meaning *meaning = &meanings[key * 0x9e3779b97f4a7c15 >> (64 - MEANING_BITS)];
    if (__builtin_expect(meaning->key != key, false))
        interpret(meaning, key);
    return meaning;
}

static size_t keep_addresses(uint64_t *kept, const uint8_t *addresses, size_t places)
{
    size_t count = 0;
    for (size_t i = 0; i < places; i++)
        if (word_at(addresses, i))
            kept[count++] = word_at(addresses, i);
    return count;
}

/* The last 8 bytes of an instruction are put together as one word. */
#define TAIL_OFFSET offsetof(struct stored_instruction, operation)
#define TAIL(field, value) ((uint64_t)(value) << 8 * (offsetof(struct stored_instruction, field) - TAIL_OFFSET))
_Static_assert(TAIL_OFFSET + sizeof(uint64_t) == sizeof(struct stored_instruction), "the tail is one word");

/* With one byte, an access touches one line and forwards to the same address only, as in ChampSim. */
#define ACCESSES(is_branch, load_count, store_count)                                                           \
    (TAIL(loads, load_count) | TAIL(stores, store_count) | TAIL(access_bytes, (load_count) || (store_count)) | \
     TAIL(operation, (is_branch)     ? LIVESIM_OPERATION_BRANCH                                                \
                     : (load_count)  ? LIVESIM_OPERATION_LOAD                                                  \
                     : (store_count) ? LIVESIM_OPERATION_STORE                                                 \
                                     : LIVESIM_OPERATION_INTEGER))

/* Returns how many addresses it has, and sets their part of the tail. */
INLINE size_t take_addresses(uint64_t *addresses, uint64_t *tail, bool is_branch, const uint8_t *record,
                             struct layout layout)
{
    static const uint64_t usual_tails[2][2][2] = {
        {{ACCESSES(0, 0, 0), ACCESSES(0, 0, 1)}, {ACCESSES(0, 1, 0), ACCESSES(0, 1, 1)}},
        {{ACCESSES(1, 0, 0), ACCESSES(1, 0, 1)}, {ACCESSES(1, 1, 0), ACCESSES(1, 1, 1)}}};
    const uint8_t *stored = record + layout.stores_offset, *loaded = stored + layout.outputs * sizeof *addresses;
    uint64_t others = word_at(loaded, 1) | word_at(loaded, 2) | word_at(loaded, 3);
    for (size_t i = 1; i < layout.outputs; i++)
        others |= word_at(stored, i);
    if (__builtin_expect(others != 0, false)) {
        size_t loads = keep_addresses(addresses, loaded, LOAD_PLACES);
        size_t stores = keep_addresses(addresses + loads, stored, layout.outputs);
        *tail = ACCESSES(is_branch, loads, stores);
        return loads + stores;
    }
    uint64_t load = word_at(loaded, 0), store = word_at(stored, 0);
    addresses[0] = load;
    addresses[load != 0] = store;
    *tail = usual_tails[is_branch][load != 0][store != 0];
    return (size_t)(load != 0) + (store != 0);
}

/* `next_pc` is 0 for the last record of a file. */
INLINE void add_record(struct stretch *stretch, struct stretch_end *end, const uint8_t *record, uint64_t next_pc,
                       struct layout layout)
{
    const struct meaning *meaning = meaning_of(record, layout);
    struct stored_instruction *out = &stretch->instructions[end->count];
    uint8_t branch = meaning->branch;
    uint64_t tail;
    size_t address_count = take_addresses(stretch->addresses + end->address_count, &tail, branch, record, layout);
    memcpy(out->sources, meaning->sources, sizeof out->sources);
    memcpy(out->destinations, meaning->destinations[address_count != 0], sizeof out->destinations);

    bool taken = branch + record[offsetof(struct champsim_record, taken)] > LIVESIM_BRANCH_CONDITIONAL;
    uint64_t pc = word_at(record, 0), length_bytes = (next_pc - pc) & ((uint64_t)taken - 1);
    if (__builtin_expect(length_bytes + taken - 1 >= MOST_INSTRUCTION_BYTES, false))
        length_bytes = branch ? 0 : guess_length_bytes(pc);
    tail |= TAIL(length_bytes, length_bytes) | TAIL(branch, branch) | TAIL(taken, taken);
    out->pc = pc;
    out->target = next_pc & -(uint64_t)taken;
    memcpy((uint8_t *)out + TAIL_OFFSET, &tail, sizeof tail);
    stretch_extend(stretch, end, address_count, branch);
}

INLINE bool may_go_on(const uint8_t *record)
{
    return number_at(record + offsetof(struct champsim_record, is_branch), 2) == 0x0100;
}

/* For a record that may be one of several. Returns NULL, or what is wrong with it. */
static __attribute__((noinline)) const char *join_record(struct stretch *stretch, const uint8_t *record,
                                                         uint64_t next_pc, struct layout layout)
{
    struct stretch_end *end = &stretch->end, after = *end;
    struct stored_instruction *out = &stretch->instructions[end->count];
    size_t held = end->held_loads + end->held_stores;
    after.address_count += held;
    add_record(stretch, &after, record, next_pc, layout);
    size_t loads = end->held_loads + out->loads, stores = end->held_stores + out->stores;
    if (!operands_fit(loads, stores) || (held && out->branch))
        return "it cannot go on with the record before it";
    if (may_go_on(record) && next_pc == out->pc && !out->branch &&
        (out->loads == LOAD_PLACES || out->stores == layout.outputs)) {
        end->held_loads = loads;
        end->held_stores = stores;
        return NULL;
    }
    *end = after;
    if (held) {
        set_operands(out, loads, stores);
        out->operation = loads ? LIVESIM_OPERATION_LOAD : LIVESIM_OPERATION_STORE;
        out->access_bytes = 1;
        end->held_loads = end->held_stores = 0;
        end->is_closed = further_operands(out) || end->address_count >= JOINED_ADDRESSES;
    }
    return NULL;
}

INLINE const char *fault_in(const uint8_t *record)
{
    if (__builtin_expect(!word_at(record, 0), false))
        return RECORD_AT_ZERO;
    if (__builtin_expect((number_at(record + offsetof(struct champsim_record, is_branch), 2) & ~0x0101) != 0, false))
        return "a branch flag is neither 0 nor 1";
    return NULL;
}

/* Takes the records that are an instruction each, as long as they are sound and another follows. */
INLINE void add_usual_records(struct stretch *stretch, struct reader *in, struct layout layout)
{
    enum { AHEAD_BYTES = 2048 };
    const uint8_t *record = in->at;
    struct stretch_end end = stretch->end;
    size_t followed = reader_left(in) < sizeof(uint64_t) ? 0 : (reader_left(in) - sizeof(uint64_t)) / layout.bytes;
    const uint8_t *stop = record + smaller(followed, STRETCH_INSTRUCTIONS - end.count) * layout.bytes;
    for (; record < stop && !fault_in(record) && !may_go_on(record); record += layout.bytes) {
        /* The bytes were last in another processor's cache. */
        __builtin_prefetch(record + AHEAD_BYTES);
        add_record(stretch, &end, record, word_at(record + layout.bytes, 0), layout);
    }
    stretch->end = end;
    in->at = record;
}

INLINE const char *decode(struct stretch *stretch, struct reader *in, bool last, struct layout layout)
{
    for (const struct stretch_end *end = &stretch->end; !stretch_is_full(end); in->at += layout.bytes) {
        if (!end->held_loads && !end->held_stores)
            add_usual_records(stretch, in, layout);
        bool is_followed = reader_left(in) >= layout.bytes + sizeof(uint64_t);
        if (stretch_is_full(end) || !reader_left(in) || (!is_followed && !last))
            break;
        const char *fault = reader_left(in) < layout.bytes ? RECORD_CUT_SHORT : fault_in(in->at);
        if (fault ||
            (fault = join_record(stretch, in->at, is_followed ? word_at(in->at + layout.bytes, 0) : 0, layout)))
            return fault;
    }
    return NULL;
}

const char *champsim_decode(struct stretch *stretch, struct reader *in, bool last)
{
    return decode(stretch, in, last, LAYOUT(struct champsim_record));
}

const char *cloudsuite_decode(struct stretch *stretch, struct reader *in, bool last)
{
    return decode(stretch, in, last, LAYOUT(struct cloudsuite_record));
}
