// The four kinds of ChampSim's modules as plugins, for both its interfaces. Before this is included, the interface's
// headers define CACHE, O3_CPU and their constants, and in livesim_adapter:
//
//   address         what an address is given as, where a hook does not take a plain number
//   Style           how a module is made, and what is brought up to date before each of its hooks
#pragma once

#include "common/bits.h"
#include "common/chance.h"
#include "common/forks.h"
#include "common/hooks.h"

namespace livesim_adapter
{

using std::tuple;

livesim_cache *current_cache; // NOLINT(misc-definitions-in-headers): only the adapter includes this

LIVESIM_HOOK(initialize_branch_predictor);
LIVESIM_HOOK(predict_branch);
LIVESIM_HOOK(last_branch_result);
LIVESIM_HOOK(initialize_btb);
LIVESIM_HOOK(btb_prediction);
LIVESIM_HOOK(update_btb);
LIVESIM_HOOK(prefetcher_initialize);
LIVESIM_HOOK(prefetcher_cache_operate);
LIVESIM_HOOK(prefetcher_cache_fill);
LIVESIM_HOOK(prefetcher_cycle_operate);
LIVESIM_HOOK(prefetcher_branch_operate);
LIVESIM_HOOK(prefetcher_final_stats);
LIVESIM_HOOK(prefetcher_print_config);
LIVESIM_HOOK(prefetcher_squash);
LIVESIM_HOOK(initialize_replacement);
LIVESIM_HOOK(find_victim);
LIVESIM_HOOK(update_replacement_state);
LIVESIM_HOOK(replacement_cache_fill);
LIVESIM_HOOK(replacement_final_stats);
LIVESIM_HOOK(replacement_print_config);

inline uint8_t branch_type_of(const livesim_instruction &instruction)
{
    constexpr uint8_t types[] = {NOT_BRANCH,      BRANCH_CONDITIONAL,   BRANCH_DIRECT_JUMP, BRANCH_DIRECT_CALL,
                                 BRANCH_INDIRECT, BRANCH_INDIRECT_CALL, BRANCH_RETURN};
    return types[instruction.branch];
}

// ChampSim's traces have no target for a branch that is not taken.
inline uint64_t taken_target(const livesim_instruction &branch)
{
    return branch.taken ? branch.target : 0;
}

inline access_type access_type_of(const livesim_level *level, unsigned cause)
{
    switch (cause) {
    case LIVESIM_CAUSE_FETCH:
    case LIVESIM_CAUSE_LOAD: return access_type::LOAD;
    case LIVESIM_CAUSE_STORE: return level->depth || Style::is_classic ? access_type::RFO : access_type::WRITE;
    case LIVESIM_CAUSE_PREFETCH: return access_type::PREFETCH;
    case LIVESIM_CAUSE_WALK: return Style::is_classic ? access_type::LOAD : access_type::TRANSLATION;
    default: return access_type::WRITE;
    }
}

// There a write-back is of no instruction, and in the current interface neither is a prefetch.
inline uint64_t pc_of(const livesim_request *request)
{
    return livesim_is_victim(request) || (request->cause == LIVESIM_CAUSE_PREFETCH && !Style::is_classic) ? 0
                                                                                                          : request->pc;
}

template <class Self> Self &self_of(void *instance)
{
    return *static_cast<Self *>(instance);
}

// Modules leave members unset, and get away with it in fresh memory.
template <class Type, class Argument> Type *make(livesim_host *host, Argument argument)
{
    return new (host->allocate(host, 1, sizeof(Type))) Type{argument};
}

// The part that every instance has. Those with parameters are plain structs, which start with it.
template <class Module> struct held {
    O3_CPU *cpu;
    CACHE *cache; // of a prefetcher or a policy
    Module *module;

    bool create(livesim_host *host)
    {
        if (host->cores != LIVESIM_CORES)
            return host->reject(host, nullptr, "it was compiled for %d cores, and the machine has %u; give its source",
                                LIVESIM_CORES, host->cores);
        if (host->level && host->level->line_bytes != BLOCK_SIZE)
            return host->reject(host, nullptr, "ChampSim's modules are for lines of %d bytes",
                                static_cast<int>(BLOCK_SIZE));
        if (host->level && !host->level->contents)
            return host->reject(host, nullptr, "ChampSim's modules need a level that serves all parts");
        if (host->level && !Style::suits(host))
            return false;
        current_cache = cache = host->level ? make<CACHE>(host, host) : nullptr;
        if (cache && (has(" get_retired_insts ") || has(" num_retired ") || has(" get_instr_count ") ||
                      prefetcher_squash_hook::exists))
            cache->livesim_instructions = host->count_instructions(host);
        cpu = Style::make_cpu(host, cache);
        return true;
    }

    void start(livesim_host *host)
    {
        if constexpr (std::is_same_v<Module, CACHE>)
            module = cache;
        else if constexpr (std::is_same_v<Module, O3_CPU>)
            module = cpu;
        else if constexpr (std::is_constructible_v<Module, CACHE *>)
            module = make<Module>(host, cache);
        else
            module = make<Module>(host, cpu);
    }

    Module &enter(uint64_t cycle)
    {
        current_cache = cache;
        cache->livesim_cycle = cycle;
        cache->sim_stats.pf_useful = cache->livesim_own->useful_prefetches;
        Style::refresh(*cache);
        return *module;
    }

    static void destroy(void *instance)
    {
        held &self = self_of<held>(instance);
        if constexpr (!std::is_same_v<Module, CACHE> && !std::is_same_v<Module, O3_CPU>)
            self.module->~Module();
        if (self.cache)
            self.cache->~CACHE();
    }
};

template <class Module> struct BPRED_plugin {
    held<Module> own;
    livesim_instruction instruction; // that is being fetched

    // Today's ChampSim asks about every instruction, and a predictor may shift its history each time.
#ifdef LIVESIM_BRANCHES_ONLY
    static constexpr bool sees_all = false;
#else
    static constexpr bool sees_all = !Style::is_classic;
#endif

    bool ask(const livesim_instruction &asked)
    {
        bool is_direct = asked.branch && asked.branch <= LIVESIM_BRANCH_CALL,
             always = asked.branch > LIVESIM_BRANCH_CONDITIONAL;
        uint64_t pc = asked.pc, target = is_direct ? asked.target : 0;
        uint8_t type = branch_type_of(asked);
        return call_needed<predict_branch_hook>(*own.module, tuple{address{pc}, address{target}, always, type},
                                                tuple{pc, target, always, type}, tuple{address{pc}}, tuple{pc});
    }

    static bool predict(void *instance, uint64_t pc)
    {
        auto &self = self_of<BPRED_plugin>(instance);
        self.instruction.pc = pc;
        self.instruction.branch = LIVESIM_BRANCH_CONDITIONAL;
        return self.ask(self.instruction);
    }

    static void update(void *instance, const livesim_instruction *branch)
    {
        uint64_t pc = branch->pc, target = taken_target(*branch);
        uint8_t type = branch_type_of(*branch);
        call<last_branch_result_hook>(*self_of<BPRED_plugin>(instance).own.module,
                                      tuple{address{pc}, address{target}, branch->taken, type},
                                      tuple{pc, target, branch->taken, type}, tuple{pc, branch->taken});
    }

    static void observe(void *instance, const livesim_instruction *branch)
    {
        self_of<BPRED_plugin>(instance).ask(*branch);
        update(instance, branch);
    }

    static void follow(void *instance, const livesim_event *event)
    {
        auto &self = self_of<BPRED_plugin>(instance);
        self.instruction = event->instruction;
        if (!event->instruction.branch)
            self.ask(event->instruction);
    }

    static bool create(void *instance, livesim_host *host)
    {
        held<Module> &own = self_of<BPRED_plugin>(instance).own;
        if (!own.create(host))
            return false;
        own.start(host);
        call<initialize_branch_predictor_hook>(*own.module, tuple{});
        return true;
    }

    static constexpr livesim_direction_functions functions = {predict, update, observe, nullptr,
                                                              sees_all ? follow : nullptr};
    static constexpr void describe(livesim_plugin &plugin)
    {
        plugin.follows = sees_all ? LIVESIM_FOLLOW_FETCH : 0;
    }
};

template <class Module> struct BTB_plugin {
    held<Module> own;
    bool has_looked; // for the branch in hand
    uint64_t target;

    // Returns whether it is always taken. The kind of a branch is not known before it is decoded, though ChampSim
    // offers it.
    static bool look_up(void *instance, uint64_t pc)
    {
        auto &self = self_of<BTB_plugin>(instance);
        uint8_t type = BRANCH_OTHER;
        auto [target, always] = call_needed<btb_prediction_hook>(*self.own.module, tuple{address{pc}, type},
                                                                 tuple{address{pc}}, tuple{pc, type}, tuple{pc});
        if constexpr (std::is_class_v<decltype(target)>)
            self.target = target.template to<uint64_t>();
        else
            self.target = target;
        self.has_looked = true;
        return always;
    }

    static uint64_t predict(void *instance, uint64_t pc)
    {
        auto &self = self_of<BTB_plugin>(instance);
        if (!self.has_looked)
            look_up(instance, pc);
        return self.target;
    }

    static void update(void *instance, const livesim_instruction *branch)
    {
        auto &self = self_of<BTB_plugin>(instance);
        uint64_t pc = branch->pc, target = taken_target(*branch);
        uint8_t type = branch_type_of(*branch);
        call<update_btb_hook>(*self.own.module, tuple{address{pc}, address{target}, branch->taken, type},
                              tuple{pc, target, branch->taken, type});
        self.has_looked = false;
    }

    // Returns and indirect branches come to the two above in their turn.
    static void observe(void *instance, const livesim_instruction *branch)
    {
        if (!branch->taken)
            update(instance, branch);
    }

    static bool create(void *instance, livesim_host *host)
    {
        held<Module> &own = self_of<BTB_plugin>(instance).own;
        if (!own.create(host))
            return false;
        own.start(host);
        call<initialize_btb_hook>(*own.module, tuple{});
        return true;
    }

    static constexpr livesim_target_functions functions = {predict, update, observe, look_up};
    static constexpr void describe(livesim_plugin &plugin)
    {
        plugin.predicts_all_targets = true;
    }
};

template <class Module> struct PREFETCHER_plugin {
    held<Module> own;
    uint64_t queue;
    bool stores, fetches, virtual_prefetch;
    const char *config, *knobs;
    broadcaster *broadcasts;

    static constexpr bool ticks_every_cycle =
        prefetcher_cycle_operate_hook::exists || complete_metadata_req_hook::exists;

    Module &enter()
    {
        return own.enter(own.cache->livesim_own->cycle);
    }

    // Takes the metadata that a hook returned.
    uint32_t leave(uint64_t metadata = 0)
    {
        own.cache->livesim_marked = 0;
        tell_prefetch_hits(*own.module, *own.cache);
        return own.cache->livesim_narrow(metadata);
    }

    uint64_t instruction_number() const
    {
        return own.cache->livesim_instructions ? own.cache->livesim_instructions[own.cache->cpu] : 0;
    }

    bool is_shown(unsigned cause) const
    {
        const livesim_level *level = own.cache->livesim_own;
        return cause == LIVESIM_CAUSE_FETCH      ? fetches || !level->holds_data
               : cause == LIVESIM_CAUSE_PREFETCH ? level->depth > 0
                                                 : cause != LIVESIM_CAUSE_STORE || stores;
    }

    static uint32_t lookup(void *instance, const livesim_lookup_event *event)
    {
        auto &self = self_of<PREFETCHER_plugin>(instance);
        const livesim_request *request = event->request;
        CACHE &cache = *self.own.cache;
        cache.cpu = cache.livesim_owner->core ? cache.livesim_owner->core : request->core;
        cache.warmup = request->warming;
        if (!self.is_shown(request->cause))
            return request->metadata;
        bool hit = event->outcome != LIVESIM_OUTCOME_MISS && !event->in_flight,
             useful = hit && event->outcome == LIVESIM_OUTCOME_PREFETCHED_HIT;
        uint64_t where = cache.livesim_address = request->address, pc = pc_of(request);
        access_type type = access_type_of(cache.livesim_own, request->cause);
        uint32_t number = champsim::to_underlying(type);
        uint64_t metadata = cache.livesim_widen(request->metadata);
        Module &module = self.enter();
        cache.livesim_marked = useful ? where & -uint64_t{BLOCK_SIZE} : 0;
        if (hit && request->cause == LIVESIM_CAUSE_PREFETCH)
            call<prefetcher_prefetch_hit_hook>(module, tuple{where, pc, metadata});
        if constexpr (Style::names_levels)
            return self.leave(call_or<prefetcher_cache_operate_hook>(
                metadata, module, tuple{wide{where}, hit, useful}, tuple{wide{where}, pc, hit, number},
                tuple{wide{where}, pc, hit, number, metadata}, tuple{wide{where}, pc, hit, number, metadata, false}));
        else
            return self.leave(call_or<prefetcher_cache_operate_hook>(
                metadata, module, tuple{where, pc, wide{self.instruction_number()}, hit, useful, metadata},
                tuple{address{where}, address{pc}, hit, useful, type, metadata},
                tuple{address{where}, address{pc}, hit, useful, number, metadata},
                tuple{where, pc, hit, useful, number, metadata}, tuple{where, pc, hit, number, metadata},
                tuple{where, wide{pc}, hit, number}, tuple{where, hit, useful, metadata}));
    }

    static uint32_t arrive(void *instance, const livesim_arrival *arrival)
    {
        auto &self = self_of<PREFETCHER_plugin>(instance);
        CACHE &cache = *self.own.cache;
        bool prefetched = arrival->cause == LIVESIM_CAUSE_PREFETCH, is_kept = arrival->way != LIVESIM_BYPASS;
        uint64_t where = arrival->address, evicted = arrival->evicted_address,
                 metadata = cache.livesim_widen(arrival->metadata);
        long set = static_cast<long>(arrival->set), way = mirrored(cache.livesim_own, arrival->way);
        cache.cpu = cache.livesim_owner->core ? cache.livesim_owner->core : arrival->core;
        cache.sim_stats.pf_useless += arrival->evicted_unused;
        cache.sim_stats.pf_fill += prefetched;
        cache.livesim_marked = arrival->evicted_unused ? evicted : 0;
        if ((arrival->cause != LIVESIM_CAUSE_FETCH || self.is_shown(arrival->cause)) && (is_kept || !Style::is_classic))
            metadata = call_or<prefetcher_cache_fill_hook>(
                metadata, self.enter(), tuple{address{where}, set, way, prefetched, address{evicted}, metadata},
                tuple{where, set, way, prefetched, evicted, metadata}, tuple{where, set, way, prefetched, evicted},
                tuple{where, where, set, way, prefetched, evicted, evicted, metadata});
        if (Style::is_classic && is_kept)
            cache.livesim_filled[static_cast<size_t>(set * cache.NUM_WAY + way)] = where;
        return self.leave(metadata);
    }

    static void tick(void *instance)
    {
        auto &self = self_of<PREFETCHER_plugin>(instance);
        Module &module = self.enter();
        if constexpr (complete_metadata_req_hook::exists)
            tell_completed_reads(module, *self.own.cache);
        if constexpr (broadcaster::is_heard)
            self.broadcasts->tick(module, *self.own.cache);
        call<prefetcher_cycle_operate_hook>(module, tuple{});
        self.leave();
    }

    // It is given the target that fetch went to, and 0 where that is not known or the branch was predicted not taken.
    static void branch(void *instance, const livesim_instruction *branch)
    {
        uint64_t pc = branch->pc, target = branch->taken == !branch->redirect ? branch->target : 0;
        uint8_t type = branch_type_of(*branch);
        auto &self = self_of<PREFETCHER_plugin>(instance);
        Module &module = self.enter();
        call<prefetcher_branch_operate_hook>(module, tuple{address{pc}, type, address{target}},
                                             tuple{pc, type, target});
        if (branch->redirect)
            call<prefetcher_squash_hook>(module, tuple{pc, self.instruction_number()});
        self.leave();
    }

    static bool create(void *instance, livesim_host *host)
    {
        auto &self = self_of<PREFETCHER_plugin>(instance);
        livesim_level *level = host->level;
        level->prefetch_queue = self.queue                            ? self.queue
                                : !level->holds_data || !level->below ? 32
                                : level->depth                        ? 16
                                                                      : 8;
        if (!self.own.create(host) || !set_knobs(host, self.config, self.knobs))
            return false;
        self.own.cache->virtual_prefetch = self.virtual_prefetch && !level->depth;
        self.own.cache->livesim_filled.resize(Style::is_classic ? level->sets * level->ways : 0);
        self.own.cache->livesim_hears_prefetch_hits = Style::is_classic && prefetcher_prefetch_hit_hook::exists;
        self.broadcasts = make<broadcaster>(host, host);
        level->tick_cycles = ticks_every_cycle ? 1 : self.broadcasts->tick_cycles();
        self.own.start(host);
        call<prefetcher_initialize_hook>(self.enter(), tuple{});
        call<prefetcher_print_config_hook>(self.enter(), tuple{});
        return true;
    }

    static void report(void *instance)
    {
        call<prefetcher_final_stats_hook>(self_of<PREFETCHER_plugin>(instance).enter(), tuple{});
    }

    static constexpr livesim_prefetcher_functions functions = {
        .lookup = lookup,
        .arrive = arrive,
        .tick = ticks_every_cycle || broadcaster::is_heard ? tick : nullptr,
        .branch = prefetcher_branch_operate_hook::exists || prefetcher_squash_hook::exists ? branch : nullptr};
    static const livesim_parameter parameters[];

    static constexpr void describe(livesim_plugin &plugin)
    {
        plugin.parameters = parameters;
        plugin.needs_timing = true;
        plugin.report = report;
    }
};

template <class Module>
const livesim_parameter PREFETCHER_plugin<Module>::parameters[] = {
    LIVESIM_PARAMETER(PREFETCHER_plugin, queue, NUMBER, "0", 0, LIVESIM_LONGEST_PREFETCH_QUEUE,
                      "prefetches that can wait; 0 is ChampSim's usual pq_size for the level"),
    LIVESIM_PARAMETER(PREFETCHER_plugin, stores, BOOLEAN, "false", 0, 1,
                      "it sees stores, besides loads and prefetches from above"),
    LIVESIM_PARAMETER(PREFETCHER_plugin, fetches, BOOLEAN, "true", 0, 1,
                      "it sees the fetches of instructions, at a level that also has data"),
    LIVESIM_PARAMETER(PREFETCHER_plugin, virtual_prefetch, BOOLEAN, "true", 0, 1,
                      "at a first level, it can prefetch across the end of a page"),
    LIVESIM_KNOB_PARAMETERS(PREFETCHER_plugin),
    {},
};

template <class Module> struct REPLACEMENT_plugin {
    held<Module> own;
    uint64_t requests, victim_address;
    const char *config, *knobs;

    static constexpr bool fills_apart = accepts<replacement_cache_fill_hook, Module,
                                                tuple<uint32_t, long, long, address, address, address, access_type>>;

    // The clock rises with every call, so that it can put them in order.
    Module &enter(const livesim_request *request)
    {
        own.cache->cpu = own.cache->livesim_owner->core ? own.cache->livesim_owner->core : request->core;
        own.cache->warmup = request->warming;
        return own.enter(std::max(own.cache->livesim_cycle + 1, request->cycle));
    }

    void update(uint64_t set_number, unsigned way_number, const livesim_request *request, bool hit, bool fills)
    {
        Module &module = enter(request);
        uint64_t where = request->address, pc = pc_of(request), victim = fills ? std::exchange(victim_address, 0) : 0;
        long set = static_cast<long>(set_number), way = mirrored(own.cache->livesim_own, way_number);
        access_type type = access_type_of(own.cache->livesim_own, request->cause);
        uint32_t cpu = own.cache->cpu, number = champsim::to_underlying(type);
        if (fills && fills_apart)
            call<replacement_cache_fill_hook>(module,
                                              tuple{cpu, set, way, address{where}, address{pc}, address{victim}, type});
        else
            call<update_replacement_state_hook>(
                module, tuple{cpu, set, way, address{where}, address{pc}, type, hit},
                tuple{cpu, set, way, address{where}, address{pc}, address{victim}, type, hit},
                tuple{cpu, set, way, address{where}, address{pc}, address{victim}, number, hit},
                tuple{cpu, set, way, where, pc, victim, number, hit});
    }

    static unsigned victim(void *instance, uint64_t set_number, const livesim_request *request)
    {
        auto &self = self_of<REPLACEMENT_plugin>(instance);
        Module &module = self.enter(request);
        CACHE &cache = *self.own.cache;
        const auto *blocks = cache.livesim_blocks_of(set_number);
        uint64_t where = request->address, pc = pc_of(request), id = self.requests++;
        long set = static_cast<long>(set_number);
        access_type type = access_type_of(cache.livesim_own, request->cause);
        uint32_t number = champsim::to_underlying(type);
        auto way = static_cast<uint64_t>(call_needed<find_victim_hook>(
            module, tuple{cache.cpu, id, set, blocks, address{pc}, address{where}, type},
            tuple{cache.cpu, id, set, blocks, address{pc}, address{where}, number},
            tuple{cache.cpu, id, set, blocks, pc, where, number}, tuple{cache.cpu, id, set, blocks, pc, where, type}));
        if (way > cache.NUM_WAY)
            cache.livesim_owner->fail(cache.livesim_owner, "it chose way %lu of %u", way, cache.NUM_WAY);
        if (way == cache.NUM_WAY) {
            self.update(set_number, LIVESIM_BYPASS, request, false, true);
            return LIVESIM_BYPASS;
        }
        unsigned own_way = mirrored(cache.livesim_own, static_cast<unsigned>(way));
        self.victim_address = cache.livesim_lines[own_way].address;
        return own_way;
    }

    static void insert(void *instance, uint64_t set, unsigned way, const livesim_request *request)
    {
        self_of<REPLACEMENT_plugin>(instance).update(set, way, request, false, true);
    }

    static void hit(void *instance, uint64_t set, unsigned way, const livesim_request *request)
    {
        self_of<REPLACEMENT_plugin>(instance).update(set, way, request, true, false);
    }

    static void miss(void *instance, uint64_t set, const livesim_request *request)
    {
        self_of<REPLACEMENT_plugin>(instance).update(set, LIVESIM_BYPASS, request, false, false);
    }

    static bool create(void *instance, livesim_host *host)
    {
        constexpr uint64_t seed = 1;
        auto &self = self_of<REPLACEMENT_plugin>(instance);
        if (!self.own.create(host) || !set_knobs(host, self.config, self.knobs))
            return false;
        self.own.start(host);
        call<initialize_replacement_hook>(self.own.enter(0), tuple{}, tuple{seed});
        call<replacement_print_config_hook>(self.own.enter(0), tuple{});
        return true;
    }

    static void report(void *instance)
    {
        call<replacement_final_stats_hook>(*self_of<REPLACEMENT_plugin>(instance).own.module, tuple{});
    }

    static constexpr livesim_replacement_functions functions = {victim, insert, hit, fills_apart ? miss : nullptr};
    static const livesim_parameter parameters[];

    static constexpr void describe(livesim_plugin &plugin)
    {
        plugin.parameters = parameters;
        plugin.report = report;
    }
};

template <class Module>
const livesim_parameter REPLACEMENT_plugin<Module>::parameters[] = {LIVESIM_KNOB_PARAMETERS(REPLACEMENT_plugin), {}};

template <template <class> class Adapter, class Module> constexpr livesim_plugin describe(livesim_kind kind)
{
    using Instance = Adapter<Module>;
    livesim_plugin plugin = {LIVESIM_ABI_VERSION,        sizeof(livesim_plugin),
                             sizeof(livesim_parameter),  sizeof(livesim_counter),
                             sizeof Instance::functions, kind,
                             &Instance::functions,       sizeof(Instance)};
    plugin.name = LIVESIM_MODULE_NAME;
    plugin.summary = Style::is_classic ? "a module for the older ChampSim" : "a module for ChampSim";
    plugin.create = Instance::create;
    plugin.destroy = held<Module>::destroy;
    Instance::describe(plugin);
    return plugin;
}

} // namespace livesim_adapter

// The word "class" finds one that has the name of a function, as "random" has.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define LIVESIM_DESCRIBE(kind, module) \
    livesim_adapter::describe<livesim_adapter::kind##_plugin, class module>(LIVESIM_KIND_##kind)
#define LIVESIM_ADAPT(kind, module) \
    LIVESIM_EXPORT const struct livesim_plugin livesim_plugin = LIVESIM_DESCRIBE(kind, module)
// NOLINTEND(bugprone-macro-parentheses)
