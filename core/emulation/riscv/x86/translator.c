/* The code cache, and the loop that runs translated code and hands the rest to the interpreter. */
#include "core/emulation/riscv/x86/translator.h"

#include "base/allocate.h"
#include "core/emulation/asids.h"
#include "core/emulation/riscv/arithmetic.h"
#include "core/emulation/riscv/softfloat.h"
#include "core/emulation/riscv/x86/emitter.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { SECTION_BYTES = 64 << 20, CODE_BYTES = 2 * SECTION_BYTES };
enum { MXCSR_DEFAULT = 0x1f80, MXCSR_FLAGS = 0x3f, MXCSR_ROUNDING_SHIFT = 13 };

typedef enum exit entry_stub(struct frame *frame, const uint8_t *code, uint8_t *guest_base, void *stamps_or_addresses);

struct translator {
    struct frame frame;
    struct emitter emitter;
    uint8_t *code; /* the hot section, then the cold one */
    entry_stub *enter;
    struct guest_memory *memory;
    uint8_t *guest_base;
    struct stamps *stamps;
    uint64_t log[3 * TRACE_INSTRUCTIONS];
    const struct cpu *last_cpu;
    bool paused; /* the last run ended because its instructions were used up, and so maybe within a block */
};

/* For the fault handler, which is the process's and not a translator's. */
static _Thread_local const struct emitter *volatile running;
static struct sigaction previous_handler;

#ifdef __x86_64__
#define HOST_IS_X86 true
#define HOST_HAS(feature) __builtin_cpu_supports(feature)
#define HOST_PC(context) (((ucontext_t *)(context))->uc_mcontext.gregs[REG_RIP])
#define GET_MXCSR() __builtin_ia32_stmxcsr()
#define SET_MXCSR(value) __builtin_ia32_ldmxcsr(value)
#else
#define HOST_IS_X86 false
#define HOST_HAS(feature) false
#define HOST_PC(context) (*(intptr_t *)(context))
#define GET_MXCSR() 0
#define SET_MXCSR(value) (void)(value)
#endif

bool translator_available(void)
{
    return HOST_IS_X86 && host_page_bytes() == PAGE_BYTES;
}

static void on_fault(int signal, siginfo_t *details, void *context)
{
    const struct emitter *emitter = running;
    size_t count = emitter ? emitter->recovery_count : 0,
           found = FIRST_WHERE(i, count, (intptr_t)emitter->recoveries[i].access >= HOST_PC(context));
    if (found < count && (intptr_t)emitter->recoveries[found].access == HOST_PC(context)) {
        HOST_PC(context) = (intptr_t)emitter->recoveries[found].way_out;
        return;
    }
    /* The fault is our own. It will happen again, for whoever handled such things before, unless it was sent. */
    sigaction(signal, &previous_handler, NULL);
    if (details->si_code <= SI_USER)
        raise(signal);
}

static void catch_faults(void)
{
    struct sigaction handler = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK}, previous;
    sigaction(SIGSEGV, &handler, &previous);
    if (previous.sa_sigaction != on_fault)
        previous_handler = previous;
}

static void fill_constants(struct frame *frame)
{
    static const uint8_t by_host_bit[] = {FLAG_INVALID,   0,           FLAG_DIVIDE_BY_ZERO, FLAG_OVERFLOW,
                                          FLAG_UNDERFLOW, FLAG_INEXACT};
    for (unsigned flags = 0; flags <= MXCSR_FLAGS; flags++)
        for (unsigned bit = 0; bit < COUNT_OF(by_host_bit); bit++)
            frame->guest_flags[flags] |= flags >> bit & 1 ? by_host_bit[bit] : 0;
    frame->outside_mask = ~0UL << GUEST_ADDRESS_BITS;
    frame->nan_box[0] = NAN_BOX;
    frame->sign_bit[SINGLE][0] = S_SIGN;
    frame->sign_bit[DOUBLE][0] = D_SIGN;
}

