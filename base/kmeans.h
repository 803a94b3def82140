/* Weighted K-means, seeded and pure. */
#pragma once

#include "base/random.h"

struct points {
    const double *coordinates; /* `dimensions` for each point in turn */
    const double *weights;
    size_t count, dimensions;
};

/* Puts each point in one of at most `clusters` clusters, numbered without gaps, and returns how many there are.
 * `spread` gets the weighted sum of squared distances to the centres. */
size_t kmeans(const struct points *points, size_t clusters, struct random *random, size_t *assignment, double *spread);

/* The same with the fewest clusters, up to `most`, that bring the weighted mean squared distance down to `tolerance`.
 */
size_t kmeans_fewest(const struct points *points, size_t most, double tolerance, struct random *random,
                     size_t *assignment);
double squared_distance(const double *a, const double *b, size_t dimensions);
