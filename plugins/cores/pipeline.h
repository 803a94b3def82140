/* What the bundled cores share: their accesses, their execution units, and the account of where retirement slots go. */
#pragma once

#include <livesim/plugin.h>

#define INLINE __attribute__((always_inline)) static inline

INLINE uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

INLINE uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

INLINE uint64_t divide_up(uint64_t count, uint64_t each)
{
    return (count + each - 1) / each;
}

INLINE uint16_t cycles_between(uint64_t dispatched, uint64_t cycle)
{
    return cycle - dispatched < UINT16_MAX ? (uint16_t)(cycle - dispatched) : UINT16_MAX;
}

INLINE struct livesim_response core_access(const struct livesim_host *host, const struct livesim_uop *uop,
                                           enum livesim_cause cause, uint64_t address, uint64_t dispatched,
                                           uint64_t cycle)
{
    struct livesim_port *port = cause == LIVESIM_CAUSE_FETCH ? host->fetch : host->data;
    uint32_t bytes = cause == LIVESIM_CAUSE_FETCH ? uop->length_bytes : uop->access_bytes;
    if (livesim_repeats(port, address, bytes, cause == LIVESIM_CAUSE_STORE, cycle)) {
        port->requests[cause]++;
        port->waited_cycles[cause] += port->latency_cycles;
        return (struct livesim_response){.cycle = cycle + port->latency_cycles};
    }
    struct livesim_request request = {
        .address = address,
        .cycle = cycle,
        .pc = uop->pc,
        .bytes = bytes,
        .core = (uint16_t)host->core,
        .cause = cause,
        .writes = cause == LIVESIM_CAUSE_STORE,
        .waited_cycles = cycles_between(dispatched, cycle),
    };
    return livesim_access(port, &request);
}

INLINE uint64_t last_line_of(const struct livesim_uop *uop)
{
    return (uop->pc + uop->length_bytes - 1) / LIVESIM_LINE_BYTES;
}

/* Returns the cycle in which fetch has the instruction. The time of a hit is part of the front end's depth. */
INLINE uint64_t fetch_line(const struct livesim_host *host, const struct livesim_uop *uop, uint64_t cycle)
{
    uint64_t arrival = core_access(host, uop, LIVESIM_CAUSE_FETCH, uop->pc, cycle, cycle).cycle;
    return later(arrival, cycle + host->fetch->latency_cycles) - host->fetch->latency_cycles;
}

/* Sets of operations. */
enum {
    BARRIERS = 1 << LIVESIM_OPERATION_ATOMIC | 1 << LIVESIM_OPERATION_FENCE | 1 << LIVESIM_OPERATION_SYSTEM,
    DIVISIONS = 1 << LIVESIM_OPERATION_DIVIDE | 1 << LIVESIM_OPERATION_FLOAT_DIVIDE,
};

INLINE bool is_barrier(enum livesim_operation operation)
{
    return BARRIERS >> operation & 1;
}

INLINE unsigned orders_of(const struct livesim_uop *barrier)
{
    return LIVESIM_ORDER_ALL & ~barrier->relaxed_orders;
}

/* Stores reach the cache in order, so only a barrier that keeps them before loads has to wait for them. */
INLINE bool waits_for_all(const struct livesim_uop *barrier)
{
    return orders_of(barrier) & LIVESIM_ORDER_STORE_LOAD;
}

INLINE bool is_division(enum livesim_operation operation)
{
    return DIVISIONS >> operation & 1;
}

/* The last two are some of the integer ports, and some of those for floating point. */
enum port {
    PORT_ANY,
    PORT_INTEGER,
    PORT_MULTIPLY,
    PORT_FLOAT,
    PORT_LOAD,
    PORT_STORE,
    PORT_BRANCH,
    PORT_FLOAT_MULTIPLY,
    PORT_KINDS
};

enum { MOST_PORTS = 64 };

/* What issues in a cycle is counted in one word, with a byte for each kind of port. */
INLINE uint64_t port_use(enum port port)
{
    return 1 | 1UL << 8 * port;
}

struct units {
    uint64_t int_units, multipliers, fp_units, load_ports, store_ports, branch_units, fp_multipliers;
    uint64_t int_latency, branch_latency, multiply_latency, divide_latency, fp_add_latency, fp_multiply_latency,
        fp_divide_latency, forward_latency;
    uint64_t divide_bits, fp_move_latency, fp_single_latency, fp_single_divide_latency,
        fp_addend_delay; /* each 0 unless it is used */
    bool branches_apart;

    uint64_t headroom; /* added to a cycle's counts, it sets the top bit of any that is over its limit */
    struct operation {
        uint64_t ports, cycles;
    } operations[LIVESIM_OPERATIONS];
    uint64_t divider_free_cycles[2]; /* integer and floating point; neither is pipelined */
};

