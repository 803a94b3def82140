/* Store sets (Chrysos and Emer, ISCA 1998). A load and a store that have been out of order join one set, and from then
 * on each member waits for the set's latest store. Sets only grow, so now and then they are all forgotten. */
#include <livesim/plugin.h>
#include <string.h>

struct storesets {
    uint64_t entries, sets, forget_after;
    uint64_t predictions, violations;
    uint16_t *set_of;        /* by address; 0 for none */
    uint64_t *latest_stores; /* by set */
    uint64_t accesses, hashed, stores_in_sets;
};

static uint16_t *entry_of(const struct storesets *self, uint64_t pc)
{
    return &self->set_of[(pc / 2 ^ pc >> 13) & (self->entries - 1)];
}

/* Every sample starts with a new instance, and its window comes equally long after that. So the first period is cut
 * short by a hash of the first addresses, or all samples would see the same part of a period. */
static uint16_t look_up(struct storesets *self, uint64_t pc)
{
    enum { HASHED_ACCESSES = 256 };
    if (self->hashed < HASHED_ACCESSES && self->forget_after) {
        self->accesses = ((self->accesses + pc) * 0x9e3779b97f4a7c15 >> 20) % self->forget_after;
        self->hashed++;
    } else if (++self->accesses == self->forget_after) {
        memset(self->set_of, 0, self->entries * sizeof *self->set_of);
        self->accesses = 0;
    }
    return *entry_of(self, pc);
}

static uint64_t load(void *instance, uint64_t pc)
{
    struct storesets *self = instance;
    uint16_t set = look_up(self, pc);
    self->predictions += set != 0;
    return self->latest_stores[set];
}

static uint64_t store(void *instance, uint64_t pc, uint64_t number)
{
    struct storesets *self = instance;
    uint16_t set = look_up(self, pc);
    uint64_t before = self->latest_stores[set];
    self->latest_stores[set] = set ? number : 0;
    self->stores_in_sets += set != 0;
    return before;
}

/* Of two sets the one with the lower number wins, so that they merge in the end. */
static void violation(void *instance, uint64_t load_pc, uint64_t store_pc)
{
    struct storesets *self = instance;
    uint16_t *one = entry_of(self, load_pc), *other = entry_of(self, store_pc);
    *one = *other = !*one && !*other ? (uint16_t)(1 + (load_pc * 0x9e3779b97f4a7c15 >> 32) % self->sets)
                    : !*other || (*one && *one < *other) ? *one
                                                         : *other;
    self->violations++;
}

static bool create(void *instance, struct livesim_host *host)
{
    enum { STORE_BITS = 8 };
    struct storesets *self = instance;
    self->set_of = host->allocate(host, self->entries, sizeof *self->set_of);
    self->latest_stores = host->allocate(host, self->sets + 1, sizeof *self->latest_stores);
    LIVESIM_DECLARE(host, .name = "sets", .entries = self->entries, .bits = livesim_bits_for(self->sets) + 1,
                    .writes = &self->violations);
    LIVESIM_DECLARE(host, .name = "latest_stores", .entries = self->sets, .bits = STORE_BITS + 1,
                    .reads = &self->predictions, .writes = &self->stores_in_sets);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct storesets, entries, ENTRIES, "4K", 1, 1 << 24, "loads and stores that it keeps a set for"),
    LIVESIM_PARAMETER(struct storesets, sets, NUMBER, "128", 1, 65535, "that it can tell apart"),
    LIVESIM_PARAMETER(struct storesets, forget_after, NUMBER, "256K", 0, 1UL << 40,
                      "so many loads and stores; 0 for never"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct storesets, predictions, "loads that were in a set"),
    {0},
};

static const struct livesim_memdep_functions functions = {.load = load, .store = store, .violation = violation};

LIVESIM_PLUGIN(MEMDEP, struct storesets, functions, .name = "storesets",
               .summary = "a load waits for the stores that it has gone ahead of before", .parameters = parameters,
               .counters = counters, .create = create, .needs_timing = true, .self_contained = true);
