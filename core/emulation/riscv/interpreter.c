#include "core/emulation/riscv/interpreter.h"

#include "core/emulation/riscv/semantics.h"

enum { BLOCK_STEPS = 64 };
_Static_assert((int)BLOCK_STEPS <= MOST_BLOCK_INSTRUCTIONS, "any row of steps can be described");
_Static_assert(4 * INTERPRETED_INSTRUCTIONS + MOST_OPERANDS <= TRACE_ADDRESSES / 2, "a call's addresses fit");

struct step {
    uint64_t pc;
    struct decoded decoded;
    const void *meaning;          /* a label in interpreter_run() */
    struct code_block *described; /* the block that it is in */
    struct code_block *variant;   /* as which a vector instruction ran last */
};

/* Straight-line code: only the last step may branch or stop. One more follows it, which leads on to the next. A trace
 * has it as several blocks if it has divisions, or instructions whose description varies. */
struct steps {
    uint64_t pc, end_pc;
    struct steps *successors[2]; /* guesses, by whether the last step was taken */
    size_t count;
    struct step steps[];
};

struct interpreter {
    bool is_timed;
    uint64_t cycle_offset; /* from the count of instructions */
    struct map blocks;
    struct block_table *table; /* which has the memory of the steps too */
    uint64_t asid;
    struct vector_site *sites; /* a vector step has its place here for an immediate */
    size_t site_count;
    struct shortcuts shortcuts;
};

struct interpreter *interpreter_create(struct guest_memory *memory, struct block_table *blocks, uint64_t asid)
{
    struct interpreter *interpreter = allocate(1, sizeof *interpreter);
    interpreter->table = blocks;
    interpreter->asid = asid;
    shortcuts_open(&interpreter->shortcuts, memory);
    return interpreter;
}

void interpreter_destroy(struct interpreter *interpreter)
{
    if (interpreter)
        interpreter_forget_code(interpreter);
    free(interpreter);
}

uint64_t interpreter_cycle(const struct interpreter *interpreter, const struct cpu *cpu)
{
    return cpu->retired + interpreter->cycle_offset;
}

enum stop interpreter_run_timed(struct interpreter *interpreter, struct cpu *cpu, uint64_t cycle, uint64_t limit,
                                struct trace *trace)
{
    interpreter->cycle_offset = cycle - cpu->retired;
    interpreter->is_timed = true;
    enum stop stop = interpreter_run(interpreter, cpu, limit, trace);
    interpreter->is_timed = false;
    return stop;
}

void interpreter_forget_memory(struct interpreter *interpreter)
{
    shortcuts_forget(&interpreter->shortcuts);
}

void interpreter_forget_code(struct interpreter *interpreter)
{
    map_free(&interpreter->blocks);
    free(interpreter->sites);
    interpreter->sites = NULL;
    interpreter->site_count = 0;
}

struct shortcuts *interpreter_shortcuts(struct interpreter *interpreter)
{
    return &interpreter->shortcuts;
}

struct code_block *interpreter_describe(struct interpreter *interpreter, const struct decoded *instructions,
                                        size_t count, uint64_t pc)
{
    struct livesim_uop described[MOST_BLOCK_INSTRUCTIONS];
    for (size_t i = 0; i < count; pc += instructions[i++].length_bytes)
        described[i] = decode_describe(&instructions[i], pc | interpreter->asid);
    const struct decoded *last = &instructions[count - 1];
    return block_find(interpreter->table, described, count,
                      decode_target(last, pc - last->length_bytes) | interpreter->asid);
}

/* Whether its meaning adds a run to the trace. */
static bool ends_run(const struct decoded *decoded)
{
    enum livesim_operation operation = decode_operation(decoded);
    return operation == LIVESIM_OPERATION_BRANCH || operation == LIVESIM_OPERATION_DIVIDE || is_vector(decoded) ||
           decoded->opcode == OP_sc_w || decoded->opcode == OP_sc_d;
}

