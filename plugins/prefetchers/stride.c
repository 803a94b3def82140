/* Chen and Baer's reference prediction table. It keeps each instruction's last address and stride, and once a stride
 * has repeated it runs ahead by that. A stride within a line counts as one line. */
#include <livesim/plugin.h>
#include <stdlib.h>

enum { TAG_BITS = 12, STRIDE_BITS = 20, CONFIDENCE_BITS = 2 };

struct reference {
    uint64_t address;
    int32_t stride;
    uint16_t tag;
    int8_t confidence;
};

struct stride {
    uint64_t entries, degree, distance;
    int64_t line_bytes;
    struct reference *table;
};

static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    const struct stride *self = instance;
    uint64_t hash = request->pc * 0x9e3779b97f4a7c15, before;
    struct reference *entry = &self->table[hash >> 24 & (self->entries - 1)];
    uint16_t tag = (uint16_t)(hash >> (64 - TAG_BITS));
    (void)outcome;
    if (request->cause == LIVESIM_CAUSE_FETCH)
        return 0;
    if (entry->tag != tag)
        *entry = (struct reference){.address = request->address, .tag = tag};
    before = entry->address;
    entry->address = request->address;
    int64_t step = (int64_t)(request->address - before);
    if (!step)
        return 0;
    bool repeats = step == entry->stride;
    if (!repeats && entry->confidence <= 1)
        entry->stride = step > -(1 << (STRIDE_BITS - 1)) && step < 1 << (STRIDE_BITS - 1) ? (int32_t)step : 0;
    entry->confidence = (int8_t)livesim_saturate(entry->confidence, repeats, 0, (1 << CONFIDENCE_BITS) - 1);
    if (!repeats || (before ^ request->address) < (uint64_t)self->line_bytes)
        return 0;
    if (llabs(step) < self->line_bytes)
        step = step > 0 ? self->line_bytes : -self->line_bytes;
    for (size_t i = 0; i < self->degree; i++)
        addresses[i] = request->address + (uint64_t)step * (self->distance + i);
    return self->degree;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct stride *self = instance;
    self->line_bytes = (int64_t)host->level->line_bytes;
    self->table = host->allocate(host, self->entries, sizeof *self->table);
    LIVESIM_DECLARE(host, .name = "references", .entries = self->entries,
                    .bits = LIVESIM_ADDRESS_BITS + STRIDE_BITS + CONFIDENCE_BITS, .tag_bits = TAG_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct stride, entries, ENTRIES, "256", 1, 1 << 20, "instructions that it follows"),
    LIVESIM_PARAMETER(struct stride, degree, NUMBER, "2", 1, LIVESIM_MOST_PREFETCHES, "lines asked for at a time"),
    LIVESIM_PARAMETER(struct stride, distance, NUMBER, "4", 1, 4096,
                      "strides ahead of the access that the first of them is"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.observe = observe};

LIVESIM_PLUGIN(PREFETCHER, struct stride, functions, .name = "stride",
               .summary = "a constant stride for each instruction", .parameters = parameters, .create = create,
               .sees_wrong_paths = true, .self_contained = true);
