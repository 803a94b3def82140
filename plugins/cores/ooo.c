/* An out-of-order core. It visits each instruction once, in program order, and works out the cycles in which it is
 * fetched, dispatched, issued, completed and retired. Every limit is a look back: the instruction that is `rob` places
 * older must have retired, the one `width` places older must have been dispatched in an earlier cycle, and so on. */
#include "issue_window.h"
#include "store_queue.h"

#include <livesim/plugin.h>

/* Places that are taken at dispatch and given back, in order, at retirement. */
struct pool {
    uint64_t *release_cycles;
    uint64_t capacity, mask, taken;
};

enum { POOL_NONE, POOL_INTEGER_REGISTERS, POOL_FLOAT_REGISTERS, POOL_LOADS, POOLS };

struct passage {
    uint64_t fetched, dispatched, retired;
};

struct ooo {
    uint64_t width, fetch_width, fetch_queue, rob, issue_window, load_queue, store_queue, int_registers, fp_registers;
    uint64_t int_units, multipliers, fp_units, load_ports, store_ports;
    uint64_t mispredict_penalty, forward_latency, multiply_latency, divide_latency;
    uint64_t fp_add_latency, fp_multiply_latency, fp_divide_latency;
    uint64_t forwarded_loads, blocked_loads;

    struct livesim_host *host;
    uint64_t front_end_cycles; /* from fetch to dispatch */
    struct {
        uint64_t ports, cycles;
    } operations[LIVESIM_OPERATIONS];

    struct passage *passages; /* of the latest instructions, by their number */
    uint64_t passage_mask, number;
    uint64_t fetch_cycle, fetch_line;
    uint64_t divider_free_cycles[2]; /* integer and floating point; neither is pipelined */
    uint64_t barrier_cycle;          /* no memory access may issue before it */
    struct pool pools[POOLS];
    struct issue_window window;
    struct store_queue stores;
    uint64_t ready_cycles[LIVESIM_REGISTERS];
};

static inline uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t pool_free_cycle(const struct pool *pool)
{
    return pool->release_cycles[(pool->taken - pool->capacity) & pool->mask];
}

static inline void pool_take(struct pool *pool, uint64_t release_cycle)
{
    pool->release_cycles[pool->taken++ & pool->mask] = release_cycle;
}

static inline struct pool *register_pool(struct ooo *core, unsigned name)
{
    return &core->pools[(name != 0) + (name >= LIVESIM_FIRST_FLOAT_REGISTER)];
}

static inline const struct passage *older(const struct ooo *core, uint64_t distance)
{
    return &core->passages[(core->number - distance) & core->passage_mask];
}

static inline uint64_t access(struct ooo *core, const struct livesim_instruction *instruction, enum livesim_cause cause,
                              uint64_t address, uint64_t cycle)
{
    struct livesim_request request = {
        .address = address,
        .cycle = cycle,
        .pc = instruction->pc,
        .bytes = cause == LIVESIM_CAUSE_FETCH ? instruction->length_bytes : instruction->access_bytes,
        .core = (uint16_t)core->host->core,
        .cause = cause,
        .writes = cause == LIVESIM_CAUSE_STORE,
    };
    return livesim_access(cause == LIVESIM_CAUSE_FETCH ? core->host->fetch : core->host->data, &request);
}

static inline uint64_t fetch(struct ooo *core, const struct livesim_instruction *instruction)
{
    uint64_t cycle = later(core->fetch_cycle, older(core, core->fetch_width)->fetched + 1);
    /* Fetch stalls while the queue at the end of the front end would be full on arrival. */
    cycle = later(cycle + core->front_end_cycles, older(core, core->fetch_queue)->dispatched + 1) - core->front_end_cycles;
    uint64_t line = (instruction->pc + instruction->length_bytes - 1) / LIVESIM_LINE_BYTES;
    if (line != core->fetch_line) {
        /* The time of a hit is part of the front end's depth. */
        uint64_t arrival = access(core, instruction, LIVESIM_CAUSE_FETCH, instruction->pc, cycle);
        cycle = later(arrival, cycle + core->host->fetch->latency_cycles) - core->host->fetch->latency_cycles;
        core->fetch_line = line;
    }
    return core->fetch_cycle = cycle;
}

static inline uint64_t dispatch(struct ooo *core, const struct livesim_instruction *instruction, uint64_t fetched)
{
    uint64_t cycle = later(fetched + core->front_end_cycles, older(core, 1)->dispatched);
    cycle = later(cycle, later(older(core, core->width)->dispatched, older(core, core->rob)->retired) + 1);
    cycle = later(cycle, pool_free_cycle(register_pool(core, instruction->destinations[0])));
    cycle = later(cycle, instruction->loads ? pool_free_cycle(&core->pools[POOL_LOADS]) : 0);
    cycle = later(cycle, instruction->stores ? store_queue_free_cycle(&core->stores) : 0);
    return later(cycle, issue_window_enter(&core->window));
}

