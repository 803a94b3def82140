/* The words in which instructions.def gives each instruction's meaning. They are for the interpreter's loop alone, and
 * use its variables: interpreter, cpu, trace, block, step, run, room, left, first_address, next_pc, next_address and
 * stop. */
#pragma once

#include "core/emulation/riscv/arithmetic.h"
#include "core/emulation/riscv/extensions.h"
#include "core/emulation/riscv/hostfloat.h"
#include "core/emulation/riscv/vector/vector.h"

#define PC (step->pc)
#define RETIRED (cpu->retired + (room - left) - block->count + (uint64_t)(step - block->steps))
#define RD (cpu->x[step->decoded.rd])
#define RS1 (cpu->x[step->decoded.rs1])
#define RS2 (cpu->x[step->decoded.rs2])
#define IMM ((uint64_t)step->decoded.immediate)
#define UIMM ((uint64_t)step->decoded.rs1)

#define S64(value) ((int64_t)(value))
#define S32(value) ((int64_t)(int32_t)(value))
#define U64(value) ((uint64_t)(value))
#define U32(value) ((uint32_t)(value))
#define BIT(number) (1UL << ((number)&63))

#define FAULT(cause, address)         \
    do {                              \
        stop = cause;                 \
        cpu->fault_address = address; \
        goto faulted;                 \
    } while (0)
#define STOP_AFTER(cause) (stop = (cause))

/* Adds the run that ends with this step to the trace. */
#define END_RUN(described, ...) (*run++ = (struct livesim_run){.block = &(described)->shown, __VA_ARGS__})

#define BRANCH_IF(condition) \
    (END_RUN(step->described, .target = PC + IMM, .taken = (condition)), next_pc = run[-1].taken ? PC + IMM : next_pc)
#define JUMP_AND_LINK(address) \
    (END_RUN(step->described, .target = (address), .taken = true), RD = next_pc, next_pc = run[-1].target)

#define SHORTCUTS_IN_USE (&interpreter->shortcuts)
#define LOAD(type, address)                                                                                 \
    ({                                                                                                      \
        type loaded;                                                                                        \
        if (!transfer(SHORTCUTS_IN_USE, cpu, address, next_address++, &loaded, sizeof loaded, ACCESS_READ)) \
            FAULT(STOP_LOAD_FAULT, next_address[-1]);                                                       \
        loaded;                                                                                             \
    })
#define STORE(type, address, value)                                                                          \
    do {                                                                                                     \
        type stored = (type)(value);                                                                         \
        if (!transfer(SHORTCUTS_IN_USE, cpu, address, next_address++, &stored, sizeof stored, ACCESS_WRITE)) \
            FAULT(STOP_STORE_FAULT, next_address[-1]);                                                       \
    } while (0)

#define CACHE_BLOCK(access)                                                      \
    ({                                                                           \
        uint8_t *byte = host_byte(SHORTCUTS_IN_USE, untagged(cpu, RS1), access); \
        if (!byte)                                                               \
            FAULT(STOP_STORE_FAULT, untagged(cpu, RS1));                         \
        byte - RS1 % CACHE_BLOCK_BYTES;                                          \
    })
#define ZERO_CACHE_BLOCK                                      \
    (memset(CACHE_BLOCK(ACCESS_WRITE), 0, CACHE_BLOCK_BYTES), \
     *next_address++ = untagged(cpu, RS1) & -(uint64_t)CACHE_BLOCK_BYTES)

#define CONFIGURE_BY_RS1(vtype) \
    vector_configure(&cpu->vector, vtype, UIMM ? RS1 : UINT64_MAX, !UIMM && step->decoded.rd == REGISTER_SINK)
#define SITE (&interpreter->sites[step->decoded.immediate])
#define VECTOR_COMPUTE                                         \
    do {                                                       \
        if (!vector_compute(SITE, cpu))                        \
            FAULT(STOP_ILLEGAL, step->decoded.bits);           \
        END_RUN(vector_variant(interpreter, step, cpu, NULL)); \
    } while (0)
/* A trace must keep room for the widest access, and for two addresses of every other instruction. */
#define VECTOR_ACCESS                                                                      \
    do {                                                                                   \
        struct vector_runs runs = {.addresses = next_address};                             \
        if (next_address - first_address > 2L * INTERPRETED_INSTRUCTIONS)                  \
            goto cut;                                                                      \
        enum stop fault = vector_access(SITE, cpu, SHORTCUTS_IN_USE, &runs);               \
        if (fault)                                                                         \
            FAULT(fault, fault == STOP_ILLEGAL ? step->decoded.bits : cpu->fault_address); \
        END_RUN(vector_variant(interpreter, step, cpu, &runs));                            \
        next_address += runs.count;                                                        \
    } while (0)

#define MAGNITUDE(value) _Generic(value, int64_t : magnitude((int64_t)(value)), default : (value))
#define DIVIDE(result, operand)                                                                          \
    (END_RUN(step->described, .has_quotient = true,                                                      \
             .quotient_bits = (uint8_t)quotient_bits(MAGNITUDE(operand(RS1)), MAGNITUDE(operand(RS2)))), \
     result(operand(RS1), operand(RS2)))

#define PREFETCH (*next_address++ = RS1 + (uint64_t)prefetch_offset(&step->decoded))

#define ALIGNED(type)                           \
    ({                                          \
        if (RS1 % sizeof(type))                 \
            FAULT(STOP_MISALIGNED_ATOMIC, RS1); \
        RS1;                                    \
    })
