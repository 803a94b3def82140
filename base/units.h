/* Quantities as people write them. Letter case and a space before the unit do not matter. An error says what is wrong
 * with the text; the caller adds where it stood. */
#pragma once

#include "base/error.h"

#include <stdint.h>

enum unit {
    UNIT_COUNT,   /* instructions and the like: K, M, G are powers of 1000 */
    UNIT_ENTRIES, /* table sizes: K, M, G are powers of 1024 */
    UNIT_BYTES,   /* K, KB and KiB are all 1024 */
    UNIT_CYCLES,
    UNIT_HERTZ,
    UNIT_NANOMETRES,
    UNIT_PLAIN,
};

bool parse_real(const char *text, enum unit unit, double *value, struct error *error);
bool parse_whole(const char *text, enum unit unit, uint64_t *value, struct error *error);
/* "2%" and "0.02" both give 0.02. */
bool parse_fraction(const char *text, double *value, struct error *error);
bool parse_boolean(const char *text, bool *value, struct error *error);

/* Returned by value, so that `short_text(...).text` can be an argument to printf. */
struct short_text {
    char text[40];
};

/* Exact, in the largest unit that divides it: "32 KiB", "2K", "3.5 GHz". */
struct short_text format_exact(double value, enum unit unit);
/* Three figures, for people: "9.52 G", "4.1 MB". Multiples are powers of 1000. */
struct short_text format_rounded(double value, const char *unit);