/* Returns the cycle in which the value is there. Dependences on stores are known, so no load is ever replayed. */
static inline uint64_t load(struct ooo *core, const struct livesim_instruction *instruction, uint64_t address,
                            uint64_t ready, bool takes_port)
{
    uint64_t end = address + instruction->access_bytes;
    const struct store *store = store_queue_find(&core->stores, address, end);
    bool pending = store && store->written_cycle > ready;
    bool forwarded = pending && store->address <= address && end <= store->end;
    if (pending) {
        /* A store that has only part of the value must reach the cache first. */
        ready = later(ready, forwarded ? store->executed_cycle + 1 : store->written_cycle);
        core->forwarded_loads += forwarded;
        core->blocked_loads += !forwarded;
    }
    uint64_t issued = takes_port ? issue_window_issue(&core->window, ready, port_use(PORT_LOAD)) : ready;
    return forwarded ? issued + core->forward_latency : access(core, instruction, LIVESIM_CAUSE_LOAD, address, issued);
}

/* Returns the cycle in which the results are there. */
static inline uint64_t execute(struct ooo *core, const struct livesim_instruction *instruction,
                               const uint64_t *addresses, uint64_t ready)
{
    enum livesim_operation operation = instruction->operation;
    uint64_t cycles = core->operations[operation].cycles;
    if (operation >= LIVESIM_OPERATION_FENCE || operation == LIVESIM_OPERATION_ATOMIC) {
        ready = later(ready, later(older(core, 1)->retired, store_queue_drained_cycle(&core->stores)));
        core->barrier_cycle = ready;
    }
    if (instruction->loads) {
        ready = later(ready, core->barrier_cycle);
        uint64_t loaded = load(core, instruction, addresses[0], ready, true);
        for (unsigned i = 1; i < instruction->loads; i++)
            loaded = later(loaded, load(core, instruction, addresses[i], ready, false));
        return loaded + cycles;
    }
    if (operation == LIVESIM_OPERATION_DIVIDE || operation == LIVESIM_OPERATION_FLOAT_DIVIDE) {
        uint64_t *divider = &core->divider_free_cycles[operation == LIVESIM_OPERATION_FLOAT_DIVIDE];
        return *divider = issue_window_issue(&core->window, later(ready, *divider), core->operations[operation].ports) + cycles;
    }
    return issue_window_issue(&core->window, ready, core->operations[operation].ports) + cycles;
}

/* Stores go to the cache once they have retired. Their misses overlap, but they leave the queue in order. */
static inline void commit_store(struct ooo *core, const struct livesim_instruction *instruction, uint64_t address,
                                uint64_t completed, uint64_t retired)
{
    uint64_t written = access(core, instruction, LIVESIM_CAUSE_STORE, address, retired);
    store_queue_add(&core->stores, (struct store){
        .address = address,
        .end = address + instruction->access_bytes,
        .executed_cycle = completed - 1,
        .written_cycle = later(written, store_queue_drained_cycle(&core->stores)),
    });
}

/* Sets the cycle in which the next instruction can be fetched. */
static inline void steer(struct ooo *core, const struct livesim_instruction *instruction, uint64_t completed)
{
    core->fetch_cycle += instruction->taken;
    if (instruction->redirect == LIVESIM_REDIRECT_EXECUTE || instruction->operation == LIVESIM_OPERATION_SYSTEM)
        core->fetch_cycle = completed;
    else if (instruction->redirect == LIVESIM_REDIRECT_DECODE)
        core->fetch_cycle += core->host->fetch->latency_cycles + 1;
}

static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct ooo *core = instance;
    const uint64_t *addresses = batch->addresses;
    for (size_t i = 0; i < batch->count; i++) {
        const struct livesim_instruction *instruction = &batch->instructions[i];
        uint64_t fetched = fetch(core, instruction), dispatched = dispatch(core, instruction, fetched);
        uint64_t ready = dispatched + 1;
        for (size_t source = 0; source < sizeof instruction->sources; source++)
            ready = later(ready, core->ready_cycles[instruction->sources[source]]);
        uint64_t completed = execute(core, instruction, addresses, ready);
        uint64_t retired = later(later(completed, older(core, core->width)->retired) + 1, older(core, 1)->retired);

        size_t result = 0;
        do {
            core->ready_cycles[instruction->destinations[result]] = completed;
            pool_take(register_pool(core, instruction->destinations[result]), retired + 1);
        } while (++result < sizeof instruction->destinations && instruction->destinations[result]);
        core->ready_cycles[0] = 0;

        if (instruction->loads)
            pool_take(&core->pools[POOL_LOADS], retired + 1);
        addresses += instruction->loads;
        for (unsigned store = 0; store < instruction->stores; store++)
            commit_store(core, instruction, *addresses++, completed, retired);
        steer(core, instruction, completed);
        core->passages[core->number++ & core->passage_mask] = (struct passage){fetched, dispatched, retired};
    }
    return older(core, 1)->retired;
}