#define ATOMIC(type, result)                                                               \
    do {                                                                                   \
        uint64_t old = (uint64_t)LOAD(type, ALIGNED(type)), operand = (uint64_t)(type)RS2; \
        STORE(type, RS1, result);                                                          \
        RD = old;                                                                          \
    } while (0)
#define LOAD_RESERVED(type)                                 \
    do {                                                    \
        uint64_t old = (uint64_t)LOAD(type, ALIGNED(type)); \
        cpu->reservation = untagged(cpu, RS1);              \
        RD = old;                                           \
    } while (0)
#define STORE_CONDITIONAL(type)                                                     \
    do {                                                                            \
        bool reserved = cpu->reservation && cpu->reservation == untagged(cpu, RS1); \
        if (reserved)                                                               \
            STORE(type, ALIGNED(type), RS2);                                        \
        END_RUN(reserved ? step->described : without_store(step->described));       \
        cpu->reservation = 0;                                                       \
        RD = !reserved;                                                             \
    } while (0)

#define CSR(clear, set, writes)                                                       \
    ({                                                                                \
        uint64_t old;                                                                 \
        uint64_t retired = RETIRED;                                                   \
        if (interpreter->is_timed && retired > cpu->retired && is_clock(IMM & 0xfff)) \
            goto cut;                                                                 \
        if (!access_csr(cpu, IMM & 0xfff, clear, set, writes, retired, &old))         \
            FAULT(STOP_ILLEGAL, step->decoded.bits);                                  \
        old + ((IMM & 0xfff) == CSR_CYCLE ? interpreter->cycle_offset : 0);           \
    })

#define D1 (cpu->f[step->decoded.rs1])
#define D2 (cpu->f[step->decoded.rs2])
#define D3 (cpu->f[step->decoded.rs3])
#define S1 unbox(SINGLE, D1)
#define S2 unbox(SINGLE, D2)
#define S3 unbox(SINGLE, D3)
#define H1 unbox(HALF, D1)
#define H2 unbox(HALF, D2)
#define H3 unbox(HALF, D3)
#define SET_D(value) (cpu->f[step->decoded.rd] = (value))
#define SET_S(value) SET_D(box(SINGLE, value))
#define SET_H(value) SET_D(box(HALF, value))
#define FLAGS (&cpu->fflags)
#define ROUNDING                                                                                     \
    ({                                                                                               \
        unsigned mode = step->decoded.rounding == ROUND_DYNAMIC ? cpu->frm : step->decoded.rounding; \
        if (mode > ROUND_NEAREST_AWAY)                                                               \
            FAULT(STOP_ILLEGAL, step->decoded.bits);                                                 \
        (enum rounding) mode;                                                                        \
    })
#define ROUNDED ROUNDING, FLAGS

static inline bool is_clock(unsigned number)
{
    return number == CSR_CYCLE || number == CSR_TIME;
}

/* Returns what the field held. */
static inline uint64_t update_field(uint64_t *whole, uint64_t mask, uint64_t clear, uint64_t set)
{
    int shift = __builtin_ctzll(mask);
    uint64_t old = (*whole & mask) >> shift;
    *whole = (*whole & ~(clear << shift & mask)) | (set << shift & mask);
    return old;
}

static inline bool access_vector_csr(struct vector_state *vector, unsigned number, uint64_t clear, uint64_t set,
                                     bool writes, uint64_t *old)
{
    uint64_t vcsr = vector->vxrm << 1 | vector->vxsat;
    switch (number) {
    case CSR_VSTART:
        *old = vector->vstart;
        vector->vstart = ((*old & ~clear) | set) & (8 * vector_register_bytes(vector) - 1);
        break;
    case CSR_VXSAT:
    case CSR_VXRM:
    case CSR_VCSR:
        *old = update_field(&vcsr, number == CSR_VXSAT ? 1 : number == CSR_VXRM ? 6 : 7, clear, set);
        vector->vxsat = vcsr & 1;
        vector->vxrm = (uint32_t)(vcsr >> 1);
        break;
    case CSR_VL ... CSR_VLENB:
        if (writes)
            return false;
        *old = number == CSR_VL ? vector->vl : number == CSR_VTYPE ? vector->vtype : vector_register_bytes(vector);
        break;
    default: return false;
    }
    return vector->is_used = true;
}

static inline bool access_csr(struct cpu *cpu, unsigned number, uint64_t clear, uint64_t set, bool writes,
                              uint64_t retired, uint64_t *old)
{
    enum { NANOSECONDS_PER_TICK = 1000000000 / TIME_TICKS_PER_SECOND };
    if (number >= CSR_CYCLE && number <= CSR_INSTRET) {
        *old = number == CSR_TIME ? (retired / (cpu->pace ? cpu->pace : 1) + cpu->clock_offset) / NANOSECONDS_PER_TICK
                                  : retired;
        return !writes;
    }
    if (number > CSR_INSTRET && number <= CSR_LAST_COUNTER) { /* Zihpm, with no event to count */
        *old = 0;
        return !writes;
    }
    if (number < CSR_FFLAGS || number > CSR_FCSR)
        return access_vector_csr(&cpu->vector, number, clear, set, writes, old);
    uint64_t fcsr = cpu->frm << 5 | cpu->fflags;
    *old = update_field(&fcsr, number == CSR_FFLAGS ? 0x1f : number == CSR_FRM ? 0xe0 : 0xff, clear, set);
    cpu->fflags = fcsr & 0x1f;
    cpu->frm = (uint32_t)(fcsr >> 5);
    return true;
}
