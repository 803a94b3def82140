/* Events for people. */
#include "base/allocate.h"
#include "base/warnings.h"
#include "cli/reports/terminal.h"
#include "cli/reports/view.h"
#include "core/sampling/estimators/estimator.h"
#include "studies/compare/compare.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

const char *const stage_names[] = {"emulating", "checkpoints", "simulating",  "profiling",   "recording",
                                   "history",   "designing",   "calibrating", "simulations", "live-points",
                                   "profiles",  "checking",    "screening",   "samples",     "finalists"};

enum { BAR_CELLS = 24, BAND_CELLS = 25 };

struct picture {
    char text[4 * BAND_CELLS + 1];
};

static struct picture progress_bar(double fraction)
{
    struct picture bar;
    char *end = bar.text;
    for (int cell = 0; cell < BAR_CELLS; cell++)
        end = stpcpy(end, cell < fraction * BAR_CELLS - 0.5 ? "█" : "░");
    return bar;
}

/* The interval around its value, on a logarithmic scale from ±0.1% at the middle to ±100% at the edges. */
static struct picture band(struct interval interval)
{
    struct picture band;
    char *end = band.text;
    double decades = fmin(fmax(log10(relative_half_width(interval) * 1000), 0), 3);
    int middle = BAND_CELLS / 2, reach = 1 + (int)(decades / 3 * (middle - 1));
    for (int cell = -middle; cell <= middle; cell++)
        end = stpcpy(end, cell == 0                                  ? "●"
                          : isnan(interval.low) || abs(cell) > reach ? " "
                          : cell == -reach                           ? "├"
                          : cell == reach                            ? "┤"
                                                                     : "─");
    return band;
}

void text_activity(struct report *report, const struct activity *activity)
{
    bool counts_steps = activity->stage == STAGE_CHECKPOINTING || activity->stage >= STAGE_DESIGNING;
    const char *unit = counts_steps ? "" : " instructions";
    struct short_text done = format_rounded((double)activity->done, ""),
                      total = format_rounded((double)activity->total, "");
    if (counts_steps) {
        snprintf(done.text, sizeof done.text, "%lu", activity->done);
        snprintf(total.text, sizeof total.text, "%lu", activity->total);
    }
    if (activity->total && *report->estimate)
        terminal_show_status("%s %s %s %s", report->subject, stage_names[activity->stage],
                             progress_bar((double)activity->done / (double)activity->total).text, report->estimate);
    else if (!activity->total)
        terminal_show_status("%s: %s, %s%s", report->subject, stage_names[activity->stage], done.text, unit);
    else
        terminal_show_status("%s: %s %s %s of %s%s", report->subject, stage_names[activity->stage],
                             progress_bar((double)activity->done / (double)activity->total).text, done.text, total.text,
                             unit);

    /* A log gets a line for each quarter of the work. */
    const struct activity *last = &report->last_activity;
    bool new_quarter = activity->total > 1 && last->total && last->stage == activity->stage &&
                       4 * activity->done / activity->total > 4 * last->done / last->total;
    if (new_quarter && activity->stage != STAGE_CHECKING && !terminal_has_status() && !report->options->json)
        fprintf(stderr, "%s: %s, %s of %s%s\n", report->subject, stage_names[activity->stage], done.text, total.text,
                unit);
    report->last_activity = *activity;
}

/* Four figures of the value, and the interval to the same decimal place. */
static struct short_text figure(double number, double value)
{
    struct short_text text;
    int decimals = value > 0 ? 3 - (int)floor(log10(value)) : 0;
    if (decimals > 6)
        snprintf(text.text, sizeof text.text, "%.3fe-%d", number * pow(10, decimals - 3), decimals - 3);
    else
        snprintf(text.text, sizeof text.text, "%.*f", decimals < 0 ? 0 : decimals, number);
    return text;
}

struct short_text interval_text(struct interval interval)
{
    struct short_text text = figure(interval.value, interval.value);
    if (interval.low < interval.high && interval.value > 0)
        snprintf(text.text, sizeof text.text, "%.18s ± %.16s", figure(interval.value, interval.value).text,
                 figure(half_width(interval), interval.value).text);
    return text;
}

static struct picture estimate_text(struct interval interval)
{
    struct picture text;
    double percent = 100 * relative_half_width(interval);
    if (isinf(percent) || !(percent > 0))
        snprintf(text.text, sizeof text.text, "%s", interval_text(interval).text);
    else
        snprintf(text.text, sizeof text.text, "%s (%.*f%%)", interval_text(interval).text, percent < 1 ? 2 : 1,
                 percent);
    return text;
}

char *machine_title(const struct description *machine)
{
    char *settings = words_join(&machine->settings, " "),
         *whole = format_text("%s%s%s", machine->name, *settings ? " with " : "", settings),
         *title = plain_text(whole, "");
    free(whole);
    free(settings);
    return title;
}

