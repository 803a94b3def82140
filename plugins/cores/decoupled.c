/* A decoupled front end (Reinman, Calder and Austin, MICRO 1999). The predictors run ahead of fetch, and put *fetch
 * targets* in a queue. A target is straight-line code that ends with its line or at a taken branch. Its line is
 * prefetched as it enters the queue, and time that the predictors lose is hidden while the queue has targets left.
 *
 * Small BTBs and a table of counters give a quick guess. The machine's `btb`, `bpred` and `indirect` have the last
 * word, and where they are needed or differ, no target is made until they have answered. */
#include "../bpred/targets.h"
#include "backlog.h"
#include "hardware.h"
#include "wrong_path.h"

enum { SMALL_BTBS = 2, UOPS_PER_ENTRY = 8, UOP_BITS = 64, QUICK_BITS = 2, RECENT_LINES = 16, USUAL_MISSES = 16 };

struct decoupled {
    uint64_t ftq, taken_branches;
    bool prefetch, wrong_path, quick_indirect;
    uint64_t l0_entries, l0_ways, l0_latency, l1_entries, l1_ways, l1_latency, btb_latency, indirect_latency,
        return_latency;
    uint64_t quick_entries, bpred_latency, loop_buffer;
    uint64_t uop_entries, uop_ways, decode_width, decode_latency;
    uint64_t targets, prefetches, l0_misses, l1_misses, overrides, uop_hits, uop_misses;

    struct livesim_host *host;
    struct targets btbs[SMALL_BTBS], uops;
    int8_t *quick;
    uint64_t taken_lookups, quick_lookups, uop_lookups;

    /* The predictors' side. */
    uint64_t predict_cycle, predicted_in_cycle;
    uint64_t latest_taken_pc, rounds; /* for which that branch has been the only one taken */
    struct backlog queue;             /* the cycles in which its targets are fetched */
    struct recent_line {
        uint64_t line, arrival_cycle;
    } recent[RECENT_LINES]; /* that need not be prefetched again */
    struct backlog wrong_misses;

    /* The side of fetch. Its cycles are those in which instructions leave, so `slow_cycles` after the L1I gave them. */
    uint64_t cycle, decoded_in_cycle, taken_in_cycle;
    uint64_t slow_cycles;
    uint64_t target_cycle, target_line, read_line, left_in_entry;
    bool decodes;
};

/* Returns the cycle in which it is predicted. */
INLINE uint64_t enter_target(struct decoupled *self)
{
    uint64_t cycle = later(self->predict_cycle + (self->predicted_in_cycle == self->taken_branches),
                           backlog_free_cycle(&self->queue));
    self->predicted_in_cycle = cycle > self->predict_cycle ? 1 : self->predicted_in_cycle + 1;
    self->targets++;
    return self->predict_cycle = cycle;
}

/* The next target has to wait for an answer that takes so long. */
INLINE void await(struct decoupled *self, uint64_t latency)
{
    if (latency <= 1)
        return;
    self->predict_cycle += latency;
    self->predicted_in_cycle = 0;
}

INLINE bool has_uops(const struct decoupled *self, uint64_t pc)
{
    return self->uops.entries && targets_find(&self->uops, pc)->pc == pc;
}

INLINE struct livesim_request request_for(const struct decoupled *self, enum livesim_cause cause, uint64_t pc,
                                          uint64_t line, uint64_t cycle)
{
    return (struct livesim_request){.address = later(pc, line * LIVESIM_LINE_BYTES),
                                    .cycle = cycle,
                                    .pc = pc,
                                    .bytes = 1,
                                    .core = (uint16_t)self->host->core,
                                    .cause = cause};
}

/* A line that is fetched in the cycle in which it is predicted has nothing to gain from a prefetch. */
static void read_line(struct decoupled *self, const struct livesim_uop *uop, uint64_t cycle)
{
    uint64_t line = self->read_line = self->target_line;
    struct recent_line *recent = &self->recent[line % RECENT_LINES];
    if (self->prefetch && self->target_cycle < cycle && recent->line != line) {
        struct livesim_request request = request_for(self, LIVESIM_CAUSE_PREFETCH, uop->pc, line, self->target_cycle);
        livesim_access(self->host->fetch, &request);
        self->prefetches++;
    }
    *recent = (struct recent_line){line, fetch_line(self->host, uop, cycle)};
    self->cycle = later(self->cycle, recent->arrival_cycle + self->slow_cycles);
}

