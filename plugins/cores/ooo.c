/* An out-of-order core. It visits each instruction once, in program order, and works out the cycles in which it is
 * fetched, dispatched, issued, completed and retired. Every limit is a look back: the instruction that is `rob` places
 * older must have retired, the one `width` places older must have been dispatched in an earlier cycle, and so on. */
#include "issue_window.h"
#include "store_queue.h"

#include <livesim/plugin.h>
#include <string.h>

/* The latest cycles in which something happened, newest last. Looking back is plain indexing, without wrapping: the
 * log slides to the start of its room between batches. */
struct log {
    uint64_t *room, *end;
    uint64_t reach;
};

enum { LOG_SLACK = 512, MOST_PER_INSTRUCTION = 4 };

/* The last three are of retirements: of instructions with a result in each register file, and of loads. */
enum { FETCHES, DISPATCHES, RETIREMENTS, INTEGER_RESULTS, FLOAT_RESULTS, LOADS, LOGS };

/* Most instructions have one of the first shapes, for which the compiler makes shorter copies of the code. */
enum shape { SHAPE_PLAIN, SHAPE_LOAD, SHAPE_STORE, SHAPE_ANY };

#define INLINE __attribute__((always_inline)) static inline

struct ooo {
    uint64_t width, fetch_width, fetch_queue, rob, issue_window, load_queue, store_queue, int_registers, fp_registers;
    uint64_t int_units, multipliers, fp_units, load_ports, store_ports;
    uint64_t mispredict_penalty, taken_penalty, forward_latency, multiply_latency, divide_latency;
    uint64_t fp_add_latency, fp_multiply_latency, fp_divide_latency;
    uint64_t forwarded_loads, blocked_loads;

    struct livesim_host *host;
    uint64_t front_end_cycles; /* from fetch to dispatch */
    struct {
        uint64_t ports, cycles;
    } operations[LIVESIM_OPERATIONS];

    struct log logs[LOGS];
    uint64_t fetch_cycle, fetch_line;
    uint64_t divider_free_cycles[2]; /* integer and floating point; neither is pipelined */
    uint64_t barrier_cycle;          /* no memory access may issue before it */
    struct issue_window window;
    struct store_queue stores;
    uint64_t ready_cycles[LIVESIM_REGISTERS];
};

INLINE uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

INLINE uint64_t back(const struct ooo *core, unsigned log, uint64_t distance)
{
    return *(core->logs[log].end - distance);
}

INLINE void note(struct ooo *core, unsigned log, uint64_t cycle, bool counts)
{
    *core->logs[log].end = cycle;
    core->logs[log].end += counts;
}

INLINE bool is_integer(unsigned name)
{
    return name - 1 < LIVESIM_FIRST_FLOAT_REGISTER - 1;
}

INLINE bool is_float(unsigned name)
{
    return name >= LIVESIM_FIRST_FLOAT_REGISTER;
}

INLINE bool is_barrier(enum livesim_operation operation)
{
    return 1 << operation &
           (1 << LIVESIM_OPERATION_ATOMIC | 1 << LIVESIM_OPERATION_FENCE | 1 << LIVESIM_OPERATION_SYSTEM);
}

INLINE bool is_division(enum livesim_operation operation)
{
    return 1 << operation & (1 << LIVESIM_OPERATION_DIVIDE | 1 << LIVESIM_OPERATION_FLOAT_DIVIDE);
}

