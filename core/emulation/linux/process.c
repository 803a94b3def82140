#include "core/emulation/linux/process.h"

#include "core/base/allocate.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/syscall.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static uint64_t page_of(uint64_t address)
{
    return address & -(uint64_t)PAGE_BYTES;
}

static bool load_segments(struct process *process, const struct executable *executable)
{
    struct address_space *space = &process->space;
    uint64_t loaded_end = 0;
    unsigned last_access = 0;
    for (size_t i = 0; i < executable->segment_count; i++) {
        const struct segment *segment = &executable->segments[i];
        uint64_t start = page_of(segment->address),
                 end = round_up(segment->address + segment->memory_bytes, PAGE_BYTES);
        /* A page that two segments share serves both. */
        uint64_t fresh = larger(start, loaded_end);
        if ((fresh < end && !address_space_map(space, fresh, end - fresh, ACCESS_WRITE)) ||
            !address_space_protect(space, start, end - start, ACCESS_WRITE))
            return false;
        memcpy(space->base + segment->address, process->program->image.data + segment->file_offset,
               segment->file_bytes);
        if (!address_space_protect(space, start, end - start, segment->access) ||
            (start < fresh && !address_space_protect(space, start, PAGE_BYTES, segment->access | last_access)))
            return false;
        loaded_end = end;
        last_access = segment->access;
    }
    process->heap_start = process->heap_end = loaded_end;
    return true;
}

static uint64_t push(struct process *process, const void *bytes, size_t count)
{
    uint64_t *stack = &process->cpu.x[REGISTER_SP];
    *stack -= count;
    memcpy(process->space.base + *stack, bytes, count);
    return *stack;
}

/* Pushes the words, first lowest, and fills in a pointer to each. */
static void push_words(struct process *process, const struct words *words, uint64_t *pointers)
{
    for (size_t i = words->count; i-- > 0;)
        pointers[i] = push(process, words->items[i], strlen(words->items[i]) + 1);
}

static size_t stack_bytes_of(const struct words *words)
{
    size_t bytes = 0;
    for (size_t i = 0; i < words->count; i++)
        bytes += strlen(words->items[i]) + 1 + sizeof(uint64_t);
    return bytes;
}

static void build_stack(struct process *process, const struct executable *executable)
{
    const struct words *arguments = &process->program->arguments, *environment = &process->program->environment;
    size_t count = 1 + arguments->count + 1 + environment->count + 1;
    uint64_t *pointers = allocate(count, sizeof *pointers);
    process->cpu.x[REGISTER_SP] = STACK_TOP - sizeof(uint64_t);
    pointers[0] = arguments->count;
    push_words(process, environment, pointers + arguments->count + 2);
    push_words(process, arguments, pointers + 1);

    uint64_t noise[] = {random_next(&process->random), random_next(&process->random)}, extensions = 0;
    for (const char *letter = "imafdc"; *letter; letter++)
        extensions |= 1UL << (*letter - 'a');
    const uint64_t auxiliary[][2] = {
        {AT_PHDR, executable->headers_address},
        {AT_PHENT, sizeof(Elf64_Phdr)},
        {AT_PHNUM, executable->header_count},
        {AT_PAGESZ, PAGE_BYTES},
        {AT_BASE, 0},
        {AT_FLAGS, 0},
        {AT_ENTRY, executable->entry},
        {AT_UID, GUEST_UID},
        {AT_EUID, GUEST_UID},
        {AT_GID, GUEST_UID},
        {AT_EGID, GUEST_UID},
        {AT_HWCAP, extensions},
        {AT_CLKTCK, 100},
        {AT_RANDOM, push(process, noise, sizeof noise)},
        {AT_SECURE, 0},
        {AT_EXECFN, pointers[1]},
        {AT_NULL, 0},
    };
    uint64_t *stack = &process->cpu.x[REGISTER_SP];
    *stack -= (*stack - sizeof auxiliary - count * sizeof *pointers) % 16;
    push(process, auxiliary, sizeof auxiliary);
    push(process, pointers, count * sizeof *pointers);
    free(pointers);
}