/* "cpi 0.5130 ± 0.0101 (2.0%)", and the speed-up if that is of interest too. The caller frees it. */
static char *progress_text(const struct answer *answer)
{
    const char *name = answer->metrics->items[answer->deciding_metric].name;
    bool beside = answer->baseline && strcmp(name, "speedup") != 0;
    const char *extent = answer->provisional ? answer->note : "";
    return format_text("%s %s%s%s%s%s%s", name, estimate_text(answer->values[answer->deciding_metric]).text,
                       beside ? ", speedup " : "", beside ? interval_text(answer_speedup(answer)).text : "",
                       answer->provisional ? " (provisional)" : "", *extent ? " " : "", extent);
}

void text_live_line(struct report *report, const struct answer *answer)
{
    if (!terminal_has_status())
        return;
    char *progress = progress_text(answer);
    snprintf(report->estimate, sizeof report->estimate, "%s", progress);
    /* While checkpoints are made, their bar has the line, and shows the estimate. */
    const struct activity *last = &report->last_activity;
    if (!answer->provisional || last->stage != STAGE_CHECKPOINTING || last->done == last->total)
        terminal_show_status("%s %s %s, %zu samples", answer->workload,
                             band(answer->values[answer->deciding_metric]).text, progress, answer->samples);
    free(progress);
}

/* Parts under half a percent are left to --all. */
static void print_stack(const struct answer *answer)
{
    const char *title = "  CPI stack\n";
    for (size_t i = 0; i < answer->metrics->count; i++) {
        double cpi = answer->values[METRIC_CPI].value, share = answer->values[i].value / cpi;
        if (!answer->metrics->items[i].stacked || answer->metrics->items[i].whole != METRIC_CPI || !(share >= 0.005))
            continue;
        printf("%s    %-11s %s %s %3.0f%%\n", title, strchr(answer->metrics->items[i].name, '.') + 1,
               figure(answer->values[i].value, cpi).text, progress_bar(share).text, 100 * share);
        title = "";
    }
}

static void print_top_down(const struct answer *answer)
{
    static const char *const titles[LIVESIM_TOP_DOWN_SHARES] = {"retiring", "bad speculation", "front end", "back end"};
    size_t first = metrics_index(answer->metrics, "topdown.retiring");
    for (size_t i = 0; first < answer->metrics->count && i < COUNT_OF(titles); i++)
        printf("%s    %-18s %s %3.0f%%\n", i ? "" : "  Top-down\n", titles[i],
               progress_bar(answer->values[first + i].value).text, 100 * answer->values[first + i].value);
}

static void print_kernel(const struct answer *answer)
{
    static const char *const titles[COSTS] = {"instructions", "cycles",      "mispredictions",
                                              "fetch misses", "data misses", "memory accesses"};
    size_t first = metrics_index(answer->metrics, "kernel.instruction_share");
    if (first == answer->metrics->count || !(answer->values[first].value > 0))
        return;
    if (!answer->machine->timed)
        printf("  uipc %s\n", estimate_text(answer->values[metrics_index(answer->metrics, "uipc")]).text);
    for (size_t i = 0; i < COSTS; i++)
        printf("%s    %-18s %s %3.0f%%\n", i ? "" : "  The kernel's share\n", titles[i],
               progress_bar(answer->values[first + i].value).text, 100 * answer->values[first + i].value);
}

static int by_falling_value(const void *a, const void *b, void *values)
{
    double first = ((struct interval *)values)[*(const size_t *)a].value,
           second = ((struct interval *)values)[*(const size_t *)b].value;
    return (first < second) - (first > second);
}

/* The structures that take most, and the others together. A structure's area is the metric after its energy. */
static void print_energies(const struct answer *answer)
{
    enum { ROWS = 8 };
    const struct metric *metrics = answer->metrics->items;
    size_t *order = NULL, count = 0, whole = metrics_index(answer->metrics, "power.epi_pj");
    for (size_t i = 0; i < answer->metrics->count; i++)
        if (metrics[i].stacked && metrics[metrics[i].whole].stacked)
            APPEND(order, count, i);
    if (!count)
        return;
    qsort_r(order, count, sizeof *order, by_falling_value, (void *)answer->values);
    printf("  %-28s %7s %*s %7s\n", "Energy by structure", "pJ", BAR_CELLS + 5, "", "mm²");
    double energy = 0, area = 0, total = answer->values[whole].value;
    for (size_t i = 0; i < count; i++) {
        energy = answer->values[order[i]].value + (i > ROWS ? energy : 0);
        area = answer->values[order[i] + 1].value + (i > ROWS ? area : 0);
        const char *name = i < ROWS ? strchr(metrics[order[i]].name, '.') + 1 : "all others.";
        if (i < ROWS || i + 1 == count)
            printf("    %-26.*s %7s %s %3.0f%% %6.3f\n", (int)(strrchr(name, '.') - name), name,
                   figure(energy, total).text, progress_bar(energy / total).text, 100 * energy / total, area);
    }
    free(order);
}

static void print_cores(const struct answer *answer)
{
    enum { COLUMNS = 5 };
    size_t first = metrics_index(answer->metrics, "cores.0.uipc");
    printf("  %4s %7s %6s %13s %11s %9s\n", "Core", "uipc", "busy", "instructions", "bpred.mpki", "l1d.mpki");
    for (size_t core = 0; core < answer->machine->core_count; core++) {
        const struct interval *own = &answer->values[first + COLUMNS * core];
        printf("  %4zu %7.3f %5.0f%% %13s %11.2f %9.2f\n", core, own[0].value, 100 * own[1].value,
               format_rounded(own[2].value, "").text, own[3].value, own[4].value);
    }
}

