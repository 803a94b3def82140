/* Michaud's best-offset prefetcher (HPCA 2016). It prefetches one line at one offset. To choose that, it tries each
 * candidate in turn against a table of the accesses whose prefetches have arrived: an offset scores if a prefetch at
 * that offset would have been in time for this access. */
#include <livesim/plugin.h>

enum { LARGEST_OFFSET = 256, OFFSETS = 52, TAG_BITS = 12 };

struct bestoffset {
    uint64_t entries, max_score, max_rounds, bad_score, page;
    uint64_t phases;

    uint64_t line_bytes, offset; /* the offset is 0 while prefetching is off */
    struct recent {
        uint64_t arrival_cycle; /* fills are told of in advance, and count only from then */
        uint16_t tag;
    } * recents;
    uint64_t offsets[OFFSETS], scores[OFFSETS], turn, round, best;
};

static struct recent *recent_of(const struct bestoffset *self, uint64_t line, uint16_t *tag)
{
    uint64_t above = line / self->entries;
    *tag = (uint16_t)(1 + above % (1 << TAG_BITS));
    return &self->recents[(line ^ above) & (self->entries - 1)];
}

static bool share_a_page(const struct bestoffset *self, uint64_t line, uint64_t other)
{
    return (line ^ other) * self->line_bytes < self->page;
}

static void end_phase(struct bestoffset *self)
{
    self->offset = self->scores[self->best] > self->bad_score ? self->offsets[self->best] : 0;
    for (size_t i = 0; i < OFFSETS; i++)
        self->scores[i] = 0;
    self->round = self->best = 0;
    self->phases++;
}

static void learn(struct bestoffset *self, uint64_t line, uint64_t cycle)
{
    uint16_t tag;
    uint64_t base = line - self->offsets[self->turn];
    const struct recent *recent = recent_of(self, base, &tag);
    /* Pages that are neighbours here would not be in physical memory. */
    bool in_time = recent->tag == tag && recent->arrival_cycle <= cycle && share_a_page(self, line, base);
    if (in_time && ++self->scores[self->turn] >= self->scores[self->best])
        self->best = self->turn;
    if (++self->turn < OFFSETS)
        return;
    self->turn = 0;
    if (++self->round == self->max_rounds || self->scores[self->best] >= self->max_score)
        end_phase(self);
}

static size_t observe(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses)
{
    struct bestoffset *self = instance;
    uint64_t line = request->address / self->line_bytes;
    if (outcome == LIVESIM_OUTCOME_HIT)
        return 0;
    learn(self, line, request->cycle);
    addresses[0] = (line + self->offset) * self->line_bytes;
    return self->offset && share_a_page(self, line, line + self->offset);
}

/* While prefetching is off, every fill counts, as if it were a prefetch at an offset of 0. */
static void fill(void *instance, uint64_t address, uint64_t arrival_cycle, bool prefetched)
{
    struct bestoffset *self = instance;
    uint16_t tag;
    struct recent *recent = recent_of(self, address / self->line_bytes - self->offset, &tag);
    if (prefetched || !self->offset)
        *recent = (struct recent){arrival_cycle, tag};
}

static bool create(void *instance, struct livesim_host *host)
{
    struct bestoffset *self = instance;
    if (self->page & (self->page - 1))
        return host->reject(host, "page", "%lu bytes is not a power of two", self->page);
    self->line_bytes = host->level->line_bytes;
    self->offset = 1;
    self->recents = host->allocate(host, self->entries, sizeof *self->recents);
    /* The candidates are the numbers with no prime factor above 5, which are those that divide this one. */
    for (uint64_t offset = 1, count = 0; offset <= LARGEST_OFFSET; offset++)
        if (256UL * 243 * 125 % offset == 0)
            self->offsets[count++] = offset;
    LIVESIM_DECLARE(host, .name = "recent_requests", .entries = self->entries, .tag_bits = TAG_BITS);
    LIVESIM_DECLARE(host, .name = "scores", .entries = OFFSETS, .bits = livesim_bits_for(self->max_score + 1));
    LIVESIM_DECLARE(host, .name = "registers",
                    .bits = 3 * livesim_bits_for(OFFSETS + 1) + livesim_bits_for(self->max_rounds));
    LIVESIM_DECLARE(host, .name = "marks", .entries = host->level->sets, .bits = host->level->ways);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct bestoffset, entries, ENTRIES, "256", 1, 1 << 20, "in the table of recent requests"),
    LIVESIM_PARAMETER(struct bestoffset, max_score, NUMBER, "31", 1, 65535, "a score that ends a learning phase"),
    LIVESIM_PARAMETER(struct bestoffset, max_rounds, NUMBER, "100", 1, 65535,
                      "rounds through the offsets that end one"),
    LIVESIM_PARAMETER(struct bestoffset, bad_score, NUMBER, "1", 0, 65535,
                      "unless the best is above it, prefetching stops"),
    LIVESIM_PARAMETER(struct bestoffset, page, BYTES, "4 KiB", 128, 1 << 30,
                      "no prefetch leaves the page of its access"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct bestoffset, phases, "times that it chose an offset"), {0}};

static const struct livesim_prefetcher_functions functions = {.observe = observe, .fill = fill};

LIVESIM_PLUGIN(PREFETCHER, struct bestoffset, functions, .name = "bestoffset",
               .summary = "the one offset that would most often have been in time", .parameters = parameters,
               .counters = counters, .create = create, .needs_timing = true, .sees_wrong_paths = true,
               .self_contained = true);
