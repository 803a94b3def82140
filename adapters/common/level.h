// What the class CACHE is to a module in every version of ChampSim: a view of one of LiveSim's levels. A classic
// module's hooks are members of it, so the names that are ours have a prefix, and hide none of that module's.
// This is C++11, as such a module may be.
#pragma once

#include "common/standard.h"

#include <livesim/plugin.h>

namespace livesim_adapter
{

// ChampSim fills an empty set from its first way and LiveSim from its last, and policies break ties by position.
inline unsigned mirrored(const livesim_level *level, unsigned way)
{
    return static_cast<unsigned>(way == LIVESIM_BYPASS ? level->ways : level->ways - 1 - way);
}

// The share of main memory's bandwidth that is in use, in sixteenths.
class bandwidth_meter
{
    static constexpr uint64_t step_cycles = 256, steps = 16;
    struct reading {
        uint64_t cycle;
        double busy_cycles;
    };
    std::deque<reading> readings;
    uint8_t sixteenths = 0;

  public:
    uint8_t read(livesim_host *host, uint64_t cycle)
    {
        if (!readings.empty() && cycle < readings.back().cycle + step_cycles)
            return sixteenths;
        readings.push_back({cycle, host->memory_busy_cycles(host)});
        while (readings.size() > 2 && readings[1].cycle + steps * step_cycles <= cycle)
            readings.pop_front();
        auto cycles = static_cast<double>(std::max(cycle - readings.front().cycle, step_cycles));
        return sixteenths = static_cast<uint8_t>(
                   std::min(16 * (readings.back().busy_cycles - readings.front().busy_cycles) / cycles, 15.0));
    }
};

class livesim_cache
{
  public:
    livesim_host *livesim_owner;
    livesim_level *livesim_own;
    const uint64_t *livesim_instructions = nullptr;  // by core, if the module asks for them
    uint64_t livesim_cycle = 0, livesim_address = 0; // the second is of the latest access
    bandwidth_meter livesim_meter;

    // For a prefetcher: the addresses that its fill hook has been given, by set and ChampSim's way, or 0.
    std::vector<uint64_t> livesim_filled;
    uint64_t livesim_marked = 0; // a line that is still marked as prefetched during the hook in hand
    bool livesim_hears_prefetch_hits = false;
    struct livesim_prefetch_hit {
        uint64_t address, pc;
        uint32_t metadata;
    };
    std::vector<livesim_prefetch_hit> livesim_prefetch_hits;
    std::multimap<uint64_t, uint64_t> livesim_reads; // of metadata in main memory, by the cycle in which they end
    std::vector<uint64_t> livesim_wide_metadata;     // by a hash of their low halves

    std::string NAME;
    uint32_t cpu, NUM_SET, NUM_WAY, MSHR_SIZE, PQ_SIZE;
    bool warmup = true, virtual_prefetch = false, prefetch_as_load = false;

    struct livesim_counts {
        uint64_t pf_requested, pf_issued, pf_useful, pf_useless, pf_fill;
    } sim_stats{};

    explicit livesim_cache(livesim_host *host) : livesim_cache(host, host->level)
    {
    }

    livesim_cache(livesim_host *host, livesim_level *level)
        : livesim_owner(host), livesim_own(level), cpu(host->core), NUM_SET(static_cast<uint32_t>(level->sets)),
          NUM_WAY(static_cast<uint32_t>(level->ways)), MSHR_SIZE(static_cast<uint32_t>(level->miss_registers)),
          PQ_SIZE(static_cast<uint32_t>(level->prefetch_queue))
    {
        NAME = !livesim_own->holds_data ? "L1I" : !livesim_own->depth ? "L1D" : livesim_own->below ? "L2C" : "LLC";
    }