INLINE bool ports_overflow(uint64_t counts, uint64_t headroom)
{
    return (counts + headroom) & 0x8080808080808080;
}

static inline bool units_have_details(const struct units *units)
{
    return units->divide_bits || units->fp_move_latency || units->fp_single_latency ||
           units->fp_single_divide_latency || units->fp_addend_delay;
}

/* A latency that may depend on more than the class of operation. `run` is NULL where it can make no difference. */
INLINE uint64_t detailed_cycles(const struct units *units, const struct livesim_uop *uop, const struct livesim_run *run)
{
    enum { USUAL_QUOTIENT_BITS = 32 };
    enum livesim_operation operation = uop->operation;
    uint64_t usual = units->operations[operation].cycles, special = 0;
    if (operation == LIVESIM_OPERATION_DIVIDE && units->divide_bits)
        return usual +
               divide_up(run && run->has_quotient ? run->quotient_bits : USUAL_QUOTIENT_BITS, units->divide_bits);
    if (uop->is_float_move)
        special = units->fp_move_latency;
    else if (uop->is_single)
        special = is_division(operation) ? units->fp_single_divide_latency : units->fp_single_latency;
    return special ? special : usual;
}

/* A load's time is all that of its access. In a recording it may have made none, as when it faulted. */
INLINE uint64_t cycles_after_loads(uint64_t cycles, const struct livesim_uop *uop)
{
    return later(cycles, !uop->loads);
}

/* How long after its issue an instruction first needs its third operand. */
INLINE uint64_t addend_delay(const struct units *units, const struct livesim_uop *uop)
{
    return uop->operation == LIVESIM_OPERATION_FLOAT_MULTIPLY
               ? earlier(units->fp_addend_delay, detailed_cycles(units, uop, NULL) - 1)
               : 0;
}

/* `width` is how many can issue in a cycle. */
static inline bool units_create(struct units *units, struct livesim_host *host, uint64_t width)
{
    if (units->branch_units > units->int_units && !units->branches_apart)
        return host->reject(host, "branch_units", "they are among the int_units, of which there are %lu",
                            units->int_units);
    if (units->fp_multipliers > units->fp_units)
        return host->reject(host, "fp_multipliers", "they are among the fp_units, of which there are %lu",
                            units->fp_units);
    units->branch_units = units->branch_units ? units->branch_units : units->int_units;
    units->fp_multipliers = units->fp_multipliers ? units->fp_multipliers : units->fp_units;
    const uint64_t ports[PORT_KINDS] = {width,
                                        units->int_units,
                                        units->multipliers,
                                        units->fp_units,
                                        units->load_ports,
                                        units->store_ports,
                                        units->branch_units,
                                        units->fp_multipliers};
    for (unsigned port = 0; port < PORT_KINDS; port++)
        units->headroom |= (127 - ports[port]) << 8 * port;
    struct operation *operations = units->operations;
    for (unsigned operation = 0; operation < LIVESIM_OPERATIONS; operation++)
        operations[operation] = (struct operation){port_use(PORT_INTEGER), 1};
    operations[LIVESIM_OPERATION_INTEGER].cycles = units->int_latency;
    operations[LIVESIM_OPERATION_BRANCH] = (struct operation){
        (units->branches_apart ? 0 : port_use(PORT_INTEGER)) | port_use(PORT_BRANCH), units->branch_latency};
    operations[LIVESIM_OPERATION_MULTIPLY] = (struct operation){port_use(PORT_MULTIPLY), units->multiply_latency};
    operations[LIVESIM_OPERATION_DIVIDE] = (struct operation){port_use(PORT_MULTIPLY), units->divide_latency};
    operations[LIVESIM_OPERATION_FLOAT_ADD] = (struct operation){port_use(PORT_FLOAT), units->fp_add_latency};
    operations[LIVESIM_OPERATION_FLOAT_MULTIPLY] =
        (struct operation){port_use(PORT_FLOAT) | port_use(PORT_FLOAT_MULTIPLY), units->fp_multiply_latency};
    operations[LIVESIM_OPERATION_FLOAT_DIVIDE] = (struct operation){port_use(PORT_FLOAT), units->fp_divide_latency};
    operations[LIVESIM_OPERATION_LOAD] = (struct operation){port_use(PORT_LOAD), 0};
    operations[LIVESIM_OPERATION_STORE] = (struct operation){port_use(PORT_STORE), 1};
    host->limits->width = width;
    for (unsigned operation = 0; operation < LIVESIM_OPERATIONS; operation++)
        host->limits->ports[operation] = ports[(63 - __builtin_clzll(operations[operation].ports)) / 8];
    return true;
}

/* For a core whose struct has a member `units`. */
#define UNIT_PARAMETER(core, field, type, default_text, maximum, help) \
    LIVESIM_PARAMETER_IN(core, units, field, type, default_text, 1, maximum, help)

