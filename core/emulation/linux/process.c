#include "core/emulation/linux/process.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/units.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/symbols.h"
#include "core/emulation/linux/syscall.h"
#include "core/emulation/riscv/extensions.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool process_open(struct process *process, const struct program *program, const struct world *world,
                  struct error *error)
{
    *process = (struct process){.program = program, .random = random_seeded(0, RANDOM_GUEST)};
    journal_open(&process->journal, world->replay, world->journal);
    scheduler_open(process);
    if (!address_space_open(&process->space, error) || !process_load(process, error) ||
        !files_open_streams(process, world, error))
        return false;
    return world->replay || !program->folder || chdir(program->folder) == 0 ||
           reject(error, "%s: %s", program->folder, strerror(errno));
}

void process_close(struct process *process)
{
    mappings_write_back(process, 0, GUEST_SPACE_BYTES);
    for (size_t i = 0; i < process->mappings.count; i++)
        free(process->mappings.items[i].name);
    free(process->mappings.items);
    files_close_all(process);
    address_space_close(&process->space);
    journal_close(&process->journal);
    for (size_t i = 0; i < process->thread_count; i++)
        free(process->threads[i]);
    free(process->threads);
    free(process->ended_thread);
    free(process->pending_signals);
    free(process->warned_calls);
    free(process->missing_file);
}

static void add_library(const struct process *process, const struct mapping *mapping, struct symbols *symbols)
{
    struct buffer image = {0};
    struct executable library;
    struct error ignored;
    char *path = program_host_path(process->program, mapping->name);
    bool readable =
        read_file(path, MOST_EXECUTABLE_BYTES, &image, &ignored) && executable_parse(&image, &library, &ignored);
    for (size_t i = 0; readable && i < library.segment_count; i++) {
        const struct segment *segment = &library.segments[i];
        if (segment->access & ACCESS_EXECUTE && page_of(segment->file_offset) == mapping->offset)
            symbols_add(symbols, &image, mapping->start - page_of(segment->address));
    }
    buffer_free(&image);
    free(path);
}

void process_symbols(const struct process *process, struct symbols *symbols)
{
    *symbols = (struct symbols){0};
    symbols_add(symbols, &process->program->image, 0);
    for (size_t i = 0; i < process->mappings.count && !process->journal.replaying; i++) {
        const struct mapping *mapping = &process->mappings.items[i];
        if (mapping->name && strcmp(mapping->name, program_own_path(process->program)) != 0 &&
            address_space_allows(&process->space, mapping->start, 1, ACCESS_EXECUTE))
            add_library(process, mapping, symbols);
    }
}

/* "0x10632 (main+0x12)", or the number alone if no symbol covers it. The caller frees it. */
static char *describe_address(const struct process *process, uint64_t address)
{
    struct symbols symbols;
    process_symbols(process, &symbols);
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
    fail(&process->failure, "%s: %s at %s, after %lu instructions", process->program->arguments.items[0], what, place,
         process->cpu->retired);
    free(place);
    process->ended = process->failed = true;
    process->exit_status = signal ? 128 + signal : 1;
}

static void fault_access(struct process *process, const char *access)
{
    uint64_t address = process->cpu->fault_address, stack_bottom = process_stack_bottom(process);
    bool mapped = address_space_region(&process->space, address),
         overflow = address < stack_bottom && address >= mapping_limit(process->program);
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
    error_append(&process->failure, "; LiveSim does not run that, so rebuild with -march=" GUEST_ARCHITECTURE);
}

static void act_on(struct process *process, enum stop stop)
{
    const struct cpu *cpu = process->cpu;
    switch (stop) {
    case STOP_NONE:
    case STOP_WATCHED: break;
    case STOP_SYSTEM_CALL: syscall_run(process); break;
    case STOP_CODE_CHANGED: process->space.code_lost = true; break;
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
        mappings_write_back(process, 0, GUEST_SPACE_BYTES);
    if (process->failed)
        *error = process->failure;
    return !process->failed;
}
