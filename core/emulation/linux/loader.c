/* What execve does: the segments of a program and its dynamic linker, and the first stack. */
#include "base/allocate.h"
#include "base/units.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/riscv/extensions.h"

#include <elf.h>
#include <string.h>

static bool load_segments(struct process *process, const struct buffer *image, const struct executable *executable,
                          const char *name, struct hash content)
{
    struct address_space *space = space_of(process);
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
        memcpy(space->base + segment->address, image->data + segment->file_offset, segment->file_bytes);
        if (!address_space_protect(space, start, end - start, segment->access) ||
            (start < fresh && !address_space_protect(space, start, PAGE_BYTES, segment->access | last_access)))
            return false;
        struct mapping mapping = {.start = start,
                                  .end = round_up(segment->address + segment->file_bytes, PAGE_BYTES),
                                  .offset = page_of(segment->file_offset),
                                  .name = copy_text(name),
                                  .source = content.low};
        sharing_map(process, &mapping);
        mappings_add(process, mapping);
        loaded_end = end;
        last_access = segment->access;
    }
    return true;
}

static uint64_t push(struct process *process, const void *bytes, size_t count)
{
    uint64_t *stack = &process->cpu->x[REGISTER_SP];
    *stack -= count;
    memcpy(space_of(process)->base + *stack, bytes, count);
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
    const struct words *arguments = &memory_of(process)->program.arguments,
                       *environment = &memory_of(process)->program.environment;
    size_t count = 1 + arguments->count + 1 + environment->count + 1;
    uint64_t *pointers = allocate(count, sizeof *pointers);
    process->cpu->x[REGISTER_SP] = STACK_TOP - sizeof(uint64_t);
    pointers[0] = arguments->count;
    push_words(process, environment, pointers + arguments->count + 2);
    push_words(process, arguments, pointers + 1);

    uint64_t noise[] = {random_next(&task_of(process)->random), random_next(&task_of(process)->random)}, extensions = 0;
    for (const char *letter = process->is_of_format_2 ? "imafdc" : GUEST_LETTERS; *letter; letter++)
        extensions |= 1UL << (*letter - 'a');
    const uint64_t auxiliary[][2] = {
        {AT_PHDR, executable->headers_address},
        {AT_PHENT, sizeof(Elf64_Phdr)},
        {AT_PHNUM, executable->header_count},
        {AT_PAGESZ, PAGE_BYTES},
        {AT_BASE, memory_of(process)->linker_start},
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
        {AT_MINSIGSTKSZ, signal_frame_bytes(process->cpu, true)},
    };
    /* The size of a frame is given only where the constant of older programs is too small. */
    size_t auxiliary_bytes =
        sizeof auxiliary -
        (signal_frame_bytes(process->cpu, true) > SMALLEST_SIGNAL_STACK_BYTES ? 0 : sizeof *auxiliary);
    uint64_t *stack = &process->cpu->x[REGISTER_SP];
    *stack -= (*stack - count * sizeof *pointers) % 16;
    push(process, (uint64_t[]){AT_NULL, 0}, sizeof *auxiliary);
    push(process, auxiliary, auxiliary_bytes);
    push(process, pointers, count * sizeof *pointers);
    free(pointers);
}

static bool load_linker(struct process *process, const struct buffer *image, const struct executable *executable,
                        struct error *error)
{
    struct executable linker;
    if (!executable_parse(image, &linker, error))
        return false;
    uint64_t start = page_of(linker.segments[0].address), bytes = round_up(linker.end, PAGE_BYTES) - start;
    memory_of(process)->linker_start =
        address_space_find_free(space_of(process), bytes, mapping_limit(&memory_of(process)->program));
    memory_of(process)->linker_end = memory_of(process)->linker_start + bytes;
    executable_move(&linker, memory_of(process)->linker_start - start);
    process->cpu->pc = linker.entry;
    return (memory_of(process)->linker_start &&
            load_segments(process, image, &linker, executable->linker_path, hash_bytes(image->data, image->size))) ||
           fail(error, "%s: out of memory while loading it", executable->linker_path);
}

static bool place_signal_return(struct address_space *space)
{
    /* li a7, 139; ecall. Unwinders know a signal's frame by these words. */
    static const uint32_t code[] = {0x08b00893, 0x00000073};
    return address_space_map(space, SIGNAL_RETURN_ADDRESS, PAGE_BYTES, ACCESS_WRITE) &&
           memcpy(space->base + SIGNAL_RETURN_ADDRESS, code, sizeof code) &&
           address_space_protect(space, SIGNAL_RETURN_ADDRESS, PAGE_BYTES, ACCESS_EXECUTE);
}

bool process_load(struct process *process, const struct program *program, struct error *error)
{
    struct executable executable;
    if (!executable_parse(&program->image, &executable, error))
        return false;
    uint64_t stack_bytes = first_stack_bytes(program);
    if (stack_bytes_of(&program->arguments) + stack_bytes_of(&program->environment) > stack_bytes / 4)
        return reject(error, "the guest's arguments and environment take more than %s, a quarter of its --stack",
                      format_exact((double)stack_bytes / 4, UNIT_BYTES).text);
    unsigned stack_access = ACCESS_WRITE | (executable.executable_stack ? ACCESS_EXECUTE : 0) |
                            (stack_bytes > DEFAULT_STACK_BYTES ? MAPPED_SPARSELY : 0);
    struct hash content = process->executables[space_of(process)->asids.code >> GUEST_ADDRESS_BITS].hash;
    if (!load_segments(process, &program->image, &executable, program_own_path(program), content) ||
        !address_space_map(space_of(process), STACK_TOP - stack_bytes, stack_bytes, stack_access) ||
        !place_signal_return(space_of(process)))
        return fail(error, "%s: out of memory while loading it", program->path);
    memory_of(process)->heap_start = memory_of(process)->heap_end = round_up(executable.end, PAGE_BYTES);
    process->cpu->pc = executable.entry;
    if (executable.linker_path && !load_linker(process, &program->linker, &executable, error))
        return false;
    build_stack(process, &executable);
    return true;
}
