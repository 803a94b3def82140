#include "core/emulation/stamps.h"

#include <string.h>
#include <sys/mman.h>

static const size_t table_bytes = STAMP_GROUPS + (sizeof(struct stamp) << (GUEST_ADDRESS_BITS - LINE_BITS));

static uint8_t *groups_of(const struct stamps *stamps)
{
    return (uint8_t *)stamps->lines - STAMP_GROUPS;
}

static struct stamp *reserve_table(void)
{
    uint8_t *table = reserve_unshared(table_bytes);
    return table ? (struct stamp *)(table + STAMP_GROUPS) : NULL;
}

bool stamps_open(struct stamps *stamps)
{
    *stamps = (struct stamps){.tables = {reserve_table()}};
    return (stamps->lines = stamps->tables[0]);
}

void stamps_select(struct stamps *stamps, unsigned slot)
{
    if (!stamps->tables[slot] && !(stamps->tables[slot] = reserve_table()))
        out_of_memory();
    stamps->lines = stamps->tables[slot];
}

void stamps_select_for(struct stamps *stamps, unsigned slot, struct asids asids)
{
    struct asids *owner = &stamps->owners[slot];
    if (owner->data != asids.data || owner->code != asids.code || owner->pages != asids.pages) {
        stamps->on_handover(stamps, slot, 0, UINT64_MAX);
        page_table_hold(asids.pages);
        page_table_release(owner->pages);
        *owner = asids;
    }
    stamps_select(stamps, slot);
}

void stamps_move_table(struct stamps *stamps, unsigned from, unsigned to)
{
    stamps->on_handover(stamps, from, 0, UINT64_MAX);
    stamps->tables[to] = stamps->tables[from];
    stamps->tables[from] = NULL;
}

void stamps_leave_frames(struct stamps *stamps, struct asids asids, uint64_t start, uint64_t end)
{
    for (unsigned slot = 0; slot < STAMP_SLOTS; slot++)
        if (stamps->tables[slot] && stamps->owners[slot].data == asids.data)
            stamps->on_handover(stamps, slot, start, end);
}

void stamps_close(struct stamps *stamps)
{
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++) {
        if ((stamps->lines = stamps->tables[slot]))
            munmap(groups_of(stamps), table_bytes);
        page_table_release(stamps->owners[slot].pages);
    }
    map_free(&stamps->pieces);
    arena_free(&stamps->piece_memory);
    free(stamps->piece_addresses);
    *stamps = (struct stamps){0};
}

enum { PIECES = 1 << (GUEST_ADDRESS_BITS - STAMP_PIECE_BITS) };

uint64_t stamps_pack(struct stamps *stamps, uint64_t address)
{
    uint64_t *packed = map_get(&stamps->pieces, address >> STAMP_PIECE_BITS), count = stamps->pieces.count;
    if (!packed) {
        if (count == PIECES)
            out_of_memory();
        map_put(&stamps->pieces, address >> STAMP_PIECE_BITS,
                packed = arena_allocate(&stamps->piece_memory, 1, sizeof *packed));
        *packed = count << STAMP_PIECE_BITS;
        APPEND(stamps->piece_addresses, count, address & -(uint64_t)STAMP_PIECE_BYTES);
    }
    return *packed + address % STAMP_PIECE_BYTES;
}

static struct stamp *touch(struct stamps *stamps, uint64_t address)
{
    address = stamps->chunk_used ? virtual_part(address) : stamps_pack(stamps, address);
    groups_of(stamps)[address >> (LINE_BITS + STAMP_GROUP_BITS)] = 1;
    return &stamps->lines[address >> LINE_BITS];
}

