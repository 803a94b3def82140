#include "studies/simpoint/phases.h"

#include "base/allocate.h"
#include "base/kmeans.h"

#include <math.h>
#include <stdbool.h>

/* These three are SimPoint 3.2's defaults. */
enum { AXES = 15, TRIES = 5 };
static const double good_enough = 0.9;

void vectors_free(struct vectors *vectors)
{
    for (size_t i = 0; i < vectors->count; i++)
        free(vectors->items[i].blocks);
    free(vectors->items);
    *vectors = (struct vectors){0};
}

/* Each vector is scaled to a sum of 1, and weighs its share of all instructions. */
static void project(const struct vectors *vectors, uint64_t seed, double *coordinates, double *weights)
{
    uint64_t key = random_seeded(seed, RANDOM_PROJECTION).state;
    double total = 0;
    for (size_t i = 0; i < vectors->count; i++) {
        const struct vector *vector = &vectors->items[i];
        for (size_t j = 0; j < vector->count; j++)
            weights[i] += vector->blocks[j].instructions;
        for (size_t j = 0; j < vector->count; j++) {
            struct random direction = random_seeded(key + vector->blocks[j].block, RANDOM_PROJECTION);
            for (size_t axis = 0; axis < AXES; axis++)
                coordinates[i * AXES + axis] +=
                    vector->blocks[j].instructions / weights[i] * (2 * random_fraction(&direction) - 1);
        }
        total += weights[i];
    }
    for (size_t i = 0; i < vectors->count; i++)
        weights[i] /= total;
}

struct clustering {
    size_t count, *assignment;
    double score;
};

static double *cluster_weights(const struct points *points, const struct clustering *clustering)
{
    double *weights = allocate(clustering->count, sizeof *weights);
    for (size_t i = 0; i < points->count; i++)
        weights[clustering->assignment[i]] += points->weights[i];
    return weights;
}

/* Pelleg and Moore's criterion: the likelihood under spherical Gaussians of one variance, less a penalty for each
 * parameter. Constant terms are left out. */
static double information(const struct points *points, const struct clustering *clustering, double spread)
{
    /* Identical vectors would otherwise be infinitely likely. */
    const double least_variance = 1e-12;
    double count = (double)points->count, *weights = cluster_weights(points, clustering),
           likelihood = -AXES / 2.0 * log(fmax(spread / AXES, least_variance));
    for (size_t cluster = 0; cluster < clustering->count; cluster++)
        likelihood += weights[cluster] * log(weights[cluster]);
    free(weights);
    return count * likelihood - (double)clustering->count * (AXES + 1) / 2 * log(count);
}

static struct clustering best_of_tries(const struct points *points, size_t clusters, struct random *random)
{
    struct clustering best = {0};
    for (unsigned try = 0; try < TRIES; try++) {
        struct clustering other = {.assignment = allocate(points->count, sizeof(size_t))};
        double spread;
        other.count = kmeans(points, clusters, random, other.assignment, &spread);
        other.score = information(points, &other, spread);
        bool better = !try || other.score > best.score;
        free(better ? best.assignment : other.assignment);
        best = better ? other : best;
    }
    return best;
}

/* Each point's squared distance from the centre of its cluster. The caller frees them. */
static double *distances_from_centres(const struct points *points, const struct clustering *clustering,
                                      const double *weights)
{
    double *centres = allocate(clustering->count * AXES, sizeof *centres),
           *distances = allocate(points->count, sizeof *distances);
    for (size_t i = 0; i < points->count * AXES; i++) {
        size_t cluster = clustering->assignment[i / AXES];
        centres[cluster * AXES + i % AXES] += points->weights[i / AXES] / weights[cluster] * points->coordinates[i];
    }
    for (size_t i = 0; i < points->count * AXES; i++)
        distances[i / AXES] +=
            pow(points->coordinates[i] - centres[clustering->assignment[i / AXES] * AXES + i % AXES], 2);
    free(centres);
    return distances;
}

/* A steady loop has many intervals that are equally near. The first of them finds the caches cold, so the one in the
 * middle is taken. */
static struct simpoints pick_nearest(const struct points *points, const struct clustering *clustering)
{
    /* This is as if a thousandth of the instructions were in other blocks. */
    const double equally_near = 1e-5;
    struct simpoints chosen = {allocate(clustering->count, sizeof *chosen.items), clustering->count};
    double *weights = cluster_weights(points, clustering),
           *distances = distances_from_centres(points, clustering, weights);
    size_t *nearest = allocate(points->count, sizeof *nearest);
    for (size_t cluster = 0; cluster < clustering->count; cluster++) {
        double least = INFINITY;
        size_t count = 0;
        for (size_t i = 0; i < points->count; i++)
            least = clustering->assignment[i] == cluster ? fmin(least, distances[i]) : least;
        for (size_t i = 0; i < points->count; i++)
            if (clustering->assignment[i] == cluster && distances[i] <= least + equally_near)
                nearest[count++] = i;
        chosen.items[cluster] = (struct simpoint){nearest[count / 2], cluster, weights[cluster]};
    }
    free(nearest);
    free(distances);
    free(weights);
    return chosen;
}

struct simpoints phases_choose(const struct vectors *vectors, size_t most_clusters, uint64_t seed)
{
    double *coordinates = allocate(vectors->count * AXES, sizeof *coordinates),
           *weights = allocate(vectors->count, sizeof *weights), lowest = INFINITY, highest = -INFINITY;
    const struct points points = {coordinates, weights, vectors->count, AXES};
    struct random random = random_seeded(seed, RANDOM_CLUSTERS);
    project(vectors, seed, coordinates, weights);

    size_t count = larger(smaller(most_clusters, vectors->count), 1), fewest = 0;
    struct clustering *clusterings = allocate(count, sizeof *clusterings);
    for (size_t i = 0; i < count; i++) {
        clusterings[i] = best_of_tries(&points, i + 1, &random);
        lowest = fmin(lowest, clusterings[i].score);
        highest = fmax(highest, clusterings[i].score);
    }
    while (fewest + 1 < count && clusterings[fewest].score < lowest + good_enough * (highest - lowest))
        fewest++;
    struct simpoints chosen = pick_nearest(&points, &clusterings[fewest]);
    simpoints_sort(&chosen);

    for (size_t i = 0; i < count; i++)
        free(clusterings[i].assignment);
    free(clusterings);
    free(weights);
    free(coordinates);
    return chosen;
}

static int by_interval(const void *a, const void *b)
{
    uint64_t first = ((const struct simpoint *)a)->interval, second = ((const struct simpoint *)b)->interval;
    return (first > second) - (first < second);
}

void simpoints_sort(struct simpoints *points)
{
    qsort(points->items, points->count, sizeof *points->items, by_interval);
}
