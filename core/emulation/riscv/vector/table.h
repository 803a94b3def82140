/* The rows of arithmetic.def as data, and the fields of a vector instruction. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A bit for each value of funct3: the manual's OPIVV, OPFVV, OPMVV, OPIVI, OPIVX, OPFVF and OPMVX. */
enum { IV = 1, FV = 2, MV = 4, II = 8, IX = 16, FF = 32, MX = 64 };

enum {
    OLD = 1,           /* the destination is an operand */
    UNSIGNED = 2,      /* its constant is */
    PLUS_32 = 4,       /* which is 32 more than its field */
    TAKES_V0 = 8,      /* v0 is an operand and no mask */
    NEEDS_V0 = 16 | 8, /* and there is no form without it */
    UNMASKED = 32,     /* there is no form with v0 */
    APART = 64,        /* the destination may not overlap any source */
    BYTES = 128,       /* a conversion whose integers may be bytes */
    REDUCES = 256,     /* this and the next give the pattern that timing is told */
    PERMUTES = 512,
    QUICK = 1024,  /* LIVESIM_FLOAT_MOVE */
    SCALES = 2048, /* it rounds as vxrm says */
    CLIPS = 4096,  /* it may set vxsat */
};

struct vector_row {
    const char *name;
    uint8_t funct6, forms, selector;
    char operands[4];
    uint16_t traits;
    uint8_t operation;
};

enum addressing { UNIT_STRIDE, INDEXED_UNORDERED, STRIDED, INDEXED_ORDERED };

/* What the field vs2 of a unit-stride access holds. */
enum { ORDINARY = 0, WHOLE_REGISTERS = 8, MASK_BYTES = 11, FIRST_MAY_FAULT = 16 };

struct vector_fields {
    const struct vector_row *row; /* NULL for a load or store */
    uint8_t vd, vs1, vs2;         /* or the scalar registers in their places; a store's data is in vd */
    bool uses_v0;
    uint8_t form;
    int8_t constant;
    /* Of a load or store. The width is that of its indices if it has any, and is the logarithm of the bytes. */
    bool stores;
    uint8_t addressing, variant, width, count; /* `count` is of fields or of whole registers */
};

/* False if the encoding is reserved whatever the type is. */
bool vector_decode(uint32_t bits, struct vector_fields *fields);

static inline bool is_indexed(const struct vector_fields *fields)
{
    return fields->addressing % 2;
}

/* The logarithm of the bytes in an element of an operand, when the current width is `width`. */
static inline int width_of(char shape, int width)
{
    switch (shape) {
    case 'w':
    case 'S': return width + 1;
    case 'h': return width - 1;
    case 'q': return width - 2;
    case 'e': return width - 3;
    case 'i': return 1;
    default: return width;
    }
}

/* No element is wider than 64 bits or narrower than 8, and no floating-point number has 8. */
static inline bool has_width(const char *operands, unsigned forms, unsigned traits, int width)
{
    return width_of(operands[0], width) <= 3 && (unsigned)width_of(operands[1], width) <= 3 &&
           (width || !(forms & (FV | FF)) || traits & BYTES);
}

extern const struct vector_row vector_rows[];
