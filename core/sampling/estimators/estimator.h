/* Estimators: which checkpoints to simulate, in what order, and what their results say of the whole run. They are pure,
 * so tests can try thousands of draws. Samples count in the order in which they were drawn, never in the order in
 * which they finished: slow windows finish last, and would be left out. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/sampling/events.h"

enum estimator { ESTIMATOR_CALIBRATED, ESTIMATOR_SIMPLE };

/* A seeded order of all the checkpoints of a workload, which it borrows. It depends on no machine and no metric. */
struct plan {
    const struct workload *workload;
    enum estimator estimator;
    size_t *order;
    size_t *shuffle; /* for `simple`: a plain one, which `order` follows after one checkpoint of each cluster */
};

void plan_create(struct plan *plan, const struct workload *workload, enum estimator estimator, uint64_t seed);
void plan_free(struct plan *plan);

/* A plain mean of the first samples, with each cluster that they reach at its weight. The values are by checkpoint. */
double plan_mean(const struct plan *plan, size_t samples, const double *values);

/* The calibrated estimator gives no interval from fewer. */
enum { FEWEST_SAMPLES = 30 };

/* No interval of an estimate is narrower, since errors of warming that are this small escape its measurements. */
#define FINEST_PRECISION 0.001

/* Learning slows down, so each doubling of the history that is missing would gain no more than the last one did. Those
 * beyond the fourth are not counted: a predictor's excess of mistakes falls by a quarter or more with each. */
enum { MOST_DOUBLINGS = 4 };

/* What warming may have had too little of. */
enum want { WANT_BRANCHES, WANT_ACCESSES, WANT_LEAD, WANT_PREFETCHES, WANT_TIMING, WANTS };

/* A count that a pass over the history has made in every window. Samples estimate it just as they do their own counts,
 * and since the truth is known, that shows how lucky they were. All is per instruction. */
struct control {
    const double *counts, *calibrated; /* by checkpoint; the first is NULL if there is no control */
    double mean;                       /* over the run; NaN if the pass did not see all of it */
    double effect;                     /* that one of these is expected to have on the factor */
};

/* Mispredictions, accesses of memory, those of them for code, and the lines that each of three levels reads. */
enum { COSTLY_EVENTS = 6 };

/* One count of the whole run, per instruction, raised to a power. Both arrays are by checkpoint. */
struct factor {
    const double *sampled;    /* known only for the checkpoints simulated so far */
    const double *calibrated; /* the same count on the calibration machine, or NULL if that has none */
    int power;
    double excess; /* that predictors have for want of history, and that is to be taken off */
    /* How far above the truth it may be, or with a negative number below. For want of branches, or of the prefetches
     * that thinning leaves out, it may be either. */
    double biases[WANTS];
    struct control own;                  /* the same count */
    double own_error;                    /* how far its effect may be from 1, as a standard deviation */
    struct control costs[COSTLY_EVENTS]; /* for cycles and energy */
};

enum { MOST_FACTORS = 4 };

/* What is to be estimated: CPI has one factor, a miss rate two, and a miss rate against a baseline's four. */
struct quantity {
    double scale;
    size_t factor_count;
    struct factor factors[MOST_FACTORS];
    bool paired;           /* it compares two machines, so much of their error cancels */
    double measured_share; /* how much of each window was measured */
};

struct estimate {
    struct interval interval;
    /* Relative half-widths that more samples cannot remove: the one that falls with more checkpoints, and the one that
     * falls with more history. */
    double checkpoint_error, warming_error;
    double doubt;         /* the part of the second that has no direction */
    double biases[WANTS]; /* the parts of the second, with their signs */
};

/* From the first `samples` checkpoints of the plan. */
struct estimate estimate_quantity(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                  double confidence);

/* The distance from the value to the further end of its interval; NaN where there is none. */
double half_width(struct interval interval);
/* The same as a fraction of the value; infinite where there is no interval. */
double relative_half_width(struct interval interval);

enum standing { STANDING_GO_ON, STANDING_CONVERGED, STANDING_STUCK };

/* The stop rule. Stuck means that the precision is out of reach, and that more samples would hardly help. */
enum standing estimate_standing(const struct plan *plan, struct estimate estimate, size_t samples, double precision);

/* How many samples would reach the precision, if there were no end of checkpoints; infinite if none would. */
double samples_needed(struct estimate estimate, size_t samples, double precision);
/* How many checkpoints would reach the precision; infinite if none would. */
double checkpoints_needed(const struct plan *plan, struct estimate estimate, double precision);

/* The two estimators, for estimator.c. */
void calibrated_order(struct plan *plan, struct random *random);
struct estimate calibrated_estimate(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                    double confidence);
void simple_order(struct plan *plan, struct random *random);
struct estimate simple_estimate(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                double confidence);
/* The quantity, given the mean of each factor. Nothing out of nothing is 0. */
double quantity_value(const struct quantity *quantity, const double *means);
/* `error` is relative; NaN gives no interval. */
struct interval interval_around(double value, double error);
