/* A superscalar in-order core that stalls on use: an instruction waits for its operands, so misses that nothing needs
 * yet can overlap. Stores wait for the cache in a queue, from which loads can take their value.
 *
 * The core has one clock, the cycle in which it is issuing. For each instruction it moves that clock past whatever the
 * instruction must wait for: its fetch, its operands, room in a queue, and a free port. The slots that go by are
 * charged to that cause in the CPI stack. The instruction's registers then get the cycle in which its result comes. */
#include "backlog.h"
#include "hardware.h"
#include "states.h"
#include "store_queue.h"
#include "vector_unit.h"

enum { CONTROL_GATES_PER_SLOT = 35000 };

struct inorder {
    uint64_t width, store_queue, pending_misses, mispredict_penalty, taken_penalty;
    uint64_t late_cycles, memory_ports, complex_ports, store_hazard;
    struct units units;

    struct livesim_host *host;
    uint64_t cycle, port_counts, shared_counts;                /* of the latest issue */
    uint64_t shared_headroom, shared_uses[LIVESIM_OPERATIONS]; /* as for the units, of ports that several kinds share */
    uint64_t fetched_cycle;                                    /* the next instruction cannot issue earlier, */
    unsigned fetch_cause;                                      /* for this reason */
    uint64_t fetch_line, completed_cycle, loaded_cycle;
    struct slots slots;
    struct store_queue stores;
    struct backlog misses;
    unsigned miss_depth; /* of the latest */
    struct value {
        struct livesim_response arrival;
        uint64_t issue_cycle;
        bool is_loaded;
    } values[LIVESIM_REGISTERS];
    struct states states;
    struct vector_unit vectors;
};

static void advance_to(struct inorder *core, uint64_t cycle)
{
    core->port_counts = cycle > core->cycle ? 0 : core->port_counts;
    core->shared_counts = cycle > core->cycle ? 0 : core->shared_counts;
    core->cycle = later(core->cycle, cycle);
}

static void wait_until(struct inorder *core, uint64_t cycle, unsigned cause)
{
    slots_wait(&core->slots, cycle, cause);
    advance_to(core, cycle);
}

/* The value is not needed until `slack` cycles after issue. */
static void wait_for_value(struct inorder *core, const struct value *value, uint64_t slack)
{
    if (value->arrival.cycle <= core->cycle)
        return;
    uint64_t cycle = later(later(value->arrival.cycle, slack) - slack, value->issue_cycle + 1);
    if (value->is_loaded)
        slots_wait_for_load(&core->slots, cycle, value->arrival, value->issue_cycle);
    wait_until(core, cycle, LIVESIM_STALL_EXECUTE);
}

/* A late ALU, further down the pipeline, takes the simple operations whose operands were not there at issue. The data
 * of a store is needed only then too, but an address at once. Returns the cycle in which the last such operand arrives.
 */
static uint64_t wait_for_operands(struct inorder *core, const struct livesim_uop *uop)
{
    bool is_simple = (uop->operation == LIVESIM_OPERATION_INTEGER || uop->branch == LIVESIM_BRANCH_CONDITIONAL) &&
                     !uop->loads && !uop->stores;
    uint64_t last = 0;
    for (size_t i = 0; i < sizeof uop->sources && uop->sources[i]; i++) {
        const struct value *value = &core->values[uop->sources[i]];
        bool is_stored =
            i > 0 && uop->operation == LIVESIM_OPERATION_STORE && uop->sources[i] < LIVESIM_FIRST_FLOAT_REGISTER;
        bool may_be_late = is_simple || is_stored;
        wait_for_value(core, value, may_be_late ? core->late_cycles : i == 2 ? addend_delay(&core->units, uop) : 0);
        last = may_be_late ? later(last, value->arrival.cycle) : last;
    }
    return last;
}

