#include "core/emulation/stamps.h"

#include "core/base/allocate.h"

#include <livesim/memory.h>
#include <string.h>
#include <sys/mman.h>

static const size_t table_bytes = STAMP_GROUPS + (sizeof(struct stamp) << (GUEST_ADDRESS_BITS - LINE_BITS));

static uint8_t *groups_of(const struct stamps *stamps)
{
    return (uint8_t *)stamps->lines - STAMP_GROUPS;
}

bool stamps_open(struct stamps *stamps)
{
    uint8_t *table = reserve_unshared(table_bytes);
    *stamps = (struct stamps){.lines = table ? (struct stamp *)(table + STAMP_GROUPS) : NULL};
    return table;
}

void stamps_close(struct stamps *stamps)
{
    if (stamps->lines)
        munmap(groups_of(stamps), table_bytes);
    stamps->lines = NULL;
}

static struct stamp *touch(struct stamps *stamps, uint64_t address)
{
    groups_of(stamps)[address >> (LINE_BITS + STAMP_GROUP_BITS)] = 1;
    return &stamps->lines[address >> LINE_BITS];
}

void stamps_note(struct stamps *stamps, const struct trace *trace, uint64_t retired)
{
    const uint64_t *address = trace->addresses;
    uint32_t stamp = (uint32_t)(stamps->horizon - retired + trace->count);
    for (size_t i = 0; i < trace->count; i++) {
        const struct livesim_instruction *instruction = &trace->instructions[i];
        stamp--;
        touch(stamps, instruction->pc)->written = stamp | STAMP_FETCHED;
        touch(stamps, instruction->pc + instruction->length_bytes - 1)->written = stamp | STAMP_FETCHED;
        for (unsigned load = 0; load < instruction->loads; load++)
            touch(stamps, *address++)->read = stamp;
        for (unsigned store = 0; store < instruction->stores; store++)
            touch(stamps, *address++)->written = stamp;
    }
}

static uint64_t *collect_group(struct stamps *stamps, uint64_t group, uint64_t *use)
{
    enum { LINES = 1 << STAMP_GROUP_BITS };
    struct stamp *lines = &stamps->lines[group * LINES];
    /* Without branches, since scattered accesses leave no pattern in which lines have a stamp. */
    for (unsigned i = 0; i < LINES; i++) {
        uint32_t read = lines[i].read, written = lines[i].written & ~STAMP_FETCHED;
        unsigned fetched = lines[i].written >= STAMP_FETCHED, dirty = (written != 0) & !fetched;
        unsigned marks =
            ((read != 0) | dirty) * LIVESIM_LINE_DATA | dirty * LIVESIM_LINE_WRITTEN | fetched * LIVESIM_LINE_FETCHED;
        uint64_t newest = smaller(read - 1, written - 1) + 1;
        *use = newest << USE_STAMP_SHIFT | (group * LINES + i) << USE_LINE_SHIFT | marks;
        use += marks != 0;
    }
    memset(lines, 0, LINES * sizeof *lines);
    return use;
}

uint64_t *stamps_collect(struct stamps *stamps, uint64_t start, uint64_t end, uint64_t *uses)
{
    uint8_t *groups = groups_of(stamps);
    unsigned shift = LINE_BITS + STAMP_GROUP_BITS;
    for (uint64_t group = start >> shift; group < end >> shift; group += 8) {
        uint64_t eight;
        memcpy(&eight, &groups[group], 8);
        if (!eight)
            continue;
        memset(&groups[group], 0, 8);
        for (; eight; eight &= eight - 1)
            uses = collect_group(stamps, group + (unsigned)__builtin_ctzll(eight) / 8, uses);
    }
    return uses;
}
