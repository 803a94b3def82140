#include "core/emulation/linux/mappings.h"

#include "core/emulation/linux/syscalls/syscall.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static struct file *file_behind(const struct process *process, const struct mapping *mapping)
{
    return mapping->file ? &process->files.table[mapping->file] : NULL;
}

static const struct mapping *find_in(const struct mappings *mappings, uint64_t address)
{
    for (size_t i = 0; i < mappings->count; i++)
        if (address >= mappings->items[i].start && address < mappings->items[i].end)
            return &mappings->items[i];
    return NULL;
}

const struct mapping *mappings_find(const struct process *process, uint64_t address)
{
    return find_in(&memory_of(process)->mappings, address);
}

bool mappings_share(const struct process *process, uint64_t address, const struct task_memory *other,
                    uint64_t other_address)
{
    if (other == memory_of(process))
        return address == other_address;
    const struct mapping *own = mappings_find(process, address), *theirs = find_in(&other->mappings, other_address);
    return own && theirs && own->object && own->object == theirs->object &&
           address - own->start + own->offset == other_address - theirs->start + theirs->offset;
}

/* The part of a mapping that holds these bytes of an object; an empty one if it is not a shared mapping of that. */
static struct mapping overlap(const struct mapping *mapping, uint64_t object, uint64_t offset, uint64_t bytes)
{
    uint64_t first = larger(offset, mapping->offset),
             last = smaller(offset + bytes, mapping->offset + mapping->end - mapping->start);
    if (!object || mapping->object != object || first >= last)
        return (struct mapping){0};
    return (struct mapping){.start = mapping->start + first - mapping->offset,
                            .end = mapping->start + last - mapping->offset,
                            .offset = first};
}

static void publish_to(struct process *process, const struct mapping *own, struct task_memory *other)
{
    for (size_t i = 0; i < other->mappings.count; i++) {
        struct mapping part = overlap(&other->mappings.items[i], own->object, own->offset, own->end - own->start);
        for (uint64_t page = part.start; page < part.end; page += PAGE_BYTES) {
            uint64_t own_page = own->start + part.offset - own->offset + page - part.start;
            const uint8_t *from = address_space_range(space_of(process), own_page, PAGE_BYTES, ACCESS_READ),
                          *to = address_space_range(&other->space, page, PAGE_BYTES, 0);
            if (from && to &&
                (!address_space_allows(&other->space, page, PAGE_BYTES, ACCESS_READ) ||
                 memcmp(from, to, PAGE_BYTES) != 0))
                address_space_force(&other->space, page, from, PAGE_BYTES);
        }
    }
}

void mappings_publish(struct process *process)
{
    const struct task_memory *own = memory_of(process);
    for (size_t i = 0; process->memory_count > 1 && i < own->mappings.count; i++)
        for (size_t j = 0; own->mappings.items[i].object && j < process->memory_count; j++)
            if (process->memories[j] != own)
                publish_to(process, &own->mappings.items[i], process->memories[j]);
}

static void clear_part(struct address_space *space, struct mapping part)
{
    static const uint8_t zeros[PAGE_BYTES];
    uint64_t first = smaller(round_up(part.start, PAGE_BYTES), part.end), last = larger(page_of(part.end), first);
    address_space_force(space, part.start, zeros, first - part.start);
    if (first < last)
        address_space_zero(space, first, last - first);
    address_space_force(space, last, zeros, part.end - last);
}

void mappings_clear(struct process *process, uint64_t object, uint64_t offset, uint64_t bytes)
{
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++)
            clear_part(&process->memories[i]->space,
                       overlap(&process->memories[i]->mappings.items[j], object, offset, bytes));
}

bool mappings_can_write(const struct process *process, const struct file *file)
{
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++) {
            const struct mapping *mapping = &process->memories[i]->mappings.items[j];
            const struct file *behind = file_behind(process, mapping);
            if (behind && mapping->object == file->inode && (behind->flags & GUEST_O_ACCESS) == O_RDWR &&
                !behind->is_sealed)
                return true;
        }
    return false;
}

/* Linux would append, whatever the offset, to a file that was opened for that. */
static bool write_at(const struct file *file, const uint8_t *from, size_t bytes, off_t offset)
{
    bool appends = file->flags & GUEST_O_APPEND;
    if (appends)
        fcntl(file->host, F_SETFL, 0);
    bool written = pwrite(file->host, from, bytes, offset) == (ssize_t)bytes;
    if (appends)
        fcntl(file->host, F_SETFL, O_APPEND);
    return written;
}

/* Only the pages that differ are written, and nothing beyond the end of the file. */
static void write_back(struct process *process, const struct address_space *space, const struct mapping *mapping,
                       uint64_t start, uint64_t end)
{
    const struct file *file = file_behind(process, mapping);
    if (!file || !mapping->shared || file->host < 0 || (file->flags & GUEST_O_ACCESS) == O_RDONLY)
        return;
    for (uint64_t page = page_of(larger(start, mapping->start)); page < smaller(end, mapping->end);
         page += PAGE_BYTES) {
        uint8_t stored[PAGE_BYTES];
        off_t offset = (off_t)(mapping->offset + page - mapping->start);
        ssize_t bytes = pread(file->host, stored, sizeof stored, offset);
        if (bytes <= 0)
            return;
        const uint8_t *held = space->base + page;
        if (address_space_allows(space, page, PAGE_BYTES, ACCESS_READ) && memcmp(stored, held, (size_t)bytes) != 0 &&
            !write_at(file, held, (size_t)bytes, offset)) {
            warning("%s: cannot write back what the guest stored in its mapping: %s", mapping->name, strerror(errno));
            return;
        }
    }
}

