/* Filling the caches of a new machine from LiveCache. */
#include "core/machine/internals.h"
#include "core/machine/modules/guard.h"

/* A level whose contents depend on another's cannot be filled alone. */
static bool fills_alone(const struct machine *machine)
{
    bool alone = true;
    for (size_t i = FIRST_CACHE; i < machine->description->levels_end; i++) {
        const struct instance *cache = &machine->instances[i];
        alone &= cache->loaded.memory.preload && !cache->level.inclusive && !cache->level.exclusive;
    }
    return alone;
}

static void replay_line(struct livesim_port *fetch, struct livesim_port *data, uint64_t line)
{
    uint64_t address = line & -(uint64_t)LIVESIM_LINE_BYTES;
    guard_enter();
    if (line & LIVESIM_LINE_FETCHED)
        warm_access(fetch, LIVESIM_CAUSE_FETCH, address, LIVESIM_LINE_BYTES, 0, 0);
    if (line & LIVESIM_LINE_DATA)
        warm_access(data, line & LIVESIM_LINE_WRITTEN ? LIVESIM_CAUSE_STORE : LIVESIM_CAUSE_LOAD, address,
                    LIVESIM_LINE_BYTES, 0, 0);
    guard_leave();
}

/* The lines are in no order that a prefetcher could learn from, so it hears only of their arrivals. wiring_attach()
 * brings the prefetchers back. */
static void detach_prefetchers(struct machine *core)
{
    for (size_t i = FIRST_CACHE; i < core->description->levels_end; i++)
        core->instances[i].level.prefetcher = NULL;
}

void machine_attach_prefetchers(struct machine *machine, bool attached)
{
    for (size_t number = 0; number < machine->description->core_count; number++)
        (attached ? wiring_attach : detach_prefetchers)(machine->chip->cores[number]);
}

static void replay_lines(struct machine *machine, const uint64_t *lines, size_t count)
{
    detach_prefetchers(machine);
    while (count-- > 0)
        replay_line(&machine->fetch_path.cache, &machine->data_path.cache, lines[count]);
    wiring_attach(machine);
}

static uint64_t room_of(const struct instance *cache)
{
    return cache->level.sets * cache->level.ways * cache->level.line_bytes / LIVESIM_LINE_BYTES;
}

/* Takes the mark from the lines that a cache has written back since they were last written. */
static void mark_clean(struct recent_lines recent, const struct instance *cache)
{
    uint64_t room = room_of(cache);
    uint8_t deep = (uint8_t)larger(depth_grade(room), 1);
    for (size_t i = 0, count = smaller(recent.count, 4 * room); i < count; i++)
        recent.lines[i] &= ~((uint64_t)(recent.depths[i] >= deep) * LIVESIM_LINE_WRITTEN);
}

static int roomiest_first(const void *a, const void *b)
{
    const struct instance *first = *(struct instance *const *)a, *second = *(struct instance *const *)b;
    uint64_t own = room_of(first), other = room_of(second);
    return own != other ? (own < other) - (own > other) : (first > second) - (first < second);
}

static void preload_part(const struct instance *part, const uint64_t *lines, size_t count)
{
    if (!part->state || part->part->level || part->part->module->kind > LIVESIM_KIND_TLB ||
        !part->loaded.memory.preload)
        return;
    uint64_t *physical = part->level.page_bytes ? allocate(count, sizeof *physical) : NULL;
    for (size_t i = 0; physical && i < count; i++)
        physical[i] = physical_address(part->machine, lines[i]);
    guard_enter();
    part->loaded.memory.preload(part->state, physical ? physical : lines, count, part->part->line_marks);
    guard_leave();
    free(physical);
}

static uint64_t private_room(const struct machine *core)
{
    uint64_t room = 0;
    for (size_t i = FIRST_CACHE; i < core->description->levels_end; i++)
        room += is_private_cache(core, i) ? room_of(&core->instances[i]) : 0;
    return room;
}

/* Each core takes its newest lines in the order in which all were used, so the directory learns of them as it would
 * have. Half as many again as there is room for are enough to fill nearly every set. */
static void replay_touches(struct chip *chip, const struct touch *touches, size_t count)
{
    size_t cores = larger(chip->description->core_count, 1), taken[LIVESIM_MOST_CORES] = {0},
           wanted[LIVESIM_MOST_CORES], chosen = 0;
    uint64_t *lines[LIVESIM_MOST_CORES];
    struct touch *order = allocate(count + 1, sizeof *order);
    for (size_t number = 0; number < cores; number++) {
        wanted[number] = private_room(chip->cores[number]) * 3 / 2;
        lines[number] = allocate(count + 1, sizeof **lines);
        detach_prefetchers(chip->cores[number]);
    }
    for (size_t i = 0; i < count; i++) {
        size_t number = touches[i].holder % cores;
        if (taken[number] < wanted[number])
            order[chosen++] = (struct touch){touches[i].line, (uint8_t)number};
        lines[number][taken[number]++] = touches[i].line;
    }
    while (chosen-- > 0) {
        struct machine *core = chip->cores[order[chosen].holder];
        replay_line(&core->fetch_path.cache, &core->data_path.cache, order[chosen].line);
    }
    for (size_t number = 0; number < cores; number++) {
        struct machine *core = chip->cores[number];
        wiring_attach(core);
        for (size_t i = core->description->levels_end; i < core->description->part_count; i++)
            preload_part(&core->instances[i], lines[number], taken[number]);
        free(lines[number]);
    }
    free(order);
}