static void print_heading(const struct answer *answer)
{
    char *machine = machine_title(answer->machine), *workload = plain_text(answer->workload, "");
    printf("%s on %s: %s instructions", workload, machine, format_rounded((double)answer->instructions, "").text);
    free(workload);
    free(machine);
    const char *pieces = strcmp(answer->method, "smarts") == 0 ? "SMARTS units"
                         : answer->samples == 1                ? "sample"
                                                               : "samples";
    if (answer->chunking)
        printf(", all simulated in %zu chunk%s, %.1f s\n", answer->piece_count, answer->piece_count > 1 ? "s" : "",
               answer->seconds);
    else if (strcmp(answer->method, "full") == 0)
        printf(", all simulated, %.1f s\n", answer->seconds);
    else if (strcmp(answer->method, "simpoint") == 0)
        printf(", %zu simulation point%s, %.1f s\n", answer->samples, answer->samples > 1 ? "s" : "", answer->seconds);
    else if (strcmp(answer->method, "statistical") == 0)
        printf(", a statistical model of %zu window%s, %.2f s\n", answer->samples, answer->samples > 1 ? "s" : "",
               answer->seconds);
    else if (isnan(answer->values[answer->deciding_metric].low))
        printf(", %zu %s, %.1f s, no interval\n", answer->samples, pieces, answer->seconds);
    else
        printf(", %zu %s, %.1f s, %g%% confidence\n", answer->samples, pieces, answer->seconds,
               100 * answer->confidence);
}

void text_note(const char *label, const char *subject, const char *own)
{
    char *note = warnings_note(subject, own), *line = format_text("%s: %s.", label, note),
         *plain = plain_text(line, "");
    if (*note)
        puts(plain);
    free(plain);
    free(line);
    free(note);
}

void text_answer(struct report *report, const struct answer *answer)
{
    const struct metric *metrics = answer->metrics->items;
    if (!answer->final) {
        bool doubled = (answer->samples & (answer->samples - 1)) == 0 || strcmp(answer->method, "smarts") == 0,
             seen_live = isatty(STDOUT_FILENO) && terminal_has_status();
        if (!doubled || seen_live || answer->converged)
            return;
        char *progress = progress_text(answer), *workload = plain_text(answer->workload, "");
        printf("%s: %s after %zu sample%s\n", workload, progress, answer->samples, answer->samples == 1 ? "" : "s");
        free(workload);
        free(progress);
        return;
    }
    print_heading(answer);
    int width = 0;
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < answer->metrics->count; i++) {
            if (!metrics[i].headline && !report->options->all && i != answer->deciding_metric)
                continue;
            width = (int)larger((uint64_t)width, strlen(metrics[i].name));
            if (pass)
                printf("  %-*s  %s\n", width, metrics[i].name, estimate_text(answer->values[i]).text);
        }
    bool summarised = !report->options->all && !answer->machine->parts[PART_CORE].module->untimed;
    if (summarised && !answer->baseline) {
        print_stack(answer);
        print_top_down(answer);
        print_kernel(answer);
    }
    if (summarised && !answer->baseline && answer->machine->core_count > 1)
        print_cores(answer);
    if (summarised)
        print_energies(answer);
    if (answer->baseline) {
        char *baseline = machine_title(answer->baseline);
        const char *verdict = answer_verdict(answer);
        if (!verdict)
            printf("  The speed-up over %s has no interval, so this does not say which is faster.\n", baseline);
        else
            printf("  Verdict: %s %s %s.\n", verdict, ends_with(verdict, "er") ? "than" : "in speed from", baseline);
        if (answer->goal_metric != METRIC_CPI)
            printf("  The ratio is this machine's %s over that of %s.\n", metrics[answer->goal_metric].name, baseline);
        free(baseline);
    }
    printf("  LiveSim %s, seed %lu, machine %.8s, workload %.8s\n", PACKAGE_VERSION, answer->seed,
           hash_text(description_hash(answer->machine)).text, hash_text(answer->origin).text);
    text_note("  Note", answer->workload, answer->note);
}

void text_workload(struct report *report, const char *name, const struct workload *workload, uint64_t bytes)
{
    if (!report->has_header)
        printf("%-16s %12s %11s %8s %9s  %s\n", "WORKLOAD", "INSTRUCTIONS", "CHECKPOINTS", "CLUSTERS", "MEMORY",
               "COMMAND");
    report->has_header = true;
    char *command = plain_text(workload->command, ""), *title = plain_text(name, "");
    printf("%-16s %12s %11zu %8zu %9s  %s%s\n", title, format_rounded((double)workload->instructions, "").text,
           workload->checkpoint_count, workload->cluster_count, format_rounded((double)bytes, "B").text, command,
           workload->whole ? " (too short to sample; simulated whole)" : "");
    free(title);
    free(command);
}
