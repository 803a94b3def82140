/* Local deltas that are timely, after Berti (Navarro-Torres et al., MICRO 2022). When a line comes, the earlier
 * accesses of the same instruction that were at least its latency before show which deltas would have brought it in
 * time. Deltas that often would have are prefetched: the best into this level, and the fair into the next. */
#include <livesim/plugin.h>

enum {
    HISTORY_WAYS = 16,
    DELTAS = 16,
    DELTA_BITS = 13,
    DELTAS_PER_SEARCH = 8,
    SEARCHES_PER_PHASE = 16,
    MOST_CHOSEN = 12,
    /* Percentages: of searches that a delta covers, and of miss registers in use. */
    NEAR_COVERAGE = 65,
    FAR_COVERAGE = 35,
    EARLY_COVERAGE = 80,
    CROWDED = 70,
};

enum use { UNUSED, FAR, NEAR };

struct localdelta {
    uint64_t history_sets, instructions;
    struct livesim_level *level;
    struct history {
        struct past_access {
            uint64_t pc, line, cycle;
        } accesses[HISTORY_WAYS];
        uint64_t count;
    } * histories;
    struct learner {
        uint64_t pc, searches;
        bool has_learnt;
        struct delta {
            int16_t lines;
            uint8_t covered, use;
        } deltas[DELTAS];
    } * learners;
    uint64_t next_learner;
    /* What hardware would keep in a miss register, and then beside the line. */
    struct timing {
        uint64_t line, pc, wanted_cycle, latency_cycles;
    } * timings;
    uint64_t timing_count;
};

static struct history *history_of(const struct localdelta *self, uint64_t pc)
{
    return &self->histories[(pc * 0x9e3779b97f4a7c15 >> 40) % self->history_sets];
}

static struct learner *find_learner(const struct localdelta *self, uint64_t pc)
{
    for (struct learner *each = self->learners; each < self->learners + self->instructions; each++)
        if (each->pc == pc)
            return each;
    return NULL;
}

/* A new one takes the place of the worst that is not prefetched into this level. */
static void count_delta(struct learner *learner, int16_t lines)
{
    struct delta *worst = NULL;
    for (struct delta *each = learner->deltas; each < learner->deltas + DELTAS; each++) {
        if (each->lines == lines) {
            each->covered++;
            return;
        }
        if (each->use != NEAR && (!worst || each->use + each->covered < worst->use + worst->covered))
            worst = each;
    }
    if (worst)
        *worst = (struct delta){lines, 1, UNUSED};
}

static void end_phase(struct learner *learner)
{
    unsigned chosen = 0;
    for (struct delta *each = learner->deltas; each < learner->deltas + DELTAS; each++) {
        unsigned coverage = 100 * each->covered / SEARCHES_PER_PHASE;
        each->use = chosen == MOST_CHOSEN      ? UNUSED
                    : coverage > NEAR_COVERAGE ? NEAR
                    : coverage > FAR_COVERAGE  ? FAR
                                               : UNUSED;
        each->covered = 0;
        chosen += each->use != UNUSED;
    }
    learner->searches = 0;
    learner->has_learnt = true;
}

static void learn(struct localdelta *self, const struct timing *timing)
{
    const struct history *history = history_of(self, timing->pc);
    struct learner *learner = find_learner(self, timing->pc);
    int16_t found[DELTAS_PER_SEARCH];
    size_t count = 0;
    for (uint64_t age = 1; age <= HISTORY_WAYS && count < DELTAS_PER_SEARCH; age++) {
        const struct past_access *past = &history->accesses[(history->count - age) % HISTORY_WAYS];
        int64_t lines = (int64_t)(timing->line - past->line);
        bool counts = past->pc == timing->pc && past->cycle + timing->latency_cycles <= timing->wanted_cycle && lines &&
                      lines >= -(1 << (DELTA_BITS - 1)) && lines < 1 << (DELTA_BITS - 1);
        for (size_t i = 0; i < count; i++)
            counts &= found[i] != lines;
        if (counts)
            found[count++] = (int16_t)lines;
    }
    if (!learner && !count)
        return;
    if (!learner)
        *(learner = &self->learners[self->next_learner++ % self->instructions]) = (struct learner){.pc = timing->pc};
    for (size_t i = 0; i < count; i++)
        count_delta(learner, found[i]);
    if (++learner->searches == SEARCHES_PER_PHASE)
        end_phase(learner);
}

static enum use use_of(const struct learner *learner, const struct delta *delta)
{
    if (learner->has_learnt)
        return delta->use;
    return learner->searches >= SEARCHES_PER_PHASE / 2 && 100 * delta->covered > EARLY_COVERAGE * learner->searches
               ? NEAR
               : UNUSED;
}

