/* x86-64, by Zydis. An instruction stays one operation, with the work that a recent core does before it issues: the
 * stack pointer is kept up to date at decode, and a register that is cleared by itself waits for nothing. */
#include "recorder/decoders/decoder.h"

#include <Zydis/Zydis.h>
#include <string.h>

struct decoded {
    ZydisDecodedInstruction info;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    const char *name;
    bool reads_memory, writes_memory;
    bool has_integers, has_vectors, has_floats, has_doubles; /* among its data, not its addresses */
    unsigned address_sources;
};

/* The parts are separated by spaces. */
static bool name_has(const struct decoded *decoded, const char *parts)
{
    for (size_t length; *parts; parts += length + (parts[length] == ' '))
        if (memmem(decoded->name, strlen(decoded->name), parts, length = strcspn(parts, " ")))
            return true;
    return false;
}

static unsigned name_of(ZydisRegister reg)
{
    enum { VECTORS = LIVESIM_FIRST_FLOAT_REGISTER, STACK_OF_X87 = VECTORS + 32, MASKS = STACK_OF_X87 + 8 };
    switch (ZydisRegisterGetClass(reg)) {
    case ZYDIS_REGCLASS_GPR8:
    case ZYDIS_REGCLASS_GPR16:
    case ZYDIS_REGCLASS_GPR32:
    case ZYDIS_REGCLASS_GPR64:
        return 1U + (unsigned)ZydisRegisterGetId(ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, reg));
    case ZYDIS_REGCLASS_XMM:
    case ZYDIS_REGCLASS_YMM:
    case ZYDIS_REGCLASS_ZMM: return VECTORS + (unsigned)ZydisRegisterGetId(reg);
    case ZYDIS_REGCLASS_X87:
    case ZYDIS_REGCLASS_MMX: return STACK_OF_X87 + (unsigned)ZydisRegisterGetId(reg);
    case ZYDIS_REGCLASS_MASK: return MASKS + (unsigned)ZydisRegisterGetId(reg);
    default: return 0;
    }
}

