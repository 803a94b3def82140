/* Vector instructions. Those that set the type are translated, and the rest are calls of the C that the interpreter
 * uses too. The guest's registers are in the frame during a call, and stay there until the last call of a row. */
#include "core/emulation/riscv/x86/emitter.h"
#include "core/emulation/stamps.h"

/* Each of these returns false if the interpreter must take over. An access that faulted goes on there from vstart. */
static bool access(struct vector_site *site, struct cpu *cpu, struct shortcuts *shortcuts)
{
    return !vector_access(site, cpu, shortcuts, NULL);
}

static bool access_and_stamp(struct vector_site *site, struct cpu *cpu, struct shortcuts *shortcuts,
                             struct stamp *lines, uint32_t now)
{
    uint64_t addresses[MOST_OPERANDS];
    struct vector_runs runs = {.addresses = addresses};
    if (vector_access(site, cpu, shortcuts, &runs))
        return false;
    for (unsigned i = 0; i < runs.count; i++) {
        uint64_t line = addresses[i] >> LINE_BITS;
        *(site->fields.stores ? &lines[line].written : &lines[line].read) = now;
        ((uint8_t *)lines - STAMP_GROUPS)[line >> STAMP_GROUP_BITS] = 1;
    }
    return true;
}

bool is_called(const struct emitter *emitter, const struct decoded *instruction)
{
    return is_vector(instruction) && !emitter->streams;
}

static void emit_call(struct emitter *emitter)
{
    struct assembler *out = &emitter->hot;
    struct vector_site *site = arena_allocate(&emitter->vector_sites, 1, sizeof *site);
    *site = vector_site_of(emitter->instruction.bits, emitter->described.pc);
    uintptr_t function = site->fields.row    ? (uintptr_t)vector_compute
                         : emitter->stamping ? (uintptr_t)access_and_stamp
                                             : (uintptr_t)access;
    if (!emitter->follows_call)
        x86_call(out, emitter->save_registers);
    x86_constant(out, RDI, (uintptr_t)site);
    x86(out, X86_64 | X86_LEA, RSI, IN_FRAME(cpu));
    if (!site->fields.row)
        x86_constant(out, RDX, (uintptr_t)emitter->shortcuts);
    if (!site->fields.row && emitter->stamping) {
        x86_move(out, RCX, in_register(STAMP_TABLE));
        x86_move(out, R8, in_register(BUDGET));
    }
    x86_constant(out, RAX, function);
    x86(out, X86_INDIRECT, X86_CALL_INDIRECT, in_register(RAX));
    x86(out, X86_TEST_BYTE, RAX, in_register(RAX));

    const uint8_t *to_interpreter = way_out(emitter);
    x86_jump(out, IF_EQUAL, emitter->cold.at);
    x86_call(&emitter->cold, emitter->restore_registers);
    x86_jump(&emitter->cold, ALWAYS, to_interpreter);
    if (!emitter->precedes_call)
        x86_call(out, emitter->restore_registers);
    unsigned result = emitter->described.destinations[0];
    if (result < LIVESIM_FIRST_FLOAT_REGISTER)
        emitter->in_range &= ~(1UL << result % 32);
    else if (result < LIVESIM_FIRST_VECTOR_REGISTER)
        emitter->boxed &= ~(1U << result % 32);
}

static void set_field(struct emitter *emitter, unsigned opcode, struct operand field, uint64_t value)
{
    x86_constant(&emitter->hot, RCX, value);
    x86(&emitter->hot, opcode, RCX, field);
}

static void mark_as_used(struct emitter *emitter)
{
    set_field(emitter, X86_STORE_BYTE, IN_FRAME(cpu.vector.is_used), true);
}

static bool configure(struct emitter *emitter, uint64_t vtype)
{
    struct assembler *out = &emitter->hot;
    const struct decoded *instruction = &emitter->instruction;
    bool has_constant = instruction->opcode == OP_vsetivli;
    if (!vector_capacity(&(const struct vector_state){0}, vtype))
        return false;
    x86(out, X86_MOV, RAX, at(FRAME, FRAME_OFFSET(vector_capacities) + 4 * (int32_t)vtype));
    if (!has_constant && !instruction->rs1 && instruction->rd == REGISTER_SINK) {
        x86_move(out, RCX, IN_FRAME(cpu.vector.vtype));
        x86(out, X86_64 | X86_TEST, RCX, in_register(RCX));
        leave_if(emitter, IF_SIGN);
        x86(out, x86_arithmetic(X86_CMP), RAX, at_index(FRAME, RCX, 2, FRAME_OFFSET(vector_capacities)));
        leave_if(emitter, IF_NOT_EQUAL);
    } else {
        if (has_constant)
            x86_constant(out, RCX, instruction->rs1);
        if (has_constant || instruction->rs1) {
            struct operand wanted = has_constant ? in_register(RCX) : integer_operand(emitter, instruction->rs1);
            x86(out, X86_64 | x86_arithmetic(X86_CMP), RAX, wanted);
            x86(out, X86_64 | X86_CMOV | IF_ABOVE, RAX, wanted);
        }
        x86(out, X86_64 | X86_STORE, RAX, IN_FRAME(cpu.vector.vl));
        set_integer_result(emitter, RAX);
    }
    set_field(emitter, X86_64 | X86_STORE, IN_FRAME(cpu.vector.vtype), vtype);
    set_field(emitter, X86_64 | X86_STORE, IN_FRAME(cpu.vector.vstart), 0);
    mark_as_used(emitter);
    return true;
}

/* Compiled code reads vlenb for every vector on its stack. It is the capacity of the type 0: bytes in one register. */
static bool read_length(struct emitter *emitter)
{
    int32_t number = emitter->instruction.immediate & 0xfff;
    if (emitter->instruction.rs1 || (number != CSR_VLENB && number != CSR_VL))
        return false;
    mark_as_used(emitter);
    set_word_result(emitter, number == CSR_VL ? IN_FRAME(cpu.vector.vl) : IN_FRAME(vector_capacities));
    return true;
}

bool emit_vector(struct emitter *emitter)
{
    switch (emitter->instruction.opcode) {
    case OP_vsetvli: return configure(emitter, emitter->instruction.immediate & 0x7ff);
    case OP_vsetivli: return configure(emitter, emitter->instruction.immediate & 0x3ff);
    case OP_csrrs: return read_length(emitter);
    default:
        if (!is_called(emitter, &emitter->instruction))
            return false;
        emit_call(emitter);
        return true;
    }
}
