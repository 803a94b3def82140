#include "core/emulation/linux/process.h"

#include "base/allocate.h"

#include "base/units.h"
#include "core/emulation/linux/executables.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/symbols.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/riscv/extensions.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool process_open(struct process *process, const struct program *program, const struct world *world,
                  struct error *error)
{
    *process = (struct process){.program = program,
                                .is_of_format_2 = program->is_of_format_2,
                                .has_older_kernel = program->has_older_kernel,
                                .first_stack_bytes = first_stack_bytes(program)};
    process->keeps_code = world->journal;
    journal_open(&process->journal, world->replay, world->journal);
    struct guest_task *task = process->task_of_host = task_add(process);
    task->random = random_seeded(0, RANDOM_GUEST);
    /* As a shell starts it, the first task leads a group in its parent's session. */
    task->session = process->has_older_kernel ? task->id : task->parent;
    if (!(task->memory = memory_add(process, error)))
        return false;
    task->memory->users = 1;
    program_copy_command(&task->memory->program, program);
    executables_add(process, program);
    scheduler_open(process);
    thread_name_after(process->thread, program_own_path(program));
    if (!process_load(process, program, error) || !files_open_streams(process, world, error))
        return false;
    return world->replay || !program->folder || chdir(program->folder) == 0 ||
           reject(error, "%s: %s", program->folder, strerror(errno));
}

void process_close(struct process *process)
{
    if (!process->journal.replaying)
        mappings_write_all_back(process);
    tasks_close_all(process);
    executables_free(process);
    files_close_all(process);
    journal_close(&process->journal);
    for (size_t i = 0; i < process->thread_count; i++)
        free(process->threads[i]);
    free(process->threads);
    free(process->ended_thread);

    free(process->mapped_files);
    free(process->warned_calls);
    free(process->missing_file);
}

/* "0x10632 (main+0x12)", or the number alone if no symbol covers it. The caller frees it. */
static char *describe_address(const struct process *process, uint64_t address)
{
    struct symbols symbols;
    memory_symbols(process, memory_of(process), &symbols);
    char *place = symbols_place(&symbols, address),
         *text = symbols_find(&symbols, address) ? format_text("0x%lx (%s)", address, place) : copy_text(place);
    free(place);
    symbols_free(&symbols);
    return text;
}

void process_abort(struct process *process, int signal, const char *format, ...)
{
    if (process->failed)
        return;
    char what[1024], *place = describe_address(process, process->thread->cpu.pc);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    struct error failure;
    fail(&failure, "%s: %s at %s, after %lu instructions", memory_of(process)->program.arguments.items[0], what, place,
         process->cpu->retired);
    free(place);
    if (signal && !is_first_task(process, task_of(process))) {
        if (!process->journal.replaying)
            warning("process %lu ended: %s", task_of(process)->id, failure.message);
        task_exit(process, (uint64_t)signal);
        return;
    }
    process->failure = failure;
    process->ended = process->failed = true;
    process->exit_status = signal ? 128 + signal : 1;
}

static void fault_access(struct process *process, const char *access)
{
    uint64_t address = process->cpu->fault_address, stack_bottom = process_stack_bottom(process);
    bool mapped = address_space_region(space_of(process), address),
         overflow = address < stack_bottom && address >= mapping_limit(&memory_of(process)->program);
    char hint[96] = "";
    if (overflow)
        snprintf(hint, sizeof hint, " (its %s stack overflowed; --stack gives it more)",
                 format_exact((double)(STACK_TOP - stack_bottom), UNIT_BYTES).text);
    if (signal_fault(process, SIGSEGV, mapped ? SEGV_ACCERR : SEGV_MAPERR, address))
        return;
    if (access) {
        process_abort(process, SIGSEGV, "segmentation fault: %s %s address 0x%lx%s", access,
                      mapped ? "protected" : "unmapped", address, hint);
        return;
    }
    /* The place itself has no name, so say where the last call came from. */
    char *caller = describe_address(process, process->cpu->x[REGISTER_RA]);
    process_abort(process, SIGSEGV, "segmentation fault: with return address %s, it jumped to where there is no code",
                  caller);
    free(caller);
}

static void fault_illegal(struct process *process)
{
    uint32_t bits = (uint32_t)process->cpu->fault_address;
    const char *extension = extension_of(bits);
    if (signal_fault(process, SIGILL, ILL_ILLOPC, process->cpu->pc))
        return;
    if (!extension) {
        process_abort(process, SIGILL, "illegal instruction 0x%08x", bits);
        return;
    }
    process_abort(process, SIGILL, "illegal instruction 0x%08x, of %s,", bits, extension);
    if (process->failed)
        error_append(&process->failure, "; LiveSim does not run that, so rebuild with -march=" GUEST_ARCHITECTURE);
}

static void act_on(struct process *process, enum stop stop)
{
    const struct cpu *cpu = process->cpu;
    switch (stop) {
    case STOP_NONE:
    case STOP_FIRST_STORE:
    case STOP_WATCHED: break;
    case STOP_SYSTEM_CALL: syscall_run(process); break;
    case STOP_CODE_CHANGED: space_of(process)->code_lost = true; break;
    case STOP_BREAKPOINT:
        if (!signal_fault(process, SIGTRAP, TRAP_BRKPT, cpu->pc))
            process_abort(process, SIGTRAP, "breakpoint or trap instruction");
        break;
    case STOP_ILLEGAL: fault_illegal(process); break;
    case STOP_FETCH_FAULT: fault_access(process, NULL); break;
    case STOP_LOAD_FAULT: fault_access(process, "load from"); break;
    case STOP_STORE_FAULT: fault_access(process, "store to"); break;
    case STOP_MISALIGNED_ATOMIC:
        if (!signal_fault(process, SIGBUS, BUS_ADRALN, cpu->fault_address))
            process_abort(process, SIGBUS, "misaligned atomic access to 0x%lx", cpu->fault_address);
        break;
    }
}

bool process_handle(struct process *process, enum stop stop, struct error *error)
{
    return !process_needs_handling(process, stop) ||
           process_end_turn(process, stop, scheduler_turn_length(process), error);
}

bool process_end_turn(struct process *process, enum stop stop, uint64_t nanoseconds, struct error *error)
{
    scheduler_end_turn(process, nanoseconds);
    if (!process->ended)
        act_on(process, stop);
    scheduler_begin_turn(process);
    if (process->ended)
        mappings_write_all_back(process);
    if (process->failed)
        *error = process->failure;
    return !process->failed;
}
