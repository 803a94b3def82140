/* Which vector instructions are legal, where their operands lie, and what timing is told of them. */
#include "base/allocate.h"
#include "core/emulation/riscv/vector/vector.h"

const struct vector_row vector_rows[] = {
#define VECTOR(name, funct6, forms, selector, operands, traits, operation, ...) \
    {#name, funct6, forms, selector, operands, traits, LIVESIM_OPERATION_##operation},
#include "core/emulation/riscv/vector/arithmetic.def"
#undef VECTOR
};

enum { MAJOR_STORE = 0x27, MAJOR_ARITHMETIC = 0x57, TAIL_AGNOSTIC = 0x40, MASK_AGNOSTIC = 0x80 };

static bool matches(const struct vector_row *row, const struct vector_fields *fields)
{
    return row->forms & fields->form && (row->operands[2] != '-' || fields->vs1 == row->selector) &&
           (row->operands[1] != '-' || fields->vs2 == 0) &&
           (fields->uses_v0 ? !(row->traits & UNMASKED) : (row->traits & NEEDS_V0) != NEEDS_V0);
}

static bool decode_arithmetic(uint32_t bits, struct vector_fields *fields)
{
    fields->form = (uint8_t)(1 << (bits >> 12 & 7));
    for (const struct vector_row *row = vector_rows; row < vector_rows + COUNT_OF(vector_rows); row++) {
        if (row->funct6 != bits >> 26 || !matches(row, fields))
            continue;
        fields->row = row;
        fields->constant =
            (int8_t)(row->traits & UNSIGNED ? fields->vs1 + (row->traits & PLUS_32 ? 32 : 0) : (fields->vs1 ^ 16) - 16);
        fields->count = row->operands[0] == 'r' ? row->selector + 1 : 1;
        return true;
    }
    return false;
}

static bool decode_access(uint32_t bits, struct vector_fields *fields)
{
    unsigned width_code = bits >> 12 & 7;
    fields->stores = (bits & 0x7f) == MAJOR_STORE;
    fields->addressing = bits >> 26 & 3;
    fields->variant = fields->addressing == UNIT_STRIDE ? fields->vs2 : ORDINARY;
    fields->width = width_code & 3;
    fields->count = (uint8_t)((bits >> 29) + 1);
    if ((width_code && width_code < 5) || bits >> 28 & 1)
        return false;
    switch (fields->variant) {
    case ORDINARY: return true;
    case FIRST_MAY_FAULT: return !fields->stores;
    case MASK_BYTES: return !fields->uses_v0 && !fields->width && fields->count == 1;
    case WHOLE_REGISTERS:
        return !fields->uses_v0 && !(fields->count & (fields->count - 1)) && !(fields->stores && fields->width);
    default: return false;
    }
}

bool vector_decode(uint32_t bits, struct vector_fields *fields)
{
    *fields = (struct vector_fields){
        .vd = bits >> 7 & 31, .vs1 = bits >> 15 & 31, .vs2 = bits >> 20 & 31, .uses_v0 = !(bits >> 25 & 1)};
    return ((bits & 0x7f) == MAJOR_ARITHMETIC ? decode_arithmetic : decode_access)(bits, fields);
}

struct operand {
    enum { ABSENT, SCALAR, ELEMENT, MASK, GROUP } kind;
    unsigned name;   /* as plugins know it */
    int width, size; /* logarithms: of the bytes in an element, and of the registers in a field, which may be -3 */
    unsigned fields;
};

/* The first is the destination, or the data of a store. */
enum { OPERANDS = 3 };

static struct operand scalar(unsigned name)
{
    return (struct operand){.kind = name ? SCALAR : ABSENT, .name = name, .fields = 1};
}

static struct operand operand_of(char shape, unsigned number, int width, int size)
{
    unsigned name = LIVESIM_FIRST_VECTOR_REGISTER + number;
    int own = width_of(shape, width);
    switch (shape) {
    case '-': return scalar(0);
    case 'x': return scalar(number);
    case 'f': return scalar(LIVESIM_FIRST_FLOAT_REGISTER + number);
    case 'm': return (struct operand){MASK, name, -3, 0, 1};
    case 's':
    case 'S': return (struct operand){ELEMENT, name, own, 0, 1};
    default: return (struct operand){GROUP, name, own, size + own - width, 1};
    }
}

static unsigned registers_of(const struct operand *operand)
{
    return operand->fields << (operand->size > 0 ? operand->size : 0);
}

static void find_operands(const struct vector_fields *fields, uint64_t vtype, struct operand *operands)
{
    int width = vtype >> 3 & 3, size = (int)((vtype & 7) ^ 4) - 4, whole = __builtin_ctz(fields->count);
    if (fields->row) {
        const char *shapes = fields->row->operands;
        size = shapes[0] == 'r' ? whole : size;
        operands[0] = operand_of(shapes[0], fields->vd, width, size);
        operands[1] = operand_of(shapes[1], fields->vs2, width, size);
        operands[2] = operand_of(fields->form & (IV | FV | MV) ? shapes[2]
                                 : fields->form == FF          ? 'f'
                                 : fields->form == II          ? '-'
                                                               : 'x',
                                 fields->vs1, width, size);
        return;
    }
    int coded_size = fields->variant == WHOLE_REGISTERS ? whole
                     : fields->variant == MASK_BYTES    ? 0
                                                        : size + fields->width - width;
    operands[0] = is_indexed(fields) ? operand_of('v', fields->vd, width, size)
                                     : operand_of('v', fields->vd, fields->width, coded_size);
    operands[0].fields = fields->variant == WHOLE_REGISTERS ? 1 : fields->count;
    operands[1] = scalar(fields->vs1);
    operands[2] = is_indexed(fields) ? operand_of('v', fields->vs2, fields->width, coded_size)
                                     : scalar(fields->addressing == STRIDED ? fields->vs2 : 0);
}

static bool fits(const struct operand *operand)
{
    unsigned number = operand->name - LIVESIM_FIRST_VECTOR_REGISTER, registers = registers_of(operand);
    return operand->kind != GROUP || (operand->size >= -3 && registers <= 8 && number + registers <= VECTOR_REGISTERS &&
                                      number % (registers / operand->fields) == 0);
}

/* The manual allows an overlap only where going through the elements in order reads each before it is overwritten. */
static bool may_share(const struct operand *result, const struct operand *source, bool apart)
{
    unsigned result_end = result->name + registers_of(result), source_end = source->name + registers_of(source);
    if (result->kind < MASK || source->kind < MASK || result->name >= source_end || source->name >= result_end)
        return true;
    if (apart || result->width == source->width)
        return !apart;
    return result->width < source->width ? result->name == source->name
                                         : source->kind == GROUP && source->size >= 0 && result_end == source_end;
}

static bool is_legal(const struct vector_fields *fields, const struct operand *operands)
{
    const struct operand mask = operand_of(fields->uses_v0 ? 'm' : '-', 0, 0, 0);
    bool apart = fields->row ? fields->row->traits & APART : operands[0].fields > 1;
    return fits(&operands[0]) && fits(&operands[1]) && fits(&operands[2]) &&
           (fields->stores || (may_share(operands, &operands[1], apart) && may_share(operands, &operands[2], apart) &&
                               may_share(operands, &mask, apart)));
}

static void add_source(struct livesim_uop *described, const struct operand *operand)
{
    size_t place = 0;
    while (described->sources[place])
        place++;
    described->sources[place] = (uint8_t)operand->name;
    described->vector.source_registers[place] = (uint8_t)registers_of(operand);
}

static enum livesim_vector_pattern pattern_of(const struct vector_fields *fields)
{
    if (fields->row)
        return fields->row->traits & REDUCES    ? LIVESIM_VECTOR_REDUCTION
               : fields->row->traits & PERMUTES ? LIVESIM_VECTOR_PERMUTATION
                                                : LIVESIM_VECTOR_ELEMENTWISE;
    return is_indexed(fields)              ? LIVESIM_VECTOR_INDEXED
           : fields->addressing == STRIDED ? LIVESIM_VECTOR_STRIDED
                                           : LIVESIM_VECTOR_UNIT_STRIDE;
}

/* Whole registers and first elements are moved whatever vl is. */
static void describe_states(const struct vector_fields *fields, struct livesim_uop *described)
{
    const struct vector_row *row = fields->row;
    bool is_whole = fields->variant == WHOLE_REGISTERS,
         ignores_length = is_whole || (row && (row->operands[0] == 'r' || row->operands[1] == 's'));
    described->states_read = !ignores_length << LIVESIM_STATE_VECTOR_LENGTH | !is_whole << LIVESIM_STATE_VECTOR_TYPE |
                             (row && row->traits & SCALES) << LIVESIM_STATE_FIXED_ROUNDING;
    described->states_written = (fields->variant == FIRST_MAY_FAULT) << LIVESIM_STATE_VECTOR_LENGTH;
    described->states_raised = (row && row->traits & CLIPS) << LIVESIM_STATE_SATURATION;
}

/* Without the length, and without memory operands. */
static struct livesim_uop describe(const struct vector_fields *fields, const struct operand *operands, uint64_t pc,
                                   bool keeps)
{
    const struct vector_row *row = fields->row;
    int width = operands[0].width > 0 ? operands[0].width : 0;
    for (size_t i = 1; row && i < OPERANDS; i++)
        width = operands[i].width > width ? operands[i].width : width;
    bool is_float = row && livesim_is_float(row->operation);
    struct livesim_uop described = {
        .pc = pc,
        .destinations = {fields->stores ? 0 : (uint8_t)operands[0].name},
        .operation = row              ? row->operation
                     : fields->stores ? LIVESIM_OPERATION_STORE
                                      : LIVESIM_OPERATION_LOAD,
        .length_bytes = 4,
        .is_single = is_float && width < 3,
        .is_float_move = is_float && row->traits & QUICK,
        .vector = {.element_bytes = (uint8_t)(1 << (width & 3)),
                   .pattern = pattern_of(fields),
                   .fields = (uint8_t)operands[0].fields,
                   .destination_registers = fields->stores ? 1 : (uint8_t)registers_of(operands),
                   .source_registers = {1, 1, 1, 1}}};
    describe_states(fields, &described);
    for (size_t i = 1; i < OPERANDS; i++)
        if (operands[i].kind == SCALAR)
            add_source(&described, &operands[i]);
    for (size_t i = 1; i < OPERANDS; i++)
        if (operands[i].kind > SCALAR)
            add_source(&described, &operands[i]);
    if (operands[0].kind > SCALAR && (keeps || fields->stores || (row && row->traits & OLD)))
        add_source(&described, operands);
    if (fields->uses_v0)
        add_source(&described, &(struct operand){MASK, LIVESIM_FIRST_VECTOR_REGISTER, 0, 0, 1});
    return described;
}

/* The tail of a mask is always agnostic. One element, or a part of a register, always leaves a tail. */
static unsigned kept_below(const struct vector_site *site, const struct operand *result)
{
    const struct vector_fields *fields = &site->fields;
    const struct vector_row *row = fields->row;
    bool is_masked = fields->uses_v0 && !(row && row->traits & (TAKES_V0 | REDUCES));
    if (is_masked && !(site->vtype & MASK_AGNOSTIC))
        return UINT16_MAX;
    if (site->vtype & TAIL_AGNOSTIC || result->kind == MASK || fields->variant == MASK_BYTES ||
        fields->variant == WHOLE_REGISTERS || (row && row->operands[0] == 'r'))
        return 0;
    bool packs = row && row->operands[2] == 'm';
    return result->kind == ELEMENT || result->size < 0 || packs ? UINT16_MAX : site->capacity;
}

static void find_length(struct vector_site *site, const struct vector_state *vector)
{
    const struct vector_fields *fields = &site->fields;
    const char *shapes = fields->row ? fields->row->operands : "vv";
    site->counts_bytes = fields->variant == MASK_BYTES || (shapes[1] == 'm' && shapes[0] != 'v');
    if (fields->variant == WHOLE_REGISTERS || shapes[0] == 'r')
        site->fixed_length = (uint16_t)(fields->count * vector_register_bytes(vector) >> site->width);
    else
        site->fixed_length = shapes[1] == 's' || (shapes[0] == 's' && shapes[1] == '-');
}

struct vector_site vector_site_of(uint32_t bits, uint64_t pc)
{
    struct vector_site site = {.vtype = UINT64_MAX, .described[0].pc = pc};
    vector_decode(bits, &site.fields);
    return site;
}

bool vector_prepare(struct vector_site *site, const struct vector_state *vector)
{
    const struct vector_fields *fields = &site->fields;
    const struct vector_row *row = fields->row;
    struct operand operands[OPERANDS];
    int width = vector->vtype >> 3 & 3;
    find_operands(fields, vector->vtype, operands);
    if ((vector->vtype == VTYPE_ILLEGAL && fields->variant != WHOLE_REGISTERS) ||
        (row && !has_width(row->operands, row->forms, row->traits, width)) || !is_legal(fields, operands))
        return false;
    site->vtype = vector->vtype;
    site->kernel = row ? vector_kernels[row - vector_rows] : NULL;
    site->width = (uint8_t)(row ? width : operands[0].width);
    site->registers = (uint8_t)(registers_of(operands) / operands[0].fields);
    site->capacity = (uint16_t)vector_capacity(vector, vector->vtype);
    find_length(site, vector);
    site->is_contiguous = fields->addressing == UNIT_STRIDE && !fields->uses_v0 && operands[0].fields == 1;
    site->kept_below = (uint16_t)kept_below(site, operands);
    for (size_t keeps = 0; keeps < COUNT_OF(site->described); keeps++)
        site->described[keeps] = describe(fields, operands, site->described[0].pc, keeps);
    return true;
}

void vector_describe(const struct vector_site *site, const struct vector_state *vector, const struct vector_runs *runs,
                     struct livesim_uop *described)
{
    *described = site->described[vector->vl < site->kept_below];
    described->vector.length = (uint16_t)vector_length(site, vector);
    if (!runs)
        return;
    if (!runs->count) {
        described->operation = LIVESIM_OPERATION_INTEGER;
        return;
    }
    *(site->fields.stores ? &described->stores : &described->loads) = (uint16_t)runs->count;
    described->access_bytes = (uint8_t)(1U << (31 - __builtin_clz(runs->shortest_bytes)));
}

struct livesim_uop vector_describe_statically(uint32_t bits, uint64_t pc)
{
    enum { WORDS = 2 << 3 };
    struct vector_fields fields;
    struct operand operands[OPERANDS];
    vector_decode(bits, &fields);
    find_operands(&fields, WORDS, operands);
    for (size_t i = 0; i < OPERANDS; i++)
        operands[i].size = 0, operands[i].fields = 1;
    struct livesim_uop described = describe(&fields, operands, pc, false);
    described.vector.length = 1;
    if (!fields.row) {
        *(fields.stores ? &described.stores : &described.loads) = 1;
        described.access_bytes = (uint8_t)(1 << operands[0].width);
    }
    return described;
}