/* For the first of a target, and of each entry of the cache of micro-operations. */
INLINE void choose_path(struct decoupled *self, const struct livesim_uop *uop)
{
    self->left_in_entry = self->uops.entries ? UOPS_PER_ENTRY : UINT64_MAX;
    if (self->uops.entries) {
        struct target_entry *entry = targets_find(&self->uops, uop->pc);
        self->decodes = entry->pc != uop->pc;
        targets_put(&self->uops, entry, uop->pc, 0);
        self->uop_lookups++;
        self->uop_misses += self->decodes;
        self->uop_hits += !self->decodes;
    }
    self->cycle = later(self->cycle, self->target_cycle + (self->decodes ? self->slow_cycles : 0));
    if (self->decodes && self->target_line != self->read_line)
        read_line(self, uop, self->cycle - self->slow_cycles);
}

INLINE void end_target(struct decoupled *self)
{
    backlog_add(&self->queue, self->cycle - (self->decodes ? self->slow_cycles : 0));
    self->target_line = UINT64_MAX;
}

/* A short loop that has gone round for a while comes from a buffer, and needs no BTB. */
INLINE bool is_buffered(struct decoupled *self, uint64_t pc, uint64_t target)
{
    enum { ROUNDS_TO_FILL = 16 };
    self->rounds = pc == self->latest_taken_pc ? self->rounds + 1 : 0;
    self->latest_taken_pc = pc;
    return pc - target < self->loop_buffer && self->rounds >= ROUNDS_TO_FILL;
}

/* How long it takes to learn the target of a taken branch. */
INLINE uint64_t target_latency(struct decoupled *self, const struct livesim_uop *branch, uint64_t target, bool learns)
{
    uint64_t latencies[] = {self->l0_latency, self->l1_latency}, *misses[] = {&self->l0_misses, &self->l1_misses},
             latency = self->btb_latency, guess = 0;
    if (self->loop_buffer && learns && is_buffered(self, branch->pc, target))
        return 1;
    self->taken_lookups++;
    for (size_t level = 0; level < SMALL_BTBS && !guess; level++) {
        if (!self->btbs[level].entries)
            continue;
        struct target_entry *entry = targets_find(&self->btbs[level], branch->pc);
        if (entry->pc == branch->pc) {
            latency = latencies[level];
            guess = entry->target;
        }
        if (learns) {
            *misses[level] += !guess;
            targets_put(&self->btbs[level], entry, branch->pc, target);
        }
    }
    if (branch->branch == LIVESIM_BRANCH_RETURN)
        latency = later(latency, self->return_latency);
    return (branch->branch == LIVESIM_BRANCH_INDIRECT_JUMP || branch->branch == LIVESIM_BRANCH_INDIRECT_CALL) &&
                   (guess != target || !self->quick_indirect)
               ? later(latency, self->indirect_latency)
               : latency;
}

/* `predicted` is the last word. It learns from the run of a right path. */
INLINE bool is_overridden(struct decoupled *self, const struct livesim_uop *branch, bool predicted,
                          const struct livesim_run *run)
{
    if (!self->quick || branch->branch != LIVESIM_BRANCH_CONDITIONAL)
        return false;
    int8_t *counter = &self->quick[branch->pc / 2 & (self->quick_entries - 1)];
    /* A counter starts at "not taken", as a branch does that no BTB has. */
    bool differs = (*counter < 0) != predicted;
    if (run)
        train(counter, !run->taken, QUICK_BITS);
    self->quick_lookups++;
    return differs;
}

/* Returns the cycle in which a line of a wrong path is there, which is `until` if it is not to be had by then. */
static uint64_t read_wrong_line(struct decoupled *self, uint64_t pc, uint64_t line, uint64_t cycle, uint64_t until)
{
    struct recent_line *recent = &self->recent[line % RECENT_LINES];
    struct livesim_speculation *path = self->host->pipeline->speculation;
    if (recent->line == line)
        return recent->arrival_cycle;
    /* Nothing waits for these misses, so without a limit they could run ahead of the cache for good. */
    cycle = later(cycle, backlog_free_cycle(&self->wrong_misses));
    if (cycle >= until)
        return until;
    uint64_t latency = self->host->fetch->latency_cycles,
             arrival = path->access(path, request_for(self, LIVESIM_CAUSE_FETCH, pc, line, cycle)).cycle;
    if (arrival > cycle + latency)
        backlog_add(&self->wrong_misses, arrival);
    *recent = (struct recent_line){line, later(arrival, cycle + latency) - latency};
    return recent->arrival_cycle;
}

