/* The connections among a machine's instances. */
#include "core/machine/internals.h"

static struct livesim_response access_memory(void *instance, const struct livesim_request *request)
{
    struct chip *chip = instance;
    struct livesim_request moved = *request;
    moved.cycle += chip->memory_ahead_cycles;
    struct livesim_response response = chip->memory.access(chip->memory.instance, &moved);
    response.cycle -= chip->memory_ahead_cycles;
    if (chip->description->perturbation_cycles && !request->warming)
        response.cycle += random_below(&chip->perturbation, chip->description->perturbation_cycles + 1);
    return response;
}

void machine_offset_memory_clock(struct machine *machine, uint64_t position)
{
    enum { OFFSET_BITS = 22 };
    /* Multiples of the golden ratio spread evenly over any period. */
    machine->chip->memory_ahead_cycles = position * 0x9e3779b97f4a7c15 >> (64 - OFFSET_BITS);
}

static struct livesim_port port_to(struct machine *machine, size_t part)
{
    struct instance *level = &machine->instances[part];
    if (part == machine->description->directory)
        return joining_gateway(machine);
    struct livesim_port port = {.access = level->loaded.memory.access,
                                .instance = level->state,
                                .latency_cycles = part_value(level->part, LIVESIM_ROLE_LATENCY),
                                .level = level->part->module->kind == LIVESIM_KIND_CACHE ? &level->level : NULL};
    port = monitor_port(level, port);
    if (part == PART_MEMORY) {
        machine->chip->memory = port;
        port.access = access_memory;
        port.instance = machine->chip;
    }
    return port;
}

static struct livesim_response translate_and_pass(void *instance, const struct livesim_request *request)
{
    const struct instance *level = instance;
    struct livesim_request translated = *request;
    translated.address = physical_address(level->machine, request->address);
    return level->translated.access(level->translated.instance, &translated);
}

static bool translates(const struct instance *level)
{
    const struct description *description = level->machine->description;
    return has_physical_addresses(description, level->part->next) &&
           !has_physical_addresses(description, (size_t)(level->part - description->parts));
}

static void connect_next(struct instance *level)
{
    level->next = level->translated = port_to(level->machine, level->part->next);
    level->host.next = &level->next;
    if (!translates(level))
        return;
    level->next.access = translate_and_pass;
    level->next.instance = level;
}

struct livesim_response answer_at_once(void *instance, const struct livesim_request *request)
{
    (void)instance;
    return (struct livesim_response){.cycle = request->cycle};
}

/* A prefetcher with a warming clock must find memory further away than the caches. */
static struct livesim_response delay(void *instance, const struct livesim_request *request)
{
    enum { USUAL_LATENCY_CYCLES = 120 };
    (void)instance;
    return (struct livesim_response){.cycle = request->cycle + USUAL_LATENCY_CYCLES};
}

void machine_cut_memory_off(struct machine *machine, bool cut_off)
{
    const struct description *description = machine->description;
    for (size_t i = FIRST_CACHE; i < description->levels_end && description->parts[PART_MEMORY].module->forgets; i++)
        if (description->parts[i].next == PART_MEMORY) {
            struct instance *level = &machine->instances[i];
            (translates(level) ? &level->translated : &level->next)->access =
                !cut_off                           ? port_to(machine, PART_MEMORY).access
                : machine->chip->has_warming_clock ? delay
                                                   : answer_at_once;
        }
}

/* Processes share the lines of a page, but not its translation. As in hardware with identifiers of eight bits, the
 * numbers come round again. */
void machine_enter_address_space(struct machine *core, unsigned address_space)
{
    enum { KEY_SHIFT = 56, KEYS = 255 };
    core->fetch_path.tlb_key = core->data_path.tlb_key = address_space ? (1UL + address_space % KEYS) << KEY_SHIFT : 0;
}

__attribute__((noinline)) static uint64_t translate_with_key(const struct path *path,
                                                             const struct livesim_request *request)
{
    struct livesim_request keyed = *request;
    keyed.address ^= path->tlb_key;
    return path->tlb.access(path->tlb.instance, &keyed).cycle;
}

