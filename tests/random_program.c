#include "tests/random_program.h"

#include "base/allocate.h"
#include "base/random.h"

enum { ROUNDS = 2, DATA_BYTES = 2048 };

struct writer {
    struct random random;
    struct random_program *program;
    struct buffer *out;
    unsigned log, data, spare; /* registers that the steps leave alone */
};

static unsigned below(struct writer *writer, unsigned limit)
{
    return (unsigned)random_below(&writer->random, limit);
}

#define PICK(writer, ...)                                                                 \
    ({                                                                                    \
        static const __typeof__(((void)0, FIRST(__VA_ARGS__))) choices[] = {__VA_ARGS__}; \
        choices[below(writer, COUNT_OF(choices))];                                        \
    })
#define FIRST(first, ...) first

static uint64_t edge_integer(struct writer *writer)
{
    uint64_t noise = random_next(&writer->random),
             near = (1UL << PICK(writer, 0, 1, 5, 6, 24, 31, 32, 53, 63)) + below(writer, 5) - 2;
    uint64_t value = below(writer, 2) ? near : noise >> below(writer, 64);
    return below(writer, 3) ? value : -value;
}

/* Exponents at the ends of the range and where integers and singles end; fractions that tie or nearly carry. */
static uint64_t edge_float(struct writer *writer, bool single)
{
    int fraction_bits = single ? 23 : 52, top = single ? 255 : 2047, bias = top / 2;
    const int exponents[] = {0,
                             0,
                             1,
                             2,
                             top,
                             top,
                             top - 1,
                             bias / 2,
                             bias / 2 + 1,
                             bias + bias / 2 + 1,
                             bias - 2,
                             bias - 1,
                             bias - 1,
                             bias,
                             bias,
                             bias + 1,
                             bias + 23,
                             bias + 30,
                             bias + 31,
                             bias + 32,
                             bias + 52,
                             bias + 62,
                             bias + 63,
                             bias + 64,
                             bias - fraction_bits - 1,
                             bias - 126,
                             bias - 127,
                             bias + 127,
                             single ? 3 : bias - 150};
    uint64_t exponent =
        below(writer, 4) ? (uint64_t)exponents[below(writer, COUNT_OF(exponents))] : bias - 8 + below(writer, 24);
    uint64_t ones = (1UL << fraction_bits) - 1, bit = 1UL << below(writer, (unsigned)fraction_bits),
             noise = random_next(&writer->random);
    const uint64_t fractions[] = {0,     0,     0,           1, ones, ones - 1, bit, -bit, bit - 1, ones / 2 + 1,
                                  noise, noise, noise & -bit};
    uint64_t bits = ((uint64_t)below(writer, 2) * (top + 1) + exponent) << fraction_bits |
                    (fractions[below(writer, COUNT_OF(fractions))] & ones);
    return single && below(writer, 30) ? bits | 0xffffffff00000000 : bits;
}

/* Often one of the eight that compressed instructions can name. */
static unsigned any_register(struct writer *writer)
{
    return below(writer, 2) ? 8 + below(writer, 8) : below(writer, 32);
}

static unsigned free_register(struct writer *writer)
{
    unsigned number;
    do
        number = any_register(writer);
    while (number == writer->log || number == writer->data || number == writer->spare);
    return number;
}

static unsigned integer_operand(struct writer *writer)
{
    unsigned number = free_register(writer);
    if (below(writer, 3))
        buffer_print(writer->out, "li x%u, %#lx\n", number, edge_integer(writer));
    return number;
}

static unsigned float_operand(struct writer *writer, char format)
{
    unsigned number = any_register(writer);
    if (below(writer, 5))
        buffer_print(writer->out, "li x%u, %#lx\nfmv.d.x f%u, x%u\n", writer->spare, edge_float(writer, format == 's'),
                     number, writer->spare);
    return number;
}

static int immediate(struct writer *writer)
{
    return below(writer, 2) ? (int)below(writer, 64) - 32 : ((int)below(writer, 4096) - 2048) & -PICK(writer, 1, 4, 16);
}

