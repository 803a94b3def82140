/* Calls that say how memory and files will be used. Nothing is ever paged out, so advice about that is only checked. */
#include "core/emulation/linux/syscalls/syscall.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

/* Older headers lack these. */
enum {
    GUEST_MADV_COLD = 20,
    GUEST_MADV_PAGEOUT,
    GUEST_MADV_POPULATE_READ,
    GUEST_MADV_POPULATE_WRITE,
    GUEST_MADV_DONTNEED_LOCKED
};

/* Pages of one access, which lie in one mapping or in none. */
struct part {
    struct mapping mapping; /* cut to these pages; its name is borrowed */
    unsigned access;
};

/* The first that is mapped between two addresses; it is empty if there is none. */
static struct part first_part(const struct process *process, uint64_t start, uint64_t end)
{
    const struct address_space *space = space_of(process);
    const struct mappings *mappings = &memory_of(process)->mappings;
    size_t place = FIRST_WHERE(i, space->region_count, space->regions[i].end > start);
    if (start >= end || place == space->region_count || space->regions[place].start >= end)
        return (struct part){.mapping = {.start = end, .end = end}};
    start = larger(start, space->regions[place].start);
    const struct mapping *known = mappings_find(process, start);
    struct mapping mapping = known ? *known : (struct mapping){.start = start, .end = end};
    mapping.offset += start - mapping.start;
    mapping.start = start;
    mapping.end = smaller(smaller(mapping.end, end), space->regions[place].end);
    for (size_t i = 0; i < mappings->count; i++)
        if (mappings->items[i].start > start)
            mapping.end = smaller(mapping.end, mappings->items[i].start);
    return (struct part){mapping, space->regions[place].access};
}

/* What is shared keeps its content, and a private mapping of a file goes back to that of the file. */
static int64_t drop_pages(struct process *process, struct part part)
{
    struct mapping mapping = part.mapping;
    if (mapping.shared)
        return 0;
    if (mapping.file)
        return memory_populate(process, mapping, mapping.file, part.access);
    if (mapping.name)
        return part.access & ACCESS_WRITE
                   ? syscall_unsupported(process, "dropping the changed pages of a file that is closed")
                   : 0;
    address_space_zero(space_of(process), mapping.start, mapping.end - mapping.start);
    return 0;
}

/* Takes a file's number and its identity, an offset and a size. */
ANSWERS(punch_hole,
        host_result(fallocate(process->files.table[arguments[0]].host, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                              (off_t)arguments[2], (off_t)arguments[3])))

static int64_t remove_pages(struct process *process, struct mapping mapping)
{
    const struct file *file = &process->files.table[mapping.file];
    uint64_t bytes = mapping.end - mapping.start;
    if (!mapping.shared || (mapping.file && (file->flags & GUEST_O_ACCESS) != O_RDWR))
        return mapping.name ? -EACCES : -EINVAL;
    int64_t problem = file->inode ? syscall_ask(process, punch_hole, "-nnn",
                                                (uint64_t[]){mapping.file, file->identity, mapping.offset, bytes})
                                  : 0;
    if (!problem)
        mappings_clear(process, mapping.object, mapping.offset, bytes);
    return problem;
}

static int64_t advise(struct process *process, struct part part, int advice)
{
    struct marks *marks = &memory_of(process)->marks;
    uint64_t start = part.mapping.start, end = part.mapping.end;
    bool is_anonymous = !part.mapping.name && !part.mapping.shared,
         is_locked = marks_bytes(marks, start, end, MARK_LOCKED);
    switch (advice) {
    case MADV_DONTNEED: return is_locked ? -EINVAL : drop_pages(process, part);
    case GUEST_MADV_DONTNEED_LOCKED: return drop_pages(process, part);
    case MADV_REMOVE: return is_locked ? -EINVAL : remove_pages(process, part.mapping);
    case MADV_FREE: return is_locked || !is_anonymous ? -EINVAL : 0;
    case GUEST_MADV_COLD:
    case GUEST_MADV_PAGEOUT: return is_locked ? -EINVAL : 0;
    case GUEST_MADV_POPULATE_READ: return part.access & ACCESS_READ ? 0 : -EINVAL;
    case GUEST_MADV_POPULATE_WRITE: return part.access & ACCESS_WRITE ? 0 : -EINVAL;
    case MADV_DONTFORK: marks_add(marks, start, end, MARK_LEFT_OUT_OF_FORK); return 0;
    case MADV_DOFORK: marks_remove(marks, start, end, MARK_LEFT_OUT_OF_FORK); return 0;
    case MADV_WIPEONFORK:
        if (!is_anonymous)
            return -EINVAL;
        marks_add(marks, start, end, MARK_WIPED_ON_FORK);
        return 0;
    case MADV_KEEPONFORK: marks_remove(marks, start, end, MARK_WIPED_ON_FORK); return 0;
    default: return 0;
    }
}