static void preload_several(struct machine *machine, struct recent_lines recent, const struct instance **levels,
                            size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!part_is_common(machine->description, levels[i]->part))
            continue;
        struct livesim_port port = {.access = levels[i]->loaded.memory.access, .instance = levels[i]->state};
        mark_clean(recent, levels[i]);
        preload_part(levels[i], recent.lines, recent.count);
        for (size_t j = levels[i]->loaded.memory.preload ? 0 : recent.count; j-- > 0;)
            replay_line(&port, &port, address_at(machine, &levels[i]->level, recent.lines[j]));
    }
    if (!recent.touches) {
        recent.touch_count = smaller(recent.count, 8 * private_room(machine));
        recent.touches = arena_allocate(&machine->arena, recent.touch_count, sizeof *recent.touches);
        for (size_t i = 0; i < recent.touch_count; i++)
            recent.touches[i].line = recent.lines[i];
    }
    replay_touches(machine->chip, recent.touches, recent.touch_count);
}

static const struct instance **levels_by_room(struct machine *machine, size_t count)
{
    const struct instance **order = arena_allocate(&machine->arena, count, sizeof(struct instance *));
    for (size_t i = 0; i < count; i++)
        order[i] = &machine->instances[FIRST_CACHE + i];
    qsort(order, count, sizeof(struct instance *), roomiest_first);
    return order;
}

void machine_preload(struct machine *machine, struct recent_lines recent)
{
    const struct description *description = machine->description;
    size_t levels = description->levels_end - FIRST_CACHE;
    const struct instance **order = levels_by_room(machine, levels);
    if (description->directory) {
        preload_several(machine, recent, order, levels);
        return;
    }
    bool alone = fills_alone(machine);
    for (size_t i = 0; i < (alone ? levels : 1); i++) {
        mark_clean(recent, order[i]);
        if (alone)
            preload_part(order[i], recent.lines, recent.count);
        else
            replay_lines(machine, recent.lines, recent.count);
    }
    for (size_t i = description->levels_end; i < description->part_count; i++)
        preload_part(&machine->instances[i], recent.lines, recent.count);
}

void machine_refresh(struct machine *machine, struct recent_lines recent)
{
    detach_prefetchers(machine);
    for (size_t i = recent.count; i-- > 0;)
        replay_line(&machine->fetch, &machine->data, recent.lines[i]);
    wiring_attach(machine);
}

/* A quarter more lines than there is room for are enough to fill nearly every set. */
static void catch_level_up(struct instance *cache, struct recent_lines recent)
{
    struct livesim_port port = {.access = cache->loaded.memory.access, .instance = cache->state}, next = cache->next;
    unsigned marks = cache->part->line_marks;
    size_t count = 0;
    for (uint64_t left = room_of(cache) * 5 / 4; left && count < recent.count; count++)
        left -= (recent.lines[count] & marks) != 0;
    cache->next.access = answer_at_once;
    while (count-- > 0)
        if (recent.lines[count] & marks)
            replay_line(
                &port, &port,
                address_at(cache->machine, &cache->level,
                           recent.lines[count] & ~(uint64_t)(~marks & (LIVESIM_LINE_DATA | LIVESIM_LINE_FETCHED))));
    cache->next = next;
}

/* One line of each of the newest pages. */
static void catch_tlbs_up(struct machine *machine, struct recent_lines recent)
{
    enum { PAGES = 2048 };
    uint64_t seen[4 * PAGES] = {0}, lines[PAGES];
    size_t count = 0;
    for (size_t i = 0; i < recent.count && count < PAGES; i++) {
        uint64_t page = recent.lines[i] / LIVESIM_BASE_PAGE_BYTES, *place = &seen[page % COUNT_OF(seen)];
        lines[count] = recent.lines[i];
        count += *place != page;
        *place = page;
    }
    while (count-- > 0)
        replay_line(&machine->fetch_path.tlb, &machine->data_path.tlb,
                    lines[count] & ~(uint64_t)(!machine->description->fetch_tlb * LIVESIM_LINE_FETCHED |
                                               !machine->description->data_tlb * LIVESIM_LINE_DATA));
}

void machine_catch_up(struct machine *machine, struct recent_lines recent)
{
    size_t levels = machine->description->levels_end - FIRST_CACHE;
    const struct instance **order = levels_by_room(machine, levels);
    detach_prefetchers(machine);
    for (size_t i = 0; i < levels; i++) {
        mark_clean(recent, order[i]);
        catch_level_up((struct instance *)order[i], recent);
    }
    catch_tlbs_up(machine, recent);
    wiring_attach(machine);
}