static void prefetch(const struct localdelta *self, uint64_t pc, uint64_t line)
{
    struct livesim_level *level = self->level;
    const struct learner *learner = find_learner(self, pc);
    for (enum use use = NEAR; learner && use != UNUSED; use--)
        for (const struct delta *each = learner->deltas; each < learner->deltas + DELTAS; each++) {
            uint64_t address = (line + (uint64_t)each->lines) * level->line_bytes;
            bool is_crowded = 100 * level->misses_in_flight >= CROWDED * level->miss_registers;
            if (use_of(learner, each) == use &&
                (!level->page_bytes || (address ^ line * level->line_bytes) < level->page_bytes) &&
                level->prefetch(level, address, use == FAR || is_crowded, 0) == LIVESIM_PREFETCH_REFUSED)
                return;
        }
}

static uint32_t lookup(void *instance, const struct livesim_lookup_event *event)
{
    struct localdelta *self = instance;
    const struct livesim_request *request = event->request;
    uint64_t line = request->address / self->level->line_bytes, now = self->level->cycle;
    if (request->cause == LIVESIM_CAUSE_PREFETCH || request->cause == LIVESIM_CAUSE_FETCH)
        return 0;
    if (event->outcome != LIVESIM_OUTCOME_HIT) {
        struct timing *timing = &self->timings[line % self->timing_count];
        bool has_come = event->outcome == LIVESIM_OUTCOME_PREFETCHED_HIT && !event->in_flight;
        *timing = (struct timing){line, request->pc, now, timing->line == line ? timing->latency_cycles : 0};
        if (has_come && timing->latency_cycles)
            learn(self, timing);
        timing->pc = has_come ? 0 : timing->pc;
        struct history *history = history_of(self, request->pc);
        history->accesses[history->count++ % HISTORY_WAYS] = (struct past_access){request->pc, line, now};
    }
    prefetch(self, request->pc, line);
    return 0;
}

static uint32_t arrive(void *instance, const struct livesim_arrival *arrival)
{
    struct localdelta *self = instance;
    uint64_t line = arrival->address / self->level->line_bytes;
    struct timing *timing = &self->timings[line % self->timing_count];
    timing->latency_cycles = arrival->latency_cycles;
    if (timing->line == line && timing->pc)
        learn(self, timing);
    *timing = (struct timing){.line = line, .latency_cycles = arrival->latency_cycles};
    return 0;
}

static void depart(void *instance, uint64_t address)
{
    struct localdelta *self = instance;
    uint64_t line = address / self->level->line_bytes;
    if (self->timings[line % self->timing_count].line == line)
        self->timings[line % self->timing_count] = (struct timing){0};
}

static bool create(void *instance, struct livesim_host *host)
{
    enum { TAG_BITS = 10, LINE_BITS = 24, TIME_BITS = 16, LATENCY_BITS = 12, COUNTER_BITS = 4, USE_BITS = 2 };
    struct localdelta *self = instance;
    uint64_t lines = host->level->sets * host->level->ways;
    self->level = host->level;
    self->timing_count = 2 * lines + 1;
    self->histories = host->allocate(host, self->history_sets, sizeof *self->histories);
    self->learners = host->allocate(host, self->instructions, sizeof *self->learners);
    self->timings = host->allocate(host, self->timing_count, sizeof *self->timings);
    LIVESIM_DECLARE(host, .name = "history", .kind = LIVESIM_STRUCTURE_CACHE,
                    .entries = self->history_sets * HISTORY_WAYS, .ways = HISTORY_WAYS, .bits = LINE_BITS + TIME_BITS,
                    .tag_bits = TAG_BITS);
    LIVESIM_DECLARE(host, .name = "deltas", .kind = LIVESIM_STRUCTURE_CAM, .entries = self->instructions,
                    .bits = COUNTER_BITS + DELTAS * (DELTA_BITS + COUNTER_BITS + USE_BITS), .tag_bits = TAG_BITS);
    LIVESIM_DECLARE(host, .name = "latencies", .entries = lines, .bits = LATENCY_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct localdelta, history_sets, NUMBER, "8", 1, 1 << 16,
                      "sets of 16 recent accesses, by instruction"),
    LIVESIM_PARAMETER(struct localdelta, instructions, NUMBER, "16", 1, 1024, "that it keeps 16 deltas for"),
    {0},
};

static const struct livesim_prefetcher_functions functions = {.lookup = lookup, .arrive = arrive, .depart = depart};

LIVESIM_PLUGIN(PREFETCHER, struct localdelta, functions, .name = "localdelta",
               .summary = "each instruction's timely deltas, after Berti; for l1d", .parameters = parameters,
               .create = create, .needs_timing = true, .sees_wrong_paths = true, .self_contained = true);
