// Makes a plugin of a module for today's ChampSim. The macros are those of toolchain/adaptation.h.
#include "modules.h"

namespace livesim_adapter
{

using champsim::address;

struct Style {
    static constexpr bool is_classic = false, names_levels = false;

    static bool suits(livesim_host * /* host */)
    {
        return true;
    }

    static O3_CPU *make_cpu(livesim_host *host, CACHE * /* cache */)
    {
        return new (host->allocate(host, 1, sizeof(O3_CPU))) O3_CPU{host->core};
    }

    static void refresh(CACHE &cache)
    {
        cache.current_time =
            champsim::chrono::clock::time_point{cache.clock_period * static_cast<int64_t>(cache.livesim_cycle)};
    }
};

} // namespace livesim_adapter

#include "common/plugins.h"

#include LIVESIM_MODULE_FILE

LIVESIM_ADAPT(LIVESIM_MODULE_KIND, LIVESIM_MODULE_CLASS);
