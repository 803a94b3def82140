/* The vector extension, for both engines. A site is one instruction of a program. What it does depends on vtype, so it
 * keeps what it worked out for the type that it met last. Agnostic elements are left as they were. */
#pragma once

#include "core/emulation/riscv/shortcuts.h"
#include "core/emulation/riscv/vector/table.h"
#include "core/emulation/source.h"

struct vector_site {
    struct vector_fields fields;
    uint64_t vtype; /* with which the instruction is legal, and for which the rest holds */
    void (*kernel)(const struct vector_site *site, struct cpu *cpu);
    uint8_t width;                   /* of the type or, for a load or store, of the data: the logarithm of the bytes */
    uint8_t registers;               /* in one field of a load or store */
    bool is_contiguous;              /* a load or store that is one copy */
    bool counts_bytes;               /* of a mask, for its length */
    uint16_t fixed_length;           /* or 0 if that follows from vl */
    uint16_t capacity;               /* VLMAX */
    uint16_t kept_below;             /* with a smaller vl, some of the destination must stay as it is */
    struct livesim_uop described[2]; /* by whether it must */
};

_Static_assert(8 * MOST_VECTOR_BYTES <= MOST_OPERANDS, "an access has at most a run for each of its bytes");

/* The operands of a load or store, as livesim/stream.h defines them. */
struct vector_runs {
    uint64_t *addresses;
    unsigned count, shortest_bytes;
};

/* The bits must be ones that vector_decode() accepts. */
struct vector_site vector_site_of(uint32_t bits, uint64_t pc);

/* False if the instruction is illegal with the hart's type. */
bool vector_prepare(struct vector_site *site, const struct vector_state *vector);

/* False, with no effect, if it is illegal. */
bool vector_compute(struct vector_site *site, struct cpu *cpu);
/* After a fault, vstart and `fault_address` say where it was. `runs` is optional. */
enum stop vector_access(struct vector_site *site, struct cpu *cpu, struct shortcuts *shortcuts,
                        struct vector_runs *runs);

/* How many elements the instruction has, once it is prepared. */
static inline uint64_t vector_length(const struct vector_site *site, const struct vector_state *vector)
{
    return site->fixed_length ? site->fixed_length : site->counts_bytes ? (vector->vl + 7) / 8 : vector->vl;
}

/* Of the execution that has just ended. `runs` is NULL unless it is a load or store. */
void vector_describe(const struct vector_site *site, const struct vector_state *vector, const struct vector_runs *runs,
                     struct livesim_uop *described);
/* All that is known without a hart. */
struct livesim_uop vector_describe_statically(uint32_t bits, uint64_t pc);

/* The meaning of vsetvl. With `keeps_length`, a type of another capacity is illegal. Returns vl. */
static inline uint64_t vector_configure(struct vector_state *vector, uint64_t vtype, uint64_t wanted, bool keeps_length)
{
    uint64_t capacity = vector_capacity(vector, vtype);
    if (keeps_length && capacity != vector_capacity(vector, vector->vtype))
        capacity = 0;
    wanted = keeps_length ? vector->vl : wanted;
    vector->is_used = true;
    vector->vstart = 0;
    vector->vtype = capacity ? vtype : VTYPE_ILLEGAL;
    return vector->vl = wanted < capacity ? wanted : capacity;
}

static inline uint8_t *vector_register(struct vector_state *vector, unsigned number)
{
    return vector->registers + (size_t)number * vector_register_bytes(vector);
}

static inline uint64_t element_at(const uint8_t *group, uint64_t index, int width)
{
#define READ(type)                                                  \
    ({                                                              \
        type value;                                                 \
        memcpy(&value, group + index * sizeof value, sizeof value); \
        value;                                                      \
    })
    return width == 3 ? READ(uint64_t) : width == 2 ? READ(uint32_t) : width == 1 ? READ(uint16_t) : READ(uint8_t);
#undef READ
}

static inline bool mask_bit(const uint8_t *mask, uint64_t index)
{
    return mask[index / 8] >> index % 8 & 1;
}

/* By row. */
extern void (*const vector_kernels[])(const struct vector_site *site, struct cpu *cpu);
