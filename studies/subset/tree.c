#include "studies/subset/tree.h"

#include "base/allocate.h"
#include "base/kmeans.h"

#include <math.h>
#include <string.h>

struct group {
    double *centre, weight; /* 0 once it has been joined */
};

double points_distance(const struct components *points, size_t a, size_t b)
{
    return sqrt(
        squared_distance(points->scores + a * points->columns, points->scores + b * points->columns, points->kept));
}

static struct join join_nearest(struct group *groups, size_t count, size_t dimensions)
{
    struct join best = {.height = INFINITY};
    for (size_t a = 0; a < count; a++)
        for (size_t b = a + 1; groups[a].weight > 0 && b < count; b++) {
            double height = sqrt(2 * groups[a].weight * groups[b].weight / (groups[a].weight + groups[b].weight) *
                                 squared_distance(groups[a].centre, groups[b].centre, dimensions));
            if (groups[b].weight > 0 && height < best.height)
                best = (struct join){a, b, height};
        }
    struct group *left = &groups[best.left], *right = &groups[best.right], *both = &groups[count];
    both->weight = left->weight + right->weight;
    for (size_t i = 0; i < dimensions; i++)
        both->centre[i] = (left->weight * left->centre[i] + right->weight * right->centre[i]) / both->weight;
    left->weight = right->weight = 0;
    return best;
}

/* `owners` has each point's group. */
static void cut(struct tree *tree, const struct group *groups, const size_t *owners)
{
    for (size_t i = 0; i < tree->count; i++) {
        size_t first = 0;
        while (owners[first] != owners[i])
            first++;
        tree->clusters[i] = first < i ? tree->clusters[first] : tree->cluster_count++;
        tree->weights[tree->clusters[i]] = groups[owners[i]].weight / (double)tree->count;
        tree->representatives[tree->clusters[i]] = first;
    }
}

/* A representative's offset from its centre errs in two ways. What is linear in the traits adds up over the clusters,
 * and can cancel. What is not is taken to be as large, and independent. */
static double likely_error(const struct tree *tree, const struct components *points, const double *centres)
{
    double squares = 0;
    for (size_t axis = 0; axis < points->columns; axis++) {
        double sum = 0;
        for (size_t i = 0; i < tree->cluster_count; i++) {
            double offset = tree->weights[i] * (points->scores[tree->representatives[i] * points->columns + axis] -
                                                centres[i * points->columns + axis]);
            sum += offset;
            squares += offset * offset;
        }
        squares += sum * sum;
    }
    return squares;
}

/* Replaces one at a time while that helps. All components count, since clusters differ within in the weak ones. */
static void choose_representatives(struct tree *tree, const struct components *points, const double *weights,
                                   double total)
{
    const double rounding = 1e-9;
    size_t columns = points->columns;
    double *centres = allocate(tree->cluster_count * columns, sizeof *centres);
    for (size_t i = 0; i < tree->count; i++)
        for (size_t axis = 0, own = tree->clusters[i]; axis < columns; axis++)
            centres[own * columns + axis] +=
                weights[i] / total / tree->weights[own] * points->scores[i * columns + axis];
    for (double least = likely_error(tree, points, centres);;) {
        size_t best = tree->count;
        for (size_t i = 0; i < tree->count; i++) {
            size_t *place = &tree->representatives[tree->clusters[i]], holder = *place;
            *place = i;
            double error = likely_error(tree, points, centres);
            *place = holder;
            if (error < least - rounding) {
                least = error;
                best = i;
            }
        }
        if (best == tree->count)
            break;
        tree->representatives[tree->clusters[best]] = best;
    }
    free(centres);
}

struct tree tree_grow(const struct components *points, const double *weights, size_t clusters)
{
    size_t count = points->rows, dimensions = points->kept, *owners = allocate(count, sizeof *owners);
    struct tree tree = {count,
                        allocate(count, sizeof *tree.joins),
                        allocate(count, sizeof(size_t)),
                        allocate(clusters, sizeof(size_t)),
                        allocate(clusters, sizeof(double)),
                        0};
    struct group *groups = allocate(2 * count, sizeof *groups);
    double *centres = allocate(2 * count * dimensions, sizeof *centres), total = 0;
    for (size_t i = 0; i < 2 * count; i++)
        groups[i].centre = centres + i * dimensions;
    for (size_t i = 0; i < count; i++)
        total += weights[i];
    for (size_t i = 0; i < count; i++) {
        memcpy(groups[i].centre, points->scores + i * points->columns, dimensions * sizeof *centres);
        groups[i].weight = weights[i] * (double)count / total;
        owners[i] = i;
    }
    for (size_t step = 0; step < count; step++) {
        if (count - step == clusters)
            cut(&tree, groups, owners);
        if (step + 1 == count)
            break;
        struct join join = tree.joins[step] = join_nearest(groups, count + step, dimensions);
        for (size_t i = 0; i < count; i++)
            owners[i] = owners[i] == join.left || owners[i] == join.right ? count + step : owners[i];
    }
    choose_representatives(&tree, points, weights, total);
    free(centres);
    free(groups);
    free(owners);
    return tree;
}

void tree_free(struct tree *tree)
{
    free(tree->joins);
    free(tree->clusters);
    free(tree->representatives);
    free(tree->weights);
}
