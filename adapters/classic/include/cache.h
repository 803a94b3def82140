// ChampSim as it was until 2023, when a module defined members of CACHE or of O3_CPU. Those are declared here from
// LIVESIM_CACHE_MEMBERS and LIVESIM_CPU_MEMBERS. The sizes of the caches, such as LLC_SET, are macros of the command.
// A name that only some forks have is one too, and stands for ours with the prefix. This is C++11, as a module may be.
#pragma once

#include "common/level.h"

#include <random>
#include <set>

#include <unistd.h>

using namespace std;

#if __cplusplus >= 201703L
#include "common/bits.h"
using champsim::lg2;
#else
template <class Number> constexpr int lg2(Number number)
{
    return 63 - __builtin_clzll(static_cast<uint64_t>(number) | 1);
}
#endif

#define NUM_CPUS LIVESIM_CORES
#define BLOCK_SIZE 64
#define LOG2_BLOCK_SIZE 6
#define PAGE_SIZE 4096
#define LOG2_PAGE_SIZE 12
#define DP(statement)

#define FILL_L1 1
#define FILL_L2 2
#define FILL_LLC 4
#define FILL_DRC 8
#define FILL_DRAM 16

#define IS_L1I 3
#define IS_L1D 4
#define IS_L2C 5
#define IS_LLC 6

// Modules size tables by these. A module's own queue is what its parameter says.
#define L1I_PQ_SIZE 32
#define L1D_PQ_SIZE 8
#define L2C_PQ_SIZE 16
#define LLC_PQ_SIZE 32
#define L1I_RQ_SIZE 64
#define L1D_RQ_SIZE 64
#define L2C_RQ_SIZE 32

enum access_type : unsigned { LOAD, RFO, PREFETCH, WRITEBACK, TRANSLATION, NUM_TYPES, WRITE = WRITEBACK };

enum branch_type {
    NOT_BRANCH,
    BRANCH_DIRECT_JUMP,
    BRANCH_INDIRECT,
    BRANCH_CONDITIONAL,
    BRANCH_DIRECT_CALL,
    BRANCH_INDIRECT_CALL,
    BRANCH_RETURN,
    BRANCH_OTHER
};

extern uint64_t current_core_cycle[NUM_CPUS];
extern uint8_t warmup_complete[NUM_CPUS], all_warmup_complete;

// The artifact of Berti defines this, to be told of each prefetch that its L1D will keep.
void notify_prefetch(uint64_t line, uint64_t pc, uint32_t cpu, uint64_t cycle) __attribute__((weak));

struct BLOCK {
    bool valid, prefetch, dirty;
    uint64_t address, tag; // both are the number of the line
    uint64_t full_addr;
    uint32_t lru; // as lru_update() has ranked it, from 0 for the latest
};

// It serves only to ask check_hit() about a line.
struct PACKET {
    uint64_t address, full_addr; // the first is the number of the line
    uint32_t cpu;
};

struct PACKET_QUEUE {
    uint32_t SIZE, occupancy;
};

class CACHE : public livesim_adapter::livesim_cache
{
    std::vector<::BLOCK> livesim_blocks{NUM_WAY};
    std::unique_ptr<CACHE> livesim_below;
    const CACHE *livesim_above = nullptr; // of the view of a level below the module's
    std::vector<uint16_t> livesim_ranks;  // empty until they are first used

    uint16_t *livesim_ranks_of(uint64_t set)
    {
        for (size_t place = livesim_ranks.size(); place < size_t{NUM_SET} * NUM_WAY; place++)
            livesim_ranks.push_back(static_cast<uint16_t>(place % NUM_WAY));
        return &livesim_ranks[set * NUM_WAY];
    }

    // Takes an address as the module has it.
    uint64_t livesim_translate(uint64_t address) const
    {
        const livesim_level *above = livesim_above ? livesim_above->livesim_own : nullptr;
        return above ? above->address_below(above, livesim_above->livesim_translate(address)) : address;
    }

    uint64_t livesim_transfer(uint64_t line, bool writes)
    {
        if (!livesim_own->transfer)
            livesim_owner->fail(livesim_owner, "it keeps metadata in main memory, which needs the bundled cache");
        return livesim_own->transfer(livesim_own, line * BLOCK_SIZE, writes);
    }

