/* Calls that shape the address space. */
#include "base/allocate.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <fcntl.h>
#include <sys/resource.h>

enum {
    GUEST_MAP_SHARED = 1,
    GUEST_MAP_SHARED_VALIDATE = 3,
    GUEST_MAP_TYPE = 0xf,
    GUEST_MAP_FIXED = 0x10,
    GUEST_MAP_ANONYMOUS = 0x20,
    GUEST_MAP_LOCKED = 0x2000,
    GUEST_MAP_NORESERVE = 0x4000,
    GUEST_MAP_STACK = 0x20000,
    GUEST_MAP_FIXED_NOREPLACE = 0x100000,
    GUEST_MAP_VALID = 0x17f933, /* the flags that MAP_SHARED_VALIDATE lets pass */
    GUEST_MREMAP_MAYMOVE = 1,
    GUEST_MREMAP_FIXED = 2,
    GUEST_PROT_SEM = 8,
    GUEST_PROT_GROWSDOWN = 0x1000000,
    ANY_ACCESS = ACCESS_READ | ACCESS_WRITE | ACCESS_EXECUTE,
};

static bool is_usable(uint64_t start, uint64_t bytes)
{
    return start % PAGE_BYTES == 0 && start >= LOWEST_GUEST_ADDRESS && start < STACK_TOP && bytes <= STACK_TOP - start;
}

/* Were the guest simply refused, what it does would depend on the host, and a replay could go another way. */
static int64_t host_refused(struct process *process)
{
    process_abort(process, 0, "the host is out of memory, or of mappings (ulimit -d, vm.max_map_count), for a request");
    return -ENOMEM;
}

/* Whether so many more bytes fit the limits on addresses and on data. Neither counts the first stack, which is all
 * mapped here, while on Linux it grows as it is used. */
static bool fits_limits(const struct process *process, uint64_t bytes, bool is_data)
{
    const struct guest_task *task = task_of(process);
    const struct address_space *space = space_of(process);
    if (!(task->changed_limits & (1 << RLIMIT_AS | 1 << RLIMIT_DATA)))
        return true;
    uint64_t all = bytes, data = bytes;
    for (const struct region *region = space->regions; region < space->regions + space->region_count; region++) {
        const struct mapping *mapping = mappings_find(process, region->start);
        uint64_t size = region->end < STACK_TOP ? region->end - region->start : 0;
        all += size;
        data += region->access & ACCESS_WRITE && !(mapping && mapping->shared) ? size : 0;
    }
    return all <= task_limit(process, task, RLIMIT_AS) && (!is_data || data <= task_limit(process, task, RLIMIT_DATA));
}

static int64_t sys_brk(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = space_of(process);
    uint64_t old_end = whole_pages(memory_of(process)->heap_end), new_end = whole_pages(arguments[0]);
    if (arguments[0] < memory_of(process)->heap_start || new_end > mapping_limit(&memory_of(process)->program) ||
        (new_end > old_end &&
         !(address_space_is_free(space, old_end, new_end - old_end) && fits_limits(process, new_end - old_end, true))))
        return (int64_t)memory_of(process)->heap_end;
    if ((new_end > old_end && !address_space_map(space, old_end, new_end - old_end, ACCESS_WRITE)) ||
        (new_end < old_end && !address_space_unmap(space, new_end, old_end - new_end)))
        return host_refused(process);
    if (new_end > old_end)
        marks_renew(&memory_of(process)->marks, old_end, new_end);
    else if (new_end < old_end)
        marks_remove(&memory_of(process)->marks, new_end, old_end, ALL_MARKS);
    memory_of(process)->heap_end = arguments[0];
    return (int64_t)memory_of(process)->heap_end;
}

static int64_t check_file(const struct file *file, const uint64_t *arguments)
{
    bool shared = arguments[3] & GUEST_MAP_SHARED, writable = arguments[2] & ACCESS_WRITE;
    if (!file || file->kind != FILE_HOST || file->disguised)
        return file ? -ENODEV : -EBADF;
    if ((arguments[3] & GUEST_MAP_TYPE) == GUEST_MAP_SHARED_VALIDATE && arguments[3] & ~(uint64_t)GUEST_MAP_VALID)
        return -EOPNOTSUPP;
    if (shared && writable && file->is_sealed)
        return -EPERM;
    uint64_t mode = file->flags & GUEST_O_ACCESS;
    return mode == O_WRONLY || (shared && writable && mode != O_RDWR) ? -EACCES : 0;
}

/* Each mapping is a copy, so stores to one of two that share would not show in the other. */
static int64_t check_alias(struct process *process, const struct file *file, struct mapping mapping, bool writable)
{
    return file && mapping.shared && mappings_alias(process, file, mapping, writable)
               ? syscall_unsupported(process, "a second shared mapping of the same part of a file")
               : 0;
}

