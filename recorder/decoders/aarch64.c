/* AArch64, by Capstone. Its version 4 is often wrong about which operands are written, so that follows from the name
 * here; and it lacks the atomics of version 8.1, which are decoded from their fields. A base register that steps on
 * does so without waiting for the data, so it is no result. */
#include "recorder/decoders/decoder.h"

#include <capstone/capstone.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

enum { LINK_REGISTER = 1 + 30, STACK_POINTER };

static csh capstone;
static cs_insn *decoded;

static bool disassemble(const struct listed *listed)
{
    if (!decoded && cs_open(CS_ARCH_ARM64, CS_MODE_LITTLE_ENDIAN, &capstone) == CS_ERR_OK &&
        cs_option(capstone, CS_OPT_DETAIL, CS_OPT_ON) == CS_ERR_OK)
        decoded = cs_malloc(capstone);
    const uint8_t *bytes = listed->bytes;
    size_t count = listed->instruction.length_bytes;
    uint64_t pc = listed->instruction.pc;
    return decoded && cs_disasm_iter(capstone, &bytes, &count, &pc, decoded);
}

/* The patterns are the shell's, separated by spaces. */
static bool is_named(const char *patterns)
{
    for (size_t length; *patterns; patterns += length + (patterns[length] == ' ')) {
        char pattern[16] = "";
        memcpy(pattern, patterns, length = strcspn(patterns, " "));
        if ((*pattern == *decoded->mnemonic || !(*pattern >= 'a')) && fnmatch(pattern, decoded->mnemonic, 0) == 0)
            return true;
    }
    return false;
}

static unsigned name_of(arm64_reg reg)
{
    const char *name = reg == ARM64_REG_INVALID ? "" : cs_reg_name(capstone, reg);
    if (reg == ARM64_REG_SP || reg == ARM64_REG_WSP)
        return STACK_POINTER;
    if (reg == ARM64_REG_X29 || reg == ARM64_REG_X30)
        return reg == ARM64_REG_X30 ? LINK_REGISTER : LINK_REGISTER - 1;
    if (!*name || name[1] < '0' || name[1] > '9')
        return 0;
    return (strchr("xw", *name) ? 1 : LIVESIM_FIRST_FLOAT_REGISTER) + (unsigned)strtoul(name + 1, NULL, 10) % 32;
}

/* Compare-and-swap, and the operations on memory. The latter's class also has the load that acquires. */
static bool describe_atomic(uint32_t bits, struct livesim_uop *instruction)
{
    bool compares = (bits & 0x3f207c00) == 0x08207c00 && (bits & 0x80800000) != 0x80000000,
         only_loads = (bits & 0x3ffffc00) == 0x38bfc000;
    if (!compares && (bits & 0x3f200c00) != 0x38200000)
        return false;
    unsigned base = bits >> 5 & 31, operand = bits >> 16 & 31, other = bits & 31, result = compares ? operand : other;
    list_register(instruction->sources, 1 + base);
    list_register(instruction->sources, operand == 31 ? 0 : 1 + operand);
    list_register(instruction->sources, !compares || other == 31 ? 0 : 1 + other);
    list_register(instruction->destinations, result == 31 ? 0 : 1 + result);
    instruction->operation = only_loads ? LIVESIM_OPERATION_LOAD : LIVESIM_OPERATION_ATOMIC;
    instruction->loads = 1;
    instruction->stores = !only_loads;
    instruction->access_bytes = (uint8_t)(1 << (bits >> 30));
    return true;
}

static enum livesim_branch_kind branch_kind(const cs_arm64 *detail)
{
    switch (decoded->id) {
    case ARM64_INS_B: return detail->cc && detail->cc < ARM64_CC_AL ? LIVESIM_BRANCH_CONDITIONAL : LIVESIM_BRANCH_JUMP;
    case ARM64_INS_CBZ:
    case ARM64_INS_CBNZ:
    case ARM64_INS_TBZ:
    case ARM64_INS_TBNZ: return LIVESIM_BRANCH_CONDITIONAL;
    case ARM64_INS_BL: return LIVESIM_BRANCH_CALL;
    case ARM64_INS_BR: return LIVESIM_BRANCH_INDIRECT_JUMP;
    case ARM64_INS_BLR: return LIVESIM_BRANCH_INDIRECT_CALL;
    case ARM64_INS_RET: return LIVESIM_BRANCH_RETURN;
    default: return LIVESIM_BRANCH_NONE;
    }
}

/* How many of its first operands are results. */
static unsigned result_count(const cs_arm64 *detail, const struct livesim_uop *instruction)
{
    unsigned before_memory = 0;
    while (before_memory < detail->op_count && detail->operands[before_memory].type == ARM64_OP_REG)
        before_memory++;
    if (instruction->loads)
        return before_memory;
    if (instruction->stores)
        return is_named("stx* stlx*");
    return !instruction->branch && !is_named("cmp cmn tst ccm[pn] fcmp* fccmp* msr dc ic sys prf*");
}

