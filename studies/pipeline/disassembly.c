#include "studies/pipeline/disassembly.h"

#include "base/bytes.h"
#include "base/words.h"
#include "core/emulation/riscv/decode.h"
#include "core/emulation/riscv/vector/table.h"
#include "recorder/decoders/decoder.h"

#include <stdio.h>

static const struct form {
    const char *name, *registers;
    uint32_t mask, match;
} forms[] = {
#define INSTRUCTION(name, mask, match, registers, ...) {#name, registers, mask, match},
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION
};

static void add_register(struct words *operands, char file, unsigned number)
{
    static const char *const integers[] = {"zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2"};
    const char *prefix = file == 'f' ? "f" : "";
    number %= REGISTER_SINK;
    if (file == '-')
        return;
    if (file != 'x' && file != 'f')
        words_print(operands, "v%u", number);
    else if (number < 8 && file == 'x')
        words_add(operands, integers[number]);
    else if (number < 8 || number >= 28)
        words_print(operands, "%st%u", prefix, number < 8 ? number : number - (file == 'f' ? 20 : 25));
    else if (number >= 10 && number < 18)
        words_print(operands, "%sa%u", prefix, number - 10);
    else
        words_print(operands, "%ss%u", prefix, number < 10 ? number - 8 : number - 16);
}

static void add_address(struct words *operands, const struct decoded *decoded, bool has_offset, int32_t offset)
{
    struct words base = {0};
    add_register(&base, 'x', decoded->rs1);
    if (has_offset)
        words_print(operands, "%d(%s)", offset, *base.items);
    else
        words_print(operands, "(%s)", *base.items);
    words_free(&base);
}

static void add_vector_type(struct words *operands, unsigned vtype)
{
    static const char *const groups[] = {"m1", "m2", "m4", "m8", NULL, "mf8", "mf4", "mf2"};
    if (vtype >> 8 || vtype & 0x20 || !groups[vtype & 7])
        words_print(operands, "%u", vtype);
    else
        words_print(operands, "e%u, %s, t%c, m%c", 8 << (vtype >> 3 & 3), groups[vtype & 7], vtype & 0x40 ? 'a' : 'u',
                    vtype & 0x80 ? 'a' : 'u');
}

/* This and the next return the name, which the caller frees. */
static char *add_vector_access(struct words *operands, const struct decoded *decoded,
                               const struct vector_fields *fields)
{
    static const char *const ways[] = {
        [UNIT_STRIDE] = "", [INDEXED_UNORDERED] = "ux", [STRIDED] = "s", [INDEXED_ORDERED] = "ox"};
    char direction = fields->stores ? 's' : 'l', segment[8] = "";
    add_register(operands, 'v', fields->vd);
    add_address(operands, decoded, false, 0);
    if (fields->addressing != UNIT_STRIDE)
        add_register(operands, is_indexed(fields) ? 'v' : 'x', fields->vs2);
    if (fields->variant == MASK_BYTES)
        return format_text("v%cm.v", direction);
    if (fields->variant == WHOLE_REGISTERS)
        return fields->stores ? format_text("vs%ur.v", fields->count)
                              : format_text("vl%ure%u.v", fields->count, 8 << fields->width);
    if (fields->count > 1)
        snprintf(segment, sizeof segment, "seg%u", fields->count);
    return format_text("v%c%s%se%s%u%s.v", direction, ways[fields->addressing], segment, is_indexed(fields) ? "i" : "",
                       8 << fields->width, fields->variant == FIRST_MAY_FAULT ? "ff" : "");
}

static char *add_vector_arithmetic(struct words *operands, const struct vector_fields *fields)
{
    const struct vector_row *row = fields->row;
    const char *shapes = row->operands;
    const char *kind = fields->form == II         ? "i"
                       : fields->form == FF       ? "f"
                       : fields->form & (IX | MX) ? "x"
                       : row->traits & REDUCES    ? "s"
                       : shapes[2] == 'm'         ? "m"
                                                  : "v";
    bool multiplier_first = row->traits & OLD && !(row->traits & PERMUTES);
    add_register(operands, shapes[0], fields->vd);
    if (!multiplier_first)
        add_register(operands, shapes[1], fields->vs2);
    if (shapes[2] != '-' && fields->form == II)
        words_print(operands, "%d", fields->constant);
    else if (shapes[2] != '-')
        add_register(operands, *kind, fields->vs1);
    if (multiplier_first)
        add_register(operands, shapes[1], fields->vs2);
    if (shapes[2] == '-')
        return format_text("%s%s", row->name, strchr(row->name, '_') ? "" : ".v");
    return format_text("%s.%s%s%s", row->name, shapes[1] == '-' ? "" : (char[]){shapes[1], 0}, kind,
                       row->traits & TAKES_V0 && fields->uses_v0 ? "m" : "");
}

