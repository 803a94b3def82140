#include "core/checkpoint/profile.h"

#include "base/allocate.h"

/* Code is told apart in pieces of this size: about a tight loop. */
enum { CODE_PIECE_BITS = 6 };

void profile_open(struct profile *profile, uint64_t window_instructions)
{
    *profile = (struct profile){.window_instructions = window_instructions,
                                .cell_windows = larger(SHORTEST_CELL_INSTRUCTIONS / window_instructions, 1)};
}

void profile_free(struct profile *profile)
{
    free(profile->cells);
}

bool profile_run_cell(struct profile *profile, struct guest *guest, uint64_t until, struct error *error)
{
    uint64_t start = guest_retired(guest), length = profile->cell_windows * profile->window_instructions,
             gap = length / PROFILE_PROBES;
    struct random jitter = random_seeded(profile->cell_count, RANDOM_PROFILE);
    struct cell cell = {0};
    while (cell.probes < PROFILE_PROBES && guest_retired(guest) < until && !guest_ended(guest)) {
        if (!guest_run(guest, smaller(start + (uint64_t)cell.probes * gap + random_below(&jitter, gap), until), error))
            return false;
        uint64_t signs = random_next(&(struct random){guest_pc(guest) >> CODE_PIECE_BITS});
        for (unsigned axis = 0; axis < PROFILE_AXES; axis++)
            cell.sums[axis] = (int8_t)(cell.sums[axis] + (signs >> axis & 1 ? 1 : -1));
        cell.probes++;
    }
    if (!guest_run(guest, smaller(start + length, until), error))
        return false;
    APPEND(profile->cells, profile->cell_count, cell);
    profile->instructions += guest_retired(guest) - start;
    return true;
}