struct translator *translator_create(struct guest_memory *memory, uint8_t *guest_base, struct interpreter *interpreter,
                                     struct stamps *stamps, bool streams, bool plain, struct error *error)
{
    if (!translator_available()) {
        reject(error, "the translator needs an x86-64 host with pages of 4 KiB; use --engine interpreter");
        return NULL;
    }
    uint8_t *code = reserve_pages(CODE_BYTES, PROT_READ | PROT_WRITE | PROT_EXEC);
    if (!code) {
        fail(error, "cannot get executable memory for the translator (%s); use --engine interpreter", strerror(errno));
        return NULL;
    }
    madvise(code, CODE_BYTES, MADV_DONTFORK);
    madvise(code, SECTION_BYTES, MADV_HUGEPAGE);
    struct translator *translator = allocate(1, sizeof *translator);
    translator->code = code;
    translator->memory = memory;
    translator->guest_base = guest_base;
    translator->stamps = stamps;
    translator->emitter.stamping = stamps;
    translator->emitter.streams = streams;
    translator->emitter.interpreter = interpreter;
    translator->emitter.shortcuts = interpreter_shortcuts(interpreter);
    if (!plain)
        translator->emitter.features =
            (struct host_features){HOST_HAS("bmi2"), HOST_HAS("fma"), HOST_HAS("sse4.1"),
                                   HOST_HAS("bmi2") && HOST_HAS("bmi") && HOST_HAS("popcnt")};
    fill_constants(&translator->frame);
    translator_forget_code(translator);
    catch_faults();
    return translator;
}

void translator_destroy(struct translator *translator)
{
    if (!translator)
        return;
    map_free(&translator->emitter.units);
    free(translator->emitter.recoveries);
    arena_free(&translator->emitter.vector_sites);
    munmap(translator->code, CODE_BYTES);
    free(translator);
}

void translator_forget_code(struct translator *translator)
{
    struct emitter *emitter = &translator->emitter;
    arena_free(&emitter->vector_sites);
    map_free(&emitter->units);
    emitter->recovery_count = 0;
    emitter->hot.at = translator->code;
    emitter->cold.at = translator->code + SECTION_BYTES;
    translator->enter = (entry_stub *)emit_stubs(emitter);
    translator->frame.unlinked_jump = NULL;
    /* No jump goes to an odd address. */
    memset(translator->frame.jump_cache, 1, sizeof translator->frame.jump_cache);
}

static const uint8_t *find_unit(struct translator *translator, uint64_t pc)
{
    struct emitter *emitter = &translator->emitter;
    const uint8_t *unit = map_get(&emitter->units, pc);
    if (unit)
        return unit;
    size_t hot_bytes = (size_t)(emitter->hot.at - translator->code);
    size_t cold_bytes = (size_t)(emitter->cold.at - translator->code) - SECTION_BYTES;
    if (larger(hot_bytes, cold_bytes) > SECTION_BYTES - UNIT_INSTRUCTIONS * INSTRUCTION_ROOM_BYTES)
        translator_forget_code(translator);
    return emit_unit(emitter, translator->memory, pc);
}

/* mxcsr is slow to load, so flags that the guest has raised anyway are left standing. */
static enum exit run_unit(struct translator *translator, const uint8_t *unit, void *stamps_or_addresses)
{
    static const uint32_t host_modes[8] = {[ROUND_TO_ZERO] = 3, [ROUND_DOWN] = 1, [ROUND_UP] = 2};
    struct frame *frame = &translator->frame;
    uint32_t mxcsr = GET_MXCSR();
    frame->mxcsr_control = MXCSR_DEFAULT | host_modes[frame->cpu.frm] << MXCSR_ROUNDING_SHIFT;
    if ((mxcsr & ~MXCSR_FLAGS) != frame->mxcsr_control || frame->guest_flags[mxcsr & MXCSR_FLAGS] & ~frame->cpu.fflags)
        SET_MXCSR(frame->mxcsr_control);

    running = &translator->emitter;
    enum exit exit = translator->enter(frame, unit, translator->guest_base, stamps_or_addresses);
    running = NULL;

    frame->cpu.fflags |= frame->guest_flags[GET_MXCSR() & MXCSR_FLAGS];
    if (frame->mxcsr_control != MXCSR_DEFAULT)
        SET_MXCSR(MXCSR_DEFAULT);
    return exit;
}

static struct code_block *logged_block(uint64_t word)
{
    return (struct code_block *)word; // NOLINT(performance-no-int-to-ptr)
}

/* Turns the log of so many instructions into runs. Its last block may have run only in part. */
static void add_runs(const uint64_t *log, uint64_t instructions, uint64_t next_pc, struct trace *trace)
{
    struct livesim_run *run = trace->runs + trace->run_count;
    size_t address_count = trace->address_count;
    trace->count += instructions;
    for (; instructions > 0; run++) {
        struct code_block *block = logged_block(*log++);
        if (__builtin_expect(block->count > instructions, false))
            block = block_prefix(block, instructions);
        *run = (struct livesim_run){.block = &block->shown};
        if (__builtin_expect(block->tally[LIVESIM_OPERATION_DIVIDE], false)) {
            run->has_quotient = true;
            run->quotient_bits = (uint8_t)quotient_bits(log[0], log[1]);
            log += 2;
        }
        instructions -= block->count;
        address_count += block->address_count;
        unsigned kind = block->branch.branch;
        uint64_t following = instructions ? logged_block(*log)->pc : next_pc | asid_part(block->pc);
        run->taken = (kind > LIVESIM_BRANCH_CONDITIONAL) | (following != block->end_pc);
        run->target = branch_is_direct(kind) ? block->branch.target : following;
    }
    trace->run_count = (size_t)(run - trace->runs);
    trace->address_count = address_count;
    trace->values = NULL;
}

