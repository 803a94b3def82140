#include "studies/explore/effects.h"

#include "studies/explore/evaluation.h"

#include <math.h>

/* Paley's construction has a row more than a prime that is 3 more than a multiple of 4. */
static size_t prime_for(size_t factors)
{
    static const size_t primes[] = {3, 7, 11, 19, 23, 31, 43, 47, 59, 67};
    _Static_assert(MOST_PARAMETERS <= 67, "each parameter has a column");
    const size_t *prime = primes;
    while (*prime < factors)
        prime++;
    return *prime;
}

size_t plackett_burman_rows(size_t factors)
{
    return 2 * (prime_for(factors) + 1);
}

int plackett_burman_sign(size_t factors, size_t row, size_t factor)
{
    size_t prime = prime_for(factors), shift = row % (prime + 1);
    bool is_square = false;
    for (size_t root = 0; shift < prime && root < prime; root++)
        is_square |= root * root % prime == (factor + prime - shift) % prime;
    return is_square == (row <= prime) ? 1 : -1;
}

bool effects_choose(struct exploration *exploration, struct candidates *corners, struct error *error)
{
    const struct grid *grid = &exploration->space->grid;
    for (size_t row = 0; row < plackett_burman_rows(grid->axis_count); row++) {
        uint16_t coordinates[MOST_PARAMETERS];
        for (size_t axis = 0; axis < grid->axis_count; axis++)
            coordinates[axis] = plackett_burman_sign(grid->axis_count, row, axis) > 0
                                    ? (uint16_t)(grid->axes[axis].values.count - 1)
                                    : 0;
        candidates_add(corners, exploration_meet(exploration, coordinates));
        if (!exploration_build(exploration, corners->items[row], error))
            return false;
    }
    return true;
}

static int largest_first(const void *a, const void *b)
{
    const struct effect *first = a, *second = b;
    double difference = fabs(log1p(second->changes[0])) - fabs(log1p(first->changes[0]));
    return difference != 0 ? (difference > 0) - (difference < 0)
                           : (first->axis > second->axis) - (first->axis < second->axis);
}

bool effects_measure(struct exploration *exploration, struct candidates corners, struct effect *effects,
                     struct error *error)
{
    size_t count = exploration->space->grid.axis_count;
    if (!evaluate(exploration, corners, exploration->screen, false, error))
        return false;
    for (size_t axis = 0; axis < count; axis++) {
        effects[axis] = (struct effect){.axis = axis};
        for (size_t objective = 0; objective < exploration->space->objective_count; objective++) {
            double sum = 0;
            for (size_t row = 0; row < corners.count; row++)
                sum += plackett_burman_sign(count, row, axis) *
                       corners.items[row]->logarithms[exploration->screen][objective];
            effects[axis].changes[objective] = expm1(2 * sum / (double)corners.count);
        }
    }
    qsort(effects, count, sizeof *effects, largest_first);
    return true;
}