static struct steps *make_steps(struct interpreter *interpreter, const struct decoded *decoded, size_t count,
                                uint64_t pc, const void *const *meanings)
{
    struct steps *block = block_table_allocate(interpreter->table, sizeof *block + (count + 1) * sizeof *block->steps);
    *block = (struct steps){.pc = pc, .successors = {block, block}, .count = count};
    for (size_t i = 0, first = 0; i < count; pc += decoded[i++].length_bytes) {
        block->steps[i] = (struct step){pc, decoded[i], .meaning = meanings[decoded[i].opcode]};
        if (is_vector(&decoded[i])) {
            block->steps[i].decoded.immediate = (int32_t)interpreter->site_count;
            APPEND(interpreter->sites, interpreter->site_count,
                   vector_site_of(decoded[i].bits, pc | interpreter->asid));
        }
        if (!ends_run(&decoded[i]) && i + 1 < count)
            continue;
        struct code_block *described =
            interpreter_describe(interpreter, &decoded[first], i + 1 - first, block->steps[first].pc);
        while (first <= i)
            block->steps[first++].described = described;
    }
    block->end_pc = pc;
    block->steps[count] =
        (struct step){.meaning = meanings[OP_COUNT],
                      .described = ends_run(&decoded[count - 1]) ? NULL : block->steps[count - 1].described};
    return block;
}

/* NULL if the first instruction cannot run. Any later one that cannot is left to start a block of its own. */
static struct steps *find_block(struct interpreter *interpreter, struct cpu *cpu, uint64_t pc,
                                const void *const *meanings, enum stop *stop)
{
    struct steps *block = map_get(&interpreter->blocks, pc);
    if (block)
        return block;
    struct decoded decoded[BLOCK_STEPS];
    size_t count = 0;
    enum stop problem = STOP_NONE;
    for (uint64_t next = pc;
         count < BLOCK_STEPS && !(problem = decode_at(interpreter->shortcuts.memory, next, &decoded[count]));) {
        next += decoded[count].length_bytes;
        if (decode_leaves(&decoded[count++]))
            break;
    }
    if (!count) {
        *stop = problem;
        cpu->fault_address = problem == STOP_ILLEGAL ? decoded[0].bits : pc;
        return NULL;
    }
    map_put(&interpreter->blocks, pc, block = make_steps(interpreter, decoded, count, pc, meanings));
    return block;
}

static struct code_block *vector_variant(const struct interpreter *interpreter, struct step *step,
                                         const struct cpu *cpu, const struct vector_runs *runs)
{
    struct livesim_uop described;
    vector_describe(&interpreter->sites[step->decoded.immediate], &cpu->vector, runs, &described);
    if (!step->variant || memcmp(block_last(step->variant), &described, offsetof(struct livesim_uop, form)) != 0)
        step->variant = block_variant(step->described, &described);
    return step->variant;
}

static struct code_block *without_store(struct code_block *block)
{
    struct livesim_uop failed = *block_last(block);
    failed.stores = 0;
    return block_variant(block, &failed);
}

/* The instructions before a step that are in no run yet, or NULL. */
static struct code_block *unfinished(const struct steps *block, const struct step *step)
{
    const struct step *first = step;
    while (first > block->steps && first[-1].described == step->described)
        first--;
    return first < step ? block_prefix(step->described, (size_t)(step - first)) : NULL;
}

static const uint64_t *register_named(struct cpu *cpu, uint8_t name)
{
    if (name >= LIVESIM_FIRST_VECTOR_REGISTER)
        return (const uint64_t *)vector_register(&cpu->vector, name - LIVESIM_FIRST_VECTOR_REGISTER);
    return name >= LIVESIM_FIRST_FLOAT_REGISTER ? &cpu->f[name - LIVESIM_FIRST_FLOAT_REGISTER] : &cpu->x[name];
}

/* Goes on to the block that was guessed, if the guess is right and the whole block may run. */
#define FOLLOW(taken)                                    \
    do {                                                 \
        guess = &block->successors[taken];               \
        block = *guess;                                  \
        if (block->pc != next_pc || block->count > left) \
            goto look_up;                                \
        left -= block->count;                            \
        next_pc = block->end_pc;                         \
        goto *(step = block->steps)->meaning;            \
    } while (0)

