/* A long global history, with prefixes of it kept folded to the width of an index. A fold is updated from the bit that
 * enters and the bit that leaves, so its cost does not depend on its length. */
#pragma once

#include <livesim/plugin.h>
#include <math.h>

enum { LONGEST_HISTORY = 4000, HISTORY_ROOM = 4096, MOST_FOLDS = 64, FOLD_LANES = 4 };

struct history {
    unsigned newest, fold_count;
    uint32_t folds[MOST_FOLDS], lengths[MOST_FOLDS];
    uint32_t leaving_bits[MOST_FOLDS], carry_bits[MOST_FOLDS]; /* a single bit each */
    /* The ring is stored twice over, so that looking back never wraps. */
    int8_t outcomes[2 * HISTORY_ROOM];
};

/* Returns the number of the new fold. */
static inline unsigned history_add_fold(struct history *history, unsigned length, unsigned width_bits)
{
    unsigned fold = history->fold_count++;
    history->lengths[fold] = length;
    history->leaving_bits[fold] = 1U << length % width_bits;
    history->carry_bits[fold] = 1U << width_bits;
    return fold;
}

static inline void history_push(struct history *history, bool outcome)
{
    typedef uint32_t lanes __attribute__((vector_size(FOLD_LANES * sizeof(uint32_t)), aligned(4), may_alias));
    history->newest = (history->newest - 1) % HISTORY_ROOM;
    int8_t *recent = &history->outcomes[history->newest];
    recent[0] = recent[HISTORY_ROOM] = (int8_t)-outcome;
    for (unsigned i = 0; i < history->fold_count; i += FOLD_LANES) {
        const uint32_t *length = &history->lengths[i];
        lanes leaving = {recent[length[0]], recent[length[1]], recent[length[2]], recent[length[3]]};
        lanes carry = *(lanes *)&history->carry_bits[i];
        lanes fold = (*(lanes *)&history->folds[i] << 1 | (uint32_t)outcome) ^ (leaving & *(lanes *)&history->leaving_bits[i]);
        /* The bit that was shifted out at the top comes in again at the bottom. */
        *(lanes *)&history->folds[i] = (fold & ~carry) ^ ((lanes)((fold & carry) != 0) & 1);
    }
}

/* Term `index` of a geometric series of `count` history lengths. */
static inline unsigned geometric_length(uint64_t shortest, uint64_t longest, uint64_t index, uint64_t count)
{
    double position = count > 1 ? (double)index / (double)(count - 1) : 1;
    return (unsigned)lround((double)shortest * pow((double)longest / (double)shortest, position));
}
