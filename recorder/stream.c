#include "recorder/stream.h"

#include "core/emulation/packing/packing.h"

enum { ROW_INSTRUCTIONS = 1 << 19, USUAL_OPERANDS = 8, LONGEST_PLAIN_RUN = 16 };

static void set_region_start(struct stream *stream, uint64_t position)
{
    stream->summary.region_start = position + stream->skip;
    stream->end = stream->limit ? stream->summary.region_start + stream->limit : UINT64_MAX;
    stream->awaits_start = false;
}

void stream_open(struct stream *stream)
{
    stream->packer = packer_create();
    stream->end = UINT64_MAX;
    if (!stream->awaits_start)
        set_region_start(stream, 0);
}

/* For so many usual instructions, or for one of any kind. */
static inline bool has_room(const struct stored_trace *trace, size_t instructions)
{
    return trace->count + instructions <= STORED_TRACE_INSTRUCTIONS &&
           trace->address_count + instructions * 2 * USUAL_OPERANDS <= USUAL_STORED_ADDRESSES;
}

static void end_row(struct stream *stream)
{
    struct buffer block = {0};
    /* A row ends before it reaches a block's limits. */
    packer_finish(stream->packer, &block, &(struct error){0});
    buffer_put_number(&stream->rows, stream->summary.instructions - stream->row_start);
    buffer_put_block(&stream->rows, block.data, block.size);
    buffer_free(&block);
    stream->row_start = stream->summary.instructions;
}

static void pack(struct stream *stream)
{
    struct stored_trace *trace = &stream->trace;
    trace->count = smaller(trace->count, stream->end - stream->summary.instructions);
    if (trace->count) {
        packer_switch(stream->packer, stream->processor, stream->circumstances);
        packer_add(stream->packer, trace);
        stream->circumstances.wakes = false;
    }
    stream->summary.instructions += trace->count;
    stream->has_ended = stream->summary.instructions == stream->end;
    trace->count = trace->address_count = 0;
    if (stream->summary.instructions - stream->row_start >= ROW_INSTRUCTIONS || packer_is_nearly_full(stream->packer))
        end_row(stream);
}

/* A string instruction may still grow. */
static void pack_all_but_repeat(struct stream *stream)
{
    struct stored_trace *trace = &stream->trace;
    size_t kept = trace->instructions[trace->count - 1].marks & MARK_REPEATS, count = trace->count -= kept,
           operands = kept ? trace->instructions[count].loads + trace->instructions[count].stores : 0,
           address_count = trace->address_count -= operands;
    pack(stream);
    memmove(trace->instructions, trace->instructions + count, (trace->count = kept) * sizeof *trace->instructions);
    memmove(trace->addresses, trace->addresses + address_count,
            (trace->address_count = operands) * sizeof *trace->addresses);
}

void stream_switch(struct stream *stream, unsigned processor, bool wakes)
{
    if (processor != stream->processor || wakes)
        pack(stream);
    stream->processor = processor;
    stream->circumstances.wakes |= wakes;
    stream->summary.processors = larger(stream->summary.processors, processor + 1);
}

/* An access, which may grow over those next to it. */
struct operand {
    uint64_t address, bytes;
};

static bool absorbs(struct operand *operand, struct operand next)
{
    bool touches = next.address <= operand->address + operand->bytes && operand->address <= next.address + next.bytes;
    uint64_t start = smaller(operand->address, next.address),
             end = larger(operand->address + operand->bytes, next.address + next.bytes);
    if (!touches || end - start > LINE_BYTES)
        return false;
    *operand = (struct operand){start, end - start};
    return true;
}

/* The loads of an instruction, and then its stores. */
struct operands {
    size_t counts[2];
    struct operand items[2][MOST_OPERANDS];
};

/* The longest vectors of any instruction set that QEMU runs fit. */
static void add_operand(struct operands *operands, bool stores, struct operand operand)
{
    if (operands_fit(operands->counts[0] + !stores, operands->counts[1] + stores))
        operands->items[stores][operands->counts[stores]++] = operand;
}

/* An instruction has one size for all its operands, which is the least. A larger one that crosses a line is split. */
static uint64_t settle_size(struct operands *operands)
{
    uint64_t bytes = LINE_BYTES;
    for (size_t stores = 0; stores < 2; stores++)
        for (size_t i = 0; i < operands->counts[stores]; i++)
            bytes = smaller(bytes, operands->items[stores][i].bytes);
    for (size_t stores = 0; stores < 2; stores++)
        for (size_t i = 0, count = operands->counts[stores]; i < count; i++) {
            struct operand own = operands->items[stores][i];
            uint64_t last_line = (own.address + own.bytes - 1) & -(uint64_t)LINE_BYTES;
            if (last_line >= own.address + bytes)
                add_operand(operands, stores, (struct operand){last_line, bytes});
        }
    return bytes;
}