/* A core that cannot forward a store's data holds back a load of it, and so all that follows. */
static void wait_for_stores(struct inorder *core, const struct livesim_uop *uop, const uint64_t *addresses)
{
    for (unsigned i = 0; i < uop->loads; i++) {
        const struct store *store = store_queue_find(&core->stores, addresses[i], addresses[i] + uop->access_bytes);
        if (store)
            wait_until(core, store->executed_cycle + core->store_hazard, LIVESIM_STALL_STORE);
    }
}

static void wait_for_barrier(struct inorder *core, const struct livesim_uop *barrier)
{
    if (waits_for_all(barrier)) {
        wait_until(core, store_queue_drained_cycle(&core->stores), LIVESIM_STALL_STORE);
        wait_until(core, core->completed_cycle, LIVESIM_STALL_EXECUTE);
    } else if (orders_of(barrier) & (LIVESIM_ORDER_LOAD_LOAD | LIVESIM_ORDER_LOAD_STORE)) {
        wait_until(core, core->loaded_cycle, LIVESIM_STALL_EXECUTE);
    }
}

INLINE void wait_for_fetch(struct inorder *core, const struct livesim_uop *uop)
{
    wait_until(core, core->fetched_cycle, core->fetch_cause);
    if (last_line_of(uop) != core->fetch_line) {
        core->fetch_line = last_line_of(uop);
        wait_until(core, fetch_line(core->host, uop, core->cycle), LIVESIM_STALL_FETCH);
    }
}

/* Returns the cycle in which it begins to execute. */
static uint64_t issue(struct inorder *core, const struct livesim_uop *uop, const struct livesim_run *run,
                      const uint64_t *addresses)
{
    enum livesim_operation operation = uop->operation;
    uint64_t *divider = &core->units.divider_free_cycles[operation == LIVESIM_OPERATION_FLOAT_DIVIDE];
    wait_for_fetch(core, uop);
    uint64_t operands_cycle = wait_for_operands(core, uop);
    if (uop->stores)
        wait_until(core, store_queue_free_cycle(&core->stores), LIVESIM_STALL_STORE);
    if (core->store_hazard)
        wait_for_stores(core, uop, addresses);
    if (uop->loads || uop->prefetch)
        wait_until(core, backlog_free_cycle(&core->misses), LIVESIM_STALL_DATA + core->miss_depth);
    if (is_barrier(operation))
        wait_for_barrier(core, uop);
    if (is_division(operation))
        wait_until(core, *divider, LIVESIM_STALL_EXECUTE);
    uint64_t ports = core->units.operations[operation].ports, shared = core->shared_uses[operation];
    if (ports_overflow(core->port_counts + ports, core->units.headroom) ||
        ports_overflow(core->shared_counts + shared, core->shared_headroom))
        wait_until(core, core->cycle + 1, LIVESIM_STALL_EXECUTE);
    if (is_division(operation))
        *divider = core->cycle + detailed_cycles(&core->units, uop, run);
    core->port_counts += ports;
    core->shared_counts += shared;
    core->slots.next++;
    LIVESIM_ASSERT(core->host, !ports_overflow(core->port_counts, core->units.headroom), uop->pc, core->cycle);
    LIVESIM_ASSERT(core->host, core->slots.next <= (core->cycle + 1) * core->width, uop->pc, core->cycle);
    return operands_cycle > core->cycle ? core->cycle + core->late_cycles : core->cycle;
}

static struct livesim_response load(struct inorder *core, const struct livesim_uop *uop, uint64_t address)
{
    uint64_t end = address + uop->access_bytes;
    const struct store *store = store_queue_find(&core->stores, address, end);
    if (store && store->written_cycle > core->cycle && store_covers(store, address, end))
        return (struct livesim_response){.cycle = later(core->cycle, store->executed_cycle + 1) +
                                                  core->units.forward_latency};
    struct livesim_response response = core_access(core->host, uop, LIVESIM_CAUSE_LOAD, address, core->cycle,
                                                   later(core->cycle, store ? store->written_cycle : 0));
    core->loaded_cycle = later(core->loaded_cycle, response.cycle);
    if (response.cycle > core->cycle + core->host->data->latency_cycles) {
        backlog_add(&core->misses, response.cycle);
        core->miss_depth = response.depth;
    }
    return response;
}

