/* SimPoint's choice of intervals: basic-block vectors are projected onto a few random axes and clustered by K-means,
 * with K chosen by the Bayesian information criterion. Pure. Zeroed lists are empty ones, and own their arrays. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* For each interval of a run, how many instructions it ran in each block. Blocks are numbered from 1. */
struct vectors {
    struct vector {
        struct block_count {
            uint64_t block;
            double instructions;
        } * blocks;
        size_t count;
    } * items;
    size_t count;
};

struct simpoints {
    struct simpoint {
        uint64_t interval, cluster;
        double weight;
    } * items;
    size_t count;
};

void vectors_free(struct vectors *vectors);

/* The interval nearest the centre of each cluster, in the order of the run. No vector may be empty. */
struct simpoints phases_choose(const struct vectors *vectors, size_t most_clusters, uint64_t seed);

void simpoints_sort(struct simpoints *points);
