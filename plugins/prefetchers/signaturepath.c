/* The signature path prefetcher (Kim et al., MICRO 2016). A page's latest deltas are hashed into a signature, and a
 * table learns which deltas follow each. It walks ahead along the likeliest, for as long as the product of their shares
 * and of its own accuracy stays high. A path that leaves its page is remembered, to give the next page a start. */
#include <livesim/plugin.h>

enum {
    PAGE_BYTES = 4096,
    SIGNATURE_BITS = 12,
    SIGNATURE_SHIFT = 3,
    DELTA_BITS = 7,
    DELTAS = 4,
    COUNTER_BITS = 4,
    CROSSINGS = 8,
    FILTER_ENTRIES = 1024,
    ACCURACY_BITS = 10,
    LONGEST_PATH = 32,
};

struct signaturepath {
    uint64_t pages, patterns;
    double threshold, fill_threshold;
    struct livesim_level *level;
    int64_t page_lines;
    struct page {
        uint64_t number; /* plus one */
        int32_t offset;
        uint16_t signature;
    } * page_table;
    struct pattern {
        int16_t deltas[DELTAS];
        uint8_t counts[DELTAS], total;
    } * pattern_table;
    struct crossing {
        double confidence;
        int32_t offset; /* in the next page */
        uint16_t signature;
    } crossings[CROSSINGS];
    struct asked {
        uint64_t line;
        bool used;
    } filter[FILTER_ENTRIES];
    uint64_t crossing_count, issued, useful;
};

/* A delta goes in as its sign and its size. */
static uint16_t extend(uint16_t signature, int64_t delta)
{
    int64_t code = delta < 0 ? -delta | 1 << (DELTA_BITS - 1) : delta;
    return (uint16_t)((signature << SIGNATURE_SHIFT ^ code) & ((1 << SIGNATURE_BITS) - 1));
}

static struct pattern *pattern_of(const struct signaturepath *self, uint16_t signature)
{
    return &self->pattern_table[(signature * 0x9e3779b97f4a7c15 >> 40) % self->patterns];
}

static void learn(struct pattern *pattern, int16_t delta)
{
    size_t place = 0;
    for (size_t i = 1; i < DELTAS && pattern->deltas[place] != delta; i++)
        place = pattern->deltas[i] == delta || pattern->counts[i] < pattern->counts[place] ? i : place;
    pattern->counts[place] = pattern->deltas[place] == delta ? pattern->counts[place] + 1 : 1;
    pattern->deltas[place] = delta;
    if (++pattern->total < 1 << COUNTER_BITS)
        return;
    pattern->total /= 2;
    for (size_t i = 0; i < DELTAS; i++)
        pattern->counts[i] /= 2;
}

static uint16_t first_signature(const struct signaturepath *self, int64_t offset)
{
    struct crossing best = {0};
    for (const struct crossing *each = self->crossings; each < self->crossings + CROSSINGS; each++)
        best = each->offset == offset && each->confidence > best.confidence ? *each : best;
    return best.signature;
}

/* Returns whether there is room for more. */
static bool ask(struct signaturepath *self, uint64_t line, double confidence)
{
    struct asked *asked = &self->filter[line % FILTER_ENTRIES];
    if (asked->line == line)
        return true;
    if (self->level->prefetch(self->level, line * self->level->line_bytes, confidence < self->fill_threshold, 0) ==
        LIVESIM_PREFETCH_REFUSED)
        return false;
    *asked = (struct asked){line, false};
    if (++self->issued == 1 << ACCURACY_BITS) {
        self->issued /= 2;
        self->useful /= 2;
    }
    return true;
}