    // A request has room for 32 bits of metadata. Triage's has 64, and gets them back through this table.
    uint32_t livesim_narrow(uint64_t metadata)
    {
        if (metadata >> 32 && livesim_wide_metadata.empty())
            livesim_wide_metadata.resize(65521);
        if (!livesim_wide_metadata.empty())
            livesim_wide_metadata[static_cast<uint32_t>(metadata) % livesim_wide_metadata.size()] = metadata;
        return static_cast<uint32_t>(metadata);
    }

    uint64_t livesim_widen(uint32_t metadata) const
    {
        uint64_t whole =
            livesim_wide_metadata.empty() ? 0 : livesim_wide_metadata[metadata % livesim_wide_metadata.size()];
        return static_cast<uint32_t>(whole) == metadata ? whole : metadata;
    }

    bool livesim_has_filled(uint64_t address) const
    {
        const uint64_t line_bytes = livesim_own->line_bytes,
                       *ways = &livesim_filled[address / line_bytes % NUM_SET * NUM_WAY];
        return std::find(ways, ways + NUM_WAY, address & -line_bytes) != ways + NUM_WAY;
    }

    // Where a prefetcher is to see physical addresses, the page after the access's is not one of use.
    livesim_acceptance livesim_prefetch(uint64_t address, unsigned skipped_levels, uint32_t metadata, uint64_t pc = 0)
    {
        bool is_lost = !livesim_own->depth && !virtual_prefetch && (address ^ livesim_address) >> 12;
        livesim_acceptance acceptance =
            is_lost ? LIVESIM_PREFETCH_PRESENT : livesim_own->prefetch(livesim_own, address, skipped_levels, metadata);
        sim_stats.pf_requested++;
        sim_stats.pf_issued += acceptance != LIVESIM_PREFETCH_REFUSED;
        if (livesim_hears_prefetch_hits && acceptance == LIVESIM_PREFETCH_PRESENT && livesim_has_filled(address))
            livesim_prefetch_hits.push_back({address & -livesim_own->line_bytes, pc, metadata});
        return acceptance;
    }

    std::size_t get_mshr_occupancy() const
    {
        return livesim_own->misses_in_flight;
    }
    std::size_t get_mshr_size() const
    {
        return MSHR_SIZE;
    }
    double get_mshr_occupancy_ratio() const
    {
        return static_cast<double>(get_mshr_occupancy()) / MSHR_SIZE;
    }

    // There is one entry for each of two levels above, whose requests never wait here, and then one for its own
    // prefetches.
    std::vector<std::size_t> get_pq_occupancy() const
    {
        return {0, 0, livesim_own->queued_prefetches};
    }
    std::vector<std::size_t> get_pq_size() const
    {
        return {PQ_SIZE, PQ_SIZE, PQ_SIZE};
    }
    std::vector<double> get_pq_occupancy_ratio() const
    {
        return {0, 0, static_cast<double>(livesim_own->queued_prefetches) / PQ_SIZE};
    }
    static std::vector<std::size_t> get_rq_occupancy()
    {
        return {0, 0};
    }
    static std::vector<std::size_t> get_wq_occupancy()
    {
        return {0, 0};
    }
    static std::vector<double> get_rq_occupancy_ratio()
    {
        return {0, 0};
    }
    static std::vector<double> get_wq_occupancy_ratio()
    {
        return {0, 0};
    }
    std::vector<std::size_t> get_rq_size() const
    {
        return std::vector<std::size_t>(2, livesim_own->depth ? 32 : 64);
    }
    std::vector<std::size_t> get_wq_size() const
    {
        return get_rq_size();
    }
};

// The one whose hook was called last.
extern livesim_cache *current_cache;

} // namespace livesim_adapter

inline uint8_t get_dram_bw()
{
    livesim_adapter::livesim_cache *cache = livesim_adapter::current_cache;
    return cache->livesim_meter.read(cache->livesim_owner, cache->livesim_cycle);
}

inline long long get_retired_insts(uint8_t cpu)
{
    return static_cast<long long>(livesim_adapter::current_cache->livesim_instructions[cpu]);
}
