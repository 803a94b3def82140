#include "studies/explore/race.h"

#include "studies/explore/confirmation.h"
#include "studies/explore/evaluation.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

/* How far a design must be behind, as a logarithm, before it is clearly beaten. After a round of samples, their own
 * spread comes on top; this is for the behaviour that they have not met. */
static const double model_doubt = 0.1, unseen_doubt = 0.01, limit_doubt = 0.05;

struct race {
    struct exploration *exploration;
    enum level level;
    double *biases[LEVELS]; /* by quantity: what confirmation has added to the designs that had both */
};

double candidate_score(const struct exploration *exploration, const struct candidate *candidate, enum level level,
                       size_t objective)
{
    return exploration->space->signs[objective] * candidate->logarithms[level][objective];
}

double candidate_excess(const struct exploration *exploration, const struct candidate *candidate, enum level level,
                        const double *biases)
{
    const struct space *space = exploration->space;
    double excess = 0;
    for (const struct constraint *each = space->constraints; each < space->constraints + space->constraint_count;
         each++)
        if (each->axis == NO_AXIS && !metric_is_constant(&candidate->metrics[each->quantity]))
            excess = fmax(excess, each->sign * (candidate->logarithms[level][each->quantity] +
                                                (biases ? biases[each->quantity] : 0) - safe_logarithm(each->limit)));
    return excess;
}

static double excess_of(const struct race *race, const struct candidate *candidate)
{
    return candidate_excess(race->exploration, candidate, race->level, race->biases[race->level]);
}

static double gap(const struct race *race, const struct candidate *behind, const struct candidate *ahead,
                  size_t objective)
{
    return candidate_score(race->exploration, behind, race->level, objective) -
           candidate_score(race->exploration, ahead, race->level, objective);
}

/* Of designs that come out the same, the one with the earlier values goes first. */
static int best_first(const void *a, const void *b, void *argument)
{
    const struct race *race = argument;
    const struct candidate *first = *(struct candidate *const *)a, *second = *(struct candidate *const *)b;
    double difference = 0;
    for (size_t i = 0; difference == 0 && i < race->exploration->space->objective_count; i++)
        difference = gap(race, first, second, i);
    for (size_t i = 0; difference == 0 && i < MOST_PARAMETERS; i++)
        difference = first->coordinates[i] - second->coordinates[i];
    return (difference > 0) - (difference < 0);
}

static struct podium split(struct race *race, struct candidates list)
{
    struct podium podium = {0};
    size_t last = race->exploration->space->objective_count - 1;
    if (list.count)
        qsort_r(list.items, list.count, sizeof(struct candidate *), best_first, race);
    for (size_t i = 0; i < list.count; i++) {
        bool leads =
            excess_of(race, list.items[i]) <= 0 &&
            (!podium.front.count || gap(race, list.items[i], podium.front.items[podium.front.count - 1], last) < 0);
        candidates_add(leads ? &podium.front : &podium.others, list.items[i]);
    }
    return podium;
}

/* How clearly it is beaten by the other, which it is above 1. An exact objective can only rule that out. */
static double deficit(const struct race *race, const struct candidate *own, const struct candidate *other)
{
    double least = INFINITY;
    for (size_t i = 0; i < race->exploration->space->objective_count; i++) {
        double behind = gap(race, own, other, i);
        if (behind < 0)
            return 0;
        if (!metric_is_constant(&own->metrics[i]))
            least =
                fmin(least,
                     behind / (race->level == LEVEL_MODEL
                                   ? model_doubt
                                   : hypot(unseen_doubt, paired_doubt(race->exploration, own, other, race->level, i))));
    }
    return least;
}

