/* The shape of translated code: entering and leaving it, the budget, and control flow. */
#include "base/allocate.h"
#include "core/emulation/riscv/x86/emitter.h"

#include <string.h>

static void assign_homes(struct emitter *emitter)
{
    /* GCC hands out a5 first and works down, and does the same with fa5 before it turns to ft0. */
    static const uint8_t integers[][2] = {{15, RBX}, {14, RSI}, {13, RDI}, {10, R8}, {12, R9},
                                          {11, R10}, {8, R11},  {16, RDX}, {2, R12}, {9, STAMP_TABLE}};
    static const uint8_t floats[] = {15, 14, 13, 12, 11, 10, 0, 1, 2, 3, 4, 5, 6, 8};
    memset(emitter->integer_homes, NO_REGISTER, sizeof emitter->integer_homes);
    memset(emitter->float_homes, NO_REGISTER, sizeof emitter->float_homes);
    for (size_t i = 0; i < COUNT_OF(integers) - notes_addresses(emitter); i++)
        emitter->integer_homes[integers[i][0]] = integers[i][1];
    for (size_t i = 0; i < COUNT_OF(floats); i++)
        emitter->float_homes[floats[i]] = (uint8_t)(XMM2 + i);
}

static void move_guest_registers(struct emitter *emitter, unsigned integer_opcode, unsigned float_opcode)
{
    x86(&emitter->cold, X86_64 | integer_opcode, BUDGET, IN_FRAME(budget));
    for (unsigned number = 0; number < 32; number++) {
        if (emitter->integer_homes[number] != NO_REGISTER)
            x86(&emitter->cold, X86_64 | integer_opcode, emitter->integer_homes[number], integer_slot(number));
        if (emitter->float_homes[number] != NO_REGISTER)
            x86(&emitter->cold, float_opcode, emitter->float_homes[number], float_slot(number));
    }
}

const uint8_t *emit_stubs(struct emitter *emitter)
{
    /* The last is there to align the stack for calls. */
    static const uint8_t callee_saved[] = {RBX, RBP, R12, R13, R14, R15, RCX};
    struct assembler *out = &emitter->cold;
    assign_homes(emitter);

    const uint8_t *enter = out->at;
    for (size_t i = 0; i < COUNT_OF(callee_saved); i++)
        x86_push(out, callee_saved[i]);
    x86(out, X86_64 | X86_LEA, FRAME, at(RDI, FRAME_BIAS));
    x86_move(out, RAX, in_register(RSI));
    x86_move(out, GUEST_BASE, in_register(RDX));
    x86_move(out, STAMP_TABLE, in_register(RCX));
    move_guest_registers(emitter, X86_MOV, SSE_LOAD_64);
    x86(out, X86_INDIRECT, X86_JUMP_INDIRECT, in_register(RAX));

    const uint8_t *leave = out->at;
    move_guest_registers(emitter, X86_STORE, SSE_STORE_64);
    for (size_t i = COUNT_OF(callee_saved); i-- > 0;)
        x86_pop(out, callee_saved[i]);
    x86_byte(out, 0xc3); /* ret */

    emitter->save_registers = out->at;
    move_guest_registers(emitter, X86_STORE, SSE_STORE_64);
    x86_byte(out, 0xc3);
    emitter->restore_registers = out->at;
    move_guest_registers(emitter, X86_MOV, SSE_LOAD_64);
    x86_byte(out, 0xc3);

    for (enum exit exit = 0; exit < EXITS; exit++) {
        emitter->exits[exit] = out->at;
        x86(out, X86_64 | X86_STORE, RAX, IN_FRAME(cpu.pc));
        if (exit == EXIT_LINK)
            x86(out, X86_64 | X86_STORE, RCX, IN_FRAME(unlinked_jump));
        x86_constant(out, RAX, exit);
        x86_jump(out, ALWAYS, leave);
    }
    return enter;
}