static void record(struct writer *writer, char file, unsigned result)
{
    unsigned log = writer->log, spare = writer->spare;
    buffer_print(writer->out,
                 "%ssd %c%u, 0(x%u)\nfrflags x%u\nsw x%u, 8(x%u)\nli x%u, %zu\nsw x%u, 12(x%u)\naddi x%u, x%u, 16\n",
                 file == 'f' ? "f" : "", file, result, log, spare, spare, log, spare, writer->program->steps.count - 1,
                 spare, log, log, log);
}

#define STEP(writer, file, result, ...)                                               \
    do {                                                                              \
        char *step = format_text(__VA_ARGS__);                                        \
        APPEND((writer)->program->steps.items, (writer)->program->steps.count, step); \
        buffer_print((writer)->out, "%s\n", step);                                    \
        record(writer, file, result);                                                 \
    } while (0)

static void bits_step(struct writer *writer, unsigned result, unsigned a, unsigned b)
{
    bool of_word = below(writer, 8) == 0;
    switch (below(writer, 4)) {
    case 0:
        STEP(writer, 'x', result, "%s x%u, x%u, %u",
             of_word ? "roriw" : PICK(writer, "slli.uw", "rori", "bclri", "bexti", "binvi", "bseti"), result, a,
             below(writer, of_word ? 32 : 64));
        break;
    case 1:
        STEP(writer, 'x', result, "%s x%u, x%u",
             PICK(writer, "clz", "clzw", "ctz", "cpop", "cpopw", "sext.b", "sext.h", "zext.h", "orc.b", "rev8"), result,
             a);
        break;
    default:
        STEP(writer, 'x', result, "%s x%u, x%u, x%u",
             PICK(writer, "add.uw", "sh1add", "sh2add", "sh3add", "sh1add.uw", "sh2add.uw", "sh3add.uw", "andn", "orn",
                  "xnor", "max", "maxu", "min", "minu", "rol", "rolw", "ror", "rorw", "bclr", "bext", "binv", "bset"),
             result, a, b);
    }
}

static void integer_step(struct writer *writer)
{
    unsigned a = integer_operand(writer), b = integer_operand(writer),
             result = below(writer, 2) ? a : free_register(writer);
    switch (below(writer, 11)) {
    case 8 ... 10: bits_step(writer, result, a, b); break;
    case 0:
        STEP(writer, 'x', result, "%s x%u, x%u, %d",
             PICK(writer, "addi", "addi", "addiw", "slti", "sltiu", "xori", "ori", "andi"), result, a,
             immediate(writer));
        break;
    case 1:
        STEP(writer, 'x', result, "%s x%u, x%u, %u", PICK(writer, "slli", "srli", "srai"), result, a,
             below(writer, 64));
        break;
    case 2:
        STEP(writer, 'x', result, "%s x%u, x%u, %u", PICK(writer, "slliw", "srliw", "sraiw"), result, a,
             below(writer, 32));
        break;
    case 3:
        STEP(writer, 'x', result, "%s x%u, %u", PICK(writer, "lui", "auipc"), result,
             (unsigned)edge_integer(writer) & 0xfffff);
        break;
    default:
        STEP(writer, 'x', result, "%s x%u, x%u, x%u",
             PICK(writer, "add", "sub", "sll", "slt", "sltu", "xor", "srl", "sra", "or", "and", "addw", "subw", "sllw",
                  "srlw", "sraw", "mul", "mulh", "mulhsu", "mulhu", "div", "divu", "rem", "remu", "mulw", "divw",
                  "divuw", "remw", "remuw"),
             result, a, b);
    }
}