/* As on Linux, the advice applies to all that is mapped, even if the range has a hole and the call fails. */
static int64_t sys_madvise(struct process *process, const uint64_t *arguments)
{
    uint32_t advice = (uint32_t)arguments[2];
    uint64_t start = arguments[0], bytes = round_up(arguments[1], PAGE_BYTES);
    bool is_known = advice <= MADV_DONTNEED || (advice >= MADV_FREE && advice <= GUEST_MADV_DONTNEED_LOCKED);
    if (!is_known || start % PAGE_BYTES || bytes < arguments[1] || start + bytes < start)
        return -EINVAL;
    int64_t problem = 0;
    for (struct part part = {.mapping.end = start}; !problem && part.mapping.end < start + bytes;) {
        part = first_part(process, part.mapping.end, start + bytes);
        problem = part.mapping.start < part.mapping.end ? advise(process, part, (int)advice) : 0;
    }
    return problem || !bytes ? problem : memory_check_mapped(process, arguments);
}

static int64_t sys_msync(struct process *process, const uint64_t *arguments)
{
    uint32_t flags = (uint32_t)arguments[2];
    uint64_t start = arguments[0], end = start + whole_pages(arguments[1]);
    if (flags & ~(uint32_t)(MS_ASYNC | MS_INVALIDATE | MS_SYNC) || (flags & MS_ASYNC && flags & MS_SYNC))
        return -EINVAL;
    int64_t problem = memory_check_mapped(process, arguments);
    if (problem || (flags & MS_INVALIDATE && marks_bytes(&memory_of(process)->marks, start, end, MARK_LOCKED)))
        return problem ? problem : -EBUSY;
    mappings_write_back(process, start, end);
    return 0;
}

static int64_t sys_mincore(struct process *process, const uint64_t *arguments)
{
    int64_t problem = memory_check_mapped(process, arguments);
    for (uint64_t page = 0; !problem && page < whole_pages(arguments[1]) / PAGE_BYTES; page++)
        problem = copy_to_guest(process, arguments[2] + page, &(uint8_t){1}, 1);
    return problem;
}

/* Whether so many bytes may be locked in all. Returns 0 or a negated errno. */
static int64_t check_lock_limit(const struct process *process, uint64_t bytes)
{
    uint64_t limit = task_limit(process, task_of(process), RLIMIT_MEMLOCK);
    return !limit ? -EPERM : bytes > limit ? -ENOMEM : 0;
}

static int64_t lock_pages(struct process *process, const uint64_t *arguments, bool locks)
{
    struct marks *marks = &memory_of(process)->marks;
    uint64_t start = page_of(arguments[0]),
             bytes = whole_pages(smaller(arguments[1], INT64_MAX) + arguments[0] - start), end = start + bytes;
    uint64_t others =
        marks_bytes(marks, 0, GUEST_SPACE_BYTES, MARK_LOCKED) - marks_bytes(marks, start, end, MARK_LOCKED);
    int64_t problem = locks ? check_lock_limit(process, others + bytes) : 0;
    if (problem || !bytes || (problem = memory_check_mapped(process, (uint64_t[]){start, bytes})))
        return problem;
    if (locks)
        marks_add(marks, start, end, MARK_LOCKED);
    else
        marks_remove(marks, start, end, MARK_LOCKED);
    return 0;
}

ANSWERS(sys_mlock, lock_pages(process, arguments, true))
ANSWERS(sys_mlock2, (uint32_t)arguments[2] > MLOCK_ONFAULT ? -EINVAL : lock_pages(process, arguments, true))
ANSWERS(sys_munlock, lock_pages(process, arguments, false))

static int64_t sys_mlockall(struct process *process, const uint64_t *arguments)
{
    const struct address_space *space = space_of(process);
    uint32_t flags = (uint32_t)arguments[0];
    uint64_t bytes = 0;
    if (!(flags & (MCL_CURRENT | MCL_FUTURE)) || flags & ~(uint32_t)(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT))
        return -EINVAL;
    size_t count = flags & MCL_CURRENT ? space->region_count : 0;
    for (size_t i = 0; i < count; i++)
        bytes += space->regions[i].end - space->regions[i].start;
    int64_t problem = check_lock_limit(process, bytes);
    if (problem)
        return problem;
    for (size_t i = 0; i < count; i++)
        marks_add(&memory_of(process)->marks, space->regions[i].start, space->regions[i].end, MARK_LOCKED);
    memory_of(process)->marks.locks_new_pages = flags & MCL_FUTURE;
    return 0;
}

static int64_t sys_munlockall(struct process *process, const uint64_t *arguments)
{
    (void)arguments;
    marks_remove(&memory_of(process)->marks, 0, GUEST_SPACE_BYTES, MARK_LOCKED);
    memory_of(process)->marks.locks_new_pages = false;
    return 0;
}

static int64_t sys_fadvise64(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    return !file                                                                      ? -EBADF
           : file_is_pipe(file)                                                       ? -ESPIPE
           : (int64_t)arguments[2] < 0 || (uint32_t)arguments[3] > POSIX_FADV_NOREUSE ? -EINVAL
                                                                                      : 0;
}

static int64_t sys_readahead(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    return !file || (file->flags & GUEST_O_ACCESS) == O_WRONLY ? -EBADF : file->inode ? 0 : -EINVAL;
}

const struct system_call advice_syscalls[SYSCALL_NUMBERS] = {
    [213] = OWN(sys_readahead), [223] = OWN(sys_fadvise64), [227] = OWN(sys_msync),      [228] = OWN(sys_mlock),
    [229] = OWN(sys_munlock),   [230] = OWN(sys_mlockall),  [231] = OWN(sys_munlockall), [232] = OWN(sys_mincore),
    [233] = OWN(sys_madvise),   [284] = OWN(sys_mlock2),
};
