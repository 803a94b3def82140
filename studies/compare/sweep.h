/* The grid of a sweep. An axis is KEY=VALUES, where VALUES is a list with commas whose items are single values or
 * ranges: 1..4, 32..128+32 or 256KiB..8MiB*2. A grid owns its axes. */
#pragma once

#include "base/error.h"
#include "base/words.h"

enum { MOST_SWEEP_POINTS = 4096 };

/* A zeroed grid has no axis. */
struct grid {
    struct axis {
        char *key;
        struct words values;
    } * axes;
    size_t axis_count;
};

/* Adds VALUES. A range stops once there are more than a sweep may have. */
bool values_add(struct words *values, const char *text, struct error *error);
bool grid_add_axis(struct grid *grid, const char *text, struct error *error);
/* The same for a grid of any size. */
bool grid_add_any_axis(struct grid *grid, const char *text, struct error *error);
void grid_free(struct grid *grid);

size_t grid_points(const struct grid *grid);
/* The number of a point's value on an axis. The last axis changes fastest. */
size_t grid_coordinate(const struct grid *grid, size_t point, size_t axis);
/* Adds KEY=VALUE for each axis from `first_axis` on. */
void grid_settings(const struct grid *grid, size_t point, size_t first_axis, struct words *settings);
