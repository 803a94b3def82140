/* Re-reference interval prediction (Jaleel et al., ISCA 2010). Each line has a guess at how far off its next use is. A
 * hit makes that near, and the victim is a line whose use is distant. The policies differ in a new line's guess, and
 * each has this struct first in its own. */
#pragma once

#include <livesim/plugin.h>

struct rrip {
    uint64_t bits;
    uint64_t ways;
    uint8_t distant, *intervals;
};

static inline unsigned rrip_victim(void *instance, uint64_t set, const struct livesim_request *request)
{
    const struct rrip *self = instance;
    uint8_t *intervals = &self->intervals[set * self->ways], longest = 0;
    unsigned chosen = 0;
    (void)request;
    /* An empty set is filled from its last way, so of lines that are alike the last is the oldest. */
    for (unsigned way = 0; way < self->ways; way++) {
        chosen = intervals[way] >= longest ? way : chosen;
        longest = intervals[way] > longest ? intervals[way] : longest;
    }
    /* The whole set ages until that one is distant. */
    for (unsigned way = 0; longest < self->distant && way < self->ways; way++)
        intervals[way] += self->distant - longest;
    return chosen;
}

static inline void rrip_insert(struct rrip *self, uint64_t set, unsigned way, bool distant)
{
    self->intervals[set * self->ways + way] = self->distant - !distant;
}

static inline void rrip_hit(void *instance, uint64_t set, unsigned way, const struct livesim_request *request)
{
    struct rrip *self = instance;
    if (!livesim_is_victim(request))
        self->intervals[set * self->ways + way] = 0;
}

static inline bool rrip_create(void *instance, struct livesim_host *host)
{
    struct rrip *self = instance;
    self->ways = host->level->ways;
    self->distant = (uint8_t)((1 << self->bits) - 1);
    self->intervals = host->allocate(host, host->level->sets, self->ways);
    LIVESIM_DECLARE(host, .name = "intervals", .entries = host->level->sets, .bits = self->ways * self->bits);
    return true;
}

#define RRIP_PARAMETER(instance) \
    LIVESIM_PARAMETER_IN(instance, rrip, bits, NUMBER, "2", 1, 8, "of a line's predicted interval")