int64_t memory_populate(struct process *process, struct mapping mapping, uint64_t file, unsigned access)
{
    struct address_space *space = space_of(process);
    uint64_t bytes = mapping.end - mapping.start;
    if (!address_space_map(space, mapping.start, bytes, file ? ACCESS_WRITE : access))
        return host_refused(process);
    int64_t problem = file ? mappings_fill(process, file, mapping.start, bytes, mapping.offset) : 0;
    if (file && (problem ? !address_space_unmap(space, mapping.start, bytes)
                         : !address_space_protect(space, mapping.start, bytes, access)))
        return host_refused(process);
    if (!problem)
        sharing_map(process, &mapping);
    return problem;
}

static void remember(struct process *process, struct mapping mapping)
{
    mapping.name = mapping.name ? copy_text(mapping.name) : NULL;
    if (mapping.name || mapping.shared)
        mappings_add(process, mapping);
}

static int64_t sys_mmap(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = space_of(process);
    uint64_t start = arguments[0], bytes = whole_pages(arguments[1]), flags = arguments[3];
    bool from_file = !(flags & GUEST_MAP_ANONYMOUS), fixed = flags & (GUEST_MAP_FIXED | GUEST_MAP_FIXED_NOREPLACE);
    if (!bytes || arguments[5] % PAGE_BYTES || (int64_t)arguments[5] < 0 || (fixed && !is_usable(start, bytes)))
        return -EINVAL;
    if (!(flags & GUEST_MAP_TYPE) || (flags & GUEST_MAP_TYPE) > GUEST_MAP_SHARED_VALIDATE - (from_file ? 0U : 1U))
        return -EINVAL;
    bool available = is_usable(start, bytes) && address_space_is_free(space, start, bytes);
    if (flags & GUEST_MAP_FIXED_NOREPLACE && !available)
        return -EEXIST;
    if (!fixed && !available)
        start = address_space_find_free(space, bytes, mapping_limit(&memory_of(process)->program));
    bool replaces = fixed && address_space_allows(space, start, bytes, 0);
    if (!start ||
        (!replaces && !fits_limits(process, bytes, arguments[2] & ACCESS_WRITE && !(flags & GUEST_MAP_SHARED))))
        return -ENOMEM;
    const struct file *file = from_file ? file_of(process, arguments[4]) : NULL;
    uint64_t number = file ? file_number(process, file) : 0;
    struct mapping mapping = {start,
                              start + bytes,
                              arguments[5],
                              file ? file->name : NULL,
                              flags & GUEST_MAP_SHARED,
                              flags & GUEST_MAP_SHARED || number < GUEST_DESCRIPTORS / 4 ? number : 0,
                              0,
                              file ? file->identity : 0};
    if (mapping.shared)
        mapping.object = file && file->inode ? file->inode : 2 * ++process->shared_objects;
    int64_t problem = from_file ? check_file(file, arguments) : 0;
    if (problem || (problem = check_alias(process, file, mapping, arguments[2] & ACCESS_WRITE)))
        return problem;
    mappings_cut(process, start, start + bytes);
    unsigned sparse = flags & (GUEST_MAP_NORESERVE | GUEST_MAP_STACK) ? MAPPED_SPARSELY : 0;
    problem = memory_populate(process, mapping, number, (arguments[2] & ANY_ACCESS) | (file ? 0 : sparse));
    if (problem)
        return problem;
    remember(process, mapping);
    marks_renew(&memory_of(process)->marks, start, start + bytes);
    if (flags & GUEST_MAP_LOCKED)
        marks_add(&memory_of(process)->marks, start, start + bytes, MARK_LOCKED);
    return (int64_t)start;
}

int64_t memory_unmap(struct process *process, uint64_t start, uint64_t bytes)
{
    mappings_cut(process, start, start + bytes);
    marks_remove(&memory_of(process)->marks, start, start + bytes, ALL_MARKS);
    return address_space_unmap(space_of(process), start, bytes) ? 0 : host_refused(process);
}

static int64_t sys_munmap(struct process *process, const uint64_t *arguments)
{
    uint64_t bytes = whole_pages(arguments[1]);
    bool is_within = arguments[0] % PAGE_BYTES == 0 && arguments[0] < STACK_TOP && bytes <= STACK_TOP - arguments[0];
    return bytes && is_within ? memory_unmap(process, arguments[0], bytes) : -EINVAL;
}

int64_t memory_check_mapped(const struct process *process, const uint64_t *arguments)
{
    if (arguments[0] % PAGE_BYTES)
        return -EINVAL;
    return address_space_allows(space_of(process), arguments[0], whole_pages(arguments[1]), 0) ? 0 : -ENOMEM;
}

static int64_t check_may_write(struct process *process, uint64_t start, uint64_t end)
{
    int64_t problem = 0;
    for (size_t i = 0; i < memory_of(process)->mappings.count && !problem; i++) {
        struct mapping part = memory_of(process)->mappings.items[i];
        if (!part.shared || !part.file || part.end <= start || part.start >= end)
            continue;
        const struct file *file = &process->files.table[part.file];
        part.offset += larger(part.start, start) - part.start;
        part.start = larger(part.start, start);
        part.end = smaller(part.end, end);
        problem = (file->flags & GUEST_O_ACCESS) == O_RDONLY || file->is_sealed
                      ? -EACCES
                      : check_alias(process, file, part, true);
    }
    return problem;
}