static void set_operation(struct ooo *core, enum livesim_operation operation, enum port port, uint64_t cycles)
{
    core->operations[operation].ports = port_use(port);
    core->operations[operation].cycles = cycles;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ooo *core = instance;
    core->host = host;
    if (!core->fetch_width)
        core->fetch_width = core->width;
    /* Of the penalty, one cycle is the branch's own and one goes from dispatch to issue. */
    core->front_end_cycles = later(core->mispredict_penalty - 2, host->fetch->latency_cycles);
    core->fetch_line = UINT64_MAX;

    for (unsigned operation = 0; operation < LIVESIM_OPERATIONS; operation++)
        set_operation(core, operation, PORT_INTEGER, 1);
    set_operation(core, LIVESIM_OPERATION_MULTIPLY, PORT_MULTIPLY, core->multiply_latency);
    set_operation(core, LIVESIM_OPERATION_DIVIDE, PORT_MULTIPLY, core->divide_latency);
    set_operation(core, LIVESIM_OPERATION_FLOAT_ADD, PORT_FLOAT, core->fp_add_latency);
    set_operation(core, LIVESIM_OPERATION_FLOAT_MULTIPLY, PORT_FLOAT, core->fp_multiply_latency);
    set_operation(core, LIVESIM_OPERATION_FLOAT_DIVIDE, PORT_FLOAT, core->fp_divide_latency);
    set_operation(core, LIVESIM_OPERATION_LOAD, PORT_LOAD, 0);
    set_operation(core, LIVESIM_OPERATION_STORE, PORT_STORE, 1);

    uint64_t reach = later(later(core->rob, core->fetch_queue), later(core->width, core->fetch_width));
    core->passages = host->allocate(host, ring_size(reach), sizeof *core->passages);
    core->passage_mask = ring_size(reach) - 1;
    /* Instructions without a result draw on a pool that is never the limit. */
    const uint64_t capacities[POOLS] = {core->rob, core->int_registers, core->fp_registers, core->load_queue};
    for (size_t i = 0; i < POOLS; i++)
        core->pools[i] = (struct pool){.release_cycles = host->allocate(host, ring_size(capacities[i]), sizeof(uint64_t)),
                                       .capacity = capacities[i], .mask = ring_size(capacities[i]) - 1};
    const uint64_t ports[PORT_KINDS] = {core->width, core->int_units, core->multipliers, core->fp_units, core->load_ports, core->store_ports};
    issue_window_create(&core->window, host, core->issue_window, ports);
    store_queue_create(&core->stores, host, core->store_queue);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct ooo, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(width, NUMBER, "4", 1, MOST_PORTS, "instructions dispatched, issued and retired in a cycle"),
    PARAMETER(fetch_width, NUMBER, "0", 0, 64, "instructions fetched in a cycle, up to a taken branch; 0 follows width"),
    PARAMETER(fetch_queue, NUMBER, "64", 1, 4096, "fetched instructions that can wait for dispatch"),
    PARAMETER(rob, NUMBER, "192", 1, 65536, "reorder buffer entries"),
    PARAMETER(issue_window, NUMBER, "60", 1, 65536, "instructions that can wait for operands or a port"),
    PARAMETER(load_queue, NUMBER, "72", 1, 65536, "loads between dispatch and retirement"),
    PARAMETER(store_queue, NUMBER, "42", 1, 65536, "stores between dispatch and the cache"),
    PARAMETER(int_registers, NUMBER, "168", 1, 65536, "integer rename registers: results not yet retired"),
    PARAMETER(fp_registers, NUMBER, "168", 1, 65536, "floating-point rename registers"),
    PARAMETER(int_units, NUMBER, "4", 1, MOST_PORTS, "ports for simple integer operations and branches"),
    PARAMETER(multipliers, NUMBER, "1", 1, MOST_PORTS, "ports for integer multiplication and division"),
    PARAMETER(fp_units, NUMBER, "2", 1, MOST_PORTS, "ports for floating point"),
    PARAMETER(load_ports, NUMBER, "2", 1, MOST_PORTS, "loads issued in a cycle"),
    PARAMETER(store_ports, NUMBER, "1", 1, MOST_PORTS, "stores issued in a cycle"),
    PARAMETER(mispredict_penalty, CYCLES, "14", 3, 1000, "from a mispredicted branch's issue to its successor's"),
    PARAMETER(forward_latency, CYCLES, "4", 1, 1000, "of a load that takes its value from the store queue"),
    PARAMETER(multiply_latency, CYCLES, "3", 1, 1000, "pipelined"),
    PARAMETER(divide_latency, CYCLES, "20", 1, 1000, "not pipelined"),
    PARAMETER(fp_add_latency, CYCLES, "3", 1, 1000, "pipelined; also comparisons, conversions and moves"),
    PARAMETER(fp_multiply_latency, CYCLES, "5", 1, 1000, "pipelined; also fused multiply-add"),
    PARAMETER(fp_divide_latency, CYCLES, "14", 1, 1000, "not pipelined; also square root"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct ooo, forwarded_loads, "loads served by the store queue"),
    LIVESIM_COUNTER(struct ooo, blocked_loads, "loads that waited for a store with only part of their value"),
    {0},
};

static const struct livesim_core_functions functions = {.simulate = simulate};

LIVESIM_PLUGIN(CORE, struct ooo, functions, .name = "ooo", .summary = "an out-of-order core",
               .parameters = parameters, .counters = counters, .create = create);
