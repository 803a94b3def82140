/* A long global history, and hashes of its most recent parts. Hardware folds a history with exclusive-or trees; a
 * multiplication spreads it as evenly, and costs the simulator far less. */
#pragma once

#include <livesim/plugin.h>
#include <math.h>

enum { LONGEST_HISTORY = 4000, HISTORY_WORDS = LONGEST_HISTORY / 64 + 1 };

struct history {
    unsigned word_count;
    uint64_t words[HISTORY_WORDS];   /* the newest outcome is the lowest bit of the first */
    uint64_t digests[HISTORY_WORDS]; /* of all the words before each */
};

/* The most recent so many outcomes. */
struct history_length {
    uint64_t word, mask, multiplier;
};

/* Each table hashes differently, so that what collides in one stays apart in the others. */
static inline uint64_t history_multiplier(uint64_t table)
{
    return 0x9e3779b97f4a7c15 + table * 0x2545f4914f6cdd1e;
}

static inline struct history_length history_add_length(struct history *history, unsigned outcomes, uint64_t table)
{
    if (history->word_count <= outcomes / 64)
        history->word_count = outcomes / 64 + 1;
    return (struct history_length){outcomes / 64, (1UL << outcomes % 64) - 1, history_multiplier(table)};
}

static inline void history_push(struct history *history, bool outcome)
{
    uint64_t carry = outcome, digest = 0;
    for (unsigned i = 0, count = history->word_count; i < count; i++) {
        uint64_t old = history->words[i], word = old << 1 | carry;
        history->words[i] = word;
        history->digests[i] = digest;
        carry = old >> 63;
        digest = (digest ^ word) * 0xbf58476d1ce4e5b9;
        digest ^= digest >> 32;
    }
}

/* Use its top bits. */
static inline uint64_t history_hash(const struct history *history, struct history_length length, uint64_t key)
{
    uint64_t outcomes = (history->words[length.word] & length.mask) ^ history->digests[length.word];
    return (outcomes ^ key) * length.multiplier;
}

/* Spreads an address over all of a key, so that it cannot cancel against the outcomes. */
static inline uint64_t history_key(uint64_t pc)
{
    return pc * 0x94d049bb133111eb;
}

/* Term `index` of a geometric series of `count` history lengths. */
static inline unsigned geometric_length(uint64_t shortest, uint64_t longest, uint64_t index, uint64_t count)
{
    double position = count > 1 ? (double)index / (double)(count - 1) : 1;
    return (unsigned)lround((double)shortest * pow((double)longest / (double)shortest, position));
}
