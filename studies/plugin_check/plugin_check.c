#include "studies/plugin_check/plugin_check.h"

#include "base/child.h"
#include "core/machine/metrics/metrics.h"
#include "core/machine/metrics/pricing.h"
#include "core/sampling/schedule.h"
#include "studies/plugin_check/exercise.h"
#include "studies/plugin_check/stress.h"

#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { LEAD_INSTRUCTIONS = 2000000, WINDOW_INSTRUCTIONS = 200000, TURN_INSTRUCTIONS = 1000, ODD_INSTRUCTIONS = 37 };

/* How far a count may be from that after warming in detail: as a share of itself, and of the instructions. */
static const double warming_tolerance = 0.03, warming_floor = 0.0002;

enum manner { PLAINLY, ON_ANOTHER_HEAP, BESIDE_A_TWIN, IN_ODD_BATCHES, WARMED };

struct experiment {
    const struct description *machine;
    enum manner manner;
};

static bool lead_in(enum manner manner, struct machine *machine, struct machine *twin, struct source *source,
                    struct error *error)
{
    struct exercise other = exercise_create(2);
    uint64_t turn = manner == IN_ODD_BATCHES ? ODD_INSTRUCTIONS : twin ? TURN_INSTRUCTIONS : LEAD_INSTRUCTIONS;
    if (manner == WARMED)
        return schedule_lead_in(machine, source, LEAD_INSTRUCTIONS, SPEED_WARM, LEAD_INSTRUCTIONS, error);
    bool sound = true;
    for (uint64_t done = 0; sound && done < LEAD_INSTRUCTIONS; done += turn)
        sound = schedule_run(machine, source, SPEED_DETAIL, smaller(turn, LEAD_INSTRUCTIONS - done), error) &&
                (!twin || schedule_run(twin, &other.source, SPEED_DETAIL, turn, error));
    block_finder_free(&other.finder);
    return sound;
}

/* The answer is the window's counters, and then the processor seconds that it all took. */
static bool run_experiment(void *argument, struct buffer *answer, struct error *error)
{
    const struct experiment *experiment = argument;
    size_t count = counter_count(experiment->machine);
    double *counters = (double *)buffer_reserve(answer, (count + 1) * sizeof *counters);
    /* A plugin that reads what malloc left, or goes by its own addresses, now meets other ones. */
    if (experiment->manner == ON_ANOTHER_HEAP) {
        mallopt(M_PERTURB, 0x5a);
        buffer_reserve(&(struct buffer){0}, 12345);
    }
    struct machine *machine = machine_create(experiment->machine, error);
    struct machine *twin =
        machine && experiment->manner == BESIDE_A_TWIN ? machine_create(experiment->machine, error) : NULL;
    struct exercise exercise = exercise_create(1);
    clock_t start = clock();
    bool sound = machine && (twin || experiment->manner != BESIDE_A_TWIN) &&
                 lead_in(experiment->manner, machine, twin, &exercise.source, error) &&
                 schedule_measure(machine, &exercise.source, WINDOW_INSTRUCTIONS, counters, count, error);
    counters[count] = (double)(clock() - start) / CLOCKS_PER_SEC;
    answer->size = (count + 1) * sizeof *counters;
    block_finder_free(&exercise.finder);
    machine_destroy(twin);
    machine_destroy(machine);
    return sound;
}

static bool run_stress(void *argument, struct buffer *answer, struct error *error)
{
    enum { LOOPS = 24, LOOP_INSTRUCTIONS = 30000 };
    struct description audited = *(const struct description *)argument;
    size_t count = counter_count(&audited);
    double *counters = (double *)buffer_reserve(answer, count * sizeof *counters);
    audited.audited = true;
    struct machine *machine = machine_create(&audited, error);
    bool sound = machine;
    for (uint64_t seed = 1; sound && seed <= LOOPS; seed++) {
        struct stress stress;
        stress_open(&stress, machine, seed, false);
        sound = schedule_measure(machine, &stress.source, LOOP_INSTRUCTIONS, counters, count, error);
        block_finder_free(&stress.finder);
    }
    machine_destroy(machine);
    return sound;
}

static bool obeys_laws(const struct description *machine, struct error *error)
{
    struct buffer answer = {0};
    bool obeys =
        child_call(run_stress, (void *)machine, description_role(machine, "the simulation").text, &answer, error);
    buffer_free(&answer);
    return obeys;
}

/* Returns the answer, which the caller frees, or NULL. */
static double *try(const struct description *machine, enum manner manner, struct error *error)
{
    struct buffer answer = {0};
    if (!child_call(run_experiment, &(struct experiment){machine, manner},
                    description_role(machine, "the simulation").text, &answer, error))
        buffer_free(&answer);
    return (double *)answer.data;
}

static double speed_of(const struct description *machine, const double *answer)
{
    return answer ? (LEAD_INSTRUCTIONS + WINDOW_INSTRUCTIONS) / answer[counter_count(machine)] : NAN;
}

/* Warming cannot know what only timing does, such as a wait, so it is held to the counts that timing follows from. */
static bool decides_timing(const struct description *machine, size_t part, size_t counter)
{
    const struct part *own = &machine->parts[part];
    size_t judged = own->level ? own->level : part;
    return counter == COUNTER_CYCLES || counter == first_counter(machine, judged) + PART_MISSES;
}

