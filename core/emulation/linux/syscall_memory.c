/* Calls that shape the address space. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <unistd.h>

enum {
    GUEST_MAP_SHARED = 1,
    GUEST_MAP_FIXED = 0x10,
    GUEST_MAP_ANONYMOUS = 0x20,
    GUEST_MAP_FIXED_NOREPLACE = 0x100000,
    GUEST_MREMAP_MAYMOVE = 1,
    GUEST_MADV_DONTNEED = 4,
    ANY_ACCESS = ACCESS_READ | ACCESS_WRITE | ACCESS_EXECUTE,
};

/* Too large a size stays too large, and does not wrap to nothing. */
static uint64_t whole_pages(uint64_t bytes)
{
    return round_up(smaller(bytes, 2 * GUEST_SPACE_BYTES), PAGE_BYTES);
}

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

static int64_t sys_brk(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = &process->space;
    uint64_t old_end = whole_pages(process->heap_end), new_end = whole_pages(arguments[0]);
    if (arguments[0] < process->heap_start || new_end > MAPPING_LIMIT ||
        (new_end > old_end && !address_space_is_free(space, old_end, new_end - old_end)))
        return (int64_t)process->heap_end;
    if ((new_end > old_end && !address_space_map(space, old_end, new_end - old_end, ACCESS_WRITE)) ||
        (new_end < old_end && !address_space_unmap(space, new_end, old_end - new_end)))
        return host_refused(process);
    process->heap_end = arguments[0];
    return (int64_t)process->heap_end;
}

/* Takes a descriptor, a writable address, a size and an offset. */
static int64_t read_into_mapping(struct process *process, const uint64_t *arguments)
{
    uint64_t done = 0;
    for (ssize_t step = 1; step && done < arguments[2]; done += (uint64_t)step) {
        step = pread(host_descriptor(process, arguments[0]), process->space.base + arguments[1] + done,
                     arguments[2] - done, (off_t)(arguments[3] + done));
        if (step < 0)
            return errno == EBADF ? -EBADF : -ENODEV;
    }
    wrote_to_guest(process, arguments[1], done);
    return 0;
}

static int64_t sys_mmap(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = &process->space;
    uint64_t start = arguments[0], bytes = whole_pages(arguments[1]), flags = arguments[3];
    unsigned access = arguments[2] & ANY_ACCESS;
    bool from_file = !(flags & GUEST_MAP_ANONYMOUS), fixed = flags & (GUEST_MAP_FIXED | GUEST_MAP_FIXED_NOREPLACE);
    if (!bytes || arguments[5] % PAGE_BYTES || (fixed && !is_usable(start, bytes)))
        return -EINVAL;
    if (from_file && flags & GUEST_MAP_SHARED && access & ACCESS_WRITE)
        return syscall_unsupported(process, "a shared, writable mapping of a file");
    bool available = is_usable(start, bytes) && address_space_is_free(space, start, bytes);
    if (flags & GUEST_MAP_FIXED_NOREPLACE && !available)
        return -EEXIST;
    if (!fixed && !available)
        start = address_space_find_free(space, bytes, MAPPING_LIMIT);
    if (!start)
        return -ENOMEM;
    if (!address_space_map(space, start, bytes, from_file ? ACCESS_WRITE : access))
        return host_refused(process);
    if (!from_file)
        return (int64_t)start;
    int64_t problem =
        syscall_external(process, read_into_mapping, (uint64_t[]){arguments[4], start, bytes, arguments[5]});
    if (problem ? !address_space_unmap(space, start, bytes) : !address_space_protect(space, start, bytes, access))
        return host_refused(process);
    return problem ? problem : (int64_t)start;
}

static int64_t sys_munmap(struct process *process, const uint64_t *arguments)
{
    uint64_t bytes = whole_pages(arguments[1]);
    if (!bytes || !is_usable(arguments[0], bytes))
        return -EINVAL;
    return address_space_unmap(&process->space, arguments[0], bytes) ? 0 : host_refused(process);
}

/* For the calls that need all of a range to be mapped. */
static int64_t check_mapped(const struct process *process, const uint64_t *arguments)
{
    if (arguments[0] % PAGE_BYTES)
        return -EINVAL;
    return address_space_range(&process->space, arguments[0], whole_pages(arguments[1]), 0) ? 0 : -ENOMEM;
}

static int64_t sys_mprotect(struct process *process, const uint64_t *arguments)
{
    int64_t problem = check_mapped(process, arguments);
    if (problem || !arguments[1])
        return problem;
    bool done =
        address_space_protect(&process->space, arguments[0], whole_pages(arguments[1]), arguments[2] & ANY_ACCESS);
    return done ? 0 : host_refused(process);
}

static int64_t sys_mremap(struct process *process, const uint64_t *arguments)
{
    struct address_space *space = &process->space;
    uint64_t start = arguments[0], old_bytes = whole_pages(arguments[1]), new_bytes = whole_pages(arguments[2]);
    const struct region *region = address_space_region(space, start);
    if (start % PAGE_BYTES || !old_bytes || !new_bytes || arguments[3] & ~(uint64_t)GUEST_MREMAP_MAYMOVE)
        return -EINVAL;
    if (!region || old_bytes > region->end - start)
        return -EFAULT;
    unsigned access = region->access;
    bool done = true;
    if (new_bytes < old_bytes) {
        done = address_space_unmap(space, start + new_bytes, old_bytes - new_bytes);
    } else if (is_usable(start, new_bytes) && address_space_is_free(space, start + old_bytes, new_bytes - old_bytes)) {
        done = new_bytes == old_bytes || address_space_map(space, start + old_bytes, new_bytes - old_bytes, access);
    } else if (new_bytes > old_bytes) {
        start = arguments[3] ? address_space_find_free(space, new_bytes, MAPPING_LIMIT) : 0;
        if (!start)
            return -ENOMEM;
        done = address_space_map(space, start, new_bytes, access) &&
               address_space_move(space, arguments[0], start, old_bytes);
    }
    return done ? (int64_t)start : host_refused(process);
}

static int64_t sys_madvise(struct process *process, const uint64_t *arguments)
{
    int64_t problem = check_mapped(process, arguments);
    if (!problem && arguments[2] == GUEST_MADV_DONTNEED)
        address_space_zero(&process->space, arguments[0], whole_pages(arguments[1]));
    return problem;
}

static int64_t sys_msync(struct process *process, const uint64_t *arguments)
{
    return check_mapped(process, arguments);
}

static int64_t sys_riscv_flush_icache(struct process *process, const uint64_t *arguments)
{
    (void)arguments;
    process->space.code_lost = true;
    return 0;
}

syscall_handler *const memory_syscalls[SYSCALL_NUMBERS] = {
    [214] = sys_brk,      [215] = sys_munmap, [216] = sys_mremap,  [222] = sys_mmap,
    [226] = sys_mprotect, [227] = sys_msync,  [233] = sys_madvise, [259] = sys_riscv_flush_icache,
};
