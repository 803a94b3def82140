/* Placement, clustering and estimators together, on runs that the tests make up. */
#include "base/random.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/estimators/clusters.h"
#include "core/sampling/estimators/count_laws.h"
#include "core/sampling/estimators/estimator.h"
#include "core/sampling/warming.h"
#include "studies/warming/length.h"
#include "tests/support.h"

#include <math.h>

SUITE(estimators);

enum { WINDOWS = 4000, CHECKPOINTS = 500, WINDOW = SHORTEST_CELL_INSTRUCTIONS };

/* Which code a window runs, and its CPI on the calibration machine and on another. */
struct window {
    unsigned code;
    double calibrated, other;
};

typedef struct window shape(size_t index, struct random *random);

static double noise(struct random *random, double size)
{
    return 1 + size * (random_fraction(random) + random_fraction(random) - 1);
}

static struct window constant(size_t index, struct random *random)
{
    (void)index;
    (void)random;
    return (struct window){0, 0.5, 0.5};
}

static struct window three_levels(size_t index, struct random *random)
{
    (void)random;
    unsigned level = index < WINDOWS * 70 / 100 ? 0 : index < WINDOWS * 99 / 100 ? 1 : 2;
    double cpi = (double[]){0.5, 2, 30}[level];
    return (struct window){level, cpi, cpi};
}

static struct window flat(size_t index, struct random *random)
{
    (void)index;
    double cpi = 0.5 * noise(random, 0.1);
    return (struct window){0, cpi, 1.3 * cpi * noise(random, 0.15)};
}

/* Two of the phases look alike in calibration, and differ on the other machine. */
static struct window phased(size_t index, struct random *random)
{
    unsigned phase = index / 317 % 4;
    double cpi = (double[]){0.4, 1, 1, 3}[phase] * noise(random, 0.1);
    return (struct window){phase, cpi, (double[]){1, 1.05, 1.5, 1.2}[phase] * cpi * noise(random, 0.05)};
}

/* The period is the stride that evenly spaced checkpoints would have. */
static struct window periodic(size_t index, struct random *random)
{
    double cpi = (1 + 0.2 * sin(2 * M_PI * (double)index * CHECKPOINTS / WINDOWS)) * noise(random, 0.05);
    return (struct window){0, cpi, cpi * cpi * noise(random, 0.05)};
}

/* One window in a hundred runs other code, and those take about half of the cycles. */
static struct window heavy_tailed(size_t index, struct random *random)
{
    (void)index;
    bool spike = random_below(random, 100) == 0;
    double cpi = spike ? 10 / sqrt(0.01 + random_fraction(random)) : 0.3 * noise(random, 0.1);
    return (struct window){spike, cpi, (spike ? 0.6 : 1.4) * cpi * noise(random, 0.1)};
}

struct run {
    struct window windows[WINDOWS];
    struct profile profile;
    double calibrated_cpi, other_cpi;

    struct workload workload;
    double calibrated[CHECKPOINTS], other[CHECKPOINTS];
    struct quantity cpi, ratio;
};

static struct run *make_run(shape *window_at)
{
    struct run *run = keep(allocate(1, sizeof *run));
    struct random random = random_seeded(1, RANDOM_TESTS);
    run->profile =
        (struct profile){WINDOW, 1, (uint64_t)WINDOWS * WINDOW, WINDOWS, keep(allocate(WINDOWS, sizeof(struct cell)))};
    for (size_t i = 0; i < WINDOWS; i++) {
        run->windows[i] = window_at(i, &random);
        run->profile.cells[i].probes = 1;
        run->profile.cells[i].sums[run->windows[i].code] = 1;
        run->calibrated_cpi += run->windows[i].calibrated / WINDOWS;
        run->other_cpi += run->windows[i].other / WINDOWS;
    }
    run->workload = NO_WORKLOAD;
    run->cpi = (struct quantity){1, 1, {{run->other, run->calibrated, .power = 1}}, false, 1};
    run->ratio = (struct quantity){
        1, 2, {{run->other, run->calibrated, .power = 1}, {run->calibrated, run->calibrated, .power = -1}}, true, 1};
    return run;
}