static int64_t sys_mprotect(struct process *process, const uint64_t *arguments)
{
    int64_t problem = arguments[1] && arguments[2] & ~(uint64_t)(ANY_ACCESS | GUEST_PROT_SEM | GUEST_PROT_GROWSDOWN)
                          ? -EINVAL
                          : memory_check_mapped(process, arguments);
    if (problem || !arguments[1])
        return problem;
    if (arguments[2] & ACCESS_WRITE &&
        (problem = check_may_write(process, arguments[0], arguments[0] + whole_pages(arguments[1]))))
        return problem;
    if (!(arguments[2] & ANY_ACCESS))
        mappings_write_back(process, arguments[0], arguments[0] + arguments[1]);
    bool done =
        address_space_protect(space_of(process), arguments[0], whole_pages(arguments[1]), arguments[2] & ANY_ACCESS);
    return done ? 0 : host_refused(process);
}

/* `old` is where it is, and the rest of what is known of it. */
static int64_t remap(struct process *process, struct mapping old, uint64_t start, uint64_t bytes, unsigned access)
{
    uint64_t old_bytes = old.end - old.start, kept = smaller(old_bytes, bytes);
    struct mapping moved = old, added = old;
    moved.start = start;
    moved.end = added.end = start + bytes;
    added.start = start + kept;
    added.offset += kept;
    if (bytes > kept && old.name && !old.file)
        return syscall_unsupported(process, "growing a mapping of a file that is closed");
    if (start != old.start)
        mappings_cut(process, start, start + bytes);
    /* One mapping for all keeps the pages that move next to those that are added, in the host too. */
    if (start != old.start && !address_space_map(space_of(process), start, bytes, access))
        return host_refused(process);
    int64_t problem =
        bytes > kept && (old.file || start == old.start) ? memory_populate(process, added, old.file, access) : 0;
    if (problem)
        return problem;
    mappings_write_back(process, old.start, old.end);
    if (start != old.start)
        sharing_move(process, old.start, start, kept);
    if (start != old.start && !address_space_move(space_of(process), old.start, start, kept))
        return host_refused(process);
    if (start == old.start && kept < old_bytes)
        return memory_unmap(process, start + kept, old_bytes - kept) ? -ENOMEM : (int64_t)start;
    remember(process, moved);
    struct marks *marks = &memory_of(process)->marks;
    for (enum mark_kind kind = MARK_LOCKED; kind < ALL_MARKS; kind *= 2)
        if (marks_bytes(marks, old.start, old.start + PAGE_BYTES, kind))
            marks_add(marks, start, start + bytes, kind);
        else
            marks_remove(marks, start, start + bytes, kind);
    return start != old.start && memory_unmap(process, old.start, old_bytes) ? -ENOMEM : (int64_t)start;
}

static int64_t sys_mremap(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = space_of(process);
    uint64_t start = arguments[0], old_bytes = whole_pages(arguments[1]), bytes = whole_pages(arguments[2]),
             flags = (uint32_t)arguments[3];
    const struct region *region = address_space_region(space, start);
    const struct mapping *known = mappings_find(process, start);
    if (start % PAGE_BYTES || !old_bytes || !bytes || flags == GUEST_MREMAP_FIXED ||
        flags > (GUEST_MREMAP_MAYMOVE | GUEST_MREMAP_FIXED))
        return -EINVAL;
    if (!region || old_bytes > region->end - start || !is_usable(start, old_bytes))
        return -EFAULT;
    if (bytes > old_bytes &&
        !fits_limits(process, bytes - old_bytes, region->access & ACCESS_WRITE && !(known && known->shared)))
        return -ENOMEM;
    struct mapping old = known ? *known : (struct mapping){.start = start};
    old.offset += start - old.start;
    old.start = start;
    old.end = start + old_bytes;
    if (flags & GUEST_MREMAP_FIXED) {
        start = arguments[4];
        if (!is_usable(start, bytes) || (start < old.end && start + bytes > old.start))
            return -EINVAL;
    } else if (bytes > old_bytes &&
               !(is_usable(start, bytes) && address_space_is_free(space, old.end, bytes - old_bytes))) {
        start = flags ? address_space_find_free(space, bytes, mapping_limit(&memory_of(process)->program)) : 0;
    }
    old.name = old.name ? copy_text(old.name) : NULL;
    int64_t result = start ? remap(process, old, start, bytes, region->access) : -ENOMEM;
    free(old.name);
    return result;
}

static int64_t sys_riscv_flush_icache(struct process *process, const uint64_t *arguments)
{
    enum { ONLY_THIS_THREAD = 1 };
    if (arguments[2] > ONLY_THIS_THREAD)
        return -EINVAL;
    space_of(process)->code_lost = true;
    return 0;
}

const struct system_call memory_syscalls[SYSCALL_NUMBERS] = {
    [214] = OWN(sys_brk),  [215] = OWN(sys_munmap),   [216] = OWN(sys_mremap),
    [222] = OWN(sys_mmap), [226] = OWN(sys_mprotect), [259] = OWN(sys_riscv_flush_icache),
};
