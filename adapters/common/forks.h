// What forks of ChampSim add to a module's life: the knobs of Pythia's and Hermes's, the figures that those broadcast
// to a prefetcher, and the metadata that MISB's reads from main memory.
#pragma once

#include "common/hooks.h"
#include "common/level.h"

#include <fstream>
#include <sstream>

// A fork that has knobs defines these. Today's ChampSim has none, and there the names are left to the module.
#ifndef LIVESIM_CACHE_MEMBERS
namespace livesim_adapter
{
#endif
int parse_knobs(void *user, const char *section, const char *name, const char *value) __attribute__((weak));
namespace knob
{
[[gnu::weak]] extern bool measure_ipc, measure_dram_bw, measure_cache_acc;
[[gnu::weak]] extern uint64_t measure_ipc_epoch, measure_dram_bw_epoch, measure_cache_acc_epoch;
} // namespace knob
#ifndef LIVESIM_CACHE_MEMBERS
} // namespace livesim_adapter
#endif

namespace livesim_adapter
{

LIVESIM_HOOK(prefetcher_prefetch_hit);
LIVESIM_HOOK(prefetcher_broadcast_bw);
LIVESIM_HOOK(prefetcher_broadcast_ipc);
LIVESIM_HOOK(prefetcher_broadcast_acc);
LIVESIM_HOOK(complete_metadata_req);

inline std::string trimmed(const std::string &text)
{
    size_t first = text.find_first_not_of(" \t\r");
    return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(" \t\r") + 1 - first);
}

// Takes "NAME=VALUE". A file that a knob named would not count in the hash that results are remembered under.
inline bool set_knob(livesim_host *host, const char *parameter, const std::string &setting)
{
    size_t sign = setting.find('=');
    std::string name = trimmed(setting.substr(0, sign));
    if (sign == std::string::npos)
        return host->reject(host, parameter, "\"%s\" is not of the form NAME=VALUE", setting.c_str());
    if (name == "config")
        return host->reject(host, parameter, "a file of knobs is named by the parameter config, and names no other");
    return parse_knobs(nullptr, "", name.c_str(), trimmed(setting.substr(sign + 1)).c_str()) ||
           host->reject(host, parameter, "the module has no knob \"%s\"", name.c_str());
}

// First those of the file, and then the words.
inline bool set_knobs(livesim_host *host, const char *path, const char *words)
{
    if (!has(" parse_knobs ") || !parse_knobs)
        return true;
    std::ifstream file{path};
    if (*path && !file)
        return host->reject(host, "config", "%s cannot be read", path);
    for (std::string line; std::getline(file, line);) {
        line = trimmed(line.substr(0, line.find(';')));
        if (!line.empty() && line[0] != '#' && !set_knob(host, "config", line))
            return false;
    }
    std::istringstream list{words};
    for (std::string word; list >> word;)
        if (!set_knob(host, "knobs", word.substr(word.rfind("--", 0) == 0 ? 2 : 0)))
            return false;
    return true;
}

// The last two rows of a table of parameters. Without knobs, the first of them ends it.
#define LIVESIM_KNOB_PARAMETERS(instance)                                                        \
    has(" parse_knobs ") ? livesim_parameter LIVESIM_PARAMETER(instance, config, FILE, "", 0, 0, \
                                                               "an .ini file of its knobs")      \
                         : livesim_parameter{},                                                  \
        LIVESIM_PARAMETER(instance, knobs, TEXT, "", 0, 0, "more knobs, as NAME=VALUE with spaces between them")

// Knobs may turn a broadcast off, and say how many cycles lie between two.
class epoch
{
    uint64_t next_cycle = 0;

  public:
    uint64_t cycles;

    epoch(bool is_heard, const bool *is_on, const uint64_t *given_cycles, uint64_t usual_cycles)
        : cycles(!is_heard || (is_on && !*is_on) ? 0
                 : given_cycles                  ? std::max<uint64_t>(*given_cycles, 1)
                                                 : usual_cycles)
    {
    }

    bool ends(uint64_t cycle)
    {
        bool is_due = cycles && cycle >= next_cycle;
        next_cycle += is_due * cycles;
        return is_due;
    }
};

