/* How fast a run went along its way, on the host and for each of its threads. A zeroed speed profile is an empty one,
 * and owns its arrays. */
#pragma once

#include "studies/whole_run/slice.h"

struct speed_profile {
    bool by_work; /* as in a course */
    struct buffer slices;
    struct mark {
        uint64_t position, microseconds; /* at the end of a slice */
        size_t offset;
    } * marks;
    size_t count;
    struct slice beyond; /* what is expected after the last */
};

void speed_profile_add(struct speed_profile *speeds, const struct slice *slice);
void speed_profile_free(struct speed_profile *speeds);

static inline uint64_t speed_profile_length(const struct speed_profile *speeds)
{
    return speeds->count ? speeds->marks[speeds->count - 1].position : 0;
}

/* The position at which this share of the host's time had passed. */
uint64_t speed_profile_position(const struct speed_profile *speeds, double share);
/* The sum of the slices that overlap a range. */
struct slice speed_profile_between(const struct speed_profile *speeds, uint64_t start, uint64_t end);

/* A reference run is remembered for its machine, and as the one to fall back on for others with as many cores. */
void reference_store(struct hash origin, const struct description *machine, const struct buffer *slices);
enum reference { REFERENCE_NONE, REFERENCE_OWN, REFERENCE_OTHER };
enum reference reference_load(struct hash origin, const struct description *machine, struct speed_profile *speeds);

/* Pearson's test of whether the threads had the same relative speeds in all of these, while they ran. Spinning counts
 * as running, since the fast-forwarder waits as they do. Instructions are not independent draws, and counted one by one
 * they would make any difference significant, so a slice counts as so many `observations` of each thread. */
bool slices_are_homogeneous(const struct slice *slices, size_t count, double observations);
/* The same for one against what was expected, which must also have known its threads. */
bool slice_keeps_to(const struct slice *slice, const struct slice *phase, double observations);