static struct livesim_response translate_and_access(void *instance, const struct livesim_request *request)
{
    const struct path *path = instance;
    uint64_t cycle = livesim_repeats(&path->tlb, request->address ^ path->tlb_key, 1, false, request->cycle)
                         ? request->cycle + path->tlb.latency_cycles
                     : path->tlb_key ? translate_with_key(path, request)
                                     : path->tlb.access(path->tlb.instance, request).cycle;
    if (cycle == request->cycle)
        return path->cache.access(path->cache.instance, request);
    struct livesim_request translated = *request;
    translated.cycle = cycle;
    struct livesim_response response = path->cache.access(path->cache.instance, &translated);
    response.translation_cycles = (uint32_t)smaller(cycle - request->cycle, UINT32_MAX);
    return response;
}

static struct livesim_response alias_and_access(void *instance, const struct livesim_request *request)
{
    const struct machine *core = instance;
    const struct instance *pages = core->chip->pages;
    struct guest_memory *memory = core->code;
    const uint8_t *page =
        memory && 1UL << memory->granule_bits == LIVESIM_BASE_PAGE_BYTES
            ? memory->locate(memory, request->address & -(uint64_t)LIVESIM_BASE_PAGE_BYTES, ACCESS_READ)
            : NULL;
    struct livesim_request moved = *request;
    moved.address = pages->loaded.pages.alias(pages->state, request, page);
    return core->unaliased_data.access(core->unaliased_data.instance, &moved);
}

/* A new core begins in cycle 0, but the caches go on from the cycle that the old one had reached. */
static struct livesim_response resume_and_access(void *instance, const struct livesim_request *request)
{
    const struct path *path = instance;
    uint64_t ahead = request->warming ? 0 : path->earlier_cycles;
    struct livesim_request moved = *request;
    moved.cycle += ahead;
    struct livesim_response response = path->resumed.access(path->resumed.instance, &moved);
    response.cycle -= smaller(ahead, response.cycle);
    return response;
}

static struct livesim_port open_path(struct machine *machine, struct path *path, size_t tlb, size_t cache)
{
    path->cache = port_to(machine, cache);
    if (machine->description->directory && path == &machine->data_path)
        path->cache = joining_guard_stores(machine, path->cache);
    if (machine->chip->description->shares_zero_page && path == &machine->data_path) {
        machine->unaliased_data = path->cache;
        path->cache.access = alias_and_access;
        path->cache.instance = machine;
    }
    struct livesim_port port = path->cache;
    if (tlb) {
        path->tlb = port_to(machine, tlb);
        port.access = translate_and_access;
        port.instance = path;
    }
    path->resumed = port;
    if (path->earlier_cycles) {
        port.access = resume_and_access;
        port.instance = path;
    }
    return port;
}

static bool leads_to(const struct description *description, size_t from, size_t to)
{
    while (from && from != to)
        from = description->parts[from].next;
    return from;
}

static const struct instance *owner_of(const struct livesim_level *level)
{
    return (const struct instance *)((const char *)level - offsetof(struct instance, level));
}

static bool invalidate_above(struct livesim_level *level, uint64_t address, uint32_t bytes)
{
    const struct instance *own = owner_of(level);
    const struct machine *machine = own->machine;
    bool written = false;
    bool common = part_is_common(machine->description, own->part),
         is_physical = has_physical_addresses(machine->description, (size_t)(own - machine->instances));
    struct livesim_coherence *coherence = &machine->chip->coherence;
    for (unsigned core = 0; common && core < machine->description->core_count; core++)
        for (uint64_t offset = 0; offset < bytes; offset += coherence->line_bytes)
            written |=
                (coherence->snoop(coherence, core, address + offset, LIVESIM_SNOOP_DROP) & LIVESIM_HELD_DIRTY) != 0;
    for (size_t i = FIRST_CACHE; i < machine->description->levels_end; i++) {
        const struct instance *other = &machine->instances[i];
        if (other->loaded.memory.invalidate && !(common && is_private_cache(machine, i)) &&
            leads_to(machine->description, other->part->next, (size_t)(own - machine->instances)))
            written |= other->loaded.memory.invalidate(other->state,
                                                       is_physical ? address_in(machine, i, address) : address, bytes);
    }
    return written;
}

static uint64_t address_below(const struct livesim_level *level, uint64_t address)
{
    return level->page_bytes || !level->below ? address : address_at(owner_of(level)->machine, level->below, address);
}

