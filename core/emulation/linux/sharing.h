/* Which pages a guest's processes share, as the simulated machine sees them: copy on write, shared mappings and the
 * pages of files. It changes only their page tables, since each process has all its contents to itself in any case.
 * A guest has no page table, and pays nothing, until it has two memories that are in use. */
#pragma once

#include "core/emulation/linux/process.h"

/* Gives a new memory its page table: that of the memory in hand if it is made by a fork. */
void sharing_begin(struct process *process, struct address_space *space, bool is_forked);
/* The memory in hand has been given these pages, with their contents. */
void sharing_map(struct process *process, const struct mapping *mapping);
/* The memory in hand has moved pages. Those that are not private stay what they were. */
void sharing_move(struct process *process, uint64_t from, uint64_t to, uint64_t bytes);
/* The memory in hand writes these bytes, so it gets a copy of each of their pages that is not its own. */
void sharing_write(struct process *process, uint64_t start, uint64_t bytes);