#define UNIT_PARAMETERS(core, integer, floating, loading)                                                              \
    UNIT_PARAMETER(core, int_units, NUMBER, integer, MOST_PORTS, "ports for simple integer operations and branches"),  \
        UNIT_PARAMETER(core, multipliers, NUMBER, "1", MOST_PORTS, "ports for integer multiplication and division"),   \
        UNIT_PARAMETER(core, fp_units, NUMBER, floating, MOST_PORTS, "ports for floating point"),                      \
        LIVESIM_PARAMETER_IN(core, units, branch_units, NUMBER, "0", 0, MOST_PORTS,                                    \
                             "of the int_units, those that take branches; 0 for all"),                                 \
        LIVESIM_PARAMETER_IN(core, units, branches_apart, BOOLEAN, "false", 0, 1,                                      \
                             "the branch_units are ports of their own, beside the int_units"),                         \
        LIVESIM_PARAMETER_IN(core, units, fp_multipliers, NUMBER, "0", 0, MOST_PORTS,                                  \
                             "of the fp_units, those that multiply; 0 for all"),                                       \
        UNIT_PARAMETER(core, load_ports, NUMBER, loading, MOST_PORTS, "loads issued in a cycle"),                      \
        UNIT_PARAMETER(core, store_ports, NUMBER, "1", MOST_PORTS, "stores issued in a cycle"),                        \
        UNIT_PARAMETER(core, forward_latency, CYCLES, "4", 1000,                                                       \
                       "of a load that takes its value from the store queue"),                                         \
        UNIT_PARAMETER(core, int_latency, CYCLES, "1", 1000, "of simple integer operations"),                          \
        UNIT_PARAMETER(core, branch_latency, CYCLES, "1", 1000,                                                        \
                       "of a branch and its link; more than 1 adds to a misprediction"),                               \
        UNIT_PARAMETER(core, multiply_latency, CYCLES, "3", 1000, "pipelined"),                                        \
        UNIT_PARAMETER(core, divide_latency, CYCLES, "20", 1000, "not pipelined"),                                     \
        UNIT_PARAMETER(core, fp_add_latency, CYCLES, "3", 1000, "pipelined; also comparisons, conversions and moves"), \
        UNIT_PARAMETER(core, fp_multiply_latency, CYCLES, "5", 1000, "pipelined; also fused multiply-add"),            \
        UNIT_PARAMETER(core, fp_divide_latency, CYCLES, "14", 1000, "not pipelined; also square root"),                \
        LIVESIM_PARAMETER_IN(core, units, divide_bits, NUMBER, "0", 0, 64,                                             \
                             "of the quotient, found in each cycle beyond divide_latency; 0 for a fixed latency"),     \
        LIVESIM_PARAMETER_IN(core, units, fp_move_latency, CYCLES, "0", 0, 1000,                                       \
                             "of comparisons, conversions and moves; 0 follows fp_add_latency"),                       \
        LIVESIM_PARAMETER_IN(core, units, fp_single_latency, CYCLES, "0", 0, 1000,                                     \
                             "of additions and multiplications in single precision; 0 follows double"),                \
        LIVESIM_PARAMETER_IN(core, units, fp_single_divide_latency, CYCLES, "0", 0, 1000, "the same for divisions"),   \
        LIVESIM_PARAMETER_IN(core, units, fp_addend_delay, CYCLES, "0", 0, 1000,                                       \
                             "from the issue of a fused multiply-add until it needs what it adds")

/* A cycle has `width` slots, and an instruction fills one. Those that go by empty are charged to a cause. */
struct slots {
    uint64_t width, next;
    struct livesim_stack *stack;
};

static inline struct slots slots_create(struct livesim_host *host, uint64_t width)
{
    host->stack->slots_per_cycle = width;
    return (struct slots){.width = width, .stack = host->stack};
}

/* Nothing more leaves before this cycle. */
INLINE void slots_wait(struct slots *slots, uint64_t cycle, unsigned cause)
{
    uint64_t slot = later(cycle * slots->width, slots->next);
    slots->stack->lost_slots[cause] += slot - slots->next;
    slots->next = slot;
}

/* The same for a load, whose wait is shared between translation and the level that had its data. */
INLINE void slots_wait_for_load(struct slots *slots, uint64_t cycle, struct livesim_response response, uint64_t issued)
{
    if (__builtin_expect(response.translation_cycles && cycle * slots->width > slots->next, false)) {
        uint64_t share = (cycle * slots->width - slots->next) * response.translation_cycles /
                         later(response.cycle - issued, response.translation_cycles);
        slots->stack->lost_slots[LIVESIM_STALL_TRANSLATION] += share;
        slots->next += share;
    }
    slots_wait(slots, cycle, LIVESIM_STALL_DATA + response.depth);
}