static enum stop interpret(struct translator *translator, uint64_t instructions, struct trace *trace)
{
    struct cpu *cpu = &translator->frame.cpu;
    if (!translator->emitter.streams)
        trace_clear(trace);
    enum stop stop = interpreter_run(translator->emitter.interpreter, cpu, instructions, trace);
    if (translator->stamps)
        stamps_note(translator->stamps, trace, cpu->retired);
    return stop;
}

static void take_cpu(struct translator *translator, const struct cpu *cpu)
{
    struct frame *frame = &translator->frame;
    memcpy(&frame->cpu, cpu, cpu_used_bytes(cpu));
    if (frame->vector_capacities[0] != vector_register_bytes(&cpu->vector))
        for (size_t vtype = 0; vtype < COUNT_OF(frame->vector_capacities); vtype++)
            frame->vector_capacities[vtype] = (uint32_t)vector_capacity(&cpu->vector, vtype);
    frame->own_pages = translator->memory->own_pages;
    if (cpu != translator->last_cpu && translator->last_cpu)
        translator->paused = !map_get(&translator->emitter.units, cpu->pc);
    translator->last_cpu = cpu;
}

static bool has_room(const struct translator *translator, const struct trace *trace)
{
    return !translator->emitter.streams || (trace->count + MOST_BLOCK_INSTRUCTIONS <= TRACE_INSTRUCTIONS &&
                                            trace->address_count <= TRACE_ADDRESSES / 2);
}

enum stop translator_run(struct translator *translator, struct cpu *cpu, uint64_t until, struct trace *trace)
{
    struct frame *frame = &translator->frame;
    bool streams = translator->emitter.streams;
    /* Counting down to the horizon makes the budget itself the stamp. */
    uint64_t zero_at = translator->stamps ? translator->stamps->horizon
                       : streams          ? smaller(until, cpu->retired + TRACE_INSTRUCTIONS - trace->count)
                                          : until;
    enum stop stop = STOP_NONE;
    enum exit exit = EXIT_INTERPRET;
    take_cpu(translator, cpu);
    frame->budget_floor = zero_at - until;
    /* A pause can fall on any instruction. Finishing its block here keeps each such place from becoming a unit. */
    while (translator->paused && !stop && frame->cpu.retired < until && has_room(translator, trace)) {
        stop = interpret(translator, 1, trace);
        translator->paused = !trace->run_count || !block_of(&trace->runs[trace->run_count - 1])->branch.branch;
    }
    while (!stop && frame->cpu.retired < until && has_room(translator, trace)) {
        uint64_t pc = frame->cpu.pc, before = frame->cpu.retired;
        const uint8_t *unit = find_unit(translator, pc);
        if (exit == EXIT_LINK && frame->unlinked_jump)
            x86_retarget(frame->unlinked_jump, unit);
        if (exit == EXIT_LOOKUP)
            frame->jump_cache[pc / 2 % JUMP_CACHE_ENTRIES] = (struct jump_cache_entry){pc, unit};

        frame->budget = zero_at - before;
        frame->log_end = translator->log;
        exit =
            run_unit(translator, unit,
                     translator->stamps ? (void *)translator->stamps->lines : trace->addresses + trace->address_count);
        frame->cpu.retired = zero_at - frame->budget;
        if (streams)
            add_runs(translator->log, frame->cpu.retired - before, frame->cpu.pc, trace);

        uint64_t left = until - frame->cpu.retired;
        bool is_for_interpreter =
            exit == EXIT_INTERPRET || exit == EXIT_VECTORS || (exit == EXIT_BUDGET && zero_at >= until);
        if (left && is_for_interpreter && has_room(translator, trace))
            stop = interpret(translator, exit == EXIT_INTERPRET ? 1 : left, trace);
    }
    translator->paused = !stop && frame->cpu.retired == until;
    memcpy(cpu, &frame->cpu, cpu_used_bytes(cpu));
    return stop;
}