  public:
    using BLOCK = ::BLOCK;

    std::vector<livesim_line> livesim_lines{NUM_WAY};
    uint64_t &current_cycle = livesim_cycle, &pf_requested = sim_stats.pf_requested, &pf_issued = sim_stats.pf_issued,
             &pf_useful = sim_stats.pf_useful, &pf_useless = sim_stats.pf_useless, &pf_fill = sim_stats.pf_fill;
    PACKET_QUEUE MSHR{MSHR_SIZE, 0}, PQ{PQ_SIZE, 0};
#if defined(LIVESIM_HOOKS_OF_LLC)
    int fill_level = FILL_LLC;
#elif defined(LIVESIM_HOOKS_OF_L2C)
    int fill_level = FILL_L2;
#elif defined(LIVESIM_HOOKS_OF_L1D) || defined(LIVESIM_HOOKS_OF_L1I)
    int fill_level = FILL_L1;
#else
    int fill_level = !livesim_own->depth ? FILL_L1 : livesim_own->below ? FILL_L2 : FILL_LLC;
#endif
    uint8_t cache_type = NAME == "L1I" ? IS_L1I : NAME == "L1D" ? IS_L1D : NAME == "L2C" ? IS_L2C : IS_LLC;
    CACHE *lower_level = nullptr; // main memory is a level that holds nothing

    // The ways that are left for lines. Triage takes the others for its table.
    struct livesim_ways {
        CACHE *cache;
        operator uint32_t() const
        {
            return cache->NUM_WAY - static_cast<uint32_t>(cache->livesim_own->reserved_ways);
        }
        livesim_ways &operator=(uint32_t ways)
        {
            livesim_level *level = cache->livesim_own;
            if (ways == *this || !level->sets)
                return *this;
            if (!level->reserve_ways || ways > level->ways)
                cache->livesim_owner->fail(cache->livesim_owner, "it sets current_assoc to %u at a level that %s", ways,
                                           level->reserve_ways ? "has fewer ways" : "is not the bundled cache");
            level->reserve_ways(level, level->ways - ways);
            return *this;
        }
    } livesim_current_assoc{this};

    // It is for reading, and one set at a time.
    struct livesim_sets {
        CACHE *cache;
        const BLOCK *operator[](uint64_t set) const
        {
            return cache->livesim_blocks_of(set);
        }
    } block{this};

    using livesim_cache::livesim_cache;

    LIVESIM_CACHE_MEMBERS
#ifdef LIVESIM_FORK_MEMBERS
    LIVESIM_FORK_MEMBERS
#endif

    void livesim_link_levels()
    {
        static livesim_level memory;
        livesim_below.reset(lower_level = new CACHE(livesim_owner, livesim_own->below ? livesim_own->below : &memory));
        lower_level->livesim_above = this;
        if (livesim_own->below)
            lower_level->livesim_link_levels();
    }

    void livesim_count_queues()
    {
        MSHR.occupancy = static_cast<uint32_t>(livesim_own->misses_in_flight);
        PQ.occupancy = static_cast<uint32_t>(livesim_own->queued_prefetches);
        if (lower_level)
            lower_level->livesim_count_queues();
    }

    int prefetch_line(uint64_t pc, uint64_t /* base */, uint64_t address, int level, uint64_t metadata = 0)
    {
        unsigned skipped = level > fill_level ? lg2(level) - lg2(fill_level) : 0;
        livesim_acceptance acceptance = livesim_prefetch(address, skipped, livesim_narrow(metadata), pc);
        livesim_count_queues();
        if (notify_prefetch && acceptance == LIVESIM_PREFETCH_SENT && !skipped)
            notify_prefetch(address / BLOCK_SIZE, pc, cpu, livesim_cycle);
        return acceptance != LIVESIM_PREFETCH_REFUSED;
    }

    int prefetch_line(uint64_t pc, uint64_t base, uint64_t address, bool fill_this_level, uint64_t metadata)
    {
        return prefetch_line(pc, base, address, fill_level << !fill_this_level, metadata);
    }

    int prefetch_line(uint64_t address, bool fill_this_level, uint64_t metadata)
    {
        return prefetch_line(0, 0, address, fill_this_level, metadata);
    }

