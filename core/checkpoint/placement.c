#include "core/checkpoint/placement.h"

#include "base/allocate.h"
#include "base/kmeans.h"

#include <math.h>

enum { FEWEST_PER_GROUP = 8 };

uint64_t window_count(const struct profile *profile)
{
    return larger(profile->instructions / profile->window_instructions, 1);
}

static uint64_t window_length(const struct profile *profile, uint64_t window)
{
    return window + 1 < window_count(profile) ? profile->window_instructions
                                              : profile->instructions - window * profile->window_instructions;
}

/* Returns each cell's group. */
static size_t *group_cells(const struct profile *profile, size_t most_groups, struct random *random)
{
    size_t count = (window_count(profile) + profile->cell_windows - 1) / profile->cell_windows,
           *groups = allocate(count, sizeof *groups);
    double *coordinates = allocate(count * PROFILE_AXES, sizeof *coordinates),
           *weights = allocate(count, sizeof *weights), spread;
    for (size_t i = 0; i < count; i++) {
        weights[i] = 1;
        for (size_t axis = 0; axis < PROFILE_AXES; axis++)
            coordinates[i * PROFILE_AXES + axis] = profile->cells[i].sums[axis] / fmax(profile->cells[i].probes, 1);
    }
    kmeans(&(struct points){coordinates, weights, count, PROFILE_AXES}, most_groups, random, groups, &spread);
    free(weights);
    free(coordinates);
    return groups;
}

/* The first window finds everything cold, so no other can stand for it, nor it for another. Very few checkpoints have
 * none to spare for it. */
static size_t group_of(const struct profile *profile, const size_t *cell_groups, uint64_t window, size_t checkpoints)
{
    return window || checkpoints < FEWEST_PER_GROUP ? cell_groups[window / profile->cell_windows] : MOST_GROUPS - 1;
}

struct group {
    uint64_t windows;
    size_t checkpoints;
    /* While drawing: how many windows have gone by, how many strata are complete, and the stratum in hand. */
    uint64_t passed;
    size_t drawn;
    struct place place;
};

/* Hands the checkpoints out one by one, each to the group that is furthest below its share and has a window left. */
static void share_out(struct group *groups, size_t count)
{
    double shares[MOST_GROUPS];
    for (size_t i = 0; i < MOST_GROUPS; i++)
        shares[i] = pow((double)groups[i].windows, 2.0 / 3);
    for (; count > 0; count--) {
        struct group *neediest = groups;
        double greatest = -1;
        for (size_t i = 0; i < MOST_GROUPS; i++) {
            /* Two are the fewest that show a group's variance. */
            double need = groups[i].checkpoints < 2 ? 1e18 / (double)(groups[i].checkpoints + 1)
                                                    : shares[i] / (double)groups[i].checkpoints;
            if (groups[i].checkpoints < groups[i].windows && need > greatest) {
                greatest = need;
                neediest = &groups[i];
            }
        }
        neediest->checkpoints++;
    }
}

static int by_start(const void *a, const void *b)
{
    uint64_t first = ((const struct place *)a)->start, second = ((const struct place *)b)->start;
    return (first > second) - (first < second);
}

struct place *place_checkpoints(const struct profile *profile, size_t count, uint64_t seed)
{
    struct place *places = allocate(count, sizeof *places), *next = places;
    struct random random = random_seeded(seed, RANDOM_PLACEMENT);
    struct group groups[MOST_GROUPS] = {0};
    uint64_t windows = window_count(profile);
    size_t *cell_groups = group_cells(profile, smaller(larger(count / FEWEST_PER_GROUP, 1), MOST_GROUPS - 1), &random);
    for (uint64_t window = 0; window < windows; window++)
        groups[group_of(profile, cell_groups, window, count)].windows++;
    share_out(groups, count);

    for (uint64_t window = 0; window < windows; window++) {
        size_t number = group_of(profile, cell_groups, window, count);
        struct group *group = &groups[number];
        /* Each window replaces the stratum's choice so far with a chance of its share of the instructions so far. */
        uint64_t length = window_length(profile, window);
        double weight = group->place.weight += (double)length;
        if (random_fraction(&random) * weight < (double)length)
            group->place = (struct place){window * profile->window_instructions, length, weight, number};
        if (++group->passed == (group->drawn + 1) * group->windows / group->checkpoints) {
            *next++ = group->place;
            group->place.weight = 0;
            group->drawn++;
        }
    }
    qsort(places, count, sizeof *places, by_start);
    free(cell_groups);
    return places;
}
