/* Making a flex point. A fork of the fork looks ahead and says which lines it used, so the first still has them as they
 * were. */
#include "base/child.h"
#include "core/checkpoint/flex.h"
#include "core/emulation/linux/process_state.h"

#include "core/emulation/spinning.h"

#include <string.h>

enum {
    MARGIN_WINDOWS = 3,    /* looked at after the window, for the threads that timing speeds up */
    SPARE_LINES = 1 << 14, /* kept besides those that were used, unless they are zeros */
    NEIGHBOUR_PAGES = 8,
    SMALL_REGION_BYTES = 256 << 10,
    MOST_CONSTANT_BYTES = 64 << 20,
};

void flex_write_constants(const struct process *process, struct buffer *out)
{
    for (size_t i = 0; i < process->memory_count; i++) {
        const struct address_space *space = &process->memories[i]->space;
        for (const struct region *region = space->regions; region < space->regions + space->region_count; region++)
            if (is_constant(region->access) && out->size + region->end - region->start <= MOST_CONSTANT_BYTES) {
                buffer_put_number(out, space->asids.data | region->start);
                buffer_put_block(out, space->base + region->start, region->end - region->start);
            }
    }
}

struct look {
    struct guest *guest;
    uint64_t lead, window;
    struct line_set used;
    uint32_t *origins; /* by the number of an ASID: 1 more than that of the space that it was forked from, or 0 */
};

/* What a child of fork uses must be kept of the space that it comes from. */
static uint64_t origin_of(const struct look *look, const struct address_space *space)
{
    uint64_t origin = look->origins[space->asids.data >> GUEST_ADDRESS_BITS];
    return origin ? (origin - 1) << GUEST_ADDRESS_BITS : space->asids.data;
}

static void note_copy(void *observer, const struct address_space *copy, const struct address_space *original)
{
    struct look *look = observer;
    look->origins[copy->asids.data >> GUEST_ADDRESS_BITS] =
        1 + (uint32_t)(origin_of(look, original) >> GUEST_ADDRESS_BITS);
}

static void note_use(void *observer, const struct address_space *space, uint64_t start, uint64_t bytes)
{
    struct look *look = observer;
    uint64_t origin = origin_of(look, space);
    for (uint64_t line = start & -(uint64_t)LINE_BYTES; line < start + bytes; line += LINE_BYTES)
        *line_set_mask(&look->used, origin | line) |= 1UL << line / LINE_BYTES % PAGE_LINES;
}

static bool run_ahead(struct guest *guest, struct spinning *spinning, uint64_t instructions, uint64_t *useful,
                      struct error *error)
{
    uint64_t start = guest_retired(guest), spun = 0;
    for (struct trace trace; guest_retired(guest) < start + instructions && !guest_ended(guest);) {
        struct spinning *own = spinning ? &spinning[stamp_slot(guest->process.thread->id)] : NULL;
        if (!guest->source.next(&guest->source, start + instructions - guest_retired(guest), &trace, error))
            return false;
        spun += own ? spinning_count(own, &trace) : 0;
    }
    *useful = guest_retired(guest) - start - smaller(spun, guest_retired(guest) - start);
    return true;
}

/* The answer is the start of the state as a block, and then each page with its mask. */
static bool look_ahead(void *argument, struct buffer *answer, struct error *error)
{
    struct look *look = argument;
    struct guest *guest = look->guest;
    struct process *process = &guest->process;
    struct reader journal = process->journal.ahead;
    struct spinning *spinning = allocate(STAMP_SLOTS, sizeof *spinning);
    struct buffer start = {0};
    uint64_t useful = 0;
    look->origins = allocate(ASIDS, sizeof *look->origins);
    guest_see_lines(guest);
    process->watch.on_use = note_use;
    process->watch.on_copy = note_copy;
    process->watch.observer = look;
    bool sound =
        run_ahead(guest, NULL, look->lead, &useful, error) && run_ahead(guest, spinning, look->window, &useful, error);
    buffer_put_number(&start, useful);
    buffer_put_number(&start, process->ended);
    hash_encode(flex_hash_registers(guest), &start);
    /* The recording may end within the margin. */
    if (sound)
        run_ahead(guest, NULL, MARGIN_WINDOWS * look->window, &useful, &(struct error){0});
    buffer_put_block(&start, journal.at, (size_t)(process->journal.ahead.at - journal.at));
    buffer_put_block(answer, start.data, start.size);
    for (size_t i = 0; i < look->used.masks.count; i++) {
        buffer_put_number(answer, look->used.pages[i]);
        buffer_put_number(answer, *line_set_mask(&look->used, look->used.pages[i]));
    }
    buffer_free(&start);
    free(spinning);
    free(look->origins);
    return sound;
}

struct choice {
    const struct process *process;
    struct reader constants;
    struct line_set kept;
    uint64_t spare_lines;
};

