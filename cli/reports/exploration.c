#include "cli/reports/exploration.h"

#include "base/warnings.h"
#include "cli/reports/chart.h"
#include "cli/reports/json.h"
#include "cli/reports/table.h"
#include "cli/reports/terminal.h"
#include "studies/explore/confirmation.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

struct census {
    size_t screened, invalid, excluded, samples;
};

static struct census census_of(const struct exploration *exploration)
{
    struct census census = {.samples = exploration_samples(exploration)};
    for (size_t i = 0; i < exploration->met.count; i++) {
        const struct candidate *each = exploration->met.items[i];
        census.invalid += each->fault != NULL;
        census.excluded += !each->fault && each->breach;
        census.screened += candidate_is_open(each) && each->logarithms[exploration->screen];
    }
    return census;
}

/* The speed-up is always shown, and once. */
static size_t column_count(const struct exploration *exploration)
{
    return exploration->space->quantities.count + (exploration->speedup == SIZE_MAX);
}

static const char *column_name(const struct exploration *exploration, size_t column)
{
    const struct words *names = &exploration->space->quantities;
    return column < names->count ? names->items[column] : "speedup";
}

static bool breaks_a_limit(const struct exploration *exploration, const struct candidate *candidate)
{
    return candidate_excess(exploration, candidate, LEVEL_CONFIRMED, NULL) > 0;
}

static void print_effects(const struct space *space, const struct findings *findings)
{
    struct table table = {0};
    table_add(&table, "%s", "Parameter");
    table_add(&table, "%s", "from");
    table_add(&table, "%s", "to");
    for (size_t i = 0; i < space->objective_count; i++)
        table_add(&table, "%s", space->quantities.items[i]);
    for (const struct effect *effect = findings->effects; effect < findings->effects + findings->effect_count;
         effect++) {
        const struct axis *axis = &space->grid.axes[effect->axis];
        table_end_row(&table);
        table_add(&table, "%s", axis->key);
        table_add(&table, "%s", axis->values.items[0]);
        table_add(&table, "%s", axis->values.items[axis->values.count - 1]);
        for (size_t i = 0; i < space->objective_count; i++)
            table_add(&table, "%+.1f%%", 100 * effect->changes[i]);
    }
    puts("What matters, by Plackett and Burman's screen");
    table_print(&table);
}

static void print_designs(const struct exploration *exploration, struct candidates list)
{
    const struct grid *grid = &exploration->space->grid;
    struct table table = {0};
    for (size_t axis = 0; axis < grid->axis_count; axis++)
        table_add(&table, "%s", grid->axes[axis].key);
    for (size_t i = 0; i < column_count(exploration); i++)
        table_add(&table, "%s", column_name(exploration, i));
    for (size_t row = 0; row < list.count; row++) {
        const struct candidate *each = list.items[row];
        table_end_row(&table);
        for (size_t axis = 0; axis < grid->axis_count; axis++)
            table_add(&table, "%s", grid->axes[axis].values.items[each->coordinates[axis]]);
        for (size_t i = 0; i < column_count(exploration); i++)
            table_add(&table, "%s", interval_text(each->intervals[i]).text);
        if (breaks_a_limit(exploration, each))
            table_add(&table, "%s", "breaks a constraint");
    }
    table_print(&table);
}

static void print_faults(const struct exploration *exploration, size_t count)
{
    enum { MOST_SHOWN = 5 };
    struct words seen = {0};
    printf("Skipped, as invalid: %zu\n", count);
    for (size_t i = 0; i < exploration->met.count; i++) {
        const char *fault = exploration->met.items[i]->fault;
        if (!fault || words_contain(&seen, fault))
            continue;
        size_t alike = 0;
        for (size_t j = i; j < exploration->met.count; j++)
            alike += exploration->met.items[j]->fault && strcmp(exploration->met.items[j]->fault, fault) == 0;
        if (seen.count == MOST_SHOWN) {
            puts("  and others; --json has each with its reason");
            break;
        }
        printf("  %zu: %s\n", alike, fault);
        words_add(&seen, fault);
    }
    words_free(&seen);
}

