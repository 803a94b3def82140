/* The inside of a machine, for the files that make up machine.h. */
#pragma once

#include "base/allocate.h"
#include "base/random.h"
#include "core/machine/following.h"
#include "core/machine/machine.h"
#include "core/machine/modules/loader.h"
#include "core/machine/speculation.h"

/* What has gone through a port. A fill is any request but a victim. */
struct traffic {
    uint64_t requests, fills, fill_cycles;
};

struct instance {
    struct livesim_host host; /* first, so that a plugin's pointer to it leads here */
    struct machine *machine;
    const struct part *part;
    struct loaded_plugin loaded;
    void *state;
    bool created;
    bool greets, reports; /* what it prints at its start is shown, and at its end */
    struct livesim_port next;
    struct livesim_port translated; /* where `next` leads, if that gives physical addresses */
    struct livesim_level level;
    struct livesim_limits limits;
    struct traffic sent_before; /* the stretch that is being measured */
    uint64_t arrivals;          /* in that stretch, by its monitor in an audit, as are the next two */
    uint64_t *response_cycles, response_count;
    struct livesim_structure *structures;
    size_t structure_count;
    struct table {
        void *start;
        size_t bytes;
    } * tables; /* that its `create` allocated */
    size_t table_count;
    uintptr_t later_start, later_end; /* all that it has allocated since lies between these */
    struct words dependences;
    char reason[512]; /* of its latest refusal */
};

/* From a core to its first cache, by way of a TLB if it has one. */
struct path {
    struct livesim_port tlb, cache;
    uint64_t tlb_key; /* in the top byte of what the TLB is asked */
    /* For a core that has taken over from another: the way to those two, and the cycle that the other had reached. */
    struct livesim_port resumed;
    uint64_t earlier_cycles;
};

enum { OWNED_LINES = 512, LOSSES = 8 };

/* What all the cores of a machine have in common. */
struct chip {
    struct livesim_coherence coherence; /* first, so that the directory's pointer to it leads here */
    const struct description *description;
    struct machine *cores[LIVESIM_MOST_CORES]; /* the first has the instances that are shared */
    struct instance *directory, *interconnect, *pages;
    struct livesim_port gateway, memory;
    struct random perturbation;
    uint64_t memory_ahead_cycles; /* of main memory's clock */
    bool has_warming_clock;
    const struct livesim_request *played_request; /* of the history, while the warming clock runs */
    bool is_stepped;                              /* its cores take one instruction at a time */
    uint64_t instructions[LIVESIM_MOST_CORES];    /* by core, warming and all; exact only if it is stepped */
    bool is_told;                  /* the next two come from outside; otherwise they follow from the cores */
    uint64_t elapsed_cycles, span; /* as machine_note_progress() says */
    uint64_t latest_cycle;         /* of the core that ran a recording last */
    double halted_nanoseconds;     /* that a recording has added */
};

/* One core, with what is private to it. The first stands for the whole machine too. */
struct machine {
    const struct description *description; /* of this core */
    struct chip *chip;
    unsigned number;
    struct arena arena;
    size_t allocated_bytes;
    struct error rejection;
    struct instance *instances; /* by part */
    struct branch_unit branch_unit;
    struct following following;
    struct livesim_pipeline pipeline;
    struct speculation *speculation; /* with a front end; the branch unit has it too if that goes down wrong paths */
    struct livesim_port fetch, data, walks;
    struct path fetch_path, data_path;
    struct warmed_parts {
        struct livesim_port *fetch, *data; /* NULL where nothing is warmed */
        bool predictors;
    } warming;
    bool takes_verdicts;
    struct livesim_stack stack;
    struct livesim_activity activity;
    struct pc_costs *pc_costs;
    struct costs kernel_costs;
    struct stage_watcher *watcher;
    struct guest_memory *code;
    struct batch *batches; /* of read_ahead.c */
    uint64_t instructions, cycles, warmed_fetch_line;
    uint64_t first_cycle; /* of the stretch that is being measured */
    uint64_t spun_instructions;
    uint64_t idle_cycles; /* by which its own clock is behind the machine's */
    uint64_t address_key; /* keeps its program's lines apart from those of others, in the shared levels */
    struct livesim_port unowned_data;
    struct livesim_port unaliased_data;
    uint64_t owned_lines[OWNED_LINES]; /* the last address of each that the directory need not be asked about */
    struct loss {
        uint64_t line, instructions; /* that it last had to give up, among those of one place, and when */
    } losses[LOSSES];
    uint64_t contended_until; /* an instruction count */
    size_t *counter_places;   /* of a variant's counters among the machine's, or SIZE_MAX */
};