static void walk(struct signaturepath *self, uint64_t first_line, int64_t offset, uint16_t signature)
{
    double path = 1, accuracy = self->useful < self->issued ? (double)self->useful / (double)self->issued : 1;
    for (unsigned depth = 0; depth < LONGEST_PATH && path >= self->threshold; depth++) {
        const struct pattern *pattern = pattern_of(self, signature);
        double best = 0;
        int64_t step = 0;
        for (size_t i = 0; i < DELTAS && pattern->total; i++) {
            double confidence = path * pattern->counts[i] / pattern->total;
            int64_t next = offset + pattern->deltas[i];
            if (confidence < self->threshold)
                continue;
            if (next < 0 || next >= self->page_lines)
                self->crossings[self->crossing_count++ % CROSSINGS] = (struct crossing){
                    confidence, (int32_t)(next & (self->page_lines - 1)), extend(signature, pattern->deltas[i])};
            else if (!ask(self, first_line + (uint64_t)next, confidence))
                return;
            else if (confidence > best)
                best = confidence, step = pattern->deltas[i];
        }
        path = best * accuracy;
        offset += step;
        signature = extend(signature, step);
    }
}

static uint32_t lookup(void *instance, const struct livesim_lookup_event *event)
{
    struct signaturepath *self = instance;
    uint64_t line = event->request->address / self->level->line_bytes,
             number = event->request->address / PAGE_BYTES + 1;
    int64_t offset = (int64_t)(line % (uint64_t)self->page_lines);
    struct page *page = &self->page_table[(number * 0x9e3779b97f4a7c15 >> 40) % self->pages];
    struct asked *asked = &self->filter[line % FILTER_ENTRIES];
    self->useful += asked->line == line && !asked->used;
    asked->used |= asked->line == line;
    if (page->number != number) {
        *page = (struct page){number, (int32_t)offset, first_signature(self, offset)};
    } else if (offset != page->offset) {
        learn(pattern_of(self, page->signature), (int16_t)(offset - page->offset));
        *page = (struct page){number, (int32_t)offset, extend(page->signature, offset - page->offset)};
    } else {
        return 0;
    }
    if (page->signature)
        walk(self, line - (uint64_t)offset, offset, page->signature);
    return 0;
}

static void depart(void *instance, uint64_t address)
{
    struct signaturepath *self = instance;
    uint64_t line = address / self->level->line_bytes;
    if (self->filter[line % FILTER_ENTRIES].line == line)
        self->filter[line % FILTER_ENTRIES] = (struct asked){0};
}

static uint32_t arrive(void *instance, const struct livesim_arrival *arrival)
{
    depart(instance, arrival->evicted_address);
    return 0;
}

static bool create(void *instance, struct livesim_host *host)
{
    enum { PAGE_TAG_BITS = 16, FILTER_BITS = 8 };
    struct signaturepath *self = instance;
    self->level = host->level;
    self->page_lines = PAGE_BYTES / (int64_t)host->level->line_bytes;
    self->page_table = host->allocate(host, self->pages, sizeof *self->page_table);
    self->pattern_table = host->allocate(host, self->patterns, sizeof *self->pattern_table);
    LIVESIM_DECLARE(host, .name = "pages", .entries = self->pages,
                    .bits = SIGNATURE_BITS + livesim_bits_for((uint64_t)self->page_lines), .tag_bits = PAGE_TAG_BITS);
    LIVESIM_DECLARE(host, .name = "patterns", .entries = self->patterns,
                    .bits = COUNTER_BITS + DELTAS * (DELTA_BITS + COUNTER_BITS));
    LIVESIM_DECLARE(host, .name = "filter", .entries = FILTER_ENTRIES, .bits = FILTER_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct signaturepath, pages, NUMBER, "256", 1, 1 << 20, "that it keeps a signature for"),
    LIVESIM_PARAMETER(struct signaturepath, patterns, NUMBER, "512", 1, 1 << 20,
                      "signatures that it keeps four deltas for"),
    LIVESIM_PARAMETER(struct signaturepath, threshold, REAL, "0.25", 0.01, 1,
                      "the least confidence that it prefetches with"),
    LIVESIM_PARAMETER(struct signaturepath, fill_threshold, REAL, "0.9", 0, 1,
                      "below this confidence, a line goes to the next level"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.lookup = lookup, .arrive = arrive, .depart = depart};

LIVESIM_PLUGIN(PREFETCHER, struct signaturepath, functions, .name = "signaturepath",
               .summary = "paths of deltas within a page, after SPP; for l2", .parameters = parameters,
               .create = create, .needs_timing = true, .sees_wrong_paths = true, .self_contained = true);