static struct plan set_up(struct run *run, enum estimator estimator, uint64_t seed)
{
    static const struct description *machine;
    struct workload *workload = &run->workload;
    struct place *places = place_checkpoints(&run->profile, CHECKPOINTS, seed);
    machine = machine ? machine : machine_named("hp", "");
    workload_free(workload);
    workload->instructions = run->profile.instructions;
    workload->checkpoint_count = CHECKPOINTS;
    workload->checkpoints = allocate(CHECKPOINTS, sizeof *workload->checkpoints);
    calibration_open(workload, machine);
    for (size_t i = 0; i < CHECKPOINTS; i++) {
        workload->checkpoints[i].place = places[i];
        run->other[i] = run->windows[places[i].start / WINDOW].other;
        run->calibrated[i] = calibration_row(workload, i)[COUNTER_CYCLES] =
            run->windows[places[i].start / WINDOW].calibrated;
        calibration_row(workload, i)[COUNTER_INSTRUCTIONS] = 1;
    }
    free(places);
    cluster_checkpoints(workload, machine, seed);
    struct plan plan;
    plan_create(&plan, workload, estimator, seed);
    return plan;
}

static size_t samples_to_stop(const struct plan *plan, const struct quantity *quantity, double precision,
                              struct estimate *estimate)
{
    for (size_t samples = 1;; samples++) {
        *estimate = estimate_quantity(plan, quantity, samples, 0.95);
        if (estimate_standing(plan, *estimate, samples, precision) != STANDING_GO_ON)
            return samples;
    }
}

static void check_coverage(shape *window_at, double most_samples)
{
    enum { SEEDS = 150 };
    struct run *run = make_run(window_at);
    double held[2] = {0}, errors[2] = {0}, widths[2] = {0}, samples = 0;
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct plan plan = set_up(run, ESTIMATOR_CALIBRATED, seed);
        for (int paired = 0; paired < 2; paired++) {
            struct estimate estimate;
            double truth = run->other_cpi / (paired ? run->calibrated_cpi : 1);
            samples +=
                (double)(!paired * samples_to_stop(&plan, paired ? &run->ratio : &run->cpi, 0.03, &estimate)) / SEEDS;
            held[paired] += (estimate.interval.low <= truth && truth <= estimate.interval.high) / (double)SEEDS;
            errors[paired] += fabs(estimate.interval.value / truth - 1) / SEEDS;
            widths[paired] += relative_half_width(estimate.interval) / SEEDS;
        }
        plan_free(&plan);
    }
    for (int paired = 0; paired < 2; paired++) {
        cr_expect_geq(held[paired], 0.92, "%g held", held[paired]);
        /* An interval can hold anything by being wide. */
        cr_expect(errors[paired] < 0.015 && widths[paired] <= 0.04, "error %g, width %g", errors[paired],
                  widths[paired]);
    }
    cr_expect_lt(samples, most_samples, "%g samples", samples);
}

Test(estimators, intervals_hold_on_a_flat_run)
{
    check_coverage(flat, 80);
}

Test(estimators, intervals_hold_on_a_phased_run)
{
    check_coverage(phased, 150);
}

Test(estimators, intervals_hold_on_a_periodic_run)
{
    check_coverage(periodic, 150);
}

Test(estimators, intervals_hold_on_a_heavy_tailed_run)
{
    check_coverage(heavy_tailed, 150);
}

Test(estimators, rare_code_gets_more_than_its_share_of_checkpoints_and_weights_add_up)
{
    struct run *run = make_run(three_levels);
    struct place *places = keep(place_checkpoints(&run->profile, 100, 1));
    double weights[3] = {0}, counts[3] = {0};
    for (size_t i = 0; i < 100; i++) {
        cr_assert(i == 0 || places[i].start > places[i - 1].start);
        weights[run->windows[places[i].start / WINDOW].code] += places[i].weight / WINDOW;
        counts[run->windows[places[i].start / WINDOW].code]++;
    }
    cr_expect(weights[0] == 2800 && weights[1] == 1160 && weights[2] == 40);
    cr_expect_geq(counts[2], 3);
}

Test(estimators, the_first_window_stands_for_itself_alone)
{
    struct run *run = make_run(three_levels);
    for (uint64_t seed = 1; seed <= 5; seed++) {
        const struct place *places = keep(place_checkpoints(&run->profile, 30, seed));
        cr_expect(places[0].start == 0 && places[0].weight == WINDOW);
    }
}