static void memory_step(struct writer *writer)
{
    unsigned value = integer_operand(writer), result = free_register(writer), base = writer->data;
    /* Mostly near each other so that loads see stores, and sometimes misaligned or across a page. */
    int offset = below(writer, 3) ? (int)below(writer, 64) * PICK(writer, 1, 4, 8) : (int)below(writer, 24) - 12;
    unsigned real = float_operand(writer, 'd');
    switch (below(writer, 4)) {
    case 0:
        STEP(writer, 'x', result, "%s x%u, %d(x%u)", PICK(writer, "lb", "lh", "lw", "ld", "lbu", "lhu", "lwu"), result,
             offset, base);
        break;
    case 1:
        STEP(writer, 'f', real, "%s f%u, %d(x%u)", PICK(writer, "flw", "fld", "fsw", "fsd"), real, offset, base);
        break;
    case 2:
        STEP(writer, 'x', result, "%s x%u, %d(x%u)\nld x%u, %d(x%u)", PICK(writer, "sb", "sh", "sw", "sd"), value,
             offset, base, result, offset, base);
        break;
    default:
        if (result)
            STEP(writer, 'x', result, "addi x%u, x%u, %d\nld x%u, 8(x%u)", result, base, offset, result, result);
    }
}

static void atomic_step(struct writer *writer)
{
    unsigned value = integer_operand(writer), result = below(writer, 4) ? free_register(writer) : value,
             base = writer->spare;
    char size = PICK(writer, 'w', 'd');
    buffer_print(writer->out, "addi x%u, x%u, %u\n", base, writer->data,
                 8 * below(writer, 4) + (size == 'w' ? 4 * below(writer, 2) : 0));
    if (below(writer, 4))
        STEP(writer, 'x', result, "amo%s.%c x%u, x%u, (x%u)",
             PICK(writer, "swap", "add", "xor", "and", "or", "min", "max", "minu", "maxu"), size, result, value, base);
    else if (below(writer, 4))
        STEP(writer, 'x', result, "lr.%c x%u, (x%u)\nsc.%c x%u, x%u, (x%u)", size, free_register(writer), base, size,
             result, value, base);
    else
        STEP(writer, 'x', result, "fence\nsc.%c x%u, x%u, (x%u)", size, result, value, base);
}

static void float_step(struct writer *writer)
{
    char format = PICK(writer, 's', 'd'), other = format == 's' ? 'd' : 's', whole = format == 's' ? 'w' : 'd';
    unsigned a = float_operand(writer, format), b = below(writer, 8) ? float_operand(writer, format) : a,
             c = float_operand(writer, format);
    unsigned real = below(writer, 3) ? any_register(writer) : b, integer = free_register(writer);
    const char *mode = below(writer, 2) ? "dyn" : PICK(writer, "rne", "rtz", "rdn", "rup", "rmm"),
               *type = PICK(writer, "w", "wu", "l", "lu");
    /* The assembler takes no rounding mode for a conversion that is always exact. */
    bool exact = format == 'd' && type[0] == 'w';
    if (below(writer, 4))
        buffer_print(writer->out, below(writer, 2) ? "fsflags x0\n" : "fsflagsi 1\n");
    switch (below(writer, 14)) {
    case 0: STEP(writer, 'f', real, "fsqrt.%c f%u, f%u, %s", format, real, a, mode); break;
    case 1:
        STEP(writer, 'f', real, "%s.%c f%u, f%u, f%u", PICK(writer, "fsgnj", "fsgnjn", "fsgnjx", "fmin", "fmax"),
             format, real, a, b);
        break;
    case 2:
        STEP(writer, 'x', integer, "%s.%c x%u, f%u, f%u", PICK(writer, "feq", "flt", "fle"), format, integer, a, b);
        break;
    case 3:
        STEP(writer, 'x', integer,
             below(writer, 2) ? "fclass.%1$c x%3$u, f%4$u # %2$c" : "fmv.x.%2$c x%3$u, f%4$u # %1$c", format, whole,
             integer, a);
        break;
    case 4: STEP(writer, 'f', real, "fmv.%c.x f%u, x%u", whole, real, integer_operand(writer)); break;
    case 5:
    case 6: STEP(writer, 'x', integer, "fcvt.%s.%c x%u, f%u, %s", type, format, integer, a, mode); break;
    case 7:
        STEP(writer, 'f', real, "fcvt.%c.%s f%u, x%u%s%s", format, type, real, integer_operand(writer),
             exact ? "" : ", ", exact ? "" : mode);
        break;
    case 8:
        STEP(writer, 'f', real, "fcvt.%c.%c f%u, f%u%s%s", other, format, real, a, other == 'd' ? "" : ", ",
             other == 'd' ? "" : mode);
        break;
    case 9:
    case 10:
        STEP(writer, 'f', real, "%s.%c f%u, f%u, f%u, f%u, %s", PICK(writer, "fmadd", "fmsub", "fnmadd", "fnmsub"),
             format, real, a, b, c, mode);
        break;
    default:
        STEP(writer, 'f', real, "%s.%c f%u, f%u, f%u, %s", PICK(writer, "fadd", "fsub", "fmul", "fdiv"), format, real,
             a, b, mode);
    }
}

