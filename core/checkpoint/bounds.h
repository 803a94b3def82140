/* A region of interest. It begins `skip` instructions after the program first comes to one of its starts, or after the
 * first instruction if it has none. It ends before the first stop that is then met, or after `limit` instructions. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/linux/program.h"

struct bounds {
    struct addresses starts, stops;
    uint64_t skip, limit; /* a limit of 0 is none */
    uint64_t warmup;      /* so many of those that are skipped warm the machine, if that is more than a lead */
};

/* Sets the starts and stops. Each is a function's name, or else NULL for the markers in the executable if `marked`. */
bool bounds_find(struct bounds *bounds, const struct program *program, const char *start, const char *stop, bool marked,
                 struct error *error);

static inline uint64_t bounds_end(const struct bounds *bounds, uint64_t first_instruction)
{
    return bounds->limit ? first_instruction + bounds->limit : INT64_MAX;
}

void bounds_encode(const struct bounds *bounds, struct buffer *out);
void bounds_decode(struct bounds *bounds, struct reader *in);