static const uint8_t *emit_exit(struct emitter *emitter, enum exit exit, uint64_t pc, unsigned refund)
{
    const uint8_t *start = emitter->cold.at;
    if (refund)
        x86_immediate(&emitter->cold, X86_64, X86_ADD, in_register(BUDGET), (int32_t)refund);
    x86_constant(&emitter->cold, RAX, pc);
    x86_jump(&emitter->cold, ALWAYS, emitter->exits[exit]);
    return start;
}

const uint8_t *way_out(struct emitter *emitter)
{
    if (!emitter->way_out)
        emitter->way_out = emit_exit(emitter, EXIT_INTERPRET, emitter->described.pc, emitter->unretired);
    return emitter->way_out;
}

/* Goes straight to the target's unit, from the first time that both exist. */
static void emit_link(struct emitter *emitter, enum x86_condition condition, uint64_t pc)
{
    const uint8_t *unit = map_get(&emitter->units, pc);
    uint8_t *jump = x86_jump(&emitter->hot, condition, unit ? unit : emitter->cold.at);
    if (!unit) {
        x86_constant(&emitter->cold, RCX, (uintptr_t)jump);
        emit_exit(emitter, EXIT_LINK, pc, 0);
    }
}

static void emit_branch(struct emitter *emitter, enum x86_condition condition)
{
    const struct decoded *branch = &emitter->instruction;
    if (branch->rs2 == 0)
        x86_immediate(&emitter->hot, X86_64, X86_CMP, integer_operand(emitter, branch->rs1), 0);
    else
        x86(&emitter->hot, X86_64 | x86_arithmetic(X86_CMP), integer_source(emitter, branch->rs1, RAX),
            integer_operand(emitter, branch->rs2));
    emit_link(emitter, condition, decode_target(&emitter->instruction, emitter->described.pc));
}

static void emit_return_address(struct emitter *emitter)
{
    if (emitter->instruction.rd == REGISTER_SINK)
        return;
    x86_constant(&emitter->hot, RCX, emitter->described.pc + emitter->described.length_bytes);
    set_integer_result(emitter, RCX);
}

/* Each site has a host jump of its own, so the host's predictor can tell them apart. */
static void emit_indirect_jump(struct emitter *emitter)
{
    struct assembler *out = &emitter->hot;
    x86_move(out, RAX, integer_operand(emitter, emitter->instruction.rs1));
    if (emitter->instruction.immediate)
        x86_immediate(out, X86_64, X86_ADD, in_register(RAX), emitter->instruction.immediate);
    x86_immediate(out, X86_64, X86_AND, in_register(RAX), -2);
    emit_return_address(emitter);
    x86(out, X86_MOV, RCX, in_register(RAX));
    x86_immediate(out, 0, X86_AND, in_register(RCX), 2 * (JUMP_CACHE_ENTRIES - 1));
    x86(out, X86_64 | x86_arithmetic(X86_CMP), RAX, at_index(FRAME, RCX, 3, FRAME_OFFSET(jump_cache[0].pc)));
    x86_jump(out, IF_NOT_EQUAL, emitter->exits[EXIT_LOOKUP]);
    x86(out, X86_INDIRECT, X86_JUMP_INDIRECT, at_index(FRAME, RCX, 3, FRAME_OFFSET(jump_cache[0].code)));
}