static uint32_t reply_from_below(struct livesim_level *level, uint64_t address, uint32_t metadata)
{
    struct livesim_level *below = level->below;
    if (!below)
        return metadata;
    return (below->reply ? below->reply : reply_from_below)(below, address_below(level, address), metadata);
}

static struct livesim_level *level_below(const struct instance *cache)
{
    const struct machine *core = cache->machine;
    size_t next = cache->part->next;
    if (next == core->description->directory) {
        core = core->chip->cores[0];
        next = core->description->parts[core->description->directory].next;
    }
    return next == PART_MEMORY ? NULL : &core->instances[next].level;
}

static void place_level(struct instance *cache)
{
    const struct description *description = cache->machine->description;
    size_t index = (size_t)(cache->part - description->parts);
    struct livesim_level *level = cache->host.level = &cache->level;
    level->invalidate_above = invalidate_above;
    level->below = level_below(cache);
    level->reply_from_below = reply_from_below;
    level->address_below = address_below;
    level->depth = description_depth(description, index);
    level->holds_data = cache->part->line_marks & LIVESIM_LINE_DATA;
    level->page_bytes = has_physical_addresses(description, index) ? description->page_bytes : 0;
}

void wiring_attach(struct machine *machine)
{
    for (size_t i = machine->description->levels_end; i < machine->description->part_count; i++) {
        struct instance *each = &machine->instances[i];
        if (!each->state || !each->part->level)
            continue;
        struct livesim_level *level = each->host.level = &machine->instances[each->part->level].level;
        if (each->part->module->kind == LIVESIM_KIND_REPLACEMENT) {
            level->replacement = &each->loaded.replacement;
            level->replacement_instance = each->state;
        } else {
            level->prefetcher = &each->loaded.prefetcher;
            level->prefetcher_instance = each->state;
            level->prefetcher_sees_wrong_paths = each->loaded.plugin.sees_wrong_paths;
            if (each->part->module->needs_warming_clock)
                warming_clock_attach(each);
        }
    }
}

static struct target_predictor target_predictor_of(const struct instance *instance)
{
    return (struct target_predictor){.functions = instance->loaded.target, .instance = instance->state};
}

static void connect_pipeline(struct machine *machine)
{
    const struct description *description = machine->description;
    struct livesim_pipeline *pipeline = machine->instances[PART_CORE].host.pipeline = &machine->pipeline;
    struct instance *frontend = &machine->instances[description->frontend],
                    *memdep = &machine->instances[description->memdep];
    if (description->frontend) {
        machine->speculation = speculation_create(machine);
        pipeline->frontend = &frontend->loaded.frontend;
        pipeline->frontend_instance = frontend->state;
        pipeline->speculation = &machine->speculation->shared;
        frontend->host.pipeline = pipeline;
        frontend->host.fetch = &machine->fetch;
    }
    if (description->memdep) {
        pipeline->memdep = &memdep->loaded.memdep;
        pipeline->memdep_instance = memdep->state;
    }
}

void wiring_connect(struct machine *machine)
{
    const struct description *description = machine->description;
    struct instance *instances = machine->instances;
    machine->fetch = open_path(machine, &machine->fetch_path, description->fetch_tlb, description->fetch_level);
    machine->data = open_path(machine, &machine->data_path, description->data_tlb, description->data_level);
    machine->walks = machine->data_path.cache;
    machine->stack.slots_per_cycle = 1;
    instances[PART_CORE].host.fetch = &machine->fetch;
    instances[PART_CORE].host.data = &machine->data;
    instances[PART_CORE].host.activity = &machine->activity;
    instances[PART_CORE].host.stack = &machine->stack;
    for (struct instance *each = instances + FIRST_CACHE; each < instances + description->part_count; each++) {
        if (!each->state)
            continue;
        if (each->part->next)
            connect_next(each);
        if (each->part->module->kind == LIVESIM_KIND_CACHE)
            place_level(each);
        if (each->part->module->kind == LIVESIM_KIND_MEMORY)
            each->host.data = &machine->walks;
    }
    wiring_attach(machine);
    machine->branch_unit = (struct branch_unit){
        .direction = instances[PART_BPRED].loaded.direction,
        .direction_instance = instances[PART_BPRED].state,
        .btb = target_predictor_of(&instances[PART_BTB]),
        .ras = target_predictor_of(&instances[PART_RAS]),
        .indirect = target_predictor_of(&instances[PART_INDIRECT]),
        .btb_finds_all = description->frontend && !instances[PART_BTB].loaded.plugin.predicts_all_targets,
    };
    if (instances[PART_BTB].loaded.plugin.predicts_all_targets) {
        struct target_predictor lookups_alone = machine->branch_unit.btb;
        lookups_alone.functions.observe = NULL;
        machine->branch_unit.ras = machine->branch_unit.indirect = lookups_alone;
    }
    connect_pipeline(machine);
    machine->following.wanted = instances[PART_BPRED].loaded.plugin.follows;
    const struct livesim_prefetcher_functions *prefetcher = instances[description->fetch_level].level.prefetcher;
    machine->chip->is_stepped |= prefetcher && prefetcher->branch;
}