static void print_text(const struct exploration *exploration, const struct findings *findings, struct census census)
{
    const struct exploration_request *request = exploration->request;
    const struct podium *podium = &findings->podium;
    char *base = machine_title(&exploration->base.machine);
    printf("%s on %s: %.0f designs, %zu screened %s, %zu ruled out by constraints; %zu new samples, %.1f s\n",
           exploration->space->path, request->workload_count > 1 ? "the geometric mean" : request->workloads->name,
           space_size(exploration->space), census.screened,
           exploration->screen == LEVEL_MODEL ? "by a statistical model" : "with samples", census.excluded,
           census.samples, findings->seconds);
    if (findings->effect_count)
        print_effects(exploration->space, findings);
    if (podium->front.count) {
        const struct space *space = exploration->space;
        fputs(space->objective_count > 1 ? "The Pareto front" : "The best design", stdout);
        for (size_t i = 0; i < space->objective_count; i++)
            printf(" %s the %s %s", i ? "and" : "for", space->signs[i] > 0 ? "least" : "most",
                   space->quantities.items[i]);
        printf(", against %s, at %g%% confidence\n", base, 100 * request->confidence);
        print_designs(exploration, podium->front);
    }
    if (podium->others.count) {
        puts("The other finalists");
        print_designs(exploration, podium->others);
    }
    if (census.invalid)
        print_faults(exploration, census.invalid);
    printf("LiveSim %s, seed %lu\n", PACKAGE_VERSION, request->seed);
    free(base);
}

static json_t *json_designs(const struct exploration *exploration, struct candidates list)
{
    json_t *designs = json_array();
    for (size_t i = 0; i < list.count; i++) {
        json_t *metrics = json_object();
        for (size_t j = 0; j < column_count(exploration); j++)
            json_object_set_new(metrics, column_name(exploration, j), json_interval(list.items[i]->intervals[j]));
        json_array_append_new(designs,
                              json_pack("{so so sb}", "set", json_settings(&list.items[i]->settings), "metrics",
                                        metrics, "feasible", !breaks_a_limit(exploration, list.items[i])));
    }
    return designs;
}

static void print_json(const struct exploration *exploration, const struct findings *findings, struct census census)
{
    const struct space *space = exploration->space;
    for (size_t i = 0; i < exploration->met.count; i++) {
        const struct candidate *each = exploration->met.items[i];
        if (each->fault)
            json_print("skipped", NULL, NULL,
                       json_pack("{so so}", "set", json_settings(&each->settings), "message", json_text(each->fault)));
    }
    for (const struct effect *effect = findings->effects; effect < findings->effects + findings->effect_count;
         effect++) {
        json_t *changes = json_object();
        for (size_t i = 0; i < space->objective_count; i++)
            json_object_set_new(changes, space->quantities.items[i], json_number(effect->changes[i]));
        json_print(
            "effect", NULL, NULL,
            json_pack("{so so}", "parameter", json_text(space->grid.axes[effect->axis].key), "changes", changes));
    }
    json_print("exploration", NULL, &exploration->base.machine,
               json_pack("{sf sI sI sI sI ss sI sf so so}", "designs", space_size(space), "screened",
                         (json_int_t)census.screened, "excluded", (json_int_t)census.excluded, "invalid",
                         (json_int_t)census.invalid, "simulated", (json_int_t)census.samples, "screen",
                         exploration->screen == LEVEL_MODEL ? "statistical" : "samples", "seed",
                         (json_int_t)exploration->request->seed, "seconds", round(findings->seconds * 1e4) / 1e4,
                         "front", json_designs(exploration, findings->podium.front), "finalists",
                         json_designs(exploration, findings->podium.others)));
}