/* The first loads the plugin and sets its parameters. Destroy the instance whether or not these succeed. */
bool instance_load(struct instance *instance, struct machine *machine, const struct part *part, struct error *error);
bool instance_create(struct instance *instance, struct error *error);
/* For each instance in turn, of a machine that has been simulated: what it prints at its end is to be shown, unless
 * that of another machine has been. */
void instance_claim_report(struct instance *instance);
void instance_destroy(struct instance *instance);

/* Before the instances are created, and after. */
void wiring_connect(struct machine *machine);
bool wiring_complete(struct machine *machine, struct error *error);
/* joining.c, for several cores: the ways to the directory, and what can be checked once all private levels are there.
 */
struct livesim_port joining_gateway(struct machine *core);
struct livesim_port joining_guard_stores(struct machine *core, struct livesim_port cache);
bool joining_prepare(struct chip *chip, struct error *error);

/* warming_clock.c. The first comes between a prefetcher and the level that it has been attached to. */
void warming_clock_attach(struct instance *prefetcher);
void warming_clock_advance(struct machine *core, const struct livesim_request *next, uint64_t instructions);

/* monitor.c: the way into a level, through its monitor if it needs one. */
struct livesim_port monitor_port(struct instance *level, struct livesim_port port);
/* How many accesses to a first level are under way for longer than a hit would be; 0 outside an audit. */
uint64_t monitor_backlog(const struct instance *level);

static inline uint64_t line_bytes_of(const struct instance *cache)
{
    return cache->level.line_bytes ? cache->level.line_bytes : LIVESIM_LINE_BYTES;
}

static inline bool is_private_cache(const struct machine *core, size_t part)
{
    return part >= FIRST_CACHE && part < core->description->levels_end &&
           !part_is_common(core->description, &core->description->parts[part]);
}

/* The first levels have virtual addresses in any case. */
static inline bool has_physical_addresses(const struct description *description, size_t part)
{
    return description->page_bytes && part != description->fetch_level && part != description->data_level &&
           (part == PART_MEMORY || (part >= FIRST_CACHE && part < description->levels_end) ||
            (part && part == description->directory));
}

static inline uint64_t physical_address(const struct machine *core, uint64_t address)
{
    const struct instance *pages = core->chip->pages;
    return core->description->page_bytes ? pages->loaded.pages.to_physical(pages->state, address) : address;
}

/* A virtual address as a level knows it. */
static inline uint64_t address_at(const struct machine *core, const struct livesim_level *level, uint64_t address)
{
    return level->page_bytes ? physical_address(core, address) : address;
}

/* A physical address as a part knows it. */
static inline uint64_t address_in(const struct machine *core, size_t part, uint64_t address)
{
    const struct instance *pages = core->chip->pages;
    return !core->description->page_bytes || has_physical_addresses(core->description, part)
               ? address
               : pages->loaded.pages.to_virtual(pages->state, address);
}

static inline const struct livesim_level *machine_last_level(const struct machine *machine)
{
    const struct livesim_level *level = &machine->instances[machine->description->data_level].level;
    while (level->below)
        level = level->below;
    return level;
}

/* Tells a level of a virtual address that it may soon be asked for. */
static inline void machine_expect(const struct machine *core, const struct livesim_level *level, uint64_t address)
{
    if (level->expect)
        level->expect(level, address_at(core, level, address));
}

static inline uint64_t all_requests(const struct livesim_port *port)
{
    uint64_t sum = 0;
    for (size_t cause = 0; cause < LIVESIM_CAUSE_ROOM; cause++)
        sum += port->requests[cause];
    return sum;
}

/* Of a core so far, but for its mispredictions. */
struct costs machine_costs(const struct machine *machine);

/* Marks each branch with its verdict, without any timing. */
void machine_predict(struct machine *machine, struct trace *trace);

/* machine_simulate() for instructions that are no recording's, or whose circumstances have been seen to. */
void machine_time(struct machine *machine, struct trace *trace);

/* What a port leads to while it is cut off. */
struct livesim_response answer_at_once(void *instance, const struct livesim_request *request);

/* Gives each level its attached parts. */
void wiring_attach(struct machine *machine);

static inline void warm_access(struct livesim_port *port, enum livesim_cause cause, uint64_t address, uint32_t bytes,
                               uint64_t pc, uint64_t cycle)
{
    struct livesim_request request = {.address = address,
                                      .cycle = cycle,
                                      .pc = pc,
                                      .bytes = bytes,
                                      .cause = cause,
                                      .writes = cause == LIVESIM_CAUSE_STORE,
                                      .warming = true};
    port->access(port->instance, &request);
}

static inline double demand(const uint64_t *by_cause)
{
    return (double)(by_cause[LIVESIM_CAUSE_FETCH] + by_cause[LIVESIM_CAUSE_LOAD] + by_cause[LIVESIM_CAUSE_STORE]);
}