INLINE uint64_t access(struct ooo *core, const struct livesim_instruction *instruction, enum livesim_cause cause,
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

INLINE uint64_t fetch(struct ooo *core, const struct livesim_instruction *instruction)
{
    uint64_t cycle = later(core->fetch_cycle, back(core, FETCHES, core->fetch_width) + 1);
    /* Fetch stalls while the queue at the end of the front end would be full on arrival. */
    cycle =
        later(cycle + core->front_end_cycles, back(core, DISPATCHES, core->fetch_queue) + 1) - core->front_end_cycles;
    uint64_t line = (instruction->pc + instruction->length_bytes - 1) / LIVESIM_LINE_BYTES;
    if (line != core->fetch_line) {
        /* The time of a hit is part of the front end's depth. */
        uint64_t arrival = access(core, instruction, LIVESIM_CAUSE_FETCH, instruction->pc, cycle);
        cycle = later(arrival, cycle + core->host->fetch->latency_cycles) - core->host->fetch->latency_cycles;
        core->fetch_line = line;
    }
    return core->fetch_cycle = cycle;
}

INLINE uint64_t dispatch(struct ooo *core, const struct livesim_instruction *instruction, uint64_t fetched, bool loads,
                         bool stores)
{
    unsigned result = instruction->destinations[0];
    uint64_t full_until = later(back(core, DISPATCHES, core->width), back(core, RETIREMENTS, core->rob));
    full_until = later(full_until, back(core, INTEGER_RESULTS, core->int_registers) & -(uint64_t)is_integer(result));
    full_until = later(full_until, back(core, FLOAT_RESULTS, core->fp_registers) & -(uint64_t)is_float(result));
    if (loads)
        full_until = later(full_until, back(core, LOADS, core->load_queue));
    if (stores)
        full_until = later(full_until, store_queue_free_cycle(&core->stores));
    uint64_t cycle = later(later(fetched + core->front_end_cycles, back(core, DISPATCHES, 1)), full_until + 1);
    return issue_window_enter(&core->window, cycle);
}

/* Returns the cycle in which the value is there. Dependences on stores are known, so no load is ever replayed. */
INLINE uint64_t load(struct ooo *core, const struct livesim_instruction *instruction, uint64_t address, uint64_t ready,
                     bool takes_port)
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
INLINE uint64_t execute(struct ooo *core, const struct livesim_instruction *instruction, const uint64_t *addresses,
                        uint64_t ready, enum shape shape)
{
    enum livesim_operation operation = instruction->operation;
    uint64_t cycles = core->operations[operation].cycles;
    if (shape == SHAPE_ANY && is_barrier(operation)) {
        ready = later(ready, later(back(core, RETIREMENTS, 1), store_queue_drained_cycle(&core->stores)));
        core->barrier_cycle = ready;
    }
    if (shape == SHAPE_LOAD || (shape == SHAPE_ANY && instruction->loads)) {
        ready = later(ready, core->barrier_cycle);
        uint64_t loaded = load(core, instruction, addresses[0], ready, true);
        for (unsigned i = 1; shape == SHAPE_ANY && i < instruction->loads; i++)
            loaded = later(loaded, load(core, instruction, addresses[i], ready, false));
        return loaded + cycles;
    }
    if (shape == SHAPE_ANY && is_division(operation)) {
        uint64_t *divider = &core->divider_free_cycles[operation == LIVESIM_OPERATION_FLOAT_DIVIDE];
        return *divider = issue_window_issue(&core->window, later(ready, *divider), core->operations[operation].ports) +
                          cycles;
    }
    return issue_window_issue(&core->window, ready, core->operations[operation].ports) + cycles;
}

/* Stores go to the cache once they have retired. Their misses overlap, but they leave the queue in order. */
INLINE void commit_store(struct ooo *core, const struct livesim_instruction *instruction, uint64_t address,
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
INLINE void steer(struct ooo *core, const struct livesim_instruction *instruction, uint64_t completed)
{
    core->fetch_cycle += instruction->taken * (1 + core->taken_penalty);
    if (instruction->redirect == LIVESIM_REDIRECT_EXECUTE || instruction->operation == LIVESIM_OPERATION_SYSTEM)
        core->fetch_cycle = completed;
    else if (instruction->redirect == LIVESIM_REDIRECT_DECODE)
        core->fetch_cycle += core->host->fetch->latency_cycles + 1;
}

INLINE void advance(struct ooo *core, const struct livesim_instruction *instruction, const uint64_t *addresses,
                    enum shape shape)
{
    unsigned loads = shape == SHAPE_ANY ? instruction->loads : shape == SHAPE_LOAD;
    unsigned stores = shape == SHAPE_ANY ? instruction->stores : shape == SHAPE_STORE;
    const uint8_t *sources = instruction->sources;
    uint64_t *ready_cycles = core->ready_cycles;

    uint64_t fetched = fetch(core, instruction), dispatched = dispatch(core, instruction, fetched, loads, stores);
    uint64_t ready = later(later(ready_cycles[sources[0]], ready_cycles[sources[1]]),
                           later(ready_cycles[sources[2]], dispatched + 1));
    if (shape == SHAPE_ANY)
        ready = later(ready, ready_cycles[sources[3]]);
    uint64_t completed = execute(core, instruction, addresses, ready, shape);
    uint64_t retired = later(later(completed, back(core, RETIREMENTS, core->width)) + 1, back(core, RETIREMENTS, 1));

    for (size_t i = 0; i < (shape == SHAPE_ANY ? sizeof instruction->destinations : 1); i++) {
        unsigned result = instruction->destinations[i];
        ready_cycles[result] = completed & -(uint64_t)(result != 0);
        note(core, INTEGER_RESULTS, retired, is_integer(result));
        note(core, FLOAT_RESULTS, retired, is_float(result));
    }
    if (loads)
        note(core, LOADS, retired, true);
    for (unsigned i = 0; i < stores; i++)
        commit_store(core, instruction, addresses[loads + i], completed, retired);
    if (shape == SHAPE_PLAIN || shape == SHAPE_ANY)
        steer(core, instruction, completed);
    note(core, FETCHES, fetched, true);
    note(core, DISPATCHES, dispatched, true);
    note(core, RETIREMENTS, retired, true);
}

INLINE enum shape shape_of(const struct livesim_instruction *instruction)
{
    enum livesim_operation operation = instruction->operation;
    if (instruction->sources[3] | instruction->destinations[1] | is_barrier(operation) | is_division(operation))
        return SHAPE_ANY;
    unsigned operands = instruction->loads + instruction->stores;
    return !operands                             ? SHAPE_PLAIN
           : operands > 1 || instruction->branch ? SHAPE_ANY
           : instruction->loads                  ? SHAPE_LOAD
                                                 : SHAPE_STORE;
}

/* Returns how many more instructions every log has room for. */
static size_t slide_logs(struct ooo *core)
{
    size_t room = LOG_SLACK;
    for (struct log *log = core->logs; log < core->logs + LOGS; log++) {
        if (log->end > log->room + log->reach + LOG_SLACK / 2) {
            memmove(log->room, log->end - log->reach, log->reach * sizeof *log->room);
            log->end = log->room + log->reach;
        }
        size_t left = (size_t)(log->room + log->reach + LOG_SLACK - log->end);
        room = left < room ? left : room;
    }
    return room / MOST_PER_INSTRUCTION;
}

static uint64_t simulate(void *instance, const struct livesim_batch *batch)
{
    struct ooo *core = instance;
    const uint64_t *addresses = batch->addresses;
    const struct livesim_instruction *instruction = batch->instructions;
    for (size_t left = batch->count, part; left > 0; left -= part) {
        part = slide_logs(core);
        part = part < left ? part : left;
        for (const struct livesim_instruction *end = instruction + part; instruction < end; instruction++)
            switch (shape_of(instruction)) {
            case SHAPE_PLAIN: advance(core, instruction, addresses, SHAPE_PLAIN); break;
            case SHAPE_LOAD: advance(core, instruction, addresses++, SHAPE_LOAD); break;
            case SHAPE_STORE: advance(core, instruction, addresses++, SHAPE_STORE); break;
            default:
                advance(core, instruction, addresses, SHAPE_ANY);
                addresses += instruction->loads + instruction->stores;
            }
    }
    return back(core, RETIREMENTS, 1);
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

    const uint64_t reaches[LOGS] = {core->fetch_width,
                                    later(core->width, core->fetch_queue),
                                    later(core->width, core->rob),
                                    core->int_registers,
                                    core->fp_registers,
                                    core->load_queue};
    for (size_t i = 0; i < LOGS; i++) {
        uint64_t *room = host->allocate(host, reaches[i] + LOG_SLACK + 1, sizeof *room);
        core->logs[i] = (struct log){.room = room, .end = room + reaches[i], .reach = reaches[i]};
    }
    const uint64_t ports[PORT_KINDS] = {core->width,    core->int_units,  core->multipliers,
                                        core->fp_units, core->load_ports, core->store_ports};
    issue_window_create(&core->window, host, core->issue_window, ports);
    store_queue_create(&core->stores, host, core->store_queue);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct ooo, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(width, NUMBER, "4", 1, MOST_PORTS, "instructions dispatched, issued and retired in a cycle"),
    PARAMETER(fetch_width, NUMBER, "0", 0, 64,
              "instructions fetched in a cycle, up to a taken branch; 0 follows width"),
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
    PARAMETER(taken_penalty, CYCLES, "0", 0, 1000, "lost by fetch after a taken branch"),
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

LIVESIM_PLUGIN(CORE, struct ooo, functions, .name = "ooo", .summary = "an out-of-order core", .parameters = parameters,
               .counters = counters, .create = create);