/* The first objective goes up the page. Across goes the second, or else the rank. */
static bool plot(const struct exploration *exploration, const struct podium *podium, const char *path,
                 struct error *error)
{
    const struct space *space = exploration->space;
    bool two = space->objective_count > 1;
    struct chart chart = {.style = CHART_SCATTER,
                          .title = two ? "The Pareto front" : "The designs, from the best",
                          .x_label = two ? space->quantities.items[1] : "rank",
                          .y_label = space->quantities.items[0]};
    const char *screened = exploration->screen == LEVEL_MODEL ? "screened, by the model" : "screened, by a few samples";
    struct candidates met = exploration->met;
    for (size_t i = 0; i < met.count; i++) {
        const double *own = candidate_is_open(met.items[i]) ? met.items[i]->logarithms[exploration->screen] : NULL;
        size_t rank = 1;
        for (size_t j = 0; own && !two && j < met.count; j++)
            rank += candidate_is_open(met.items[j]) && met.items[j]->logarithms[exploration->screen] &&
                    candidate_score(exploration, met.items[j], exploration->screen, 0) < space->signs[0] * own[0];
        if (own)
            chart_add(&chart, screened, two ? exp(own[1]) : (double)rank, (struct interval){exp(own[0]), NAN, NAN});
    }
    for (size_t i = 0; i < podium->others.count + podium->front.count; i++) {
        bool leads = i >= podium->others.count;
        const struct interval *own =
            (leads ? podium->front.items[i - podium->others.count] : podium->others.items[i])->intervals;
        chart_add(&chart,
                  !leads ? "other finalists"
                  : two  ? "the front"
                         : "the best",
                  two     ? own[1].value
                  : leads ? 1
                          : (double)i + 2,
                  own[0]);
        chart.series[chart.series_count - 1].joined = leads;
    }
    bool written = chart_write_svg(&chart, path, error);
    chart_free(&chart);
    return written;
}

/* Passes on only the results, and in text only their notes. */
struct sieve {
    struct listener listener;
    struct report *report;
    struct words notes;
};

static void sift(struct listener *listener, const struct answer *answer)
{
    struct sieve *sieve = (struct sieve *)listener;
    if (!answer->final)
        return;
    if (!report_is_text(sieve->report)) {
        sieve->report->listener.on_answer(&sieve->report->listener, answer);
    } else if (*answer->note && !words_contain(&sieve->notes, answer->workload)) {
        printf("Note, on %s: %s.\n", answer->workload, answer->note);
        words_add(&sieve->notes, answer->workload);
    }
}

bool report_exploration(struct report *report, struct exploration *exploration, const struct findings *findings,
                        struct error *error)
{
    const struct options *options = report->options;
    struct census census = census_of(exploration);
    struct candidates front = findings->podium.front;
    struct sieve sieve = {.listener.on_answer = sift, .report = report};
    bool sound = true, ranks = exploration->space->search == SEARCH_RANK;
    terminal_clear_status();
    warnings_set_subject("");
    if (options->csv && census.invalid)
        warning("%zu invalid designs were skipped; without --csv, their reasons are shown", census.invalid);
    if (report_is_text(report)) {
        print_text(exploration, findings, census);
        text_note("Note", NULL, NULL);
    }
    for (size_t i = 0; sound && i < front.count; i++)
        sound = confirmation_tell(exploration, front.items[i], &sieve.listener, error);
    words_free(&sieve.notes);
    if (sound && options->json)
        print_json(exploration, findings, census);
    for (size_t i = 0; options->csv && ranks && i < findings->effect_count * exploration->space->objective_count; i++) {
        size_t objective = i % exploration->space->objective_count;
        const struct effect *effect = &findings->effects[i / exploration->space->objective_count];
        fputs(i ? "" : "parameter,metric,change,note\n", stdout);
        csv_text(exploration->space->grid.axes[effect->axis].key, ',');
        csv_text(exploration->space->quantities.items[objective], ',');
        printf("%.15g,", effect->changes[objective]);
        csv_note(NULL, NULL);
    }
    return sound && (!options->plot || plot(exploration, &findings->podium, options->plot, error)) &&
           (ranks || front.count ||
            reject(error, "%s: none of the %zu designs that were screened meets the constraints",
                   exploration->space->path, census.screened));
}