/* The pipeline stands still while the lines go to the cache. */
static struct beats access_vector(struct inorder *core, const struct livesim_uop *uop, const uint64_t *addresses,
                                  struct beats operands)
{
    uint64_t cycles = vector_port_cycles(&core->vectors, uop), lines = uop->loads + uop->stores, start = core->cycle,
             latency = uop->loads ? core->host->data->latency_cycles : 1;
    struct beats data = {start + 1, operands.last + 1};
    for (uint64_t line = 0; line < lines; line++) {
        wait_until(core, start + line * cycles / lines, LIVESIM_STALL_EXECUTE);
        if (uop->loads) {
            wait_until(core, backlog_free_cycle(&core->misses), LIVESIM_STALL_DATA + core->miss_depth);
            data.last = later(data.last, load(core, uop, addresses[line]).cycle);
            data.first = line ? data.first : data.last;
        } else {
            wait_until(core, store_queue_free_cycle(&core->stores), LIVESIM_STALL_STORE);
            uint64_t stored = later(core->cycle + 1, data.last);
            store_queue_commit(&core->stores, core->host, uop, addresses[line], core->cycle, stored, stored);
        }
    }
    wait_until(core, start + cycles - 1, LIVESIM_STALL_EXECUTE);
    if (core->cycle > start)
        core->port_counts = core->units.operations[uop->operation].ports;
    data.last = later(data.last, core->cycle + latency);
    return data;
}

/* Returns the cycle of its last result. */
__attribute__((noinline)) static uint64_t simulate_vector(struct inorder *core, const struct livesim_uop *uop,
                                                          const uint64_t *addresses)
{
    struct vector_unit *unit = &core->vectors;
    struct beats value = vector_operands(unit, uop);
    bool accesses = uop->loads || uop->stores;
    wait_until(core, core->fetched_cycle, core->fetch_cause);
    wait_until(core, states_ready_cycle(&core->states, uop), LIVESIM_STALL_EXECUTE);
    wait_until(core, later(value.first, is_division(uop->operation) ? unit->divider_free_cycle : 0),
               LIVESIM_STALL_EXECUTE);
    if (!accesses)
        wait_until(core, vector_free_cycle(unit, core->cycle), LIVESIM_STALL_EXECUTE);
    uint64_t issued = issue(core, uop, NULL, addresses);
    value =
        accesses ? access_vector(core, uop, addresses, value) : vector_compute(unit, &core->units, uop, issued, value);
    vector_finish(unit, uop, value);
    states_finish(&core->states, uop, value.last);
    if (uop->destinations[0] && !vector_result_count(uop))
        core->values[uop->destinations[0]] = (struct value){.arrival.cycle = value.last, .issue_cycle = issued};
    return value.last;
}

static void wait_for_states(struct inorder *core, const struct livesim_uop *uop, uint64_t cycle)
{
    if (__builtin_expect(cycle <= core->cycle, true))
        return;
    wait_for_fetch(core, uop);
    wait_until(core, cycle, LIVESIM_STALL_EXECUTE);
}

__attribute__((noinline)) static void move_states(struct inorder *core, const struct livesim_uop *uop)
{
    wait_for_states(core, uop, states_ready_cycle(&core->states, uop));
    states_move(&core->states, &core->units, uop,
                later(core->values[uop->sources[0]].arrival.cycle, core->values[uop->sources[1]].arrival.cycle));
}