/* Returns whether the unit goes on after it. */
static bool emit_instruction(struct emitter *emitter)
{
    const struct livesim_uop *described = &emitter->described;
    /* A log could not show which way it went. */
    if (emitter->streams && described->branch == LIVESIM_BRANCH_CONDITIONAL &&
        emitter->instruction.immediate == described->length_bytes) {
        leave_if(emitter, ALWAYS);
        return false;
    }
    switch (emitter->instruction.opcode) {
    case OP_beq: emit_branch(emitter, IF_EQUAL); return true;
    case OP_bne: emit_branch(emitter, IF_NOT_EQUAL); return true;
    case OP_blt: emit_branch(emitter, IF_LESS); return true;
    case OP_bge: emit_branch(emitter, IF_NOT_LESS); return true;
    case OP_bltu: emit_branch(emitter, IF_BELOW); return true;
    case OP_bgeu: emit_branch(emitter, IF_NOT_BELOW); return true;
    case OP_jal:
        emit_return_address(emitter);
        emit_link(emitter, ALWAYS, decode_target(&emitter->instruction, emitter->described.pc));
        return false;
    case OP_jalr: emit_indirect_jump(emitter); return false;
    default:
        if (emit_integer(emitter) || emit_memory(emitter) || emit_float(emitter) || emit_bits(emitter) ||
            emit_vector(emitter))
            return true;
        if (is_vector(&emitter->instruction))
            emitter->way_out = emit_exit(emitter, EXIT_VECTORS, described->pc, emitter->unretired);
        leave_if(emitter, ALWAYS);
        return false;
    }
}

static void emit_budget_check(struct emitter *emitter, uint64_t pc, unsigned count)
{
    x86_immediate(&emitter->hot, X86_64, X86_SUB, in_register(BUDGET), (int32_t)count);
    if (emitter->stamping)
        x86(&emitter->hot, X86_64 | x86_arithmetic(X86_CMP), BUDGET, IN_FRAME(budget_floor));
    x86_jump(&emitter->hot, emitter->stamping ? IF_LESS : IF_BELOW, emit_exit(emitter, EXIT_BUDGET, pc, count));
}

/* Decodes a basic block, as far as it can be decoded and has room. */
static unsigned decode_block(const struct emitter *emitter, struct guest_memory *memory, uint64_t *pc,
                             struct decoded *block, unsigned room)
{
    unsigned count = 0;
    for (bool ended = false; !ended && count < room && !decode_at(memory, *pc, &block[count]); count++) {
        ended = decode_leaves(&block[count]) ||
                (emitter->streams && decode_operation(&block[count]) == LIVESIM_OPERATION_DIVIDE);
        *pc += block[count].length_bytes;
    }
    return count;
}

const uint8_t *emit_unit(struct emitter *emitter, struct guest_memory *memory, uint64_t pc)
{
    emitter->hot.at += -(uintptr_t)emitter->hot.at & 15;
    uint8_t *unit = emitter->hot.at;
    map_put(&emitter->units, pc, unit);
    emitter->in_range = emitter->boxed = 0;
    emitter->host_rounding = false;

    uint64_t stamped_pc = pc;
    /* A new block starts only in the first half, so that few are cut short. */
    for (unsigned total = 0; total < UNIT_INSTRUCTIONS / 2;) {
        struct decoded block[UNIT_INSTRUCTIONS];
        uint64_t end_pc = pc;
        unsigned count = decode_block(emitter, memory, &end_pc, block, UNIT_INSTRUCTIONS - total);
        if (!count) {
            x86_jump(&emitter->hot, ALWAYS, emit_exit(emitter, EXIT_INTERPRET, pc, 0));
            return unit;
        }
        emit_budget_check(emitter, pc, count);
        emit_fetch_stamps(emitter, stamped_pc, end_pc);
        emit_block_entry(emitter, block, count, pc);
        stamped_pc = round_up(end_pc, LINE_BYTES);
        for (unsigned i = 0; i < count; pc += block[i++].length_bytes) {
            emitter->instruction = block[i];
            emitter->described = decode_describe(&block[i], pc);
            emitter->unretired = count - i;
            emitter->way_out = NULL;
            emitter->follows_call = i > 0 && is_called(emitter, &block[i - 1]);
            emitter->precedes_call = i + 1 < count && is_called(emitter, &block[i + 1]);
            if (!emit_instruction(emitter))
                return unit;
        }
        total += count;
    }
    emit_link(emitter, ALWAYS, pc);
    return unit;
}