    // MISB keeps its metadata in main memory, by the numbers of lines.
    int livesim_get_metadata(uint64_t line)
    {
        livesim_reads.emplace(livesim_cycle + livesim_transfer(line, false) + 1, line);
        return 1;
    }
    int livesim_write_metadata(uint64_t line)
    {
        livesim_transfer(line, true);
        return 1;
    }

    // Returns the way, or -1.
    int check_hit(const PACKET *packet)
    {
        uint64_t line = livesim_translate(packet->address * BLOCK_SIZE) / BLOCK_SIZE;
        uint32_t way = livesim_own->contents ? get_way(line, get_set(line)) : NUM_WAY;
        return way < NUM_WAY ? static_cast<int>(way) : -1;
    }

    // The queues are numbered: 0 is the miss registers, 1 reads, 2 writes and 3 prefetches.
    uint32_t get_occupancy(uint8_t queue, uint64_t /* address */) const
    {
        return queue == 0 ? MSHR.occupancy : queue == 3 ? PQ.occupancy : 0;
    }
    uint32_t get_size(uint8_t queue, uint64_t /* address */) const
    {
        return queue == 0 ? MSHR.SIZE : queue == 3 ? PQ.SIZE : static_cast<uint32_t>(get_rq_size()[0]);
    }

    uint32_t get_set(uint64_t line) const
    {
        return static_cast<uint32_t>(line % NUM_SET);
    }

    uint32_t get_way(uint64_t line, uint32_t set)
    {
        const BLOCK *ways = block[set];
        return static_cast<uint32_t>(
            std::find_if(ways, ways + NUM_WAY, [=](const BLOCK &each) { return each.valid && each.tag == line; }) -
            ways);
    }

    void lru_update(uint32_t set, uint32_t way)
    {
        uint16_t *ranks = livesim_ranks_of(set), old = ranks[way];
        for (uint32_t other = 0; other < NUM_WAY; other++)
            ranks[other] = other == way ? 0 : ranks[other] + (ranks[other] < old);
    }

    uint32_t lru_victim(uint32_t /* cpu */, uint64_t /* id */, uint32_t set, const BLOCK * /* blocks */,
                        uint64_t /* pc */, uint64_t /* address */, uint32_t /* type */)
    {
        const uint16_t *ranks = livesim_ranks_of(set);
        return static_cast<uint32_t>(std::max_element(ranks, ranks + livesim_current_assoc) - ranks);
    }

    // A prefetcher sees the lines that its fill hook has been given.
    const BLOCK *livesim_blocks_of(uint64_t set)
    {
        livesim_own->contents(livesim_own, set, livesim_lines.data());
        for (uint32_t way = 0; way < NUM_WAY; way++) {
            livesim_line line = livesim_lines[livesim_adapter::mirrored(livesim_own, way)];
            uint64_t filled = livesim_filled.empty() ? line.address : livesim_filled[set * NUM_WAY + way];
            line = filled == line.address ? line : livesim_line{filled, filled != 0, false, false};
            line.prefetched |= line.valid && line.address == livesim_marked;
            livesim_blocks[way] = {line.valid,
                                   line.prefetched,
                                   line.dirty,
                                   line.address / BLOCK_SIZE,
                                   line.address / BLOCK_SIZE,
                                   line.address,
                                   livesim_ranks.empty() ? way : livesim_ranks[set * NUM_WAY + way]};
        }
        return livesim_blocks.data();
    }
};

class O3_CPU
{
  public:
    uint32_t cpu;
    uint64_t num_retired, current_cycle; // for a prefetcher or a policy
    CACHE &L1I;                          // for a prefetcher of instructions

    LIVESIM_CPU_MEMBERS

    int prefetch_code_line(uint64_t address)
    {
        return L1I.prefetch_line(address, true, 0);
    }
};

namespace livesim_adapter
{
struct progress {
    uint64_t num_retired, current_cycle;
};

// The size of its level that a module's macros give, or zeros.
struct livesim_geometry {
    const char *macros;
    uint64_t sets, ways;
};
extern const livesim_geometry livesim_assumed;
} // namespace livesim_adapter

extern livesim_adapter::progress ooo_cpu[NUM_CPUS];

using MEMORY = CACHE;

inline uint64_t livesim_get_cpu_cycle(uint32_t cpu)
{
    return current_core_cycle[cpu];
}
