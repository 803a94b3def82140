/* Reading and writing guest memory from C, through a cache of the granules that were located before. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/riscv/cpu.h"

#include <string.h>

enum { SHORTCUTS = 1024 };

struct shortcut {
    uint64_t granule;
    uint8_t *host;
};

struct shortcuts {
    struct guest_memory *memory;
    unsigned granule_bits;
    uint64_t offset_mask;
    uint64_t first_store; /* the address that was last asked for, if it was refused only for `own_pages`; or 0 */
    struct shortcut readable[SHORTCUTS], writable[SHORTCUTS];
};

void shortcuts_open(struct shortcuts *shortcuts, struct guest_memory *memory);
void shortcuts_forget(struct shortcuts *shortcuts);

/* Asks the memory where a byte is, and keeps the answer. NULL if the guest may not access it so. */
uint8_t *shortcuts_locate(struct shortcuts *shortcuts, uint64_t address, enum access access);

/* Takes the tag off the address. An access that lies in two granules has no effect unless both are there. */
bool shortcuts_transfer_slowly(struct shortcuts *shortcuts, const struct cpu *cpu, uint64_t *address, uint8_t *value,
                               size_t bytes, enum access access);

static inline struct shortcut *shortcut_for(struct shortcuts *shortcuts, uint64_t address, enum access access)
{
    struct shortcut *table = access == ACCESS_WRITE ? shortcuts->writable : shortcuts->readable;
    return &table[(address >> shortcuts->granule_bits) % SHORTCUTS];
}

static inline uint8_t *host_byte(struct shortcuts *shortcuts, uint64_t address, enum access access)
{
    const struct shortcut *shortcut = shortcut_for(shortcuts, address, access);
    return shortcut->granule == address >> shortcuts->granule_bits ? shortcut->host + (address & shortcuts->offset_mask)
                                                                   : shortcuts_locate(shortcuts, address, access);
}

static inline void copy_for(enum access access, uint8_t *host, void *value, size_t bytes)
{
    if (access == ACCESS_WRITE)
        memcpy(host, value, bytes);
    else
        memcpy(value, host, bytes);
}

/* Of up to 8 bytes. No granule has an address with a tag, so only such an access pays for pointer masking. The address
 * that was used is left in `used`. */
__attribute__((always_inline)) static inline bool transfer(struct shortcuts *shortcuts, const struct cpu *cpu,
                                                           uint64_t address, uint64_t *used, void *value, size_t bytes,
                                                           enum access access)
{
    *used = address;
    const struct shortcut *shortcut = shortcut_for(shortcuts, address, access);
    /* Found by the first byte and checked against the last, so a split access never passes. */
    uint64_t last_granule = (address + bytes - 1) >> shortcuts->granule_bits;
    if (__builtin_expect(shortcut->granule == last_granule, true)) {
        copy_for(access, shortcut->host + (address & shortcuts->offset_mask), value, bytes);
        return true;
    }
    /* Through a copy, so that the value itself can stay in a register. */
    uint8_t held[sizeof(uint64_t)] = {0};
    if (access == ACCESS_WRITE)
        memcpy(held, value, bytes);
    if (!shortcuts_transfer_slowly(shortcuts, cpu, used, held, bytes, access))
        return false;
    memcpy(value, held, bytes);
    return true;
}
