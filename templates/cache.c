/* @NAME@: a cache level. As it stands, direct-mapped and write-back, and a line can be hit before it has arrived. */
#include <livesim/plugin.h>

struct line {
    uint64_t address;
    bool valid, dirty;
};

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t size, latency;
    struct livesim_host *host;
    struct line *lines;
};

/* LiveSim counts what goes to the next level as this one's misses and write-backs. */
static struct livesim_response access_line(struct state *self, struct livesim_request request)
{
    struct line *line = &self->lines[request.address % self->size / LIVESIM_LINE_BYTES], old = *line;
    struct livesim_response response = {.cycle = request.cycle += self->latency};
    bool hit = old.valid && old.address == request.address;
    *line = (struct line){request.address, true, request.writes || (hit && old.dirty)};
    request.writes = false;
    if (!hit && !livesim_is_victim(&request)) {
        struct livesim_response fill = livesim_access(self->host->next, &request);
        response = (struct livesim_response){.cycle = fill.cycle, .depth = (uint8_t)(fill.depth + 1)};
        line->dirty |= fill.dirty;
    }
    if (!hit && old.dirty) {
        request.address = old.address;
        request.cause = LIVESIM_CAUSE_WRITEBACK;
        request.writes = true;
        livesim_access(self->host->next, &request);
    }
    return response;
}

/* An access may reach into several lines. Each that misses after the first counts as another access. */
static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct state *self = instance;
    struct livesim_response slowest = {0};
    struct livesim_request part = *request;
    const uint64_t *misses = &self->host->next->requests[request->cause], before = *misses;
    part.address -= part.address % LIVESIM_LINE_BYTES;
    for (part.bytes = LIVESIM_LINE_BYTES; part.address < request->address + request->bytes;
         part.address += part.bytes) {
        struct livesim_response response = access_line(self, part);
        slowest = response.cycle > slowest.cycle ? response : slowest;
    }
    if (request->cause <= LIVESIM_CAUSE_STORE && *misses > before)
        self->host->level->further_misses += *misses - before - 1;
    return slowest;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    uint64_t count = self->size / LIVESIM_LINE_BYTES;
    if (self->size % LIVESIM_LINE_BYTES)
        return host->reject(host, "size", "%lu bytes is not a whole number of lines", self->size);
    self->host = host;
    self->lines = host->allocate(host, count, sizeof *self->lines);
    LIVESIM_DECLARE(host, .name = "lines", .kind = LIVESIM_STRUCTURE_CACHE, .entries = count,
                    .bits = 8 * LIVESIM_LINE_BYTES,
                    .tag_bits = LIVESIM_ADDRESS_BITS - livesim_bits_for(self->size) + 2);
    return true;
}

/* LiveSim looks at these two by name: for how much LiveCache must hold, and for the time of a hit. */
static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, size, BYTES, "256 KiB", 64, 1 << 30, "capacity"),
    LIVESIM_PARAMETER(struct state, latency, CYCLES, "11", 1, 1000, "of a hit"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access};

LIVESIM_PLUGIN(CACHE, struct state, functions, .name = "@NAME@", .summary = "a new cache level",
               .parameters = parameters, .create = create, .serves = LIVESIM_SERVES_NO_PARTS);