static void control_register_step(struct writer *writer)
{
    unsigned result = free_register(writer), value = integer_operand(writer);
    const char *operation = PICK(writer, "csrrw", "csrrs", "csrrc"), *name = PICK(writer, "fflags", "frm", "fcsr");
    if (below(writer, 2))
        STEP(writer, 'x', result, "%s x%u, %s, x%u", operation, result, name, value);
    else
        STEP(writer, 'x', result, "%si x%u, %s, %u", operation, result, name, below(writer, 32));
    STEP(writer, 'x', result, "frcsr x%u", result);
    STEP(writer, 'x', result, "fsrmi %u\nfrrm x%u", below(writer, 2) * below(writer, 5), result);
}

static void branch_step(struct writer *writer)
{
    unsigned a = integer_operand(writer), b = below(writer, 3) ? integer_operand(writer) : 0,
             link = below(writer, 2) ? 1 : free_register(writer);
    link = link == writer->log || link == writer->data ? 0 : link;
    if (below(writer, 3))
        buffer_print(writer->out, "%s x%u, x%u, 1f\n", PICK(writer, "beq", "bne", "blt", "bge", "bltu", "bgeu"), a, b);
    else if (below(writer, 2))
        buffer_print(writer->out, "jal x%u, 1f\n", link);
    else
        buffer_print(writer->out, "lla x%1$u, 1f - %2$u + %3$u\njalr x%4$u, %2$u(x%1$u)\n", writer->spare,
                     8 * below(writer, 2), below(writer, 2), link);
    for (unsigned skipped = 1 + below(writer, 4); skipped > 0; skipped--)
        integer_step(writer);
    STEP(writer, 'x', link, "1: mv x%u, x%u", link, link);
}

void random_program_create(struct random_program *program, uint64_t seed, unsigned steps)
{
    static void (*const kinds[])(struct writer *) = {
        integer_step, integer_step, integer_step, memory_step, atomic_step, branch_step, control_register_step,
        float_step,   float_step,   float_step,   float_step,  float_step,  float_step,  float_step};
    *program = (struct random_program){0};
    struct writer writer = {.random = random_seeded(seed, RANDOM_TESTS), .program = program, .out = &program->source};
    writer.data = seed % 3 == 0 ? 2 : free_register(&writer);
    writer.log = free_register(&writer);
    writer.spare = free_register(&writer);
    buffer_print(writer.out, ".option norelax\n.globl _start\n_start:\n");
    for (unsigned number = 1; number < 32; number++)
        buffer_print(writer.out, "li x%u, %#lx\n", number, edge_integer(&writer));
    buffer_print(writer.out, "lla x%u, log\nlla x%u, data + 4096\nagain:\n", writer.log, writer.data);
    while (program->steps.count < steps)
        kinds[below(&writer, COUNT_OF(kinds))](&writer);
    /* The second round runs code that is already translated and linked. */
    buffer_print(
        writer.out,
        "lw x%2$u, %4$d(x%3$u)\naddi x%2$u, x%2$u, 1\nsw x%2$u, %4$d(x%3$u)\naddi x%2$u, x%2$u, -%5$d\nbeqz x%2$u, "
        "1f\njump again, x%2$u\n"
        "1: mv a2, x%1$u\nlla a1, log\nsub a2, a2, a1\nli a0, 1\nli a7, 64\necall\nli a0, 0\nli a7, 93\necall\n"
        ".bss\n.balign 4096\ndata: .zero 8192\nlog: .zero %6$zu\n",
        writer.log, writer.spare, writer.data, -DATA_BYTES, ROUNDS,
        ROUNDS * program->steps.count * sizeof(struct record));
}