static char *add_vector_operands(struct words *operands, const struct decoded *decoded)
{
    struct vector_fields fields;
    vector_decode(decoded->bits, &fields);
    char *name = fields.row ? add_vector_arithmetic(operands, &fields) : add_vector_access(operands, decoded, &fields);
    if (fields.uses_v0)
        words_add(operands, fields.row && fields.row->traits & TAKES_V0 ? "v0" : "v0.t");
    return name;
}

static void add_operands(struct words *operands, const struct decoded *decoded, const struct livesim_uop *described)
{
    enum {
        WITH_CONSTANT = 0x13,
        WORD_WITH_CONSTANT = 0x1b,
        CACHE_BLOCK = 0x0f,
        ATOMIC = 0x2f,
        FLOAT = 0x53,
        SYSTEM = 0x73,
        CONSTANT_FIELD = 0xfff00000,
        SHIFT_BITS = 63
    };
    const struct form *form = &forms[decoded->opcode];
    unsigned major = form->match & 0x7f, fixed = form->mask & CONSTANT_FIELD;
    add_register(operands, form->registers[0], decoded->rd);
    bool is_of_block = major == CACHE_BLOCK && form->registers[1] == 'x', has_csr = major == SYSTEM && !fixed;
    if (described->loads || described->stores || described->prefetch || is_of_block || decoded->opcode == OP_jalr) {
        add_register(operands, form->registers[2], decoded->rs2);
        add_address(operands, decoded, major != ATOMIC && !is_of_block,
                    described->prefetch ? prefetch_offset(decoded) : decoded->immediate);
        return;
    }
    if (has_csr)
        words_print(operands, "%#x", decoded->immediate & 0xfff);
    add_register(operands, form->registers[1], decoded->rs1);
    add_register(operands, form->registers[2], decoded->rs2);
    add_register(operands, form->registers[3], decoded->rs3);
    if ((has_csr || major == FLOAT || decoded->opcode == OP_vsetivli) && form->registers[1] == '-')
        words_print(operands, "%u", decoded->rs1);
    if (decoded->opcode == OP_vsetvli || decoded->opcode == OP_vsetivli)
        add_vector_type(operands, decoded->immediate & (decoded->opcode == OP_vsetvli ? 0x7ff : 0x3ff));
    else if (described->branch)
        words_print(operands, "%#lx", decode_target(decoded, described->pc));
    else if (described->idiom == LIVESIM_IDIOM_UPPER)
        words_print(operands, "0x%x", (uint32_t)decoded->immediate >> 12);
    else if ((major == WITH_CONSTANT || major == WORD_WITH_CONSTANT) && fixed != CONSTANT_FIELD)
        words_print(operands, fixed ? "0x%x" : "%d", fixed ? decoded->immediate & SHIFT_BITS : decoded->immediate);
}

static const char *kind_of(const struct livesim_uop *instruction, struct words *operands)
{
    static const char *const operations[LIVESIM_OPERATIONS] = {"integer",   "multiply", "divide", "fadd",
                                                               "fmultiply", "fdivide",  "load",   "store",
                                                               "atomic",    "branch",   "fence",  "system"},
                             *const branches[] = {NULL,    "branch", "jump", "call", "jump.indirect", "call.indirect",
                                                  "return"};
    for (size_t i = 0; i < sizeof instruction->destinations && instruction->destinations[i]; i++)
        words_print(operands, "=r%u", instruction->destinations[i]);
    for (size_t i = 0; i < sizeof instruction->sources && instruction->sources[i]; i++)
        words_print(operands, "r%u", instruction->sources[i]);
    return instruction->branch ? branches[instruction->branch] : operations[instruction->operation];
}

struct disassembly disassemble(struct guest_memory *code, const struct livesim_uop *instruction)
{
    struct disassembly result;
    struct decoded decoded = {0};
    struct words operands = {0};
    struct listed listed = {0};
    bool is_known = code && (code->look_up ? code->look_up(code, instruction->pc, &listed)
                                           : decode_from(code, instruction->pc, &decoded) == STOP_NONE);
    if (is_known && code->look_up) {
        const struct decoder *decoder = decoder_open(listed.isa, &(struct error){0});
        uint32_t bits;
        if (decoder && decoder->print && decoder->print(&listed, result.text, sizeof result.text))
            return result;
        memcpy(&bits, listed.bytes, sizeof bits);
        is_known = listed.isa == ISA_RISCV && decode(bits, &decoded);
    }
    char *vector_name = is_known && is_vector(&decoded) ? add_vector_operands(&operands, &decoded) : NULL;
    if (is_known && !vector_name) {
        struct livesim_uop described = decode_describe(&decoded, instruction->pc);
        add_operands(&operands, &decoded, &described);
    }
    const char *name = vector_name ? vector_name
                       : is_known  ? forms[decoded.opcode].name
                                   : kind_of(instruction, &operands);
    char *list = words_join(&operands, ", ");
    snprintf(result.text, sizeof result.text, "%s%s%s", name, *list ? " " : "", list);
    for (char *letter = result.text; (letter = strchr(letter, '_'));)
        *letter = '.';
    free(list);
    free(vector_name);
    words_free(&operands);
    return result;
}