/* Keeps the front, and up to `room` of those nearest to it. Takes the list. */
static struct candidates survivors(struct race *race, struct candidates list, size_t room)
{
    struct podium podium = split(race, list);
    size_t count = podium.others.count, *order = allocate(count, sizeof *order);
    double *deficits = allocate(count, sizeof *deficits);
    for (size_t i = 0; i < count; i++) {
        deficits[i] =
            excess_of(race, podium.others.items[i]) / (race->level == LEVEL_MODEL ? model_doubt : limit_doubt);
        for (size_t j = 0; j < podium.front.count && deficits[i] <= 1; j++)
            deficits[i] = fmax(deficits[i], deficit(race, podium.others.items[i], podium.front.items[j]));
    }
    if (count)
        gsl_sort_index(order, deficits, 1, count);
    for (size_t i = 0; i < smaller(count, room) && deficits[order[i]] <= 1; i++)
        candidates_add(&podium.front, podium.others.items[order[i]]);
    free(deficits);
    free(order);
    free(podium.others.items);
    free(list.items);
    return podium.front;
}

/* Without those that confirmation has shown to break a constraint. */
static struct candidates screened(const struct exploration *exploration)
{
    struct candidates list = {0};
    for (size_t i = 0; i < exploration->met.count; i++) {
        struct candidate *each = exploration->met.items[i];
        bool fallen =
            each->logarithms[LEVEL_CONFIRMED] && candidate_excess(exploration, each, LEVEL_CONFIRMED, NULL) > 0;
        if (candidate_is_open(each) && each->logarithms[exploration->screen] && !fallen)
            candidates_add(&list, each);
    }
    return list;
}

static bool find_finalists(struct race *race, struct candidates *list, struct error *error)
{
    struct exploration *exploration = race->exploration;
    *list = screened(exploration);
    for (race->level = exploration->screen; race->level <= LEVEL_LAST_ROUND; race->level++) {
        size_t rounds_left = LEVEL_LAST_ROUND - race->level, thinning = race->level == LEVEL_MODEL ? 16 : 4;
        if (!evaluate(exploration, *list, race->level, true, error))
            return false;
        *list = survivors(
            race, *list,
            larger((exploration->space->finalists << rounds_left) - 1, rounds_left ? list->count / thinning : 0));
    }
    return true;
}

/* Returns whether any bears on a constraint. */
static bool learn_biases(struct race *race, struct candidates confirmed)
{
    const struct space *space = race->exploration->space;
    for (enum level level = race->exploration->screen; level < LEVEL_CONFIRMED; level++)
        for (size_t quantity = 0; quantity < space->quantities.count; quantity++) {
            double sum = 0;
            for (size_t i = 0; i < confirmed.count; i++)
                sum += confirmed.items[i]->logarithms[LEVEL_CONFIRMED][quantity] -
                       confirmed.items[i]->logarithms[level][quantity];
            race->biases[level][quantity] = sum / (double)confirmed.count;
        }
    bool matters = false;
    for (const struct constraint *each = space->constraints; each < space->constraints + space->constraint_count;
         each++)
        matters |= each->axis == NO_AXIS && !metric_is_constant(&confirmed.items[0]->metrics[each->quantity]);
    return matters;
}

/* A limit on an estimated metric moves with what confirmation shows, so the race is then run again, until it brings
 * no new finalist. */
bool race_run(struct exploration *exploration, struct podium *podium, struct error *error)
{
    struct race race = {.exploration = exploration};
    struct candidates confirmed = {0};
    bool sound = true;
    for (size_t level = 0; level < LEVELS; level++)
        race.biases[level] = allocate(exploration->space->quantities.count, sizeof(double));
    for (bool again = true; again;) {
        struct candidates finalists;
        size_t before = confirmed.count;
        sound = find_finalists(&race, &finalists, error);
        for (size_t i = 0; sound && i < finalists.count; i++)
            if (!finalists.items[i]->logarithms[LEVEL_CONFIRMED])
                candidates_add(&confirmed, finalists.items[i]);
        free(finalists.items);
        again = confirmed.count > before && (sound = confirm(exploration, confirmed, error)) &&
                learn_biases(&race, confirmed);
    }
    race.level = LEVEL_CONFIRMED;
    *podium = sound ? split(&race, confirmed) : (struct podium){0};
    for (size_t level = 0; level < LEVELS; level++)
        free(race.biases[level]);
    free(confirmed.items);
    return sound;
}
