/* What joins a core to the others. The private levels know nothing of coherence: their misses go to the directory,
 * which snoops them, and the host asks it before a store counts as done. Each core's clock stands still while it is
 * idle, so cycles are moved to the machine's on the way out, and back on the way in. */
#include "core/machine/internals.h"

static uint64_t *owned_line(struct machine *core, uint64_t address)
{
    return &core->owned_lines[(address >> __builtin_ctzll(core->chip->coherence.line_bytes)) % OWNED_LINES];
}

static struct livesim_request outward(const struct machine *core, const struct livesim_request *request)
{
    struct livesim_request moved = *request;
    moved.address ^= core->address_key;
    moved.cycle += core->idle_cycles;
    moved.core = (uint16_t)core->number;
    return moved;
}

static struct livesim_response pass_gateway(void *instance, const struct livesim_request *request)
{
    struct machine *core = instance;
    struct livesim_request moved = outward(core, request);
    *owned_line(core, request->address) = 0;
    struct livesim_response response = livesim_access(&core->chip->gateway, &moved);
    response.cycle -= core->idle_cycles;
    return response;
}

struct livesim_port joining_gateway(struct machine *core)
{
    return (struct livesim_port){.access = pass_gateway, .instance = core};
}

static struct livesim_response store_and_own(struct machine *core, const struct livesim_request *request)
{
    const struct instance *directory = core->chip->directory;
    struct livesim_response response = core->unowned_data.access(core->unowned_data.instance, request);
    uint64_t line_bytes = core->chip->coherence.line_bytes,
             last = (request->address + request->bytes - 1) | (line_bytes - 1);
    for (uint64_t line = request->address | (line_bytes - 1);; line += line_bytes) {
        uint64_t physical = physical_address(core, line);
        if (*owned_line(core, physical) != physical) {
            struct livesim_request moved = outward(core, request);
            moved.address = (physical - (line_bytes - 1)) ^ core->address_key;
            moved.bytes = (uint32_t)line_bytes;
            moved.cycle = response.cycle + core->idle_cycles;
            response.cycle = directory->loaded.directory.own(directory->state, &moved) - core->idle_cycles;
            *owned_line(core, physical) = physical;
        }
        if (line == last || !request->bytes)
            return response;
    }
}

static struct livesim_response guard_store(void *instance, const struct livesim_request *request)
{
    struct machine *core = instance;
    return request->writes ? store_and_own(core, request)
                           : core->unowned_data.access(core->unowned_data.instance, request);
}

struct livesim_port joining_guard_stores(struct machine *core, struct livesim_port cache)
{
    core->unowned_data = cache;
    cache.access = guard_store;
    cache.instance = core;
    return cache;
}

static void note_loss(struct machine *core, uint64_t line)
{
    enum { SOON_INSTRUCTIONS = 2 * TRACE_INSTRUCTIONS };
    struct loss *loss = &core->losses[line / core->chip->coherence.line_bytes % LOSSES];
    if (loss->line == line && core->instructions - loss->instructions <= SOON_INSTRUCTIONS)
        core->contended_until = core->instructions + SOON_INSTRUCTIONS / 2;
    *loss = (struct loss){line, core->instructions};
}

bool machine_is_contending(const struct machine *core)
{
    return core->instructions < core->contended_until;
}

static unsigned snoop_core(struct livesim_coherence *coherence, unsigned number, uint64_t address,
                           enum livesim_snoop snoop)
{
    struct chip *chip = (struct chip *)coherence;
    struct livesim_host *host = &chip->directory->host;
    if (number >= host->cores)
        (host->fail)(host, "it snooped core %u, and the last is %u", number, host->cores - 1);
    struct machine *core = chip->cores[number];
    unsigned held = 0;
    address ^= core->address_key;
    if (snoop != LIVESIM_SNOOP_LOOK)
        *owned_line(core, address) = 0;
    for (size_t i = FIRST_CACHE; i < core->description->levels_end; i++)
        if (is_private_cache(core, i))
            held |=
                core->instances[i].loaded.memory.snoop(core->instances[i].state, address_in(core, i, address), snoop);
    if (held && snoop == LIVESIM_SNOOP_DROP)
        note_loss(core, address);
    return held;
}

static uint64_t send_message(struct livesim_coherence *coherence, const struct livesim_message *message)
{
    const struct instance *interconnect = ((struct chip *)coherence)->interconnect;
    return interconnect->loaded.interconnect.send(interconnect->state, message);
}

static bool check_private(struct chip *chip, struct instance *cache)
{
    struct livesim_coherence *coherence = &chip->coherence;
    uint64_t line_bytes = line_bytes_of(cache);
    if (!cache->loaded.memory.snoop)
        return (cache->host.reject)(
            &cache->host, NULL,
            "its plugin lacks the function \"snoop\", which a private level needs beside other cores");
    if (coherence->line_bytes && line_bytes != coherence->line_bytes)
        return (cache->host.reject)(
            &cache->host, "line",
            "the private levels of several cores must have one size of line, and another has %lu bytes",
            coherence->line_bytes);
    coherence->line_bytes = line_bytes;
    coherence->private_lines += cache->level.sets * cache->level.ways;
    return true;
}

bool joining_prepare(struct chip *chip, struct error *error)
{
    struct machine *first = chip->cores[0];
    struct instance *shared = &first->instances[chip->directory->part->next];
    chip->coherence.snoop = snoop_core;
    chip->coherence.send = send_message;
    chip->directory->host.coherence = &chip->coherence;
    chip->gateway =
        (struct livesim_port){.access = chip->directory->loaded.directory.access, .instance = chip->directory->state};
    for (size_t number = 0; number < chip->description->core_count; number++) {
        struct machine *core = chip->cores[number];
        for (size_t i = FIRST_CACHE; i < core->description->levels_end; i++)
            if (is_private_cache(core, i) && !check_private(chip, &core->instances[i])) {
                *error = core->rejection;
                return false;
            }
    }
    if (!shared->level.exclusive)
        return true;
    (shared->host.reject)(&shared->host, "inclusion", "the first shared level of several cores cannot be exclusive");
    *error = first->rejection;
    return false;
}
