#include "core/emulation/riscv/shortcuts.h"

void shortcuts_open(struct shortcuts *shortcuts, struct guest_memory *memory)
{
    shortcuts->memory = memory;
    shortcuts->granule_bits = memory->granule_bits;
    shortcuts->offset_mask = (1UL << memory->granule_bits) - 1;
    shortcuts_forget(shortcuts);
}

void shortcuts_forget(struct shortcuts *shortcuts)
{
    memset(shortcuts->readable, 0xff, sizeof shortcuts->readable);
    memset(shortcuts->writable, 0xff, sizeof shortcuts->writable);
}

uint8_t *shortcuts_locate(struct shortcuts *shortcuts, uint64_t address, enum access access)
{
    uint64_t offset = address & shortcuts->offset_mask;
    uint8_t *host = shortcuts->memory->locate(shortcuts->memory, address - offset, access);
    const uint8_t *own_pages = shortcuts->memory->own_pages;
    shortcuts->first_store =
        own_pages && host && access == ACCESS_WRITE && !own_pages[address >> PAGE_BITS] ? address : 0;
    if (!host || shortcuts->first_store)
        return NULL;
    *shortcut_for(shortcuts, address, access) = (struct shortcut){address >> shortcuts->granule_bits, host};
    return host + offset;
}

bool shortcuts_transfer_slowly(struct shortcuts *shortcuts, const struct cpu *cpu, uint64_t *address, uint8_t *value,
                               size_t bytes, enum access access)
{
    *address = untagged(cpu, *address);
    size_t before = shortcuts->offset_mask + 1 - (*address & shortcuts->offset_mask);
    uint8_t *first = host_byte(shortcuts, *address, access);
    if (!first)
        return false;
    if (bytes <= before) {
        copy_for(access, first, value, bytes);
        return true;
    }
    uint8_t *second = host_byte(shortcuts, *address + before, access);
    if (!second)
        return false;
    copy_for(access, first, value, before);
    copy_for(access, second, value + before, bytes - before);
    return true;
}
