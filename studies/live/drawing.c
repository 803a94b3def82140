/* Draws the samples of a live run, which count in the order of its plan however they finish. */
#include "base/host.h"
#include "studies/live/internals.h"

/* One of each cluster. */
enum { PROVISIONAL_SAMPLES = MOST_CLUSTERS };

static bool next_is_known(const struct live *live)
{
    bool known = true;
    size_t checkpoint = live->plan.order[live->answer.samples];
    for (size_t i = 0; i < live->sampler_count; i++) {
        struct outcome outcome = live->batches[i]->outcomes[checkpoint];
        if (outcome.counters)
            sampler_borrow(live->samplers[i], checkpoint, outcome);
        known &= outcome.counters && (live->answer.samples + 1 != FEWEST_SAMPLES || probes_known(&live->probes[i]));
    }
    return known;
}

/* The probes are not needed before the first interval, so they go just before its last sample. */
static bool fill_pool(struct live *live, struct error *error)
{
    size_t machines = live->sampler_count;
    for (;; live->started++) {
        size_t position = live->started / machines, machine = live->started % machines;
        if (position + 1 == FEWEST_SAMPLES && !probes_start(&live->probes[machine], &live->pool, error))
            return false;
        if (!sample_pool_has_room(&live->pool) || position == live->prepared)
            return true;
        if (!sampler_start(live->batches[machine], live->plan.order[position], &live->pool, error))
            return false;
    }
}

/* An estimate takes time for every checkpoint, and one sample among hundreds hardly moves it. */
static bool is_worth_a_look(const struct live *live)
{
    enum { LOOKS_PER_DOUBLING = 64 };
    size_t samples = live->answer.samples, step = 1;
    while (2 * step * LOOKS_PER_DOUBLING <= samples)
        step *= 2;
    return samples % step == 0 || samples == live->prepared || samples == live->workload->checkpoint_count;
}

bool live_draw(struct live *live, double until_seconds, struct listener *listener, struct error *error)
{
    bool sound = true;
    sample_pool_open(&live->pool, live->request->jobs);
    while (sound && live->standing == STANDING_GO_ON && !live->wants_more && live->answer.samples < live->prepared &&
           (!live->answer.samples || monotonic_seconds() < until_seconds)) {
        if (!next_is_known(live)) {
            sound = fill_pool(live, error) && sample_pool_wait(&live->pool, error);
            continue;
        }
        live->answer.samples++;
        if (is_worth_a_look(live))
            live_tell(live, listener);
    }
    sample_pool_close(&live->pool);
    return sound;
}

void live_draw_from(struct live *live, struct sampler *const *samplers, bool provisional)
{
    for (size_t i = 0; i < live->sampler_count; i++) {
        live->samplers[i] = live->batches[i] = samplers[i];
        live->probes[i] = (struct probes){&live->plan, .usual = samplers[i]};
        if (!provisional)
            probes_open(&live->probes[i], &live->plan, samplers[i]);
    }
    live->answer.provisional = provisional;
    live->evidence.has_history = !provisional;
    live->answer.samples = live->started = 0;
    live->standing = STANDING_GO_ON;
    live->wants_more = false;
}

/* A plugin that may be slow gets a short lead, and only a moment. */
static struct sampler *provisional_sampler(struct sampler *sampler)
{
    return sampler_variant(sampler, LIVECACHE_WARMING,
                           (struct effort){.has_short_lead = !description_is_self_contained(sampler->sample.machine)});
}

bool live_draw_provisionally(struct live *live, struct preparation preparation, struct listener *listener,
                             struct error *error)
{
    const double moment_seconds = 0.2;
    struct sampler *const *samplers = preparation.samplers;
    preparation.checkpoint_count = smaller(preparation.checkpoint_count, PROVISIONAL_SAMPLES);
    preparation.audit_count = 0;
    if (preparation_is_done(&preparation))
        return true;
    preparation.for_intervals = false;
    bool can_start = preparation_is_done(&preparation);
    struct sampler *substitutes[COUNT_OF(live->samplers)] = {0};
    for (size_t i = 0; i < live->sampler_count; i++)
        substitutes[i] = can_start ? samplers[i] : provisional_sampler(samplers[i]);
    live_draw_from(live, substitutes, true);
    live->prepared = preparation.checkpoint_count;
    return live_draw(live, monotonic_seconds() + moment_seconds, listener, error);
}