void stamps_note(struct stamps *stamps, const struct trace *trace, uint64_t retired)
{
    FOR_EACH_EXECUTED (each, trace) {
        const struct livesim_uop *instruction = each.instruction;
        uint32_t stamp = (uint32_t)(stamps->horizon - retired + trace->count - each.place - 1);
        touch(stamps, instruction->pc)->written = stamp | STAMP_FETCHED;
        touch(stamps, instruction->pc + instruction->length_bytes - 1)->written = stamp | STAMP_FETCHED;
        for (unsigned operand = 0; operand < instruction->loads + instruction->stores; operand++) {
            uint64_t last = line_end(each.addresses[operand] + larger(instruction->access_bytes, 1) - 1);
            for (uint64_t line = line_end(each.addresses[operand]); line != last + LINE_BYTES; line += LINE_BYTES) {
                struct stamp *own = touch(stamps, line);
                *(operand < instruction->loads ? &own->read : &own->written) = stamp;
            }
        }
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
        unsigned marks = ((read != 0) | dirty) * USE_DATA | fetched * USE_FETCHED;
        uint64_t newest = smaller(read - 1, written - 1) + 1;
        uint64_t pause = dirty * (1 + grade_of(written - (uint32_t)newest, PAUSE_UNIT));
        *use = newest << USE_STAMP_SHIFT | (group * LINES + i) << USE_LINE_SHIFT | pause << USE_PAUSE_SHIFT | marks;
        use += marks != 0;
    }
    memset(lines, 0, LINES * sizeof *lines);
    return use;
}

/* Groups are looked at eight at a time, so the range is widened to multiples of 8 KiB. */
static uint64_t *collect_range(struct stamps *stamps, uint64_t start, uint64_t end, uint64_t *uses)
{
    uint8_t *groups = groups_of(stamps);
    unsigned shift = LINE_BITS + STAMP_GROUP_BITS;
    for (uint64_t group = start >> shift & -8UL; group < end >> shift; group += 8) {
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

/* Most of a huge reservation is never touched, and the host knows where its group bytes were not either. */
static bool may_have_stamps(const struct stamps *stamps, uint64_t chunk)
{
    enum { BYTES = STAMP_GROUPS / CHUNKS };
    uint8_t resident[BYTES / USUAL_PAGE_BYTES] = {0}, any = 0;
    if (mincore(groups_of(stamps) + chunk * BYTES, BYTES, resident) < 0)
        return true;
    for (size_t i = 0; i < sizeof resident; i++)
        any |= resident[i];
    return any & 1;
}

uint64_t *stamps_collect(struct stamps *stamps, uint64_t start, uint64_t end, uint64_t *uses)
{
    enum { FEW_CHUNKS = 16 };
    if (!stamps->chunk_used)
        return collect_range(stamps, 0, stamps->pieces.count << STAMP_PIECE_BITS, uses);
    for (uint64_t chunk = start >> CHUNK_BITS, seen = 0; chunk < CHUNKS && chunk << CHUNK_BITS < end; chunk++)
        if (stamps->chunk_used[chunk] && (++seen <= FEW_CHUNKS || may_have_stamps(stamps, chunk)))
            uses = collect_range(stamps, larger(start, chunk << CHUNK_BITS), smaller(end, (chunk + 1) << CHUNK_BITS),
                                 uses);
    return uses;
}

static uint64_t pack_use(struct stamps *stamps, uint64_t use, uint64_t address)
{
    _Static_assert((int)USE_LINE_SHIFT == LINE_BITS && (int)USE_STAMP_SHIFT == GUEST_ADDRESS_BITS,
                   "a use has its address");
    return asid_part(use) | stamps_pack(stamps, (address & -(uint64_t)LINE_BYTES) | use % LINE_BYTES);
}

uint64_t *stamps_pack_uses(struct stamps *stamps, struct asids asids, uint64_t *uses, uint64_t *end)
{
    for (const uint64_t *first_added = end; uses < first_added; uses++) {
        uint64_t data = data_address(asids, virtual_part(*uses)), code = asids.code | virtual_part(*uses);
        /* To the caches, a line of code that is also read may be two lines. */
        if (*uses & USE_FETCHED && *uses & USE_DATA && data != code) {
            *end++ = pack_use(stamps, *uses - USE_FETCHED, data);
            *uses -= USE_DATA;
        }
        *uses = pack_use(stamps, *uses, *uses & USE_FETCHED ? code : data);
    }
    return end;
}
