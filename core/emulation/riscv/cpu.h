/* The architectural state of one RISC-V hart, and the reasons for which an engine stops running it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    REGISTER_RA = 1,
    REGISTER_SP = 2,
    REGISTER_TP = 4,
    REGISTER_T0 = 5,
    REGISTER_A0 = 10,
    REGISTER_A7 = 17,
    REGISTER_SINK = 32, /* the decoder sends results for x0 here, so that nothing need test for x0 */
};

enum { CSR_FFLAGS = 1, CSR_FRM = 2, CSR_FCSR = 3, CSR_CYCLE = 0xc00, CSR_TIME = 0xc01, CSR_INSTRET = 0xc02 };

enum { CSR_LAST_COUNTER = 0xc1f };
enum { CSR_VSTART = 8, CSR_VXSAT, CSR_VXRM, CSR_VCSR = 15, CSR_VL = 0xc20, CSR_VTYPE, CSR_VLENB };

enum { TIME_TICKS_PER_SECOND = 10000000 };

enum { VECTOR_REGISTERS = 32, DEFAULT_VECTOR_BYTES = 16, MOST_VECTOR_BYTES = 128 };

/* What vtype holds after a program has asked for a type that does not exist. */
#define VTYPE_ILLEGAL (1UL << 63)

/* All zeros is a valid state. The engines trust the fields, so one from elsewhere goes through vector_repair(). */
struct vector_state {
    uint64_t vl, vtype, vstart;
    uint32_t vxrm, vxsat;
    uint32_t register_bytes; /* VLEN / 8, a power of two; 0 stands for the default */
    bool is_used;            /* set by the first vector instruction; until then all but `register_bytes` is zero */
    _Alignas(
        8) uint8_t registers[VECTOR_REGISTERS * MOST_VECTOR_BYTES]; /* one after another, at `register_bytes` each */
};

static inline unsigned vector_register_bytes(const struct vector_state *vector)
{
    return vector->register_bytes ? vector->register_bytes : DEFAULT_VECTOR_BYTES;
}

/* VLMAX: how many elements a group of registers holds with this type. 0 if there is no such type. */
static inline uint64_t vector_capacity(const struct vector_state *vector, uint64_t vtype)
{
    int width_log = vtype >> 3 & 7, group_log = (int)((vtype & 7) ^ 4) - 4;
    if (vtype >> 8 || width_log > 3 || width_log - group_log > 3)
        return 0;
    return vector_register_bytes(vector) * 8UL >> (3 + width_log - group_log);
}

/* Makes a state that was read from a file or a signal frame into one that a hart can have. */
static inline void vector_repair(struct vector_state *vector)
{
    uint32_t bytes = vector->register_bytes;
    if (bytes < DEFAULT_VECTOR_BYTES || bytes > MOST_VECTOR_BYTES || bytes & (bytes - 1))
        vector->register_bytes = 0;
    uint64_t capacity = vector_capacity(vector, vector->vtype);
    vector->vtype = capacity ? vector->vtype : VTYPE_ILLEGAL;
    vector->vl = vector->vl < capacity ? vector->vl : capacity;
    vector->vstart &= 8 * vector_register_bytes(vector) - 1;
    vector->vxrm &= 3;
    vector->vxsat &= 1;
}

struct cpu {
    uint64_t x[REGISTER_SINK + 1];
    uint64_t f[32];
    uint64_t pc;
    uint64_t reservation; /* the address of the last load-reserved, or 0 */
    uint32_t fflags, frm;
    uint64_t retired;            /* instructions since the program began, of all its threads */
    uint64_t clock_offset, pace; /* the time in nanoseconds is the offset, and that over the pace */
    uint64_t fault_address;      /* or the bits of an illegal instruction */
    uint64_t tag_bits;           /* PMLEN: so many top bits of the address of a load or store are ignored; 0, 7 or 16 */
    struct vector_state vector;  /* last, so that a copy can leave out the registers' unused room */
};

/* How much of the start of the struct is in use. */
static inline size_t cpu_used_bytes(const struct cpu *cpu)
{
    return offsetof(struct cpu, vector.registers) + VECTOR_REGISTERS * (size_t)vector_register_bytes(&cpu->vector);
}

/* Pointer masking. */
static inline uint64_t untagged(const struct cpu *cpu, uint64_t address)
{
    return (uint64_t)((int64_t)(address << (cpu->tag_bits & 63)) >> (cpu->tag_bits & 63));
}

enum stop {
    STOP_NONE,
    /* The instruction has retired. */
    STOP_SYSTEM_CALL,
    STOP_CODE_CHANGED,
    /* The instruction has had no effect, except on vector elements before vstart, and `pc` is its address. */
    STOP_WATCHED,
    STOP_FIRST_STORE, /* to a page that may be another process's too; the guest itself never knows */
    STOP_BREAKPOINT,
    STOP_ILLEGAL,
    STOP_FETCH_FAULT,
    STOP_LOAD_FAULT,
    STOP_STORE_FAULT,
    STOP_MISALIGNED_ATOMIC,
};
