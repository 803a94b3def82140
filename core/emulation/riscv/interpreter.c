#include "core/emulation/riscv/interpreter.h"

#include "base/allocate.h"
#include "base/map.h"
#include "core/emulation/riscv/decode.h"
#include "core/emulation/riscv/semantics.h"

enum { BLOCK_STEPS = 64 };
_Static_assert((int)BLOCK_STEPS <= TRACE_INSTRUCTIONS, "a trace has room for any block");
_Static_assert(USUAL_TRACE_ADDRESSES + MOST_LISTED_OPERANDS + 2 * TRACE_INSTRUCTIONS <= TRACE_ADDRESSES,
               "and for all that follows a vector access");

struct step {
    struct livesim_instruction described;
    struct decoded decoded;
    const void *meaning; /* a label in interpreter_run() */
};

/* Straight-line code: only the last step may branch or stop. One more follows it, which leads on to the next block. */
struct block {
    uint64_t pc, end_pc;
    struct block *successors[2]; /* guesses, by whether the last step was taken */
    size_t count;
    struct step steps[];
};

struct interpreter {
    bool is_timed;
    uint64_t cycle_offset; /* from the count of instructions */
    struct map blocks;
    struct arena block_memory;
    struct vector_site *sites; /* a vector step has its place here for an immediate */
    size_t site_count;
    struct shortcuts shortcuts;
};

struct interpreter *interpreter_create(struct guest_memory *memory)
{
    struct interpreter *interpreter = allocate(1, sizeof *interpreter);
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
    arena_free(&interpreter->block_memory);
    free(interpreter->sites);
    interpreter->sites = NULL;
    interpreter->site_count = 0;
}

struct shortcuts *interpreter_shortcuts(struct interpreter *interpreter)
{
    return &interpreter->shortcuts;
}

/* NULL if the first instruction cannot run. Any later one that cannot is left to start a block of its own. */
static struct block *find_block(struct interpreter *interpreter, struct cpu *cpu, uint64_t pc,
                                const void *const *meanings, enum stop *stop)
{
    struct block *block = map_get(&interpreter->blocks, pc);
    if (block)
        return block;
    struct step steps[BLOCK_STEPS];
    size_t count = 0;
    uint64_t end_pc = pc;
    enum stop problem = STOP_NONE;
    while (count < BLOCK_STEPS &&
           !(problem = decode_at(interpreter->shortcuts.memory, end_pc, &steps[count].decoded))) {
        struct step *step = &steps[count++];
        step->described = decode_describe(&step->decoded, end_pc);
        step->meaning = meanings[step->decoded.opcode];
        if (is_vector(&step->decoded)) {
            step->decoded.immediate = (int32_t)interpreter->site_count;
            APPEND(interpreter->sites, interpreter->site_count, vector_site_of(step->decoded.bits, end_pc));
        }
        end_pc += step->decoded.length_bytes;
        if (step->described.branch || step->described.operation == LIVESIM_OPERATION_SYSTEM)
            break;
    }
    if (!count) {
        *stop = problem;
        cpu->fault_address = problem == STOP_ILLEGAL ? steps[0].decoded.bits : pc;
        return NULL;
    }
    block = arena_allocate(&interpreter->block_memory, 1, sizeof *block + (count + 1) * sizeof *steps);
    *block = (struct block){.pc = pc, .end_pc = end_pc, .successors = {block, block}, .count = count};
    memcpy(block->steps, steps, count * sizeof *steps);
    block->steps[count].meaning = meanings[OP_COUNT];
    map_put(&interpreter->blocks, pc, block);
    return block;
}

static const uint64_t *register_named(struct cpu *cpu, uint8_t name)
{
    if (name >= LIVESIM_FIRST_VECTOR_REGISTER)
        return (const uint64_t *)vector_register(&cpu->vector, name - LIVESIM_FIRST_VECTOR_REGISTER);
    return name >= LIVESIM_FIRST_FLOAT_REGISTER ? &cpu->f[name - LIVESIM_FIRST_FLOAT_REGISTER] : &cpu->x[name];
}

/* Goes on to the block that was guessed, if the guess is right and the whole block may run. */
#define FOLLOW(taken)                                                              \
    do {                                                                           \
        guess = &block->successors[taken];                                         \
        block = *guess;                                                            \
        if (block->pc != next_pc || block->count > (size_t)(records_end - record)) \
            goto look_up;                                                          \
        next_pc = block->end_pc;                                                   \
        goto *(step = block->steps)->meaning;                                      \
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
    struct livesim_instruction *const first_record = trace->instructions, *record = first_record;
    const struct livesim_instruction *records_end = record + smaller(limit, TRACE_INSTRUCTIONS);
    uint64_t *next_address = trace->addresses, next_pc = cpu->pc;
    enum stop stop = STOP_NONE;
    struct block *block, *unknown = NULL, **guess = &unknown;
    struct step *first_left = NULL;
    const struct step *step;

look_up:
    if (record == records_end)
        goto done;
    block = *guess && (*guess)->pc == next_pc ? *guess : find_block(interpreter, cpu, next_pc, meanings, &stop);
    if (!block)
        goto done;
    *guess = block;
    if (block->count > (size_t)(records_end - record)) {
        /* A block that starts in the middle of another would be decoded, and learnt by the host, all over again. */
        if (limit > TRACE_INSTRUCTIONS)
            goto done;
        first_left = &block->steps[records_end - record];
        first_left->meaning = &&cut;
    }
    next_pc = block->end_pc;
    goto *(step = block->steps)->meaning;

#define INSTRUCTION(name, mask, match, registers, operation, action)                   \
    run_##name : *record = step->described;                                            \
    action;                                                                            \
    record++;                                                                          \
    if (LIVESIM_OPERATION_##operation == LIVESIM_OPERATION_BRANCH && record[-1].taken) \
        FOLLOW(true);                                                                  \
    if (LIVESIM_OPERATION_##operation == LIVESIM_OPERATION_BRANCH)                     \
        FOLLOW(false);                                                                 \
    goto *(++step)->meaning;
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION

block_done:
    if (stop)
        goto done;
    FOLLOW(false);
faulted:
    /* An atomic may have noted its load and its store. */
    next_address = trace->addresses;
    for (const struct livesim_instruction *each = first_record; each < record; each++)
        next_address += each->loads + each->stores;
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
done:
    if (first_left)
        first_left->meaning = meanings[first_left->decoded.opcode];
    trace->count = (size_t)(record - first_record);
    trace->address_count = (size_t)(next_address - trace->addresses);
    trace->address_space = 0;
    trace->values = trace->count == 1 ? register_named(cpu, first_record->destinations[0]) : NULL;
    cpu->pc = next_pc;
    cpu->retired += trace->count;
    return stop;
}