/* Each instruction's code ends with a jump of its own to the next one's, which the host predicts far better than one
 * shared switch. None of them counts: a block that may not run whole has the label `cut` put in it for the time. */
enum stop interpreter_run(struct interpreter *interpreter, struct cpu *cpu, uint64_t limit, struct trace *trace)
{
    static const void *const meanings[] = {
#define INSTRUCTION(name, ...) &&run_##name,
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION
        &&block_done};
    const uint64_t room = smaller(INTERPRETED_INSTRUCTIONS, smaller(limit, TRACE_INSTRUCTIONS - trace->count));
    struct livesim_run *run = trace->runs + trace->run_count;
    uint64_t *const first_address = trace->addresses + trace->address_count, *next_address = first_address;
    uint64_t left = room, next_pc = cpu->pc; /* a block is counted as it begins, so `left` wraps if that is cut */
    enum stop stop = STOP_NONE;
    struct steps *block, *unknown = NULL, **guess = &unknown;
    struct step *step, *first_left = NULL;

look_up:
    if (!left)
        goto done;
    block = *guess && (*guess)->pc == next_pc ? *guess : find_block(interpreter, cpu, next_pc, meanings, &stop);
    if (!block)
        goto done;
    *guess = block;
    if (block->count > left) {
        /* A block that starts in the middle of another would be decoded, and learnt by the host, all over again. */
        if (limit > room)
            goto done;
        first_left = &block->steps[left];
        first_left->meaning = &&cut;
    }
    left -= block->count;
    next_pc = block->end_pc;
    goto *(step = block->steps)->meaning;

// NOLINTBEGIN(bugprone-macro-parentheses): a statement is no expression
#define INSTRUCTION(name, mask, match, registers, operation, action)                \
    run_##name : action;                                                            \
    if (LIVESIM_OPERATION_##operation == LIVESIM_OPERATION_BRANCH && run[-1].taken) \
        FOLLOW(true);                                                               \
    if (LIVESIM_OPERATION_##operation == LIVESIM_OPERATION_BRANCH)                  \
        FOLLOW(false);                                                              \
    goto *(++step)->meaning;
// NOLINTEND(bugprone-macro-parentheses)
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION

block_done:
    if (step->described)
        END_RUN(step->described);
    if (stop)
        goto done;
    FOLLOW(false);
faulted:
    if (stop == STOP_STORE_FAULT && interpreter->shortcuts.first_store) {
        stop = STOP_FIRST_STORE;
        cpu->fault_address = interpreter->shortcuts.first_store;
    }
    /* A handler must be told of the part of a split access that failed, or it would open the wrong page. */
    if ((stop == STOP_LOAD_FAULT || stop == STOP_STORE_FAULT) &&
        host_byte(&interpreter->shortcuts, cpu->fault_address, stop == STOP_LOAD_FAULT ? ACCESS_READ : ACCESS_WRITE))
        cpu->fault_address = (cpu->fault_address | interpreter->shortcuts.offset_mask) + 1;
cut:
    next_pc = PC;
    left += block->count - (uint64_t)(step - block->steps);
    struct code_block *rest = unfinished(block, step);
    if (rest)
        END_RUN(rest);
done:
    if (first_left)
        first_left->meaning = meanings[first_left->decoded.opcode];
    /* An instruction that faults may have noted some addresses. */
    if (stop > STOP_CODE_CHANGED) {
        next_address = first_address;
        for (const struct livesim_run *each = trace->runs + trace->run_count; each < run; each++)
            next_address += block_of(each)->address_count;
    }
    trace->count += room - left;
    trace->run_count = (size_t)(run - trace->runs);
    trace->address_count = (size_t)(next_address - trace->addresses);
    trace->values = trace->count == 1 ? register_named(cpu, trace->runs->block->uops->destinations[0]) : NULL;
    cpu->pc = next_pc;
    cpu->retired += room - left;
    return stop;
}
