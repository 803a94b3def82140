#include "recorder/blocks.h"

#include "base/hash.h"

#include <string.h>

enum { CODE_PAGE_BYTES = 4096, LONGEST_RUN = 512 };

/* The physical pages that have been at one virtual page, newest first. */
struct page {
    uint64_t host_page, space;
    const struct page *older;
};

/* Programs of one system have different code at the same addresses. Each physical page that turns up at an address
 * gets a number, which goes into the bits that no program's address uses. */
static uint64_t space_of(struct blocks *blocks, const struct translated *head)
{
    if (!blocks->is_system || (int64_t)head->pc < 0)
        return 0;
    const struct page *newest = map_get(&blocks->pages, head->pc / CODE_PAGE_BYTES);
    for (const struct page *each = newest; each; each = each->older)
        if (each->host_page == head->host_address / CODE_PAGE_BYTES)
            return each->space << SPACE_SHIFT;
    struct page *page = arena_allocate(&blocks->arena, 1, sizeof *page);
    *page = (struct page){head->host_address / CODE_PAGE_BYTES, newest ? (newest->space + 1) % SPACES : 0, newest};
    map_put(&blocks->pages, head->pc / CODE_PAGE_BYTES, page);
    return page->space << SPACE_SHIFT;
}

static bool has_register(const uint8_t names[4], unsigned name)
{
    return memchr(names, (int)name, 4);
}

static void drop_register(uint8_t names[4], unsigned name)
{
    uint8_t kept[4] = {0};
    for (size_t i = 0; i < sizeof kept; i++)
        list_register(kept, names[i] == name ? 0 : names[i]);
    memcpy(names, kept, sizeof kept);
}

/* A core keeps flags beside a result, and spends no register on them. Most are never read, so those are left out.
 * Flags that a block's own branch has not tested may be for the next block, as may a carry that is passed along. */
static void drop_dead_flags(struct code_run *run, unsigned name)
{
    const uint8_t *tested = run->instructions[run->count - 1].sources;
    bool is_live =
        !has_register(tested, FLAGS_REGISTER) && !has_register(tested, CARRY_REGISTER) && name == FLAGS_REGISTER;
    for (struct stored_instruction *each = run->instructions + run->count; each-- > run->instructions;) {
        bool reads = has_register(each->sources, name), writes = has_register(each->destinations, name);
        if (writes && !is_live && !reads)
            drop_register(each->destinations, name);
        is_live = reads || (is_live && !writes);
    }
}

static unsigned mark_if_among(const struct addresses *addresses, uint64_t pc, unsigned mark)
{
    for (size_t i = 0; i < addresses->count; i++)
        if (addresses->items[i] == pc)
            return mark;
    return 0;
}

static struct stored_instruction describe(struct blocks *blocks, uint64_t pc, struct reader bytes)
{
    const struct listed bare = {{.pc = pc, .length_bytes = (uint8_t)reader_left(&bytes)}, .isa = blocks->isa};
    struct listed listed = bare;
    memcpy(listed.bytes, bytes.at, reader_left(&bytes));
    bool is_known = blocks->decoder->describe(&listed);
    if (!is_known) {
        listed = bare;
    } else if (!map_get(&blocks->listed, pc)) {
        map_put(&blocks->listed, pc, blocks);
        listing_add(&blocks->listing, &listed);
    }
    listed.instruction.loads = listed.instruction.stores = listed.instruction.access_bytes = 0;
    struct stored_instruction instruction =
        stored_instruction_of(&listed.instruction, &(struct livesim_run){.target = listed.target}, (uint64_t[]){0});
    instruction.marks = !is_known * MARK_UNKNOWN | listed.repeats * MARK_REPEATS |
                        mark_if_among(&blocks->starts, pc, MARK_START) | mark_if_among(&blocks->stops, pc, MARK_STOP);
    return instruction;
}

/* Where an x86 instruction would cross into the next page, QEMU ends the block before it, yet lists its first bytes. */
static bool is_fragment(const struct stored_instruction *last)
{
    return last->marks & MARK_UNKNOWN && last->pc % CODE_PAGE_BYTES > CODE_PAGE_BYTES - sizeof(struct listed){0}.bytes;
}

static struct code_run *decode_run(struct blocks *blocks, const struct translated *head, uint64_t pc, struct reader in)
{
    struct code_run *run = arena_allocate(
        &blocks->arena, 1, sizeof *run + round_up(head->count, COPIED_AT_ONCE) * sizeof *run->instructions);
    *run = (struct code_run){.virtual_pc = head->pc, .in_kernel = head->in_kernel};
    for (; run->count < head->count; pc += run->instructions[run->count++].length_bytes) {
        struct reader bytes = reader_block(&in);
        if (in.failed || reader_left(&bytes) > sizeof(struct listed){0}.bytes)
            return NULL;
        if (!reader_left(&bytes))
            break;
        run->instructions[run->count] = describe(blocks, pc, bytes);
    }
    if (run->count > 1 && blocks->isa == ISA_X86_64 && is_fragment(&run->instructions[run->count - 1]))
        run->count--;
    for (size_t i = 0; i < run->count; i++)
        run->has_marks |= run->instructions[i].marks;
    if (run->count && blocks->isa != ISA_RISCV) {
        drop_dead_flags(run, FLAGS_REGISTER);
        drop_dead_flags(run, CARRY_REGISTER);
    }
    return run;
}

/* QEMU translates the same code again whenever its cache is full. */
bool blocks_add(struct blocks *blocks, struct reader frame)
{
    uint64_t content = hash_bytes(frame.at, reader_left(&frame)).low;
    const struct translated *head = (const void *)reader_bytes(&frame, sizeof *head);
    if (!head || head->count > LONGEST_RUN)
        return false;
    struct code_run *run = map_get(&blocks->by_content, content);
    if (!run && (run = decode_run(blocks, head, head->pc | space_of(blocks, head), frame)))
        map_put(&blocks->by_content, content, run);
    if (!blocks->count)
        APPEND(blocks->by_number, blocks->count, NULL);
    APPEND(blocks->by_number, blocks->count, run);
    return run;
}

struct reader blocks_listing(struct blocks *blocks)
{
    listing_sort(&blocks->listing);
    return reader_of(blocks->listing.data, blocks->listing.size);
}

void blocks_free(struct blocks *blocks)
{
    free(blocks->by_number);
    map_free(&blocks->by_content);
    map_free(&blocks->pages);
    map_free(&blocks->listed);
    buffer_free(&blocks->listing);
    arena_free(&blocks->arena);
}