// Each of its figures is smoothed over the epochs as Pythia's simulator does.
class broadcaster
{
    epoch of_bandwidth{prefetcher_broadcast_bw_hook::exists, &knob::measure_dram_bw, &knob::measure_dram_bw_epoch, 256},
        of_accuracy{prefetcher_broadcast_acc_hook::exists, &knob::measure_cache_acc, &knob::measure_cache_acc_epoch,
                    1024},
        of_ipc{prefetcher_broadcast_ipc_hook::exists, &knob::measure_ipc, &knob::measure_ipc_epoch, 1000};
    double busy_cycles = 0, recent_busy_cycles = 0;
    uint64_t useful = 0, filled = 0, accuracy_percent = 0, instructions = 0, recent_instructions = 0;
    const uint64_t *counts;

    // In quarters, from 0.
    uint8_t bandwidth_level(livesim_host *host)
    {
        double before = std::exchange(busy_cycles, host->memory_busy_cycles(host));
        recent_busy_cycles = recent_busy_cycles / 2 + busy_cycles - before;
        auto percent = static_cast<uint64_t>(100 * recent_busy_cycles / static_cast<double>(of_bandwidth.cycles));
        return (percent > 25) + (percent > 50) + (percent > 75);
    }

    // In tenths, from 0.
    uint32_t accuracy_level(const livesim_cache &cache)
    {
        uint64_t uses = cache.sim_stats.pf_useful - std::exchange(useful, cache.sim_stats.pf_useful),
                 fills = cache.sim_stats.pf_fill - std::exchange(filled, cache.sim_stats.pf_fill);
        accuracy_percent = (accuracy_percent + (fills ? 100 * uses / fills : 0)) / 2;
        return static_cast<uint32_t>(std::min<uint64_t>(accuracy_percent / 10, 9));
    }

    bool ipc_has_held(unsigned core)
    {
        uint64_t count = counts[core] - std::exchange(instructions, counts[core]);
        return count >= std::exchange(recent_instructions, count);
    }

  public:
    static constexpr bool is_heard = prefetcher_broadcast_bw_hook::exists || prefetcher_broadcast_acc_hook::exists ||
                                     prefetcher_broadcast_ipc_hook::exists;

    explicit broadcaster(livesim_host *host) : counts(of_ipc.cycles ? host->count_instructions(host) : nullptr)
    {
    }

    uint64_t tick_cycles() const
    {
        uint64_t cycles = std::gcd(std::gcd(of_bandwidth.cycles, of_accuracy.cycles), of_ipc.cycles);
        return cycles ? cycles : UINT32_MAX;
    }

    template <class Module> void tick(Module &module, const livesim_cache &cache)
    {
        if (of_bandwidth.ends(cache.livesim_cycle))
            call<prefetcher_broadcast_bw_hook>(module, std::tuple{bandwidth_level(cache.livesim_owner)});
        if (of_accuracy.ends(cache.livesim_cycle))
            call<prefetcher_broadcast_acc_hook>(module, std::tuple{accuracy_level(cache)});
        if (of_ipc.ends(cache.livesim_cycle))
            call<prefetcher_broadcast_ipc_hook>(module, std::tuple{ipc_has_held(cache.cpu)});
    }
};

// A prefetch that finds its line is reported once the hook that asked for it has returned.
template <class Module> void tell_prefetch_hits(Module &module, livesim_cache &cache)
{
    if constexpr (prefetcher_prefetch_hit_hook::exists)
        for (const livesim_cache::livesim_prefetch_hit &hit : std::exchange(cache.livesim_prefetch_hits, {}))
            call<prefetcher_prefetch_hit_hook>(module, std::tuple{hit.address, hit.pc, hit.metadata});
}

template <class Module> void tell_completed_reads(Module &module, livesim_cache &cache)
{
    auto &reads = cache.livesim_reads;
    while (!reads.empty() && reads.begin()->first <= cache.livesim_cycle)
        call<complete_metadata_req_hook>(module, std::tuple{reads.extract(reads.begin()).mapped()});
}

} // namespace livesim_adapter