/* The cycle in which fetch can start again after a branch that only decode knew of. */
INLINE uint64_t decode_cycle(const struct decoupled *self, uint64_t fetched)
{
    return fetched + self->host->fetch->latency_cycles + 2;
}

/* It goes a block at a time, and counts the time of fetch in slots. A wrong path trains nothing here. */
static void go_astray(struct decoupled *self, uint64_t until, uint64_t room)
{
    struct livesim_speculation *path = self->host->pipeline->speculation;
    uint64_t width = self->host->pipeline->fetch_width, slot = (self->cycle + 1) * width, line = UINT64_MAX;
    bool is_known;
    for (struct livesim_wrong_run *wrong; self->predict_cycle < until && (wrong = wrong_path_next(path, &is_known));) {
        const struct livesim_run *run = &wrong->run;
        const struct livesim_uop *last = last_uop(run);
        uint64_t pc = run->block->uops->pc, count = run->block->uop_count, first_slot = slot;
        bool decodes = !has_uops(self, pc);
        for (uint64_t next = pc / LIVESIM_LINE_BYTES; next <= last_line_of(last); line = next++) {
            if (next == line)
                continue;
            uint64_t predicted = enter_target(self), fetched = room ? later(predicted, slot / width) : until;
            if (decodes && predicted < until)
                fetched = later(fetched, read_wrong_line(self, pc, next, self->prefetch ? predicted : fetched, until));
            slot = later(slot, fetched * width);
            backlog_add(&self->queue, earlier(fetched, until));
        }
        uint64_t pace = decodes && self->decode_width ? (width + self->decode_width - 1) / self->decode_width : 1;
        wrong->cycle = slot / width;
        wrong->fetched = earlier(earlier(count, room), (later(until * width, slot) - slot) / pace);
        room = wrong->fetched < count ? 0 : room - wrong->fetched;
        slot += wrong->fetched * pace;
        if (!is_known) {
            self->predict_cycle = earlier(later(self->predict_cycle, decode_cycle(self, slot / width)), until);
            self->predicted_in_cycle = 0;
            line = UINT64_MAX;
            continue;
        }
        uint64_t latency = run->taken ? target_latency(self, last, run->target, false) : 0;
        bool is_overruled = is_overridden(self, last, run->taken, NULL);
        await(self, is_overruled ? later(latency, self->bpred_latency) : latency);
        if (run->taken)
            slot = later(slot, first_slot + width / self->taken_branches);
        line = run->taken || is_overruled ? UINT64_MAX : line;
    }
}

static void restart(void *instance, bool is_mispredicted, uint64_t cycle, uint64_t room)
{
    struct decoupled *self = instance;
    if (self->target_line != UINT64_MAX)
        end_target(self);
    cycle = later(cycle, self->cycle);
    if (self->wrong_path && is_mispredicted)
        go_astray(self, cycle, room);
    self->cycle = self->predict_cycle = cycle;
    self->predicted_in_cycle = self->decoded_in_cycle = self->taken_in_cycle = 0;
    self->read_line = UINT64_MAX;
}

static void warm(void *instance, uint64_t cycle)
{
    wrong_path_warm(((struct decoupled *)instance)->host->pipeline->speculation, cycle);
}

static void follow_branch(struct decoupled *self, const struct livesim_uop *branch, const struct livesim_run *run)
{
    bool is_conditional = branch->branch == LIVESIM_BRANCH_CONDITIONAL,
         predicted = run->taken != (is_conditional && run->redirect == LIVESIM_REDIRECT_EXECUTE),
         is_overruled = is_overridden(self, branch, predicted, run);
    uint64_t latency = run->taken ? target_latency(self, branch, run->target, true) : 0;
    /* The predictors learn of a branch that fetch did not know, but nothing waits for their answers. */
    if (run->redirect != LIVESIM_REDIRECT_DECODE) {
        self->overrides += is_overruled;
        await(self, is_overruled ? later(latency, self->bpred_latency) : latency);
    }
    if (run->taken || is_overruled)
        end_target(self);
    if (run->redirect == LIVESIM_REDIRECT_DECODE) {
        restart(self, true, decode_cycle(self, self->cycle), UINT64_MAX);
    } else if (run->taken && ++self->taken_in_cycle == self->taken_branches && !run->redirect) {
        self->cycle++;
        self->decoded_in_cycle = self->taken_in_cycle = 0;
    }
}

