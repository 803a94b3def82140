#include "core/checkpoint/placement.h"

#include "core/base/allocate.h"
#include "core/base/random.h"

uint64_t window_count(uint64_t region_instructions, uint64_t window_instructions)
{
    return larger(region_instructions / window_instructions, 1);
}

struct place *place_checkpoints(uint64_t region_instructions, uint64_t window_instructions, size_t count, uint64_t seed)
{
    struct place *places = allocate(count, sizeof *places);
    struct random random = random_seeded(seed, RANDOM_PLACEMENT);
    uint64_t windows = window_count(region_instructions, window_instructions);
    for (size_t i = 0; i < count; i++) {
        uint64_t from = i * windows / count * window_instructions;
        uint64_t to = i + 1 < count ? (i + 1) * windows / count * window_instructions : region_instructions;
        /* Drawing an instruction gives the long last window its larger chance. */
        uint64_t window = smaller((from + random_below(&random, to - from)) / window_instructions, windows - 1);
        uint64_t start = window * window_instructions;
        places[i] = (struct place){start, window + 1 < windows ? window_instructions : region_instructions - start,
                                   (double)(to - from)};
    }
    return places;
}
