/* IEEE 754 arithmetic as RISC-V defines it, in integers alone: five rounding modes, tininess after rounding, and one
 * canonical NaN. Values are their bits, a single in the low half. Each function adds to `*flags`. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum format { SINGLE, DOUBLE };
enum rounding { ROUND_NEAREST_EVEN, ROUND_TO_ZERO, ROUND_DOWN, ROUND_UP, ROUND_NEAREST_AWAY, ROUND_DYNAMIC = 7 };
enum { FLAG_INEXACT = 1, FLAG_UNDERFLOW = 2, FLAG_OVERFLOW = 4, FLAG_DIVIDE_BY_ZERO = 8, FLAG_INVALID = 16 };
enum order { ORDER_LESS, ORDER_EQUAL, ORDER_GREATER, ORDER_NONE };
enum comparison { QUIET, SIGNALLING };

#define S_SIGN (1UL << 31)
#define D_SIGN (1UL << 63)
#define S_CANONICAL_NAN 0x7fc00000UL
/* A single in a 64-bit register has ones above it; without them it counts as NaN. */
#define NAN_BOX 0xffffffff00000000UL

uint64_t soft_add(enum format format, uint64_t a, uint64_t b, enum rounding rounding, uint32_t *flags);
uint64_t soft_multiply(enum format format, uint64_t a, uint64_t b, enum rounding rounding, uint32_t *flags);
uint64_t soft_divide(enum format format, uint64_t a, uint64_t b, enum rounding rounding, uint32_t *flags);
uint64_t soft_root(enum format format, uint64_t a, enum rounding rounding, uint32_t *flags);
/* a * b + c, rounded once. */
uint64_t soft_fused(enum format format, uint64_t a, uint64_t b, uint64_t c, enum rounding rounding, uint32_t *flags);

uint64_t soft_convert(enum format to, enum format from, uint64_t a, enum rounding rounding, uint32_t *flags);
uint64_t soft_from_integer(enum format format, __int128 integer, enum rounding rounding, uint32_t *flags);
/* Saturates at `lowest` and `highest`. */
uint64_t soft_to_integer(enum format format, uint64_t a, int64_t lowest, uint64_t highest, enum rounding rounding,
                         uint32_t *flags);

enum order soft_compare(enum format format, uint64_t a, uint64_t b, enum comparison comparison, uint32_t *flags);
uint64_t soft_minimum(enum format format, uint64_t a, uint64_t b, uint32_t *flags);
uint64_t soft_maximum(enum format format, uint64_t a, uint64_t b, uint32_t *flags);
uint64_t soft_classify(enum format format, uint64_t a);
