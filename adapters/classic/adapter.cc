// Makes a plugin of a module for the older ChampSim. The macros are those of toolchain/adaptation.h.
#include "cache.h"
#include "common/hooks.h"

uint64_t current_core_cycle[NUM_CPUS];
uint8_t warmup_complete[NUM_CPUS], all_warmup_complete;
livesim_adapter::progress ooo_cpu[NUM_CPUS];

namespace livesim_adapter
{

using address = uint64_t;

struct Style {
    static constexpr bool is_classic = true;
#if defined(LIVESIM_HOOKS_OF_L1I) || defined(LIVESIM_HOOKS_OF_L1D) || defined(LIVESIM_HOOKS_OF_L2C) || \
    defined(LIVESIM_HOOKS_OF_LLC)
    static constexpr bool names_levels = true;
#else
    static constexpr bool names_levels = false;
#endif

    // A module's tables would be overrun in silence at a level that is larger than it believes.
    static bool suits(livesim_host *host)
    {
        const livesim_level *level = host->level;
        const livesim_geometry &assumed = livesim_assumed;
        return !assumed.sets || (assumed.sets == level->sets && assumed.ways == level->ways) ||
               host->reject(host, nullptr, "its level has %lu sets of %lu ways, and its %s say otherwise", level->sets,
                            level->ways, assumed.macros);
    }

    // A predictor's has no cache, and does not ask for it.
    static O3_CPU *make_cpu(livesim_host *host, CACHE *cache)
    {
        if (cache && has(" lower_level "))
            cache->livesim_link_levels();
        cache = cache ? cache : static_cast<CACHE *>(host->allocate(host, 1, sizeof(CACHE)));
        return new (host->allocate(host, 1, sizeof(O3_CPU))) O3_CPU{host->core, 0, 0, *cache};
    }

    static void refresh(CACHE &cache)
    {
        cache.livesim_count_queues();
        all_warmup_complete = cache.warmup ? 0 : NUM_CPUS + 1;
        for (size_t core = 0; core < NUM_CPUS; core++) {
            warmup_complete[core] = !cache.warmup;
            ooo_cpu[core].current_cycle = current_core_cycle[core] = cache.livesim_cycle;
            ooo_cpu[core].num_retired = has(" num_retired ") ? cache.livesim_instructions[core] : 0;
        }
    }
};

} // namespace livesim_adapter

#include "common/plugins.h"

LIVESIM_ADAPT(LIVESIM_MODULE_KIND, LIVESIM_MODULE_CLASS);