void mappings_write_back(struct process *process, uint64_t start, uint64_t end)
{
    for (size_t i = 0; i < memory_of(process)->mappings.count; i++)
        write_back(process, space_of(process), &memory_of(process)->mappings.items[i], start, end);
}

void mappings_write_all_back(struct process *process)
{
    if (process->thread && memory_of(process))
        mappings_publish(process);
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++)
            write_back(process, &process->memories[i]->space, &process->memories[i]->mappings.items[j], 0,
                       GUEST_SPACE_BYTES);
}

static void add_part(struct process *process, struct mappings *mappings, struct mapping part, uint64_t start,
                     uint64_t end)
{
    if (start >= end)
        return;
    if (part.file)
        file_behind(process, &part)->references++;
    part.offset += start - part.start;
    part.start = start;
    part.end = end;
    part.name = part.name ? copy_text(part.name) : NULL;
    APPEND(mappings->items, mappings->count, part);
}

void mappings_inherit(struct process *process, struct task_memory *memory)
{
    const struct mappings *own = &memory_of(process)->mappings;
    for (size_t i = 0; i < own->count; i++)
        add_part(process, &memory->mappings, own->items[i], own->items[i].start, own->items[i].end);
}

void mappings_cut(struct process *process, uint64_t start, uint64_t end)
{
    struct mappings *mappings = &memory_of(process)->mappings;
    for (size_t i = mappings->count; i-- > 0;) {
        struct mapping old = mappings->items[i];
        if (old.end <= start || old.start >= end)
            continue;
        if (old.object)
            mappings_publish(process);
        write_back(process, space_of(process), &old, start, end);
        mappings->items[i] = mappings->items[--mappings->count];
        add_part(process, mappings, old, old.start, start);
        add_part(process, mappings, old, end, old.end);
        if (old.file)
            file_release(process, file_behind(process, &old));
        free(old.name);
    }
}

void mappings_add(struct process *process, struct mapping mapping)
{
    if (mapping.file)
        file_behind(process, &mapping)->references++;
    mappings_cut(process, mapping.start, mapping.end);
    APPEND(memory_of(process)->mappings.items, memory_of(process)->mappings.count, mapping);
}

bool mappings_alias(const struct process *process, const struct file *file, struct mapping mapping, bool writable)
{
    for (size_t i = 0; i < memory_of(process)->mappings.count; i++) {
        struct mapping part =
            overlap(&memory_of(process)->mappings.items[i], file->inode, mapping.offset, mapping.end - mapping.start);
        bool elsewhere = part.start < mapping.start || part.end > mapping.end;
        if (part.end && elsewhere && (writable || address_space_allows(space_of(process), part.start, 1, ACCESS_WRITE)))
            return true;
    }
    return false;
}

static bool is_mapped(const struct process *process, const struct file *file)
{
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++)
            if (overlap(&process->memories[i]->mappings.items[j], file->inode, 0, INT64_MAX).end)
                return true;
    return false;
}

/* It is not called in a replay, so it leaves all memory as it is. The one in hand is the newest, and comes last. */
void mappings_before_read(struct process *process, const struct file *file, uint64_t offset, uint64_t bytes)
{
    if (!is_mapped(process, file))
        return;
    offset = offset == UINT64_MAX ? (uint64_t)lseek(file->host, 0, SEEK_CUR) : offset;
    for (size_t i = 0; i <= process->memory_count; i++) {
        const struct task_memory *memory = i < process->memory_count ? process->memories[i] : memory_of(process);
        if (i < process->memory_count && memory == memory_of(process))
            continue;
        for (size_t j = 0; j < memory->mappings.count; j++) {
            struct mapping part = overlap(&memory->mappings.items[j], file->inode, offset, bytes);
            write_back(process, &memory->space, &memory->mappings.items[j], part.start, part.end);
        }
    }
}

ANSWERS(host_position, host_result(lseek(host_descriptor(process, arguments[0]), 0, SEEK_CUR)))

void mappings_after_write(struct process *process, uint64_t descriptor, uint64_t offset, uint64_t address,
                          uint64_t bytes)
{
    const struct file *file = file_of(process, descriptor);
    if (!is_mapped(process, file))
        return;
    offset = offset == UINT64_MAX ? (uint64_t)syscall_ask(process, host_position, "d", &descriptor) - bytes : offset;
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++) {
            struct mapping part = overlap(&process->memories[i]->mappings.items[j], file->inode, offset, bytes);
            const uint8_t *from = part.end ? address_space_range(space_of(process), address + part.offset - offset,
                                                                 part.end - part.start, ACCESS_READ)
                                           : NULL;
            if (from)
                address_space_force(&process->memories[i]->space, part.start, from, part.end - part.start);
        }
}

/* Takes a file's number and its identity, an address, a size and an offset. */
static int64_t read_into_mapping(struct process *process, const uint64_t *arguments)
{
    const struct file *file = &process->files.table[arguments[0]];
    uint64_t done = 0;
    mappings_before_read(process, file, arguments[4], arguments[3]);
    for (ssize_t step = 1; step && done < arguments[3]; done += (uint64_t)step) {
        step = pread(file->host, space_of(process)->base + arguments[2] + done, arguments[3] - done,
                     (off_t)(arguments[4] + done));
        if (step < 0)
            return -ENODEV;
    }
    wrote_to_guest(process, arguments[2], done);
    return 0;
}

int64_t mappings_fill(struct process *process, uint64_t file, uint64_t start, uint64_t bytes, uint64_t offset)
{
    return syscall_ask(process, read_into_mapping, "-nonn",
                       (uint64_t[]){file, process->files.table[file].identity, start, bytes, offset});
}