static void add_addresses(struct decoded *decoded, struct livesim_uop *instruction)
{
    for (const ZydisDecodedOperand *each = decoded->operands; each < decoded->operands + decoded->info.operand_count;
         each++) {
        if (each->type != ZYDIS_OPERAND_TYPE_MEMORY)
            continue;
        list_register(instruction->sources, name_of(each->mem.base));
        list_register(instruction->sources, name_of(each->mem.index));
        if (each->mem.type == ZYDIS_MEMOP_TYPE_AGEN || decoded->info.meta.category == ZYDIS_CATEGORY_PREFETCH)
            continue;
        decoded->reads_memory |= (each->actions & ZYDIS_OPERAND_ACTION_MASK_READ) != 0;
        decoded->writes_memory |= (each->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0;
        instruction->access_bytes = (uint8_t)(each->size < 8 || each->size > 512 ? 8 : each->size / 8);
    }
    decoded->address_sources = (unsigned)strnlen((const char *)instruction->sources, sizeof instruction->sources);
}

static bool clears_itself(const struct decoded *decoded)
{
    const ZydisDecodedOperand *last = decoded->operands + decoded->info.operand_count_visible - 1;
    return decoded->info.operand_count_visible >= 2 && last->type == ZYDIS_OPERAND_TYPE_REGISTER &&
           last[-1].type == ZYDIS_OPERAND_TYPE_REGISTER && last->reg.value == last[-1].reg.value && last->size >= 32 &&
           (name_has(decoded, "xor psub pcmpgt") || decoded->info.mnemonic == ZYDIS_MNEMONIC_SUB);
}

/* The stack pointer, and the pointers and the count of a string, step on without waiting for the data. */
static bool steps_on(const struct decoded *decoded, const ZydisDecodedOperand *operand)
{
    return operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
           (decoded->info.meta.category == ZYDIS_CATEGORY_STRINGOP
                ? name_of(operand->reg.value) != name_of(ZYDIS_REGISTER_RAX)
                : operand->reg.value == ZYDIS_REGISTER_RSP);
}

/* A write that is conditional, or of a small part, needs the old value too. */
static void add_data(struct decoded *decoded, struct livesim_uop *instruction)
{
    for (const ZydisDecodedOperand *each = decoded->operands; each < decoded->operands + decoded->info.operand_count;
         each++) {
        unsigned name = each->type == ZYDIS_OPERAND_TYPE_REGISTER ? name_of(each->reg.value) : 0;
        decoded->has_integers |= name && name < LIVESIM_FIRST_FLOAT_REGISTER;
        decoded->has_vectors |= name >= LIVESIM_FIRST_FLOAT_REGISTER;
        decoded->has_floats |=
            each->element_type >= ZYDIS_ELEMENT_TYPE_FLOAT16 && each->element_type <= ZYDIS_ELEMENT_TYPE_FLOAT80;
        decoded->has_doubles |=
            each->element_type == ZYDIS_ELEMENT_TYPE_FLOAT64 || each->element_type == ZYDIS_ELEMENT_TYPE_FLOAT80;
        if ((each->actions & (ZYDIS_OPERAND_ACTION_MASK_READ | ZYDIS_OPERAND_ACTION_CONDWRITE) || each->size < 32) &&
            name && !clears_itself(decoded))
            list_register(instruction->sources, name);
        if (each->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE && name && !steps_on(decoded, each))
            list_register(instruction->destinations, name);
    }
}

static void add_flags(uint8_t names[4], ZydisAccessedFlagsMask flags)
{
    const ZydisAccessedFlagsMask others =
        ZYDIS_CPUFLAG_PF | ZYDIS_CPUFLAG_AF | ZYDIS_CPUFLAG_ZF | ZYDIS_CPUFLAG_SF | ZYDIS_CPUFLAG_OF;
    list_register(names, flags & others ? FLAGS_REGISTER : 0);
    list_register(names, flags & ZYDIS_CPUFLAG_CF ? CARRY_REGISTER : 0);
}

static bool empties_pipeline(const ZydisDecodedInstruction *info)
{
    switch (info->meta.category) {
    case ZYDIS_CATEGORY_SYSCALL:
    case ZYDIS_CATEGORY_SYSRET:
    case ZYDIS_CATEGORY_INTERRUPT:
    case ZYDIS_CATEGORY_SYSTEM:
    case ZYDIS_CATEGORY_IO:
    case ZYDIS_CATEGORY_IOSTRINGOP:
    case ZYDIS_CATEGORY_SERIALIZE: return true;
    default:
        return (info->attributes & ZYDIS_ATTRIB_IS_PRIVILEGED && info->meta.category != ZYDIS_CATEGORY_SMAP) ||
               info->meta.branch_type == ZYDIS_BRANCH_TYPE_FAR || info->mnemonic == ZYDIS_MNEMONIC_CPUID ||
               info->mnemonic == ZYDIS_MNEMONIC_IRETQ;
    }
}

static enum livesim_branch_kind branch_kind(const struct decoded *decoded)
{
    bool is_direct = decoded->operands->type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
    switch (decoded->info.meta.category) {
    case ZYDIS_CATEGORY_COND_BR: return is_direct ? LIVESIM_BRANCH_CONDITIONAL : LIVESIM_BRANCH_NONE;
    case ZYDIS_CATEGORY_UNCOND_BR: return is_direct ? LIVESIM_BRANCH_JUMP : LIVESIM_BRANCH_INDIRECT_JUMP;
    case ZYDIS_CATEGORY_CALL: return is_direct ? LIVESIM_BRANCH_CALL : LIVESIM_BRANCH_INDIRECT_CALL;
    case ZYDIS_CATEGORY_RET: return LIVESIM_BRANCH_RETURN;
    default: return LIVESIM_BRANCH_NONE;
    }
}

static unsigned fence_orders(ZydisMnemonic mnemonic)
{
    switch (mnemonic) {
    case ZYDIS_MNEMONIC_MFENCE: return LIVESIM_ORDER_ALL;
    case ZYDIS_MNEMONIC_LFENCE: return LIVESIM_ORDER_LOAD_LOAD;
    case ZYDIS_MNEMONIC_SFENCE: return LIVESIM_ORDER_STORE_STORE;
    default: return 0;
    }
}

static bool only_moves(const struct decoded *decoded)
{
    ZydisInstructionCategory category = decoded->info.meta.category;
    return category == ZYDIS_CATEGORY_DATAXFER || category == ZYDIS_CATEGORY_PUSH || category == ZYDIS_CATEGORY_POP ||
           category == ZYDIS_CATEGORY_STRINGOP || name_has(decoded, "broadcast gather lddqu leave fld rstor");
}

/* Simple work on vectors takes a cycle, as it does on integers. Counts of bits are as slow as a product. */
static void classify_computation(const struct decoded *decoded, struct livesim_uop *instruction)
{
    bool crosses = decoded->has_vectors && decoded->has_integers,
         compares = decoded->has_floats && name_has(decoded, "cmp com cvt");
    if (!decoded->has_vectors)
        instruction->operation = name_has(decoded, "div")                             ? LIVESIM_OPERATION_DIVIDE
                                 : name_has(decoded, "mul cnt bsf bsr pdep pext crc") ? LIVESIM_OPERATION_MULTIPLY
                                                                                      : LIVESIM_OPERATION_INTEGER;
    else if (name_has(decoded, "mul madd msub rcp rsqrt dpp sad aes sha"))
        instruction->operation = LIVESIM_OPERATION_FLOAT_MULTIPLY;
    else if (name_has(decoded, "div sqrt fsin fcos tan fyl2 f2xm fprem fscale"))
        instruction->operation = LIVESIM_OPERATION_FLOAT_DIVIDE;
    else if (crosses || compares || (decoded->has_floats && name_has(decoded, "add sub min max round")))
        instruction->operation = LIVESIM_OPERATION_FLOAT_ADD;
    bool is_float = livesim_is_float(instruction->operation);
    instruction->is_single = is_float && decoded->has_floats && !decoded->has_doubles;
    instruction->is_float_move = is_float && (crosses || compares);
    if (!is_float && only_moves(decoded) && !decoded->reads_memory && instruction->sources[0] &&
        !instruction->sources[1] && decoded->operands[1].size >= 32 &&
        decoded->operands[0].size == decoded->operands[1].size)
        instruction->idiom = LIVESIM_IDIOM_MOVE;
    instruction->loads_first = decoded->reads_memory;
    instruction->address_sources = decoded->reads_memory ? (uint8_t)decoded->address_sources : 0;
}

static void classify(const struct decoded *decoded, struct livesim_uop *instruction)
{
    const ZydisDecodedInstruction *info = &decoded->info;
    if (empties_pipeline(info)) {
        instruction->operation = LIVESIM_OPERATION_SYSTEM;
    } else if ((instruction->branch = branch_kind(decoded))) {
        instruction->operation = LIVESIM_OPERATION_BRANCH;
    } else if (info->attributes & ZYDIS_ATTRIB_HAS_LOCK ||
               (info->mnemonic == ZYDIS_MNEMONIC_XCHG && decoded->writes_memory)) {
        instruction->operation = LIVESIM_OPERATION_ATOMIC;
    } else if (name_has(decoded, "fence pause")) {
        instruction->operation = LIVESIM_OPERATION_FENCE;
        instruction->relaxed_orders = LIVESIM_ORDER_ALL & ~fence_orders(info->mnemonic);
    } else if (decoded->reads_memory && !decoded->writes_memory && only_moves(decoded)) {
        instruction->operation = LIVESIM_OPERATION_LOAD;
    } else if (decoded->writes_memory && !decoded->reads_memory) {
        instruction->operation = LIVESIM_OPERATION_STORE;
    } else {
        classify_computation(decoded, instruction);
    }
}

static bool decode(const struct listed *listed, struct decoded *decoded)
{
    size_t length = listed->instruction.length_bytes;
    ZydisDecoder zydis;
    ZydisDecoderInit(&zydis, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    return ZYAN_SUCCESS(ZydisDecoderDecodeFull(&zydis, listed->bytes, length, &decoded->info, decoded->operands)) &&
           decoded->info.length == length;
}

static bool describe(struct listed *listed)
{
    struct livesim_uop *instruction = &listed->instruction;
    struct decoded decoded = {0};
    const ZydisDecodedInstruction *info = &decoded.info;
    if (!decode(listed, &decoded))
        return false;
    if (info->mnemonic == ZYDIS_MNEMONIC_NOP)
        return true;
    decoded.name = ZydisMnemonicGetString(info->mnemonic);
    add_addresses(&decoded, instruction);
    add_data(&decoded, instruction);
    const ZydisAccessedFlags *flags = info->cpu_flags;
    add_flags(instruction->sources, flags ? flags->tested : 0);
    add_flags(instruction->destinations, flags ? flags->modified | flags->set_0 | flags->set_1 | flags->undefined : 0);
    classify(&decoded, instruction);
    instruction->loads = decoded.reads_memory;
    instruction->stores = decoded.writes_memory;
    if (instruction->branch && branch_is_direct(instruction->branch))
        listed->target = instruction->pc + info->length + decoded.operands->imm.value.u;
    listed->repeats = info->attributes & (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE);
    return true;
}

static bool print(const struct listed *listed, char *text, size_t room)
{
    struct decoded decoded;
    ZydisFormatter formatter;
    ZydisFormatterInit(&formatter, ZYDIS_FORMATTER_STYLE_INTEL);
    ZydisFormatterSetProperty(&formatter, ZYDIS_FORMATTER_PROP_ADDR_PADDING_ABSOLUTE, ZYDIS_PADDING_DISABLED);
    ZydisFormatterSetProperty(&formatter, ZYDIS_FORMATTER_PROP_HEX_UPPERCASE, ZYAN_FALSE);
    return decode(listed, &decoded) &&
           ZYAN_SUCCESS(ZydisFormatterFormatInstruction(&formatter, &decoded.info, decoded.operands,
                                                        decoded.info.operand_count_visible, text, room,
                                                        listed->instruction.pc, NULL));
}

const struct decoder livesim_decoder = {describe, print};