static void add_operands(const cs_arm64 *detail, struct livesim_uop *instruction)
{
    const cs_arm64_op *operands = detail->operands;
    unsigned results = result_count(detail, instruction);
    bool merges = is_named("movk bf[imx]* bsl bi[tf] s[lr]i tbx aes[ed] sha* *ml[as]* *sra *aba* *adalp *[tnr]n2") &&
                  !is_named("trn2");
    for (unsigned i = 0; i < detail->op_count; i++)
        if (operands[i].type == ARM64_OP_MEM) {
            list_register(instruction->sources, name_of(operands[i].mem.base));
            list_register(instruction->sources, name_of(operands[i].mem.index));
        }
    for (unsigned i = results; i < detail->op_count; i++)
        list_register(instruction->sources, operands[i].type == ARM64_OP_REG ? name_of(operands[i].reg) : 0);
    for (unsigned i = 0; i < results && i < detail->op_count && operands[i].type == ARM64_OP_REG; i++) {
        list_register(instruction->destinations, name_of(operands[i].reg));
        if (merges || operands[i].vector_index >= 0)
            list_register(instruction->sources, name_of(operands[i].reg));
    }
    if ((detail->cc && detail->cc < ARM64_CC_AL) || is_named("adc* sbc* ngc*"))
        list_register(instruction->sources, FLAGS_REGISTER);
    if (is_named("cmp cmn tst ccm[pn] fcmp* fccmp* ad[dc]s s[ub][bc]s ands bics n[eg][gc]s"))
        list_register(instruction->destinations, FLAGS_REGISTER);
    if (instruction->branch == LIVESIM_BRANCH_RETURN && !detail->op_count)
        list_register(instruction->sources, LINK_REGISTER);
    if (instruction->branch == LIVESIM_BRANCH_CALL || instruction->branch == LIVESIM_BRANCH_INDIRECT_CALL)
        list_register(instruction->destinations, LINK_REGISTER);
}

static bool is_vector(unsigned name)
{
    return name >= LIVESIM_FIRST_FLOAT_REGISTER;
}

/* Simple work on vectors takes a cycle, as it does on integers. */
static void classify_computation(const cs_arm64 *detail, struct livesim_uop *instruction)
{
    unsigned source = instruction->sources[0], result = instruction->destinations[0];
    bool is_copy = is_named("mov fmov") && source && !instruction->sources[1],
         crosses = source && result && is_vector(source) != is_vector(result);
    if (!is_vector(source) && !is_vector(result))
        instruction->operation = is_named("[su]div")                           ? LIVESIM_OPERATION_DIVIDE
                                 : is_named("*mul* *madd* *msub* *mneg* crc*") ? LIVESIM_OPERATION_MULTIPLY
                                                                               : LIVESIM_OPERATION_INTEGER;
    else if (is_named("fdiv fsqrt"))
        instruction->operation = LIVESIM_OPERATION_FLOAT_DIVIDE;
    else if (is_named("*mul* *madd *msub *ml[as]* frecp* frsqrt* aes* sha*"))
        instruction->operation = LIVESIM_OPERATION_FLOAT_MULTIPLY;
    else if (crosses || (is_named("f* [su]cvtf *addv *addlv *m[ai][xn]v") && !is_copy))
        instruction->operation = LIVESIM_OPERATION_FLOAT_ADD;
    if (!livesim_is_float(instruction->operation)) {
        instruction->idiom = is_copy ? LIVESIM_IDIOM_MOVE : LIVESIM_IDIOM_NONE;
        return;
    }
    const cs_arm64_op *first = detail->operands;
    bool is_single = first->vas == ARM64_VAS_2S || first->vas == ARM64_VAS_4S || *decoded->op_str == 's',
         adds = instruction->operation != LIVESIM_OPERATION_FLOAT_ADD || is_named("fadd* fsub fabd");
    instruction->is_single = is_single;
    instruction->is_float_move = !adds;
}

static unsigned fence_orders(void)
{
    if (strstr(decoded->op_str, "ld"))
        return LIVESIM_ORDER_LOAD_LOAD + LIVESIM_ORDER_LOAD_STORE;
    return strstr(decoded->op_str, "st") ? LIVESIM_ORDER_STORE_STORE : LIVESIM_ORDER_ALL;
}

static bool describe(struct listed *listed)
{
    struct livesim_uop *instruction = &listed->instruction;
    uint32_t bits;
    memcpy(&bits, listed->bytes, sizeof bits);
    if (describe_atomic(bits, instruction))
        return true;
    if (!disassemble(listed))
        return false;
    const cs_arm64 *detail = &decoded->detail->arm64;
    instruction->loads = is_named("ld*");
    instruction->stores = is_named("st*");
    instruction->branch = branch_kind(detail);
    add_operands(detail, instruction);
    if (instruction->loads || instruction->stores) {
        instruction->access_bytes = sizeof(uint64_t);
        instruction->operation = is_named("stx* stlx*") ? LIVESIM_OPERATION_ATOMIC
                                 : instruction->loads   ? LIVESIM_OPERATION_LOAD
                                                        : LIVESIM_OPERATION_STORE;
    } else if (instruction->branch) {
        instruction->operation = LIVESIM_OPERATION_BRANCH;
        if (instruction->branch <= LIVESIM_BRANCH_CALL)
            listed->target = (uint64_t)detail->operands[detail->op_count - 1].imm;
    } else if (is_named("d[ms]b")) {
        instruction->operation = LIVESIM_OPERATION_FENCE;
        instruction->relaxed_orders = LIVESIM_ORDER_ALL & ~fence_orders();
    } else if (is_named("svc brk isb")) {
        instruction->operation = LIVESIM_OPERATION_SYSTEM;
    } else {
        classify_computation(detail, instruction);
    }
    return true;
}

static bool print(const struct listed *listed, char *text, size_t room)
{
    return disassemble(listed) &&
           snprintf(text, room, "%s%s%s", decoded->mnemonic, *decoded->op_str ? " " : "", decoded->op_str) > 0;
}

const struct decoder livesim_decoder = {describe, print};