/* QEMU makes a wide access in pieces, and an atomic one as one access or two. Returns NULL, and takes none, if they are
 * more than usual and the trace may lack room. */
static const uint64_t *take_several(struct stored_trace *trace, struct stored_instruction *instruction,
                                    const uint64_t *word, bool has_spare_room)
{
    struct operands operands;
    size_t *counts = operands.counts;
    counts[0] = counts[1] = 0;
    operands.items[0][0] = operands.items[1][0] = (struct operand){0};
    for (unsigned index = word_index(*word); word_is_access(*word) && word_index(*word) == index; word++) {
        struct operand next = {word_address(*word), word_bytes(*word)};
        bool stores = word_stores(*word);
        if (!counts[stores] || !absorbs(&operands.items[stores][counts[stores] - 1], next))
            add_operand(&operands, stores, next);
    }
    if (instruction->operation == LIVESIM_OPERATION_ATOMIC) {
        operands.items[!counts[1]][0] = operands.items[counts[1] != 0][0];
        counts[0] = counts[1] = 1;
    }
    instruction->access_bytes = (uint8_t)settle_size(&operands);
    if (counts[0] + counts[1] > USUAL_OPERANDS && !has_spare_room)
        return NULL;
    set_operands(instruction, counts[0], counts[1]);
    for (size_t stores = 0; stores < 2; stores++)
        for (size_t i = 0; i < counts[stores]; i++)
            trace->addresses[trace->address_count++] = operands.items[stores][i].address;
    return word;
}

static inline const uint64_t *take_accesses(struct stored_trace *trace, struct stored_instruction *instruction,
                                            const uint64_t *word, bool has_spare_room)
{
    if ((word_is_access(word[1]) && word_index(word[1]) == word_index(*word)) ||
        instruction->operation == LIVESIM_OPERATION_ATOMIC)
        return take_several(trace, instruction, word, has_spare_room);
    instruction->stores = word_stores(*word);
    instruction->loads = !instruction->stores;
    instruction->access_bytes = (uint8_t)word_bytes(*word);
    trace->addresses[trace->address_count++] = word_address(*word);
    return word + 1;
}

/* QEMU runs a string instruction once for each element. A core moves up to a line at a time, so the latest instruction
 * joins the one before where it can. */
static void join_repeat(struct stored_trace *trace)
{
    struct stored_instruction *latest = &trace->instructions[trace->count - 1], *before = latest - 1;
    size_t operands = latest->loads + latest->stores;
    if (trace->count < 2 || before->pc != latest->pc)
        return;
    uint64_t *own = trace->addresses + trace->address_count - operands, *earlier = own - operands;
    bool joins = !operands || (before->loads == latest->loads && before->stores == latest->stores &&
                               before->access_bytes + latest->access_bytes <= LINE_BYTES);
    for (size_t i = 0; joins && i < operands; i++)
        joins = own[i] == earlier[i] + before->access_bytes || own[i] + latest->access_bytes == earlier[i];
    if (!joins)
        return;
    for (size_t i = 0; i < operands; i++)
        earlier[i] = smaller(earlier[i], own[i]);
    before->access_bytes += latest->access_bytes;
    trace->count--;
    trace->address_count -= operands;
}

/* Of the latest instruction. A stop does not count at the very start, where the two may be the same function. */
static void heed_marks(struct stream *stream, unsigned marks, uint64_t pc)
{
    uint64_t position = stream->summary.instructions + stream->trace.count - 1;
    if (marks & MARK_STOP && !stream->awaits_start && position >= stream->summary.region_start)
        stream->end = smaller(stream->end, position);
    if (marks & MARK_START && stream->awaits_start)
        set_region_start(stream, position);
    if (marks & MARK_UNKNOWN && position < stream->end && !stream->summary.unknown_instructions++)
        stream->first_unknown_pc = virtual_pc_of(pc);
    if (marks & MARK_REPEATS)
        join_repeat(&stream->trace);
}

static uint64_t end_of(const struct stored_instruction *instruction)
{
    return virtual_pc_of(instruction->pc) + instruction->length_bytes;
}

/* Sets a branch's outcome, and says whether `next` is where the instruction led. If an interrupt came between, the
 * branch is taken to have gone as it did last time. */
