#include "studies/explore/search.h"

#include "base/host.h"
#include "studies/explore/evaluation.h"
#include "studies/explore/race.h"

#include <math.h>
#include <string.h>

/* A search gives up after so many proposals for each design of its budget: the rest are known, or ruled out. */
enum { CHAINS = 8, PATIENCE = 20 };

static bool admit(struct exploration *exploration, struct candidate *candidate, struct error *error)
{
    return interrupt_check(error) && (candidate->breach || exploration_build(exploration, candidate, error));
}

static bool choose_all(struct exploration *exploration, struct candidates *chosen, struct error *error)
{
    const struct grid *grid = &exploration->space->grid;
    for (size_t point = 0; point < grid_points(grid); point++) {
        uint16_t coordinates[MOST_PARAMETERS];
        for (size_t axis = 0; axis < grid->axis_count; axis++)
            coordinates[axis] = (uint16_t)grid_coordinate(grid, point, axis);
        struct candidate *candidate = exploration_meet(exploration, coordinates);
        if (!admit(exploration, candidate, error))
            return false;
        if (candidate_is_open(candidate))
            candidates_add(chosen, candidate);
        exploration_tell(exploration, STAGE_CHECKING, point + 1, grid_points(grid));
    }
    return true;
}

static bool choose_at_random(struct exploration *exploration, size_t wanted, struct candidates *chosen,
                             struct error *error)
{
    const struct space *space = exploration->space;
    struct random random = random_seeded(exploration->request->seed, RANDOM_SEARCH);
    for (size_t tries = 0; chosen->count < wanted && tries < PATIENCE * space->budget; tries++) {
        uint16_t coordinates[MOST_PARAMETERS];
        for (size_t axis = 0; axis < space->grid.axis_count; axis++)
            coordinates[axis] = (uint16_t)random_below(&random, space->grid.axes[axis].values.count);
        size_t before = exploration->met.count;
        struct candidate *candidate = exploration_meet(exploration, coordinates);
        if (!admit(exploration, candidate, error))
            return false;
        if (exploration->met.count > before && candidate_is_open(candidate))
            candidates_add(chosen, candidate);
        exploration_tell(exploration, STAGE_CHECKING, chosen->count, wanted);
    }
    return true;
}

bool search_begin(struct exploration *exploration, struct candidates *chosen, struct error *error)
{
    const struct space *space = exploration->space;
    switch (space->search) {
    case SEARCH_GRID: return choose_all(exploration, chosen, error);
    case SEARCH_RANDOM: return choose_at_random(exploration, space->budget, chosen, error);
    case SEARCH_ANNEAL: return choose_at_random(exploration, smaller(CHAINS, space->budget), chosen, error);
    default: return true;
    }
}

/* Mostly the next value of one parameter, and sometimes any. */
static struct candidate *neighbour(struct exploration *exploration, const struct candidate *from, struct random *random)
{
    const struct grid *grid = &exploration->space->grid;
    uint16_t coordinates[MOST_PARAMETERS];
    memcpy(coordinates, from->coordinates, sizeof coordinates);
    size_t axis = random_below(random, grid->axis_count), count = grid->axes[axis].values.count, at = coordinates[axis];
    bool up = !at || (at + 1 < count && random_below(random, 2));
    coordinates[axis] = (uint16_t)(!random_below(random, 4) ? random_below(random, count)
                                   : up                     ? smaller(at + 1, count - 1)
                                                            : at - 1);
    return exploration_meet(exploration, coordinates);
}

/* Each chain weighs two objectives in its own way, so that together they spread along the front. */
static double energy(const struct exploration *exploration, const struct candidate *candidate, double leaning)
{
    const double penalty = 5;
    enum level level = exploration->screen;
    return leaning * candidate_score(exploration, candidate, level, 0) +
           (1 - leaning) * candidate_score(exploration, candidate, level, exploration->space->objective_count - 1) +
           penalty * candidate_excess(exploration, candidate, level, NULL);
}

/* The chains step together, so that their designs are screened in parallel. A temperature is the loss, as a logarithm,
 * that is accepted one time in e. */
static bool anneal(struct exploration *exploration, struct candidates chains, struct error *error)
{
    const double hottest = 0.1, coldest = 0.002;
    size_t budget = exploration->space->budget, screened = chains.count;
    struct random random = random_seeded(~exploration->request->seed, RANDOM_SEARCH);
    for (size_t tries = 0; screened < budget && tries < PATIENCE * budget; tries += CHAINS) {
        struct candidate *proposals[CHAINS], *fresh[CHAINS];
        size_t fresh_count = 0;
        for (size_t i = 0; i < chains.count; i++) {
            struct candidate *proposal = proposals[i] = neighbour(exploration, chains.items[i], &random);
            if (!admit(exploration, proposal, error))
                return false;
            if (candidate_is_open(proposal) && !proposal->logarithms[exploration->screen] &&
                screened + fresh_count < budget)
                fresh[fresh_count++] = proposal;
        }
        if (!evaluate(exploration, (struct candidates){fresh, fresh_count}, exploration->screen, false, error))
            return false;
        exploration_tell(exploration, STAGE_SCREENING, screened += fresh_count, budget);
        double temperature = hottest * pow(coldest / hottest, (double)screened / (double)budget);
        for (size_t i = 0; i < chains.count; i++) {
            double leaning = ((double)i + 0.5) / (double)chains.count, chance = random_fraction(&random);
            if (candidate_is_open(proposals[i]) && proposals[i]->logarithms[exploration->screen] &&
                chance <
                    exp((energy(exploration, chains.items[i], leaning) - energy(exploration, proposals[i], leaning)) /
                        temperature))
                chains.items[i] = proposals[i];
        }
    }
    return true;
}

bool search_screen(struct exploration *exploration, struct candidates chosen, struct error *error)
{
    bool anneals = exploration->space->search == SEARCH_ANNEAL;
    return evaluate(exploration, chosen, exploration->screen, !anneals, error) &&
           (!anneals || anneal(exploration, chosen, error));
}