/* NULL for a page that need not or cannot be kept. One that is closed to the guest may be opened within the window. */
static const uint8_t *content_of(struct choice *choice, uint64_t page)
{
    const struct task_memory *memory = memory_find(choice->process, asid_part(page));
    const struct region *region = memory && memory->space.asids.data == asid_part(page)
                                      ? address_space_region(&memory->space, virtual_part(page))
                                      : NULL;
    if (!region || (is_constant(region->access) && flex_find_constant(choice->constants, page)))
        return NULL;
    uint8_t *content = memory->space.base + virtual_part(page);
    return region->access || address_space_expose(&memory->space, virtual_part(page), PAGE_BYTES) ? content : NULL;
}

static uint64_t filled_lines(const uint8_t *page, uint64_t among)
{
    static const uint8_t zeros[LINE_BYTES];
    uint64_t filled = 0;
    for (; among; among &= among - 1)
        filled |= memcmp(page + (size_t)__builtin_ctzll(among) * LINE_BYTES, zeros, LINE_BYTES) ? among & -among : 0;
    return filled;
}

static void keep_whole(struct choice *choice, uint64_t page)
{
    const uint64_t *known = map_get(&choice->kept.masks, page);
    const uint8_t *content = known && !~*known ? NULL : content_of(choice, page);
    if (!content)
        return;
    /* A page of zeros still takes a sample some time. */
    uint64_t cost = 1 + (uint64_t)__builtin_popcountll(filled_lines(content, known ? ~*known : ~0UL));
    if (cost <= choice->spare_lines)
        *line_set_mask(&choice->kept, page) = ~0UL;
    choice->spare_lines -= smaller(cost, choice->spare_lines);
}

/* Another order of threads takes other ways through their code, which mostly lead to the same pages or the next. */
static void widen(struct choice *choice, const struct process *process)
{
    size_t used = choice->kept.masks.count;
    for (size_t i = 0; i < process->thread_count; i++) {
        const uint64_t *registers = process->threads[i]->cpu.x,
                       asid = process->threads[i]->task->memory->space.asids.data;
        keep_whole(choice, asid + page_of(registers[REGISTER_SP]));
        keep_whole(choice, asid + page_of(registers[REGISTER_SP]) - PAGE_BYTES);
        keep_whole(choice, asid + page_of(registers[REGISTER_TP]));
    }
    /* Such as the heap of one thread, which it uses only now and then. */
    for (size_t i = 0; i < process->memory_count; i++) {
        const struct address_space *space = &process->memories[i]->space;
        for (const struct region *region = space->regions; region < space->regions + space->region_count; region++)
            if (region->access & ACCESS_WRITE && region->end - region->start <= SMALL_REGION_BYTES)
                for (uint64_t page = region->start; page < region->end; page += PAGE_BYTES)
                    keep_whole(choice, space->asids.data | page);
    }
    for (uint64_t distance = 0; distance <= NEIGHBOUR_PAGES; distance++)
        for (size_t i = 0; i < used && choice->spare_lines; i++) {
            keep_whole(choice, choice->kept.pages[i] + distance * PAGE_BYTES);
            keep_whole(choice, choice->kept.pages[i] - distance * PAGE_BYTES);
        }
}

static void put_pages(struct choice *choice, struct buffer *out)
{
    buffer_put_number(out, choice->kept.masks.count);
    for (size_t i = 0; i < choice->kept.masks.count; i++) {
        uint64_t page = choice->kept.pages[i], known = *line_set_mask(&choice->kept, page);
        const uint8_t *content = memory_find(choice->process, asid_part(page))->space.base + virtual_part(page);
        uint64_t filled = filled_lines(content, known);
        buffer_put_number(out, zigzag(page / PAGE_BYTES - (i ? choice->kept.pages[i - 1] / PAGE_BYTES : 0)));
        buffer_put_number(out, known);
        buffer_put_number(out, filled);
        for (; filled; filled &= filled - 1)
            buffer_put_bytes(out, content + (size_t)__builtin_ctzll(filled) * LINE_BYTES, LINE_BYTES);
    }
}

bool flex_capture(struct guest *guest, uint64_t lead, uint64_t window, struct reader constants, struct buffer *out,
                  struct error *error)
{
    struct look look = {.guest = guest, .lead = lead, .window = window};
    struct choice choice = {.process = &guest->process, .constants = constants, .spare_lines = SPARE_LINES};
    struct buffer answer = {0};
    bool sound = child_call(look_ahead, &look, "a checkpoint", &answer, error);
    struct reader in = reader_of(answer.data, sound ? answer.size : 0), start = reader_block(&in);
    while (reader_left(&in) && !in.failed) {
        uint64_t page = reader_number(&in), mask = reader_number(&in);
        if (content_of(&choice, page))
            *line_set_mask(&choice.kept, page) = mask;
    }
    widen(&choice, &guest->process);
    buffer_put_bytes(out, start.at, reader_left(&start));
    process_state_write(&guest->process, out);
    put_pages(&choice, out);
    line_set_free(&choice.kept);
    buffer_free(&answer);
    return sound;
}
