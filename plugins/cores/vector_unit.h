/* The vector unit of the bundled cores. A pipe takes one *beat* a cycle: as many elements as fit in its width. So an
 * instruction's results come over several cycles, and with chaining the next can start on the first of them. */
#pragma once

#include "backlog.h"
#include "hardware.h"

enum { VECTOR_REGISTERS = 32, BOOKED_CYCLES = 4096 };

/* The cycles in which the first beat of a value is ready, and the last. */
struct beats {
    uint64_t first, last;
};

struct vector_unit {
    uint64_t vector_units, vector_width, vector_lanes, vector_length, vector_registers;
    bool vector_chaining;
    uint64_t vector_instructions, vector_beats, assumed_vectors;

    uint64_t pipes;
    struct beats values[VECTOR_REGISTERS];
    struct booking {
        uint64_t cycle, count;
    } * bookings;
    uint64_t divider_free_cycle;
    uint64_t next_part_cycle;                               /* after the latest access has left its port */
    struct backlog loads, results;                          /* under way, and not yet retired */
    uint64_t reads, writes, simple_words, multiplied_words; /* for power: of beats, and of 64 bits */
};

INLINE bool is_vector_register(unsigned name)
{
    return name - LIVESIM_FIRST_VECTOR_REGISTER < VECTOR_REGISTERS;
}

static inline uint64_t vector_beats_of(const struct vector_unit *unit, const struct livesim_uop *uop)
{
    uint64_t bits = 8UL * uop->vector.length * uop->vector.element_bytes * uop->vector.fields;
    return later(divide_up(bits, unit->vector_width), 1);
}

/* `first` is the cycle from which it can start, and `last` that of the last beat of its operands. One that moves
 * elements between places needs them all at once. */
static inline struct beats vector_operands(const struct vector_unit *unit, const struct livesim_uop *uop)
{
    struct beats operands = {0};
    for (unsigned i = 0; i < sizeof uop->sources; i++)
        for (unsigned j = 0, name = uop->sources[i];
             is_vector_register(name + j) && j < uop->vector.source_registers[i]; j++) {
            const struct beats *value = &unit->values[name + j - LIVESIM_FIRST_VECTOR_REGISTER];
            operands = (struct beats){later(operands.first, value->first), later(operands.last, value->last)};
        }
    if (!unit->vector_chaining || uop->vector.pattern == LIVESIM_VECTOR_PERMUTATION)
        operands.first = operands.last;
    return operands;
}

/* The first cycle from `cycle` on in which a pipe is free. */
static inline uint64_t vector_free_cycle(const struct vector_unit *unit, uint64_t cycle)
{
    while (unit->bookings[cycle % BOOKED_CYCLES].cycle == cycle &&
           unit->bookings[cycle % BOOKED_CYCLES].count == unit->pipes)
        cycle++;
    return cycle;
}

static inline struct beats vector_book(struct vector_unit *unit, uint64_t cycle, uint64_t beats)
{
    struct beats booked = {0};
    for (uint64_t beat = 0; beat < beats; beat++) {
        booked.last = vector_free_cycle(unit, beat ? booked.last + 1 : cycle);
        booked.first = beat ? booked.first : booked.last;
        struct booking *booking = &unit->bookings[booked.last % BOOKED_CYCLES];
        *booking = (struct booking){booked.last, booking->cycle == booked.last ? booking->count + 1 : 1};
    }
    return booked;
}

/* For one that is no access. A lane divides one element at a time. A reduction gathers its beats into one, and then
 * halves that until one element is left. */
static inline struct beats vector_compute(struct vector_unit *unit, const struct units *units,
                                          const struct livesim_uop *uop, uint64_t issued, struct beats operands)
{
    uint64_t cycles = detailed_cycles(units, uop, NULL), beats = vector_beats_of(unit, uop),
             length = later(uop->vector.length, 1);
    struct beats result = vector_book(unit, issued, beats);
    if (is_division(uop->operation)) {
        result.first = later(result.first, unit->divider_free_cycle);
        unit->divider_free_cycle = result.first + cycles * divide_up(length, unit->vector_lanes);
        result.last = unit->divider_free_cycle - cycles;
    }
    result = (struct beats){result.first + cycles, later(result.last, operands.last) + cycles};
    if (uop->vector.pattern == LIVESIM_VECTOR_REDUCTION)
        result.first = result.last += cycles * livesim_bits_for(divide_up(length, beats));
    bool is_simple = uop->operation == LIVESIM_OPERATION_INTEGER;
    *(is_simple ? &unit->simple_words : &unit->multiplied_words) += beats * unit->vector_width / WORD_BITS;
    return result;
}

/* For how many cycles an access has a port of the cache: a beat or a line a cycle, whichever is slower. Where each
 * element has an address of its own, a lane makes one a cycle. */
