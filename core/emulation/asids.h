/* Address-space identifiers. Two processes may have different data at one virtual address, so all that leaves the
 * emulator has an identifier above the address's own bits: instructions, accesses, stamped lines, code and symbols.
 * Code has that of its executable, since processes share the pages of that. Data goes through the page table of its
 * address space, or without one has the ASID of that space. The first process has 0 for both until it starts another.
 */
#pragma once

#include "core/emulation/page_table.h"
#include "core/emulation/source.h"

/* Those of executables come first, and then those of address spaces. Bits from 56 on are left for programs that run
 * together. */
enum { MOST_EXECUTABLES = 1 << 12, ASIDS = 1 << 16 };
/* Only pages have these: what a process makes after it has forked, and files. */
enum { FIRST_RENEWED_ASID = ASIDS, FIRST_FILE_ASID = 2 * ASIDS, MOST_MAPPED_FILES = 1 << 12, FRAME_ASIDS = 3 * ASIDS };

struct asids {
    uint64_t data, code;      /* each lies where it does in an address */
    struct page_table *pages; /* or NULL */
};

static inline uint64_t virtual_part(uint64_t address)
{
    return address & ~(~0UL << GUEST_ADDRESS_BITS);
}

static inline uint64_t asid_part(uint64_t address)
{
    return address - virtual_part(address);
}

static inline uint64_t data_address(struct asids asids, uint64_t address)
{
    return asids.pages ? page_table_translate(asids.pages, address) : address | asids.data;
}

static inline unsigned address_space_number(struct asids asids)
{
    return (unsigned)(asids.data >> GUEST_ADDRESS_BITS);
}

/* Whether they leave every address as it is. */
static inline bool asids_are_plain(struct asids asids)
{
    return !asids.data && !asids.pages;
}

/* Its blocks have theirs already. */
void asids_add_to_trace(struct asids asids, struct trace *trace);
