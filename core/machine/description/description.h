/* A machine, checked and complete: each part's plugin, every parameter's value, and how the levels connect. It borrows
 * its modules and owns the rest. */
#pragma once

#include "base/child.h"
#include "core/machine/description/part.h"

/* The cache levels follow the parts that every machine has. Then come the parts attached to them, the page walker
 * and the TLBs, the front end, the predictor of memory dependences and the placement of pages, and last, with several
 * cores, the interconnect and the directory. */
enum { PART_CORE, PART_BPRED, PART_BTB, PART_RAS, PART_INDIRECT, PART_MEMORY, FIRST_CACHE };

struct description {
    char *name;
    struct words settings;
    struct words files;
    struct node *root;
    double frequency_hertz;
    struct part *parts;
    size_t part_count, levels_end, fetch_level, data_level;
    size_t fetch_tlb, data_tlb, frontend, memdep, pages; /* 0 for none */
    struct part power; /* without a module if there is no power model, which takes no part in a simulation */
    uint64_t core_count, quantum_cycles;
    uint64_t page_bytes;            /* 0 unless the levels below the first have physical addresses */
    size_t interconnect, directory; /* 0 with one core */
    /* Each core is as this describes it, or as one of the variants, which are numbered from 1. */
    struct description *variants;
    size_t variant_count;
    uint8_t variant_of[LIVESIM_MOST_CORES];
    /* These may be changed once it has been read. With several cores it is always timed. */
    bool audited;          /* every request is watched, which finds more broken laws and takes longer */
    bool timed;            /* the simulated clocks, and not the instruction count, decide when threads run */
    bool shares_zero_page; /* data goes where the plugin of `pages` says, which needs the program's memory */
    uint64_t perturbation_cycles, perturbation_seed; /* up to so many are added to each access of memory */
    char *power_caveat;                              /* or NULL */
};

/* Free the description whether or not it was read. */
bool description_read(struct description *description, const char *machine, const struct words *settings,
                      const char *bundled_folder, struct modules *modules, struct error *error);
void description_free(struct description *description);

static inline const struct description *description_of_core(const struct description *description, size_t core)
{
    return description->variant_of[core] ? &description->variants[description->variant_of[core] - 1] : description;
}

/* Whether all cores have one instance of it between them. */
static inline bool part_is_common(const struct description *description, const struct part *part)
{
    return description->core_count > 1 && part->shared;
}

/* NULL if it has none of that name. */
const struct part *description_find(const struct description *description, const char *name);
/* Fills in all that follows from a description's `root`. */
bool description_resolve(struct description *description, struct modules *modules, struct error *error);

/* A new part with only its names. `section` is the key at the top that it is under, or empty. */
struct part *description_add_part(struct description *description, const char *section, const char *name);

/* Where a parameter was set, or else the part. */
const char *part_location(const struct description *description, const struct part *part, const char *parameter);

/* Of all that can affect a result: the values, the connections, the plugins' binaries, and the costs. */
struct hash description_hash(const struct description *description);

/* Whether the pass of accesses trains a part. */
bool description_is_trained(const struct description *description, size_t part);
/* Of all that decides what its TLBs and caches hold, when there is no timing. */
struct hash description_memory_hash(const struct description *description);

/* The last cache level, if there is one whose contents make no difference to any other part when there is no timing,
 * and the caches are self-contained, as are the policies above it. Otherwise 0. */
size_t description_independent_level(const struct description *description);
/* Whether a part is a cache level other than that one, or attached to such a level; and the hash of all that are. */
bool description_is_upper(const struct description *description, size_t part, size_t last_level);
struct hash description_upper_hash(const struct description *description, size_t last_level);

/* Whether its TLBs and caches hold just the lines that were used last, which is the state that LiveCache gives them. */
bool description_keeps_latest(const struct description *description);
/* Whether it has one core, whose caches would hold those lines but for its prefetchers, each level by itself. */
bool description_can_catch_up(const struct description *description);
/* Whether a level has a prefetcher; for 0, whether any has. */
bool description_prefetches_into(const struct description *description, size_t level);
/* How many cache levels the longest way from the core passes before this one. */
unsigned description_depth(const struct description *description, size_t level);
/* Whether the verdicts of its branches will not do for a sample: a direction predictor follows more than those, or a
 * front end may follow the predictors down wrong paths. */
bool description_predicts_in_samples(const struct description *description);
/* The size of the largest level. */
uint64_t description_cache_bytes(const struct description *description);
/* Whether that level is many times as large as the others together. If not, the hits that they hide from it change
 * much of what it holds. */
bool description_has_dominant_level(const struct description *description);
/* The largest level whose policy is not LRU, or 0. */
size_t description_policy_level(const struct description *description);
bool description_needs_timing(const struct description *description);
/* Whether all its plugins are. */
bool description_is_self_contained(const struct description *description);

/* It may come to a module more than once. */
void description_visit_modules(const struct description *description,
                               void (*visit)(void *context, const struct module *module), void *context);

/* Names a child that does `work` on this machine, with the plugins that are to be suspected if it dies without a word.
 */
struct role description_role(const struct description *description, const char *work);