static bool agree(const struct description *machine, size_t part, enum manner manner, const double *expected,
                  const double *found, const char *advice, struct error *error)
{
    struct words names = {0};
    bool same = true;
    counter_names(machine, &names);
    for (size_t i = 0; same && i < names.count; i++) {
        double allowed = manner != WARMED ? 0
                         : !decides_timing(machine, part, i)
                             ? INFINITY
                             : warming_tolerance * expected[i] + warming_floor * WINDOW_INSTRUCTIONS;
        same = fabs(found[i] - expected[i]) <= allowed ||
               fail(error, "%s came to %.0f and not %.0f; %s", names.items[i], found[i], expected[i], advice);
    }
    words_free(&names);
    return same;
}

static void record(struct plugin_report *report, const char *name, bool passed, const char *success,
                   const struct error *error)
{
    struct check *check = &report->checks[report->check_count++];
    *check = (struct check){.name = name, .passed = passed};
    snprintf(check->detail, sizeof check->detail, "%s", passed ? success : error->message);
}

bool plugin_check(const struct description *machine, size_t part, const struct description *plain,
                  struct plugin_report *report, struct error *error)
{
    static const struct {
        const char *name, *success, *advice;
        enum manner manner;
    } comparisons[] = {
        {"determinism", "a second run gives the same counts",
         "look for the clock, unseeded random numbers, or memory that was never set", ON_ANOTHER_HEAP},
        {"independence", "a second instance does not disturb the first", "keep no state in a library, as rand() does",
         BESIDE_A_TWIN},
        {"batches", "how the instructions are batched makes no difference",
         "carry all state over from one call to the next", IN_ODD_BATCHES},
        {"warming", "after a sample's warming it behaves as after a run in detail",
         "treat warming requests as others but for their time, or set .needs_timing in the descriptor", WARMED},
    };
    *report = (struct plugin_report){0};
    error->kind = ERROR_FAILED;
    double *expected = try(machine, PLAINLY, error);
    record(report, "runs", expected, "on a made-up program, without a fault", error);
    for (size_t i = 0; expected && i < COUNT_OF(comparisons) && error->kind != ERROR_INTERRUPTED; i++) {
        double *found = try(machine, comparisons[i].manner, error);
        bool passed =
            found && agree(machine, part, comparisons[i].manner, expected, found, comparisons[i].advice, error);
        record(report, comparisons[i].name, passed, comparisons[i].success, error);
        free(found);
    }
    if (expected && error->kind != ERROR_INTERRUPTED)
        record(report, "laws", obeys_laws(machine, error), "loops that press the machine to its limits break none",
               error);
    double *without = expected ? try(plain, PLAINLY, error) : NULL;
    report->instructions_per_second = speed_of(machine, expected);
    report->plain_instructions_per_second = speed_of(plain, without);
    free(without);
    free(expected);
    return error->kind != ERROR_INTERRUPTED;
}

enum question { AS_DECLARED, AGAIN, ENLARGED };

/* The answers to the first question are kept in `costs`, for the others to be held against. */
static bool ask_model(struct description *machine, const struct description *plain, enum question question,
                      struct buffer *costs, struct error *error)
{
    enum { TIMES_AS_LARGE = 8 };
    size_t asked = 0;
    bool recalled;
    for (const struct part *part = plain->parts; part < plain->parts + plain->part_count; part++)
        for (size_t i = 0; i < part->structure_count; i++) {
            struct livesim_structure structure = part->structures[i];
            if (structure.kind == LIVESIM_STRUCTURE_GIVEN)
                continue;
            structure.entries *= question == ENLARGED ? TIMES_AS_LARGE : 1;
            structure.gates *= question == ENLARGED ? TIMES_AS_LARGE : 1;
            if (!pricing_quote(machine, &structure, true, &recalled, error))
                return false;
            if (question == AS_DECLARED)
                buffer_put_bytes(costs, &structure.cost, sizeof structure.cost);
            const struct livesim_cost *first = (const struct livesim_cost *)costs->data + asked++;
            if (question == AGAIN &&
                !hash_equal(hash_bytes(first, sizeof *first), hash_bytes(&structure.cost, sizeof *first)))
                return fail(error, "%s.%s has another cost the second time", part->name, structure.name);
            if (question == ENLARGED && first && !(structure.cost.area_mm2 > first->area_mm2))
                return fail(error, "%s.%s takes no more area when it is %d times as large", part->name, structure.name,
                            TIMES_AS_LARGE);
        }
    return true;
}

bool power_check(struct description *machine, const struct description *plain, struct plugin_report *report,
                 struct error *error)
{
    static const char *const texts[][2] = {{"runs", "it has a cost for every structure"},
                                           {"determinism", "a second time gives the same costs"},
                                           {"growth", "larger structures take more area"}};
    struct buffer costs = {0};
    *report = (struct plugin_report){.instructions_per_second = NAN, .plain_instructions_per_second = NAN};
    error->kind = ERROR_FAILED;
    for (enum question question = AS_DECLARED; question <= ENLARGED && (!question || report->checks->passed);
         question++)
        record(report, texts[question][0], ask_model(machine, plain, question, &costs, error), texts[question][1],
               error);
    buffer_free(&costs);
    return error->kind != ERROR_INTERRUPTED;
}
