/* The parts of a guest's memory that came from a file, or are shared. A file's content is copied in when it is mapped,
 * since a replay has no file. For a shared mapping, changes then go each way whenever the guest could tell. So do
 * those between processes, each of which has a copy too. */
#pragma once

#include "core/emulation/linux/files.h"

struct mapping {
    uint64_t start, end, offset;
    char *name; /* owned; NULL if it is anonymous */
    bool shared;
    uint64_t file;   /* that it keeps open, or 0; a private one does without when many are open */
    uint64_t object; /* of a shared one: the inode of its file, which is odd, or else an even number of its own */
    uint64_t source; /* the same for all of one file, and 0 if it is anonymous */
};

struct mappings {
    struct mapping *items;
    size_t count;
};

/* Takes the mapping, in the place of any that it overlaps. */
void mappings_add(struct process *process, struct mapping mapping);
/* To be called before memory goes. */
void mappings_cut(struct process *process, uint64_t start, uint64_t end);
/* NULL if none has that address. */
const struct mapping *mappings_find(const struct process *process, uint64_t address);

/* Gives a new memory the mappings of the one in hand. */
struct task_memory;
void mappings_inherit(struct process *process, struct task_memory *memory);
/* Copies what the memory in hand shares into the others. To be called before another is in hand. */
void mappings_publish(struct process *process);
/* Whether an address of another memory is the same byte as one of the memory in hand. */
bool mappings_share(const struct process *process, uint64_t address, const struct task_memory *other,
                    uint64_t other_address);

/* Fills writable memory from a file. Returns 0 or a negated errno. */
int64_t mappings_fill(struct process *process, uint64_t file, uint64_t start, uint64_t bytes, uint64_t offset);
/* Whether a shared mapping at other addresses has any of the same bytes of a file, and one of the two is writable. */
bool mappings_alias(const struct process *process, const struct file *file, struct mapping mapping, bool writable);

/* Zeroes bytes of a shared object, in every memory that maps them. */
void mappings_clear(struct process *process, uint64_t object, uint64_t offset, uint64_t bytes);
/* Whether any memory can store to a file through a mapping. */
bool mappings_can_write(const struct process *process, const struct file *file);

/* The first is of the memory in hand. */
void mappings_write_back(struct process *process, uint64_t start, uint64_t end);
void mappings_write_all_back(struct process *process);
/* An offset of UINT64_MAX is the file's position. */
void mappings_before_read(struct process *process, const struct file *file, uint64_t offset, uint64_t bytes);
void mappings_after_write(struct process *process, uint64_t descriptor, uint64_t offset, uint64_t address,
                          uint64_t bytes);