static uint64_t fetch_uop(void *instance, const struct livesim_uop *uop, const struct livesim_run *run, uint64_t cycle)
{
    struct decoupled *self = instance;
    uint64_t before = self->cycle, line = last_line_of(uop);
    if (line != self->target_line) {
        if (self->target_line != UINT64_MAX)
            end_target(self);
        self->target_line = line;
        self->target_cycle = enter_target(self);
        self->left_in_entry = 0;
    }
    self->cycle = later(cycle, before + (self->decode_width && self->decoded_in_cycle == self->decode_width));
    if (!self->left_in_entry)
        choose_path(self, uop);
    self->left_in_entry--;
    cycle = self->cycle;
    if (cycle > before)
        self->decoded_in_cycle = self->taken_in_cycle = 0;
    self->decoded_in_cycle += self->decodes;
    if (uop->branch)
        follow_branch(self, uop, run);
    return cycle;
}

static bool create_btbs(struct decoupled *self, struct livesim_host *host)
{
    static const char *const names[SMALL_BTBS][4] = {{"l0_btb", "l0_entries", "l0_latency", "l0_ways"},
                                                     {"l1_btb", "l1_entries", "l1_latency", "l1_ways"}};
    const uint64_t entries[SMALL_BTBS] = {self->l0_entries, self->l1_entries},
                   latencies[] = {self->l0_latency, self->l1_latency, self->btb_latency},
                   *misses[] = {&self->l0_misses, &self->l1_misses};
    for (size_t level = 0; level < SMALL_BTBS; level++) {
        size_t next = level + 1 < SMALL_BTBS && entries[level + 1] ? level + 1 : SMALL_BTBS;
        if (!entries[level])
            continue;
        if (!targets_create(&self->btbs[level], host, entries[level], level ? self->l1_ways : self->l0_ways,
                            names[level][1], names[level][3]))
            return false;
        if (latencies[level] > latencies[next])
            return host->reject(host, names[level][2], "%lu cycles are more than the %lu of the larger BTB behind it",
                                latencies[level], latencies[next]);
        targets_declare(&self->btbs[level], host, names[level][0],
                        level && entries[level - 1] ? misses[level - 1] : &self->taken_lookups, misses[level]);
    }
    return true;
}

static bool create_uops(struct decoupled *self, struct livesim_host *host)
{
    uint64_t entries = self->uop_entries / UOPS_PER_ENTRY, sets = entries / self->uop_ways;
    if (!self->uop_entries)
        return !self->decode_latency ||
               host->reject(host, "decode_latency",
                            "it is what a cache of micro-operations saves; give uop_entries too");
    if (!sets || sets & (sets - 1) || sets * self->uop_ways * UOPS_PER_ENTRY != self->uop_entries)
        return host->reject(host, "uop_entries", "%lu is not a power of two of sets, each of %lu ways of %d",
                            self->uop_entries, self->uop_ways, UOPS_PER_ENTRY);
    targets_create(&self->uops, host, entries, self->uop_ways, "uop_entries", "uop_ways");
    self->slow_cycles = self->decode_latency;
    LIVESIM_DECLARE(host, .name = "uop_cache", .kind = LIVESIM_STRUCTURE_CACHE, .entries = entries,
                    .ways = self->uop_ways, .bits = UOPS_PER_ENTRY * UOP_BITS,
                    .tag_bits = TARGET_BITS - livesim_bits_for(sets), .reads = &self->uop_lookups,
                    .writes = &self->uop_misses);
    return true;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct decoupled *self = instance;
    const struct livesim_level *l1i = host->fetch->level;
    if (self->decode_width > host->pipeline->fetch_width)
        return host->reject(host, "decode_width", "%lu is more than the core's fetch_width, %lu", self->decode_width,
                            host->pipeline->fetch_width);
    self->host = host;
    self->decodes = true;
    self->target_line = self->read_line = UINT64_MAX;
    self->queue = backlog_create(host, self->ftq);
    self->wrong_misses = backlog_create(host, l1i && l1i->miss_registers ? l1i->miss_registers : USUAL_MISSES);
    if (self->wrong_path)
        host->pipeline->speculation->runs = host->allocate(host, MOST_WRONG_RUNS, sizeof(struct livesim_wrong_run));
    LIVESIM_DECLARE(host, .name = "ftq", .entries = self->ftq,
                    .bits = TARGET_BITS + livesim_bits_for(LIVESIM_LINE_BYTES), .ports = 2 * self->taken_branches,
                    .reads = &self->targets, .writes = &self->targets);
    if (self->bpred_latency > 1) {
        self->quick = host->allocate(host, self->quick_entries, 1);
        LIVESIM_DECLARE(host, .name = "quick_counters", .entries = self->quick_entries, .bits = QUICK_BITS,
                        .reads = &self->quick_lookups, .writes = &self->quick_lookups);
    }
    return create_btbs(self, host) && create_uops(self, host);
}