static void steer(struct inorder *core, const struct livesim_uop *uop, const struct livesim_run *run, uint64_t executed)
{
    enum livesim_redirect redirect = uop->branch ? run->redirect : LIVESIM_REDIRECT_NONE;
    bool flushes = redirect == LIVESIM_REDIRECT_EXECUTE || uop->operation == LIVESIM_OPERATION_SYSTEM;
    uint64_t decode_cycles = redirect ? core->host->fetch->latency_cycles + 1 : 0;
    core->fetched_cycle = flushes
                              ? executed + core->mispredict_penalty + core->units.branch_latency - 1
                              : core->cycle + (uop->branch && run->taken) * (1 + core->taken_penalty) + decode_cycles;
    core->fetch_cause = redirect ? LIVESIM_STALL_BRANCH : LIVESIM_STALL_FETCH;
}

/* Returns the cycle of its result. */
INLINE uint64_t simulate_scalar(struct inorder *core, const struct livesim_uop *uop, const struct livesim_run *run,
                                const uint64_t *address)
{
    if (moves_states(uop))
        move_states(core, uop);
    if (livesim_is_float(uop->operation))
        wait_for_states(core, uop, states_float_ready_cycle(&core->states));
    uint64_t executed = issue(core, uop, run, address);
    if (uop->prefetch)
        backlog_prefetch(&core->misses, core->host, uop, *address, core->cycle, core->cycle);
    struct value result = {.arrival.cycle = executed, .issue_cycle = core->cycle, .is_loaded = uop->loads};
    for (unsigned i = 0; i < uop->loads; i++) {
        if (i && uop->loads > MOST_FURTHER_OPERANDS)
            wait_until(core, later(core->cycle + 1, backlog_free_cycle(&core->misses)),
                       LIVESIM_STALL_DATA + core->miss_depth);
        struct livesim_response response = load(core, uop, *address++);
        result.arrival = response.cycle > result.arrival.cycle ? response : result.arrival;
    }
    result.arrival.cycle += cycles_after_loads(detailed_cycles(&core->units, uop, run), uop);
    /* Data that came late to a store is still in time for a load that follows it down the pipeline. */
    uint64_t stored = result.arrival.cycle - (executed - core->cycle);
    for (unsigned i = 0; i < uop->stores; i++) {
        if (i && uop->stores > MOST_FURTHER_OPERANDS) {
            wait_until(core, later(core->cycle + 1, store_queue_free_cycle(&core->stores)), LIVESIM_STALL_STORE);
            stored = later(stored, core->cycle + 1);
        }
        store_queue_commit(&core->stores, core->host, uop, *address++, core->cycle, stored, stored);
    }
    for (size_t i = 0; i < sizeof uop->destinations && uop->destinations[i]; i++)
        core->values[uop->destinations[i]] = result;
    if (livesim_is_float(uop->operation))
        states_finish_float(&core->states, result.arrival.cycle);
    steer(core, uop, run, executed);
    return result.arrival.cycle;
}

/* The front end is as deep as a misprediction is costly. The core keeps no cycles of its stages, so these are the
 * latest at which the instruction could have passed them. */
static struct livesim_stages stages_of_latest(const struct inorder *core, uint64_t completed)
{
    uint64_t depth = core->mispredict_penalty - 1, fetched = later(core->cycle, depth) - depth;
    return (struct livesim_stages){.fetched = fetched,
                                   .decoded = (fetched + core->cycle) / 2,
                                   .addressed = core->cycle,
                                   .executed = completed,
                                   .retired = core->completed_cycle,
                                   .next_fetched = later(core->fetched_cycle, depth) - depth,
                                   .dispatched = core->cycle,
                                   .ready = core->cycle,
                                   .issued = core->cycle};
}

