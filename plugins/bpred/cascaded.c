/* Driesen and Hölzle's cascaded predictor of indirect targets. The first stage repeats a branch's last target. The
 * second is tagged and looked up by the path to the branch, and takes only the branches that the first gets wrong. */
#include "counters.h"

enum { BITS_PER_TARGET = 4, TAG_BITS = 12 };

struct path_entry {
    uint64_t target;
    uint32_t tag;
    bool confirmed; /* a target that has been right survives one mistake */
};

struct cascaded {
    uint64_t entries, path_entries, path_length;
    uint64_t *last_targets;
    struct path_entry *by_path;
    uint64_t path;
};

static uint64_t *last_target_of(const struct cascaded *self, uint64_t pc)
{
    return &self->last_targets[pc / 2 & (self->entries - 1)];
}

static struct path_entry *path_entry_of(const struct cascaded *self, uint64_t pc, uint32_t *tag)
{
    uint64_t hash = (pc ^ self->path * 0xbf58476d1ce4e5b9) * 0x9e3779b97f4a7c15;
    hash = (hash ^ hash >> 32) * 0x94d049bb133111eb;
    *tag = 1 + (uint32_t)(hash >> (64 - TAG_BITS));
    return &self->by_path[hash >> 24 & (self->path_entries - 1)];
}

static uint64_t predict(void *instance, uint64_t pc)
{
    uint32_t tag;
    const struct path_entry *entry = path_entry_of(instance, pc, &tag);
    return entry->tag == tag ? entry->target : *last_target_of(instance, pc);
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct cascaded *self = instance;
    if (!is_indirect(branch))
        return;
    uint64_t digest = branch->target * 0x9e3779b97f4a7c15 >> (64 - BITS_PER_TARGET);
    self->path = (self->path << BITS_PER_TARGET | digest) & ((1UL << BITS_PER_TARGET * self->path_length) - 1);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct cascaded *self = instance;
    uint32_t tag;
    struct path_entry *entry = path_entry_of(self, branch->pc, &tag);
    uint64_t *last_target = last_target_of(self, branch->pc);
    if (entry->tag == tag && entry->target == branch->target)
        entry->confirmed = true;
    else if (entry->tag == tag || *last_target != branch->target)
        *entry = entry->confirmed ? (struct path_entry){entry->target, entry->tag, false}
                                  : (struct path_entry){branch->target, tag, false};
    *last_target = branch->target;
    speculate(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct cascaded *self = instance;
    self->last_targets = host->allocate(host, self->entries, sizeof *self->last_targets);
    self->by_path = host->allocate(host, self->path_entries, sizeof *self->by_path);
    LIVESIM_DECLARE(host, .name = "last_targets", .entries = self->entries, .bits = TARGET_BITS);
    LIVESIM_DECLARE(host, .name = "by_path", .entries = self->path_entries, .bits = TARGET_BITS + 1,
                    .tag_bits = TAG_BITS);
    LIVESIM_DECLARE(host, .name = "path", .bits = BITS_PER_TARGET * self->path_length);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct cascaded, entries, ENTRIES, "512", 1, 1 << 24, "last targets in the first stage"),
    LIVESIM_PARAMETER(struct cascaded, path_entries, ENTRIES, "1K", 1, 1 << 24, "targets in the second stage"),
    LIVESIM_PARAMETER(struct cascaded, path_length, NUMBER, "4", 0, 15, "earlier indirect targets in the path"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update, .speculate = speculate};

LIVESIM_PLUGIN(INDIRECT, struct cascaded, functions, .name = "cascaded",
               .summary = "a two-stage, path-based predictor of indirect targets", .parameters = parameters,
               .create = create, .self_contained = true, .runs_ahead = true);