static inline bool lead_to(struct code_run *run, struct stored_instruction *last, const struct code_run *next)
{
    bool is_direct = last->branch <= LIVESIM_BRANCH_CALL, falls = next && next->virtual_pc == end_of(last);
    if (!last->branch)
        return !next || falls || last->operation == LIVESIM_OPERATION_SYSTEM ||
               (last->marks & MARK_REPEATS && next->virtual_pc == virtual_pc_of(last->pc));
    bool leads = next && (is_direct ? falls || next->virtual_pc == virtual_pc_of(last->target)
                                    : next->in_kernel == run->in_kernel);
    if (leads)
        run->last_successor = next->instructions->pc;
    last->taken =
        last->branch != LIVESIM_BRANCH_CONDITIONAL || virtual_pc_of(run->last_successor) == virtual_pc_of(last->target);
    if (last->taken && run->last_successor)
        last->target = run->last_successor;
    return leads || !next;
}

static inline struct code_run *run_of(const struct stream *stream, uint64_t word)
{
    return (uint32_t)word < stream->blocks->count ? stream->blocks->by_number[(uint32_t)word] : NULL;
}

static const uint64_t *skip_accesses(const uint64_t *word)
{
    while (word_is_access(*word))
        word++;
    return word;
}

/* In a block that was cut short, the last instruction to begin has faulted, unless the next block follows it. */
static size_t count_completed(const struct stream *stream, const struct code_run *run, const uint64_t *word)
{
    size_t begun = *word >> WORD_COUNT_SHIFT;
    const struct code_run *next = run_of(stream, *skip_accesses(word + 1));
    return begun - (begun && next && next->virtual_pc != end_of(&run->instructions[begun - 1]));
}

/* Any run, one instruction at a time. */
static const uint64_t *add_carefully(struct stream *stream, bool *interrupted, struct code_run *run,
                                     const uint64_t *word)
{
    struct stored_trace *trace = &stream->trace;
    size_t count = *word >> WORD_COUNT_SHIFT < run->count ? count_completed(stream, run, word) : run->count;
    struct stored_instruction *latest = NULL;
    if (run->in_kernel != stream->circumstances.in_kernel) {
        pack(stream);
        stream->circumstances.in_kernel = run->in_kernel;
    }
    word++;
    for (size_t i = 0; i < count; i++) {
        if (!has_room(trace, 1))
            pack_all_but_repeat(stream);
        *(latest = &trace->instructions[trace->count++]) = run->instructions[i];
        if (word_is_access(*word) && word_index(*word) == i)
            word = take_accesses(trace, latest, word, true);
        latest->operation = *interrupted ? LIVESIM_OPERATION_SYSTEM : latest->operation;
        *interrupted = false;
        heed_marks(stream, latest->marks, latest->pc);
    }
    word = skip_accesses(word);
    *interrupted |= latest && !lead_to(run, latest, run_of(stream, *word));
    return word;
}

/* Most runs are short and without marks, and are copied whole. */
static inline const uint64_t *add_run(struct stream *stream, bool *interrupted, struct code_run *run,
                                      const uint64_t *word)
{
    struct stored_trace *trace = &stream->trace;
    if (__builtin_expect(*interrupted | run->has_marks | (run->count > LONGEST_PLAIN_RUN) |
                             (run->in_kernel != stream->circumstances.in_kernel) |
                             (*word >> WORD_COUNT_SHIFT < run->count),
                         false))
        return add_carefully(stream, interrupted, run, word);
    if (!has_room(trace, round_up(run->count, COPIED_AT_ONCE)))
        pack(stream);
    struct stored_instruction *first = trace->instructions + trace->count;
    for (size_t i = 0; i < run->count; i += COPIED_AT_ONCE)
        memcpy(first + i, run->instructions + i, COPIED_AT_ONCE * sizeof *first);
    const uint64_t *start = word++;
    size_t address_count = trace->address_count;
    for (size_t next = 0, index; word_is_access(*word) && (index = word_index(*word)) - next < run->count - next;
         next = index + 1)
        if (!(word = take_accesses(trace, first + index, word, false))) {
            trace->address_count = address_count;
            return add_carefully(stream, interrupted, run, start);
        }
    trace->count += run->count;
    word = skip_accesses(word);
    *interrupted = !lead_to(run, first + run->count - 1, run_of(stream, *word));
    return word;
}

const uint64_t *stream_add(struct stream *stream, unsigned thread, const uint64_t *word, const uint64_t *last,
                           uint64_t instructions)
{
    for (uint64_t added = 0; word < last && added < instructions;) {
        struct code_run *run = word_is_access(*word) ? NULL : run_of(stream, *word);
        word = run && run->count ? add_run(stream, &stream->interrupted[thread], run, word) : word + 1;
        added += run ? run->count : 0;
    }
    return word;
}

void stream_finish(struct stream *stream)
{
    pack(stream);
    if (stream->summary.instructions > stream->row_start)
        end_row(stream);
}

void stream_close(struct stream *stream)
{
    packer_destroy(stream->packer);
    buffer_free(&stream->rows);
}