static inline uint64_t vector_port_cycles(const struct vector_unit *unit, const struct livesim_uop *uop)
{
    uint64_t addresses =
        uop->vector.pattern == LIVESIM_VECTOR_UNIT_STRIDE ? 0 : divide_up(uop->vector.length, unit->vector_lanes);
    return later(later(vector_beats_of(unit, uop), addresses), uop->loads + uop->stores);
}

/* Gives an instruction's result to its group. */
static inline void vector_finish(struct vector_unit *unit, const struct livesim_uop *uop, struct beats result)
{
    uint64_t beats = vector_beats_of(unit, uop);
    unsigned name = uop->destinations[0];
    for (unsigned j = 0; is_vector_register(name + j) && j < uop->vector.destination_registers; j++)
        unit->values[name + j - LIVESIM_FIRST_VECTOR_REGISTER] = result;
    for (unsigned i = 0; i < sizeof uop->sources; i++)
        unit->reads += is_vector_register(uop->sources[i]) * beats;
    unit->writes += is_vector_register(name) * beats;
    unit->vector_beats += beats;
    unit->vector_instructions += !uop->continues;
    unit->assumed_vectors += !unit->vector_units && !uop->continues;
}

static inline uint64_t vector_result_count(const struct livesim_uop *uop)
{
    return is_vector_register(uop->destinations[0]) ? uop->vector.destination_registers : 0;
}

/* The cycle in which there are rename registers for all of its group. */
static inline uint64_t vector_rename_cycle(const struct vector_unit *unit, const struct livesim_uop *uop)
{
    const struct backlog *results = &unit->results;
    uint64_t count = vector_result_count(uop);
    return count ? results->arrival_cycles[(results->oldest + count - 1) % results->capacity] : 0;
}

static inline void vector_retire(struct vector_unit *unit, const struct livesim_uop *uop, uint64_t cycle)
{
    for (uint64_t count = vector_result_count(uop); count > 0; count--)
        backlog_add(&unit->results, cycle);
}

/* A core without a unit is timed as if it had one pipe, which adds nothing to its area. `renames` is 0 for a core that
 * does not rename. So many of the lines that it loads can be under way. */
static inline void vector_unit_create(struct vector_unit *unit, struct livesim_host *host, uint64_t renames,
                                      uint64_t loads)
{
    uint64_t words = divide_up(unit->vector_width, WORD_BITS);
    unit->pipes = later(unit->vector_units, 1);
    unit->vector_lanes = unit->vector_lanes ? unit->vector_lanes : words;
    unit->bookings = host->allocate(host, BOOKED_CYCLES, sizeof *unit->bookings);
    unit->loads = backlog_create(host, loads);
    unit->results = backlog_create(host, later(renames, 1));
    host->limits->misses_in_flight += loads;
    if (!unit->vector_units)
        return;
    LIVESIM_DECLARE(host, .name = "vector_registers", .bits = unit->vector_width, .ports = 4 * unit->pipes,
                    .entries = (VECTOR_REGISTERS + renames) * divide_up(unit->vector_length, unit->vector_width),
                    .reads = &unit->reads, .writes = &unit->writes);
    declare_logic(host, "vector_adders", unit->pipes * words, ADDER_GATES, 0.47, &unit->simple_words);
    declare_logic(host, "vector_multipliers", unit->pipes * words, FLOAT_MULTIPLIER_GATES, 0.145,
                  &unit->multiplied_words);
}

/* For a core whose struct has a member `vectors`. */
#define VECTOR_PARAMETER(core, ...) LIVESIM_PARAMETER_IN(core, vectors, __VA_ARGS__)
#define VECTOR_PARAMETERS(core)                                                                       \
    VECTOR_PARAMETER(core, vector_units, NUMBER, "0", 0, MOST_PORTS,                                  \
                     "pipes for vectors; with 0, one is assumed, and results say so"),                \
        VECTOR_PARAMETER(core, vector_width, NUMBER, "128", 32, 4096,                                 \
                         "bits that a pipe, or a port of the cache, takes in a cycle"),               \
        VECTOR_PARAMETER(core, vector_lanes, NUMBER, "0", 0, 512,                                     \
                         "elements divided or addressed at once; 0 for one in 64 bits of the width"), \
        VECTOR_PARAMETER(core, vector_chaining, BOOLEAN, "true", 0, 1,                                \
                         "an instruction can start on the first elements of its operands"),           \
        VECTOR_PARAMETER(core, vector_length, NUMBER, "128", 128, 1024,                               \
                         "bits in a register, for area and power; the program's are set by --vlen")

#define VECTOR_COUNTER(core, field, text)                \
    {                                                    \
#field, LIVESIM_FIELD(core, vectors.field), text \
    }
#define VECTOR_COUNTERS(core)                                                                 \
    VECTOR_COUNTER(core, vector_instructions, "instructions that work on vectors"),           \
        VECTOR_COUNTER(core, vector_beats, "cycles for which those filled a pipe or a port"), \
        VECTOR_COUNTER(core, assumed_vectors, "those that were timed although the core has no vector unit")