/* Without timing, all that counts of a front end is whether it goes down wrong paths. */
#define PARAMETER(...) LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct decoupled, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(ftq, NUMBER, "24", 1, 1024, "fetch targets by which the predictors can be ahead of fetch"),
    PARAMETER(prefetch, BOOLEAN, "true", 0, 1, "the lines of those targets are prefetched into the L1I"),
    LIVESIM_PARAMETER(struct decoupled, wrong_path, BOOLEAN, "true", 0, 1,
                      "after a misprediction, it goes on until the branch resolves"),
    PARAMETER(taken_branches, NUMBER, "1", 1, 8, "targets predicted, and taken branches fetched, in a cycle"),
    PARAMETER(l0_entries, NUMBER, "0", 0, 1 << 20, "branches in the smallest BTB; 0 for none"),
    PARAMETER(l0_ways, NUMBER, "4", 1, 1024, "its associativity"),
    PARAMETER(l0_latency, CYCLES, "1", 1, 100, "from a taken branch that it has to the next target"),
    PARAMETER(l1_entries, NUMBER, "0", 0, 1 << 20, "branches in a second small BTB; 0 for none"),
    PARAMETER(l1_ways, NUMBER, "4", 1, 1024, "its associativity"),
    PARAMETER(l1_latency, CYCLES, "2", 1, 100, "as l0_latency, for that"),
    PARAMETER(btb_latency, CYCLES, "1", 1, 100, "as l0_latency, for the machine's btb, which is behind them"),
    PARAMETER(bpred_latency, CYCLES, "1", 1, 100, "as l0_latency, where bpred overrides the quick predictor"),
    PARAMETER(quick_entries, ENTRIES, "4K", 1, 1 << 24,
              "two-bit counters in that, which it has if bpred takes longer than 1"),
    PARAMETER(indirect_latency, CYCLES, "1", 1, 100,
              "as l0_latency, where an indirect branch does not go where a small BTB says"),
    PARAMETER(loop_buffer, BYTES, "0", 0, 4096,
              "the longest loop that, once it has gone round 16 times, takes no BTB's latency"),
    PARAMETER(quick_indirect, BOOLEAN, "true", 0, 1, "if not, every indirect branch takes indirect_latency"),
    PARAMETER(return_latency, CYCLES, "1", 1, 100, "as l0_latency, the least for a return"),
    PARAMETER(uop_entries, NUMBER, "0", 0, 1 << 20, "instructions in the cache of micro-operations; 0 for none"),
    PARAMETER(uop_ways, NUMBER, "8", 1, 1024, "of that cache; each holds up to 8 instructions of one target"),
    PARAMETER(decode_width, NUMBER, "0", 0, 64,
              "instructions from the L1I in a cycle; 0 follows the core's fetch_width"),
    PARAMETER(decode_latency, CYCLES, "0", 0, 100, "by which those take longer than ones from that cache"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct decoupled, targets, "fetch targets, with those of wrong paths"),
    LIVESIM_COUNTER(struct decoupled, prefetches, "lines of the right path that were asked for before their fetch"),
    LIVESIM_COUNTER(struct decoupled, l0_misses, "taken branches that the smallest BTB lacked"),
    LIVESIM_COUNTER(struct decoupled, l1_misses, "and that the second lacked too"),
    LIVESIM_COUNTER(struct decoupled, overrides, "branches on which bpred overrode the quick predictor"),
    LIVESIM_COUNTER(struct decoupled, uop_hits, "entries that the cache of micro-operations had"),
    LIVESIM_COUNTER(struct decoupled, uop_misses, "and that it lacked"),
    {0},
};

static const struct livesim_frontend_functions functions = {.fetch_uop = fetch_uop, .restart = restart, .warm = warm};

LIVESIM_PLUGIN(FRONTEND, struct decoupled, functions, .name = "decoupled",
               .summary = "predictors that run ahead of fetch, and down wrong paths", .parameters = parameters,
               .counters = counters, .create = create, .needs_timing = true, .self_contained = true);
