/* The finder remembers the block that last began at each address, with its records. Most records that come are those
 * again, which one comparison shows. Any others are described afresh, and found in the table by their content. */
#include "core/emulation/stored_trace.h"

struct known_block {
    struct code_block *block;
    struct known_block *successors[2]; /* that came after it last, by its outcome */
    size_t count, room;
    uint64_t masks[2]; /* of the second and the fourth word of the last record: the bits that are no outcome */
    struct stored_instruction records[];
};

static inline uint64_t word_of(const struct stored_instruction *record, size_t index)
{
    uint64_t word;
    memcpy(&word, (const char *)record + index * sizeof word, sizeof word);
    return word;
}

static inline bool matches(const struct known_block *known, const struct stored_instruction *first, size_t left)
{
    if (known->count > left)
        return false;
    const struct stored_instruction *own = &known->records[known->count - 1], *last = &first[known->count - 1];
    return !((own->pc ^ last->pc) | ((own->details ^ last->details) & known->masks[0]) |
             (word_of(own, 2) ^ word_of(last, 2)) | ((word_of(own, 3) ^ word_of(last, 3)) & known->masks[1])) &&
           !memcmp(known->records, first, (known->count - 1) * sizeof *first);
}

static void remember(struct block_finder *finder, struct code_block *block, const struct stored_instruction *first)
{
    struct known_block *known = map_get(&finder->by_pc, block->pc);
    if (!known || known->room < block->count) {
        if (known)
            known->records[0].pc = ~block->pc; /* so that it is no longer anyone's successor */
        known = block_table_allocate(&finder->table, sizeof *known + block->count * sizeof *first);
        known->room = block->count;
        map_put(&finder->by_pc, block->pc, known);
    }
    bool varies = !branch_is_direct(block->branch.branch) || stored_outcome(&first[block->count - 1]).has_quotient;
    *known = (struct known_block){block,
                                  {0},
                                  block->count,
                                  known->room,
                                  {varies ? 0 : UINT64_MAX, ~word_of(&(struct stored_instruction){.taken = true}, 3)}};
    memcpy(known->records, first, block->count * sizeof *first);
}

/* Lists the addresses too, with those of prefetches among them. */
static struct code_block *describe(struct block_finder *finder, const struct stored_instruction *first, size_t left,
                                   const uint64_t **addresses, struct trace *trace)
{
    struct livesim_uop instructions[MOST_BLOCK_INSTRUCTIONS];
    const struct stored_instruction *each = first;
    size_t count = 0;
    bool prefetches = false;
    for (;; each++) {
        instructions[count] = stored_description(each);
        if (instructions[count++].prefetch) {
            trace->addresses[trace->address_count++] = each->target;
            prefetches = true;
        }
        for (unsigned i = 0; i < operands_of(each); i++)
            trace->addresses[trace->address_count++] = *(*addresses)++;
        if (ends_block(each->operation, each->branch) || count == smaller(left, MOST_BLOCK_INSTRUCTIONS) ||
            each[1].pc != each->pc + each->length_bytes)
            break;
    }
    struct code_block *block = block_find(&finder->table, instructions, count, each->target);
    if ((count < left || ends_block(each->operation, each->branch)) && !prefetches)
        remember(finder, block, first);
    return block;
}

void block_finder_convert(struct block_finder *finder, const struct stored_trace *stored, struct trace *trace)
{
    if (block_table_renew(&finder->table))
        map_free(&finder->by_pc);
    trace_clear(trace);
    trace->count = stored->count;
    trace->values = stored->values;
    trace->processor = stored->processor;
    trace->circumstances = stored->circumstances;
    const uint64_t *addresses = stored->addresses;
    size_t uncopied = 0;
    struct known_block *none = NULL, **guess = &none;
    for (const struct stored_instruction *first = stored->instructions, *end = first + stored->count;;) {
        struct known_block *known = first == end ? NULL
                                    : *guess && (*guess)->records[0].pc == first->pc
                                        ? *guess
                                        : (*guess = map_get(&finder->by_pc, first->pc));
        struct code_block *block = known && matches(known, first, (size_t)(end - first)) ? known->block : NULL;
        if (block) {
            uncopied += block->address_count;
        } else {
            memcpy(trace->addresses + trace->address_count, addresses, uncopied * sizeof *addresses);
            trace->address_count += uncopied;
            addresses += uncopied;
            uncopied = 0;
            if (first == end)
                return;
            block = describe(finder, first, (size_t)(end - first), &addresses, trace);
        }
        first += block->count;
        struct livesim_run *run = &trace->runs[trace->run_count++];
        *run = stored_outcome(first - 1);
        run->block = &block->shown;
        guess = known ? &known->successors[run->taken] : &none;
    }
}

void block_finder_free(struct block_finder *finder)
{
    block_table_free(&finder->table);
    map_free(&finder->by_pc);
}
