#include "base/kmeans.h"

#include "base/allocate.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { MOST_ROUNDS = 30 };

static const double *point_at(const struct points *points, size_t index)
{
    return points->coordinates + index * points->dimensions;
}

double squared_distance(const double *a, const double *b, size_t dimensions)
{
    double sum = 0;
    for (size_t i = 0; i < dimensions; i++)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sum;
}

/* Arthur and Vassilvitskii's seeding: each centre is a point, drawn by its squared distance from the centres so far. */
static size_t seed_centres(const struct points *points, size_t clusters, struct random *random, double *centres)
{
    double *distances = allocate(points->count, sizeof *distances);
    size_t count = 0;
    for (; count < clusters; count++) {
        double total = 0;
        size_t chosen = 0;
        for (size_t i = 0; i < points->count; i++) {
            double distance = count ? squared_distance(point_at(points, i), centres + (count - 1) * points->dimensions,
                                                       points->dimensions)
                                    : 1;
            distances[i] = count > 1 ? fmin(distances[i], distance) : distance;
            total += points->weights[i] * distances[i];
        }
        if (!(total > 0))
            break;
        for (double left = random_fraction(random) * total; chosen + 1 < points->count; chosen++)
            if ((left -= points->weights[chosen] * distances[chosen]) < 0)
                break;
        memcpy(centres + count * points->dimensions, point_at(points, chosen), points->dimensions * sizeof *centres);
    }
    free(distances);
    return count;
}

/* Returns whether any point changed its cluster. */
static bool assign(const struct points *points, const double *centres, size_t clusters, size_t *assignment,
                   double *spread)
{
    bool changed = false;
    *spread = 0;
    for (size_t i = 0; i < points->count; i++) {
        size_t nearest = 0;
        double least = INFINITY;
        for (size_t cluster = 0; cluster < clusters; cluster++) {
            double distance =
                squared_distance(point_at(points, i), centres + cluster * points->dimensions, points->dimensions);
            nearest = distance < least ? cluster : nearest;
            least = distance < least ? distance : least;
        }
        changed |= assignment[i] != nearest;
        assignment[i] = nearest;
        *spread += points->weights[i] * least;
    }
    return changed;
}

/* Moves each centre to the mean of its points, drops those that have none, and returns how many are left. */
static size_t move_centres(const struct points *points, double *centres, size_t clusters, size_t *assignment)
{
    size_t dimensions = points->dimensions, kept = 0, *numbers = allocate(clusters, sizeof *numbers);
    double *weights = allocate(clusters, sizeof *weights);
    for (size_t i = 0; i < points->count; i++)
        weights[assignment[i]] += points->weights[i];
    for (size_t cluster = 0; cluster < clusters; cluster++)
        numbers[cluster] = weights[cluster] > 0 ? kept++ : 0;
    memset(centres, 0, clusters * dimensions * sizeof *centres);
    for (size_t i = 0; i < points->count; i++) {
        double share = points->weights[i] / weights[assignment[i]];
        assignment[i] = numbers[assignment[i]];
        for (size_t axis = 0; axis < dimensions; axis++)
            centres[assignment[i] * dimensions + axis] += share * point_at(points, i)[axis];
    }
    free(weights);
    free(numbers);
    return kept;
}

size_t kmeans(const struct points *points, size_t clusters, struct random *random, size_t *assignment, double *spread)
{
    double *centres = allocate(clusters * points->dimensions, sizeof *centres);
    clusters = seed_centres(points, clusters, random, centres);
    memset(assignment, 0xff, points->count * sizeof *assignment);
    for (unsigned round = 0; assign(points, centres, clusters, assignment, spread); round++) {
        clusters = move_centres(points, centres, clusters, assignment);
        if (round == MOST_ROUNDS)
            break;
    }
    free(centres);
    return clusters;
}

size_t kmeans_fewest(const struct points *points, size_t most, double tolerance, struct random *random,
                     size_t *assignment)
{
    double total_weight = 0, spread;
    for (size_t i = 0; i < points->count; i++)
        total_weight += points->weights[i];
    for (size_t clusters = 1;; clusters++) {
        size_t found = kmeans(points, clusters, random, assignment, &spread);
        if (clusters >= most || spread <= tolerance * total_weight)
            return found;
    }
}