static bool open_streams(struct process *process, const struct world *world, struct error *error)
{
    for (int i = 0; i < 3; i++) {
        struct stat status;
        if (fstat(world->streams[i], &status) < 0)
            continue;
        bool plain_input = i == STDIN_FILENO && S_ISREG(status.st_mode);
        process->files[i] =
            (struct guest_file){fcntl(world->streams[i], F_DUPFD_CLOEXEC, 3), world->disguise_streams && !plain_input};
        if (process->files[i].host < 0)
            return fail(error, "cannot give the guest its streams: %s", strerror(errno));
    }
    return true;
}

bool process_open(struct process *process, const struct program *program, const struct world *world,
                  struct error *error)
{
    *process = (struct process){.program = program, .random = random_seeded(0, RANDOM_GUEST)};
    for (size_t i = 0; i < GUEST_FILES; i++)
        process->files[i].host = -1;
    process->replaying = world->replay;
    if (world->replay)
        process->replay = *world->replay;
    else
        process->journal = world->journal;

    struct executable executable;
    if (!executable_parse(&program->image, &executable, error) || !address_space_open(&process->space, error))
        return false;
    if (stack_bytes_of(&program->arguments) + stack_bytes_of(&program->environment) > STACK_BYTES / 4)
        return reject(error, "the guest's arguments and environment take more than 2 MiB");
    unsigned stack_access = ACCESS_WRITE | (executable.executable_stack ? ACCESS_EXECUTE : 0);
    if (!load_segments(process, &executable) ||
        !address_space_map(&process->space, STACK_TOP - STACK_BYTES, STACK_BYTES, stack_access))
        return fail(error, "%s: out of memory while loading it", program->path);
    build_stack(process, &executable);
    process->cpu.pc = executable.entry;
    return process->replaying || open_streams(process, world, error);
}

void process_close(struct process *process)
{
    for (size_t i = 0; i < GUEST_FILES; i++)
        if (process->files[i].host >= 0)
            close(process->files[i].host);
    address_space_close(&process->space);
    free(process->warned_calls);
}

void process_abort(struct process *process, int signal, const char *format, ...)
{
    char what[512], *place = executable_describe_address(&process->program->image, process->cpu.pc);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    fail(&process->failure, "%s: %s at %s, after %lu instructions", process->program->arguments.items[0], what, place,
         process->cpu.retired);
    free(place);
    process->ended = process->failed = true;
    process->exit_status = signal ? 128 + signal : 1;
}

static void abort_access(struct process *process, const char *access)
{
    uint64_t address = process->cpu.fault_address, stack_bottom = STACK_TOP - STACK_BYTES;
    bool overflow = address < stack_bottom && address >= MAPPING_LIMIT;
    process_abort(process, SIGSEGV, "segmentation fault: %s %s address 0x%lx%s", access,
                  address_space_region(&process->space, address) ? "protected" : "unmapped", address,
                  overflow ? " (its 8 MiB stack overflowed)" : "");
}

static void abort_fetch(struct process *process)
{
    /* The place itself has no name, so say where the last call came from. */
    char *caller = executable_describe_address(&process->program->image, process->cpu.x[REGISTER_RA]);
    process_abort(process, SIGSEGV, "segmentation fault: with return address %s, it jumped to where there is no code",
                  caller);
    free(caller);
}

bool process_handle(struct process *process, enum stop stop, struct error *error)
{
    uint64_t detail = process->cpu.fault_address;
    switch (stop) {
    case STOP_NONE: break;
    case STOP_SYSTEM_CALL: syscall_run(process); break;
    case STOP_CODE_CHANGED: process->space.code_lost = true; break;
    case STOP_BREAKPOINT: process_abort(process, SIGTRAP, "breakpoint or trap instruction"); break;
    case STOP_ILLEGAL: process_abort(process, SIGILL, "illegal instruction 0x%08lx (not in RV64GC)", detail); break;
    case STOP_FETCH_FAULT: abort_fetch(process); break;
    case STOP_LOAD_FAULT: abort_access(process, "load from"); break;
    case STOP_STORE_FAULT: abort_access(process, "store to"); break;
    case STOP_MISALIGNED_ATOMIC: process_abort(process, SIGBUS, "misaligned atomic access to 0x%lx", detail); break;
    }
    if (process->failed)
        *error = process->failure;
    return !process->failed;
}