static bool check_level(struct machine *machine, size_t index)
{
    const struct description *description = machine->description;
    struct instance *own = &machine->instances[index];
    struct livesim_host *host = &own->host;
    if (own->level.exclusive && (index == description->fetch_level || index == description->data_level))
        return (host->reject)(host, "inclusion", "a first level has nothing above it to be exclusive of");
    if (description->page_bytes && own->level.line_bytes > description->page_bytes)
        return (host->reject)(host, "line", "a line cannot be longer than a physical page");
    for (size_t i = FIRST_CACHE; i < description->levels_end; i++) {
        const struct instance *other = &machine->instances[i];
        if (!other->state)
            continue;
        if (own->level.exclusive && other->part->next == index && other->level.line_bytes != own->level.line_bytes)
            return (host->reject)(host, "inclusion",
                                  "an exclusive level swaps whole lines, and %s has another line size",
                                  other->part->name);
        if (own->level.inclusive && leads_to(description, other->part->next, index) && !other->loaded.memory.invalidate)
            return (host->reject)(host, "inclusion",
                                  "it cannot include %s, whose plugin lacks the function \"invalidate\"",
                                  other->part->name);
    }
    return true;
}

static bool check_pages(struct machine *machine)
{
    enum { TRIED_PAGES = 1024 };
    struct livesim_host *host = &machine->chip->pages->host;
    if (machine->chip->description->shares_zero_page && !machine->chip->pages->loaded.pages.alias)
        return (host->reject)(host, NULL, "its plugin lacks the function \"alias\", which --zero-page needs");
    for (uint64_t i = 0; host->page_bytes && i < 2 * TRIED_PAGES; i++) {
        uint64_t address =
                     i < TRIED_PAGES ? i * host->page_bytes + 1 : i * 0x9e3779b97f4a7c15 >> (64 - LIVESIM_ADDRESS_BITS),
                 physical = physical_address(machine, address), back = address_in(machine, PART_CORE, physical);
        if ((physical ^ address) % host->page_bytes)
            return (host->reject)(host, NULL, "its plugin puts %#lx at %#lx, which has another offset", address,
                                  physical);
        if (back != address)
            return (host->reject)(host, NULL, "its plugin puts %#lx at %#lx, which does not lead back, but to %#lx",
                                  address, physical, back);
    }
    return true;
}

/* Only where nothing of the host's stands before the level. */
static void offer_latest(struct livesim_port *port, const struct instance *level)
{
    port->latest = port->instance == level->state ? level->host.latest : NULL;
}

bool wiring_complete(struct machine *machine, struct error *error)
{
    const struct description *description = machine->description;
    offer_latest(&machine->fetch, &machine->instances[description->fetch_level]);
    offer_latest(&machine->data, &machine->instances[description->data_level]);
    offer_latest(&machine->fetch_path.tlb, &machine->instances[description->fetch_tlb]);
    offer_latest(&machine->data_path.tlb, &machine->instances[description->data_tlb]);
    bool sound = machine->number || !description->pages || check_pages(machine);
    for (size_t i = FIRST_CACHE; sound && i < description->levels_end; i++)
        sound = !machine->instances[i].state || check_level(machine, i);
    if (!sound)
        *error = machine->rejection;
    return sound;
}