/* An instruction counts as retired when it issues, since nothing can stop it then. */
static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct inorder *core = instance;
    const uint64_t *addresses = batch->addresses;
    uint64_t completed = 0;
    LIVESIM_FOR_EACH_UOP (uop, run, batch) {
        if (__builtin_expect(livesim_is_vector(uop), false)) {
            completed = simulate_vector(core, uop, addresses);
            steer(core, uop, run, core->cycle);
        } else {
            completed = simulate_scalar(core, uop, run, addresses);
        }
        core->completed_cycle = later(core->completed_cycle, completed);
        addresses += livesim_address_count(uop);
    }
    if (batch->stages)
        *batch->stages = stages_of_latest(core, completed);
    return core->cycle + 1;
}

static void share_ports(struct inorder *core, unsigned byte, uint64_t ports, unsigned operations)
{
    core->shared_headroom |= (127 - (ports ? ports : core->width)) << 8 * byte;
    for (unsigned operation = 0; operation < LIVESIM_OPERATIONS; operation++)
        core->shared_uses[operation] |= (uint64_t)(operations >> operation & 1) << 8 * byte;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct inorder *core = instance;
    core->host = host;
    core->fetch_line = UINT64_MAX;
    core->fetched_cycle = 1;
    core->fetch_cause = LIVESIM_STALL_FETCH;
    core->slots = slots_create(host, core->width);
    if (!units_create(&core->units, host, core->width))
        return false;
    unsigned accesses = 1 << LIVESIM_OPERATION_LOAD | 1 << LIVESIM_OPERATION_STORE | 1 << LIVESIM_OPERATION_ATOMIC;
    share_ports(core, 0, core->memory_ports, accesses);
    share_ports(core, 1, core->complex_ports, ~(accesses | 1 << LIVESIM_OPERATION_INTEGER));
    core->misses = backlog_create(host, core->pending_misses);
    host->limits->misses_in_flight = core->pending_misses + core->store_queue + MOST_FURTHER_OPERANDS;
    store_queue_create(&core->stores, host, core->store_queue);
    declare_store_queue(host, &core->units, core->store_queue);
    declare_register_files(host, &core->units, core->width, 0, 0);
    declare_units(host, &core->units, core->width);
    declare_glue(host, &core->units, core->width, core->width,
                 CONTROL_GATES_PER_SLOT * core->width * core->mispredict_penalty);
    declare_clock(host, core->width, core->mispredict_penalty);
    vector_unit_create(&core->vectors, host, 0, 1);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct inorder, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(width, NUMBER, "2", 1, MOST_PORTS, "instructions issued in a cycle, up to a taken branch"),
    PARAMETER(store_queue, NUMBER, "8", 1, 65536, "stores between issue and the cache"),
    PARAMETER(pending_misses, NUMBER, "64", 1, 4096, "loads and software prefetches that can wait for a miss at once"),
    PARAMETER(mispredict_penalty, CYCLES, "8", 1, 1000, "from a mispredicted branch's issue to its successor's"),
    PARAMETER(taken_penalty, CYCLES, "0", 0, 1000, "lost by fetch after a taken branch"),
    PARAMETER(late_cycles, CYCLES, "0", 0, 16, "from issue to the late ALUs; 0 if there are none"),
    PARAMETER(memory_ports, NUMBER, "0", 0, MOST_PORTS, "loads and stores issued in a cycle, together; 0 for no limit"),
    PARAMETER(complex_ports, NUMBER, "0", 0, MOST_PORTS,
              "the same for branches, multiplications, divisions and floating point"),
    PARAMETER(store_hazard, CYCLES, "0", 0, 1000,
              "from a store to the issue of a load of its data; 0 if that need not wait"),
    UNIT_PARAMETERS(struct inorder, "2", "1", "1"),
    VECTOR_PARAMETERS(struct inorder),
    {0},
};

static const struct livesim_counter counters[] = {VECTOR_COUNTERS(struct inorder), {0}};

static const struct livesim_core_functions functions = {.simulate = simulate};

LIVESIM_PLUGIN(CORE, struct inorder, functions, .name = "inorder", .summary = "an in-order core that stalls on use",
               .parameters = parameters, .counters = counters, .create = create, .self_contained = true);
