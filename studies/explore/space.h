/* A space of designs, as its file gives it: what varies, what is sought, and what must hold. It owns all of that. */
#pragma once

#include "studies/compare/sweep.h"

#include <stdint.h>

#define SEARCHES "grid|random|anneal|rank"
#define SCREENS "statistical|samples"

enum search { SEARCH_UNSAID, SEARCH_GRID, SEARCH_RANDOM, SEARCH_ANNEAL, SEARCH_RANK };
enum screen { SCREEN_UNSAID, SCREEN_STATISTICAL, SCREEN_SAMPLES };

enum { MOST_DESIGNS = 10000, MOST_OBJECTIVES = 2, MOST_PARAMETERS = 64 };

#define NO_AXIS SIZE_MAX

/* A metric against a number, or a parameter against a number or another parameter. */
struct constraint {
    char *text;
    size_t quantity, axis, other_axis;
    double limit;
    int sign; /* 1 for an upper limit, and -1 for a lower one */
    bool strict;
};

struct space {
    char *path;
    struct grid grid;        /* of any size */
    struct words quantities; /* the metrics that matter, the objectives first */
    size_t objective_count;
    bool states_objectives;
    int signs[MOST_OBJECTIVES]; /* 1 where less is better, and -1 where more is */
    struct constraint *constraints;
    size_t constraint_count;
    enum search search;
    enum screen screen;
    uint64_t budget, finalists; /* the first is 0 unless it was given */
};

/* `objective` is the one for a file that has none. Free the space whether or not it was read. */
bool space_read(struct space *space, const char *path, const char *objective, struct error *error);
void space_free(struct space *space);

double space_size(const struct space *space);
/* The place of a word among SEARCHES or SCREENS, from 1; 0 if it is none of them. */
unsigned choice_number(const char *choices, const char *word);

bool constraint_holds(const struct constraint *constraint, double value, double limit);
/* For one on parameters, of the design with these values on the axes. */
bool constraint_admits(const struct space *space, const struct constraint *constraint, const uint16_t *coordinates);