/* A million instructions, with 300 misses of the first levels, and estimates below them that cannot all be right. */
Test(estimators, counts_are_settled_so_that_they_keep_the_laws)
{
    static const struct {
        const char *name;
        double estimated, settled;
    } counts[] = {
        {"cycles", 2e6, 2e6},      {"ipc", 0.5, 0.5},        {"l1i.accesses", 1e5, 1e5},    {"l1d.accesses", 1e5, 1e5},
        {"l1i.misses", 100, 100},  {"l1d.misses", 200, 200}, {"l2.accesses", 310, 300},     {"l2.misses", 250, 250},
        {"l3.accesses", 250, 250}, {"l3.misses", 270, 250},  {"l3.mpki", 0.27, 0.25},       {"l3.reads", 240, 250},
        {"memory.reads", 0, 250},  {"l2.reads", 400, 400},   {"memory.accesses", 270, 250},
    };
    const struct description *machine = machine_named("hp", "");
    struct metrics metrics;
    metrics_list(machine, &metrics);
    struct interval *values = keep(allocate(metrics.count, sizeof *values));
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        values[metrics_index(&metrics, counts[i].name)] = interval_around(counts[i].estimated, 0.01);
    settle_counts(machine, &metrics, values);
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct interval found = values[metrics_index(&metrics, counts[i].name)];
        cr_expect_float_eq(found.value, counts[i].settled, 1e-9, "%s", counts[i].name);
        cr_expect(found.low <= fmin(found.value, counts[i].estimated) &&
                  found.high >= fmax(found.value, counts[i].estimated));
    }
    metrics_free(&metrics);
}

Test(estimators, it_stops_when_samples_no_longer_help_and_says_how_many_checkpoints_would)
{
    /* CPI squared varies by 28% over a period, so 500 checkpoints give ±2.3% even if all are simulated. */
    struct run *run = make_run(periodic);
    struct plan plan = set_up(run, ESTIMATOR_CALIBRATED, 1);
    struct estimate estimate;
    size_t samples = samples_to_stop(&plan, &run->cpi, 0.012, &estimate);
    cr_expect_eq(estimate_standing(&plan, estimate, samples, 0.012), STANDING_STUCK);
    cr_expect_lt(samples, CHECKPOINTS / 2);
    cr_expect_float_eq(relative_half_width(estimate.interval), 0.025, 0.005);
    double needed = checkpoints_needed(&plan, estimate, 0.012);
    cr_expect(needed > 3 * CHECKPOINTS && needed < 9 * CHECKPOINTS, "%g", needed);
    plan_free(&plan);
}

Test(estimators, the_synthetic_sample_alone_forces_the_papers_177_samples)
{
    struct run *run = make_run(constant);
    struct plan plan = set_up(run, ESTIMATOR_SIMPLE, 1);
    struct estimate estimate;
    cr_expect(isnan(estimate_quantity(&plan, &run->cpi, 29, 0.95).interval.low));
    cr_expect_float_eq(samples_to_stop(&plan, &run->cpi, 0.1, &estimate), 177, 1);
    plan_free(&plan);
}

Test(estimators, one_sample_of_each_cluster_gives_the_weighted_mean)
{
    struct run *run = make_run(three_levels);
    for (enum estimator estimator = ESTIMATOR_CALIBRATED; estimator <= ESTIMATOR_SIMPLE; estimator++) {
        struct plan plan = set_up(run, estimator, 1);
        cr_assert_eq(run->workload.cluster_count, 3);
        cr_expect_float_eq(estimate_quantity(&plan, &run->cpi, 3, 0.95).interval.value,
                           0.7 * 0.5 + 0.29 * 2 + 0.01 * 30, 1e-12);
        plan_free(&plan);
    }
}

Test(estimators, a_trend_is_told_from_noise_and_from_an_outlier)
{
    cr_expect(has_trend((double[]){3, 2.4, 2, 1.7, 1.5, 1.3, 1.2, 1.1}, 8));
    cr_expect(has_trend((double[]){1, 1, 1}, 3));
    cr_expect(!has_trend((double[]){9, 5, 1, 1.002, 0.999, 1, 1.001, 7, 1, 0.998}, 10));
}
