#include "cli/options.h"

#include "base/allocate.h"
#include "base/resources.h"
#include "base/suggest.h"
#include "base/units.h"
#include "core/checkpoint/builder.h"
#include "studies/explore/space.h"
#include "studies/warming/policies.h"

#include <string.h>

enum kind { FLAG, TEXT, CHOICE, LIST, COUNT, BYTES, FRACTION, WARMING };

struct option {
    const char *name;
    enum option_group group;
    enum kind kind;
    size_t offset;
    const char *placeholder; /* for a choice, the words with | between them */
    const char *help;
    double minimum, maximum; /* a fraction must lie strictly between them */
};

#define OPTION(name, group, kind, field, ...)                                   \
    {                                                                           \
        name, GROUP_##group, kind, offsetof(struct options, field), __VA_ARGS__ \
    }

static const struct option table[] = {
    OPTION("--machine", MACHINE, LIST, machines, "NAME|FILE", .help = "the machine, also as -m (default hp)"),
    OPTION("--set", MACHINE, LIST, settings, "KEY=VALUE", .help = "change it, as in core.rob=128; repeatable"),
    OPTION("--timed", TIMING, FLAG, timed, "",
           .help = "let the clock decide when threads run, as it does with several cores"),
    OPTION("--perturb", TIMING, COUNT, perturbation_cycles, "N",
           "add up to N cycles to each access of memory, by the seed", 0, 100000),
    OPTION("--together", WHOLE, FLAG, together, "",
           .help = "run the targets at once, a core each, for their weighted speed-up"),
    OPTION("--zero-page", ZERO_PAGE, FLAG, zero_page, "",
           .help = "memory that was never written is one page of zeros, as under Linux"),
    OPTION("--chunking", CHUNKS, CHOICE, chunking, "equal|offline|steal",
           .help = "how --jobs above 1 cuts the run (default steal)"),
    OPTION("--chunks", CHUNKS, COUNT, chunks, "N", "how many (default: one a job; steal makes more)", 1, 1e6),
    OPTION("--warm", CHUNKS, WARMING, warming, "POLICY",
           .help = "before a chunk: history (default), livecache, detailed:N, structures:l3,bpred, ..."),
    OPTION("--interval", SERIES, COUNT, interval, "N", "show metrics for each N instructions", 100, 1e15),
    OPTION("--metric", SERIES, LIST, series, "NAME,...",
           .help = "which ones (default: the main ones; with --json, --csv or --all, all)"),
    OPTION("--plugin-path", PLUGINS, LIST, plugin_folders, "DIR", .help = "look for plugins here first; repeatable"),
    OPTION("--c++", TEMPLATE, FLAG, cplusplus, "", .help = "write it in C++"),
    OPTION("--ci", GOAL, FRACTION, precision, "PERCENT", "the half-width wanted (default 2%; for compare, 0.5%)", 0, 1),
    OPTION("--confidence", GOAL, FRACTION, confidence, "PERCENT", "of the interval (default 95%)", 0, 1),
    OPTION("--metric", GOAL, TEXT, metric, "NAME",
           .help = "the metric whose interval decides (default cpi; with several cores, uipc)"),
    OPTION("--estimator", ESTIMATE, CHOICE, estimator, "calibrated|simple",
           .help = "simple is the LiveSim paper's (default calibrated)"),
    OPTION("--method", ESTIMATE, CHOICE, method, "live|smarts|simpoint|statistical",
           .help = "how windows are chosen (default live; the others for run)"),
    OPTION("--warm", WARMING, WARMING, warming, "POLICY",
           .help = "history (default), history:all, livecache, cold, functional:N, trend, ..."),
    OPTION("--window-cycles", WARMING, COUNT, window_cycles, "N",
           "measure timed threads for a fixed time at each checkpoint", 100, 1e9),
    OPTION("--fresh", FRESH, FLAG, fresh, "", .help = "neither use nor keep remembered samples"),
    OPTION("--chunks", SMARTS, COUNT, chunks, "N", "smarts: parts of the run, in parallel (default up to 16)", 1, 1e6),
    OPTION("--interval", SIMPOINT, COUNT, interval, "N",
           "simpoint: instructions in one (default 10M; less in a short run)", 1000, 1e15),
    OPTION("--clusters", SIMPOINT, COUNT, clusters, "N", "simpoint: the most to try (default 30)", 1, 1000),
    OPTION("--vectors", SIMPOINT, TEXT, vectors, "FILE.bb", .help = "simpoint: choose from these basic-block vectors"),
    OPTION("--simpoints", SIMPOINT, TEXT, simpoints, "FILE", .help = "simpoint: simulate these points"),
    OPTION("--weights", SIMPOINT, TEXT, weights, "FILE",
           .help = "simpoint: with these weights (default: its name with .weights)"),
    OPTION("--save-simpoints", SIMPOINT, TEXT, save_simpoints, "NAME",
           .help = "simpoint: write NAME.bb, NAME.simpoints and NAME.weights"),
    OPTION("--synthetic", SYNTHESIS, COUNT, synthetic, "N", "statistical: instructions to make up (default 400K)", 1000,
           1e12),
    OPTION("--profile", PROFILE, TEXT, profile, "FILE",
           .help = "statistical: use this, if it is of the same caches and predictors"),
    OPTION("--save-profile", PROFILE, TEXT, save_profile, "FILE", .help = "statistical: write the profile"),
    OPTION("--search", EXPLORE, CHOICE, search, SEARCHES, .help = "in place of what the space says"),
    OPTION("--screen", EXPLORE, CHOICE, screen, SCREENS, .help = "likewise"),
    OPTION("--budget", EXPLORE, COUNT, budget, "N", "likewise: the most designs to screen", 1, MOST_DESIGNS),
    OPTION("--programs", FIT, TEXT, programs, "DIR", .help = "where they are (default: beside the CSV file)"),
    OPTION("--leave-out", FIT, COUNT, leave_out, "N", "keep every Nth row out of the search (default 2; 0 for none)", 0,
           1000),
    OPTION("--budget", FIT, COUNT, budget, "N", "the most designs to try (default 1000)", 1, MOST_DESIGNS),
    OPTION("--ci", FIT, FRACTION, precision, "PERCENT", "the half-width wanted for each row (default 1%)", 0, 1),
    OPTION("--full", FIT, FLAG, full, "", .help = "judge the result by every instruction, and not by samples"),
    OPTION("--output", FIT, TEXT, output, "FILE.yaml", .help = "write the fitted machine, also as -o"),
    OPTION("--clusters", SUBSET, COUNT, clusters, "N", "the workloads to keep (default: a third)", 1, 1e6),
    OPTION("--output", SUBSET, TEXT, output, "FILE.yaml", .help = "write them as a suite, also as -o"),
    OPTION("--dendrogram", SUBSET, TEXT, dendrogram, "FILE.svg", .help = "draw how the workloads join into clusters"),
    OPTION("--checkpoints", CHECKPOINTS, COUNT, checkpoints, "N", "how many to make (default 1000)", 1, 1e6),
    OPTION("--history", CHECKPOINTS, BYTES, history_bytes, "SIZE",
           "the most that it may take (default 4 GiB; 0 for none)", 0, 1UL << 44),
    OPTION("--save", SAVE, TEXT, save, "FILE.lpl",
           .help = "write them to a library as they are made, and not to memory"),
    OPTION("--window", WINDOW, COUNT, window, "N", "instructions measured at each (default 200K)", 1000, 1e9),
    OPTION("--lead", REGION, COUNT, lead, "N", "instructions kept before each, for warming (default 1M)", 1000, 1e9),
    OPTION("--skip", BOUNDS, COUNT, target.skip, "N", "leave out the first N instructions", 0, 1e18),
    OPTION("--warmup", BOUNDS, COUNT, target.warmup, "N", "then warm the machine with N, which are not counted", 0,
           1e18),
    OPTION("--limit", BOUNDS, COUNT, target.limit, "N", "end the program after N more", 1, 1e18),
    OPTION("--start", BOUNDS, TEXT, target.start, "SYMBOL",
           .help = "begin at this function's first call; --skip counts from there"),
    OPTION("--stop", BOUNDS, TEXT, target.stop, "SYMBOL", .help = "end the program at this function's next call"),
    OPTION("--ignore-markers", BOUNDS, FLAG, target.ignore_markers, "",
           .help = "pay no heed to the markers of livesim/roi.h"),
    OPTION("--trace-format", BOUNDS, CHOICE, target.trace_format, "champsim|cloudsuite|cbp",
           .help = "(default: by the content)"),
    OPTION("--livecache", REGION, BYTES, livecache_bytes, "SIZE",
           "the largest cache that can be warmed (default 32 MiB)", 64, 1UL << 33),
    OPTION("--env", GUEST, LIST, target.environment, "K=V", .help = "add to the guest's empty environment; repeatable"),
    OPTION("--sysroot", GUEST, TEXT, target.sysroot, "DIR",
           .help = "where its dynamic linker and libraries are (default: Debian's)"),
    OPTION("--cpus", GUEST, COUNT, target.processors, "N",
           "processors that the guest finds (default: the machine's cores)", 1, MOST_PROCESSORS),
    OPTION("--pace", GUEST, COUNT, target.pace, "N",
           "instructions a nanosecond, where they are not timed (default 1; 4 with several)", 1, FASTEST_PACE),
    OPTION("--memory", GUEST, BYTES, target.memory_bytes, "SIZE", "the most that it may use (default 8 GiB)", 1 << 20,
           GUEST_SPACE_BYTES),
    OPTION("--stack", GUEST, BYTES, target.stack_bytes, "SIZE",
           "of its first thread, as ulimit -s sets it (default 8 MiB)", SMALLEST_STACK_BYTES, LARGEST_STACK_BYTES),
    OPTION("--vlen", GUEST, COUNT, target.vector_bits, "BITS", "of a vector register, a power of two (default 128)",
           8 * DEFAULT_VECTOR_BYTES, 8 * MOST_VECTOR_BYTES),
    OPTION("--guest-output", GUEST, TEXT, guest_output, "FILE", .help = "write the guest's output here"),
    OPTION("--engine", GUEST, CHOICE, engine, "jit|interpreter", .help = "the emulator (default jit, on x86-64)"),
    OPTION("--output", TRACE, TEXT, output, "FILE",
           .help = "the trace, also as -o; .gz, .xz, .bz2 and .zst are compressed"),
    OPTION("--output", RECORD, TEXT, output, "FILE.lsr", .help = "the recording, also as -o"),
    OPTION("--output", PIN, TEXT, output, "FOLDER", .help = "for the copy, also as -o"),
    OPTION("--port", SERVE, COUNT, port, "N", "on 127.0.0.1; 0 for any that is free (default 8642, or else any)", 0,
           65535),
    OPTION("--slurm", HUB, COUNT, slurm_workers, "N", "simulate on N workers that srun starts", 1, 1e6),
    OPTION("--partition", HUB, TEXT, partition, "NAME", .help = "for srun"),
    OPTION("--account", HUB, TEXT, account, "NAME", .help = "for srun"),
    OPTION("--time", HUB, TEXT, time_limit, "LIMIT", .help = "for srun"),
    OPTION("--srun", HUB, LIST, srun_options, "OPTION", .help = "any other, as in --srun=--mem=4G; repeatable"),
    OPTION("--listen", HUB, TEXT, listen, "HOST[:PORT]",
           .help = "for workers (default: loopback; with --slurm, everywhere)"),
    OPTION("--cluster", JOIN, FLAG, cluster, "", .help = "simulate on the workers that \"livesim cluster\" keeps up"),
    OPTION("--keep", WORKER, BYTES, keep_bytes, "SIZE", "of what it has fetched, in memory (default 1 GiB a job)", 1,
           1UL << 44),
    OPTION("--patience", WORKER, COUNT, patience_seconds, "SECONDS",
           "without its controller, before it exits (default 60)", 1, 1e9),
    OPTION("--keys-from-stdin", WORKER, FLAG, keys_from_stdin, "", .help = "as --slurm starts it"),
    OPTION("--stats", EXEC, FLAG, stats, "", .help = "print the instruction count on standard error"),
    OPTION("--seed", SEED, COUNT, seed, "N", "for every random choice (default 1)", 0, 0x1p63),
    OPTION("--jobs", JOBS, COUNT, jobs, "N", "simulations at once (default: one per processor)", 1, 4096),
    OPTION("--all", METRICS, FLAG, all, "", .help = "show every metric, as --json and --csv do"),
    OPTION("--hotspots", HOTSPOTS, FLAG, hotspots, "",
           .help = "show the functions, branches and accesses that cost most"),
    OPTION("--pipeline", PIPELINE, TEXT, pipeline, "FILE",
           .help = "write each instruction's stages as a log for Konata; - shows them as text"),
    OPTION("--at", PLACE, TEXT, place, "FUNCTION|0xADDRESS", .help = "where to look (default: wherever time goes)"),
    OPTION("--rows", PLACE, COUNT, rows, "N", "instructions to show (default 60)", 1, 1e5),
    OPTION("--output", PLACE, TEXT, pipeline, "FILE", .help = "write a log for Konata instead, also as -o"),
    OPTION("--effort", REPLAY, TEXT, effort, "NUMBERS", .help = "its warming, as the failed run's message gives it"),
    OPTION("--checkpoint", REPLAY, COUNT, checkpoint, "N", "the one to simulate; without it, the whole run", 0, 1e6),
    OPTION("--kind", ARRAY, CHOICE, array.kind, "cache|ram|cam", .help = "of array (default cache)"),
    OPTION("--size", ARRAY, BYTES, array.size_bytes, "SIZE", "of its data", 1, 1UL << 40),
    OPTION("--line", ARRAY, BYTES, array.line_bytes, "SIZE", "of an entry (default 64 in a cache, else 8)", 1, 1 << 20),
    OPTION("--ways", ARRAY, COUNT, array.ways, "N", "of a cache (default 1)", 1, 1e6),
    OPTION("--ports", ARRAY, COUNT, array.ports, "N", "each can read and write (default 1)", 1, 1e6),
    OPTION("--tag-bits", ARRAY, COUNT, array.tag_bits, "N",
           "of an entry (default: for 42-bit addresses, and 5 of state)", 1, 1e6),
    OPTION("--access", ARRAY, CHOICE, array.access, "normal|sequential",
           .help = "in a cache (default: sequential above 64 KiB)"),
    OPTION("--cells", ARRAY, CHOICE, array.cells, "fast|low-leakage", .help = "(default fast)"),
    OPTION("--node", ARRAY, TEXT, array.node, "22nm", .help = "the process (default: the machine's)"),
    OPTION("--json", OUTPUT, FLAG, json, "", .help = "print one JSON object per line"),
    OPTION("--progress", WORK, FLAG, progress, "", .help = "with --json, tell of work that has no estimate yet"),
    OPTION("--report", REPORT, TEXT, report, "FILE.html", .help = "write the results as one page, to send to someone"),
    OPTION("--plot", PLOT, TEXT, plot, "FILE.svg", .help = "draw the results too"),
    OPTION("--csv", TABLE, FLAG, csv, "", .help = "print a table of results"),
};

static bool check_choice(const struct option *option, const char *text, struct error *error)
{
    struct words choices = {0};
    struct suggestion suggestion = {.typed = text};
    words_split(&choices, option->placeholder, '|');
    for (size_t i = 0; i < choices.count; i++)
        suggestion_offer(&suggestion, choices.items[i]);
    bool known =
        words_contain(&choices, text) || reject(error, "\"%s\" is not known%s", text, suggestion_hint(&suggestion));
    words_free(&choices);
    return known;
}

static bool parse_number(const struct option *option, const char *text, uint64_t *number, struct error *error)
{
    enum unit unit = option->kind == BYTES ? UNIT_BYTES : UNIT_COUNT;
    if (!parse_whole(text, unit, number, error))
        return false;
    return ((double)*number >= option->minimum && (double)*number <= option->maximum) ||
           reject(error, "%s is out of range; it goes from %s to %s", text, format_exact(option->minimum, unit).text,
                  format_exact(option->maximum, unit).text);
}

static bool parse_share(const struct option *option, const char *text, double *share, struct error *error)
{
    if (!parse_fraction(text, share, error))
        return false;
    if (*share > option->minimum && *share < option->maximum)
        return true;
    if (!strchr(text, '%') && *share >= 1 && *share < 100)
        return reject(error, "%s would be %g%%; did you mean %s%%?", text, 100 * *share, text);
    return reject(error, "%s is out of range; it must be above %g%% and below %g%%", text, 100 * option->minimum,
                  100 * option->maximum);
}

static bool store(struct options *options, const struct option *option, const char *text, struct error *error)
{
    void *field = (char *)options + option->offset;
    switch (option->kind) {
    case FLAG: *(bool *)field = true; return true;
    case LIST: words_add(field, text); return true;
    case COUNT:
    case BYTES: return parse_number(option, text, field, error);
    case WARMING: return warming_parse(text, field, error);
    case FRACTION: return parse_share(option, text, field, error);
    default: *(const char **)field = text; return option->kind == TEXT || check_choice(option, text, error);
    }
}

/* Abbreviations are not accepted, since a later option could make one ambiguous and break a script. */
static const struct option *find(const char *name, const char *command, uint64_t groups, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    bool elsewhere = false;
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (strcmp(table[i].name, name) == 0 && table[i].group & groups)
            return &table[i];
        elsewhere |= strcmp(table[i].name, name) == 0;
        if (table[i].group & groups)
            suggestion_offer(&suggestion, table[i].name);
    }
    if (elsewhere)
        reject(error, "%s does not take %s; see \"livesim %s --help\"", command, name, command);
    else
        reject(error, "%s has no option %s%s", command, name, suggestion_hint(&suggestion));
    return NULL;
}

/* Takes one option, and its value from the same word or the next. */
static bool parse_option(struct options *options, const char *command, uint64_t groups, char ***cursor,
                         struct error *error)
{
    const char *word = **cursor, *end = word[1] == '-' ? strchrnul(word, '=') : word + 2;
    const char *text = *end ? end + (*end == '=') : NULL;
    char *name = word[1] == 'm'   ? copy_text("--machine")
                 : word[1] == 'o' ? copy_text("--output")
                                  : format_text("%.*s", (int)(end - word), word);
    const struct option *option = find(name, command, groups, error);
    free(name);
    if (!option)
        return false;
    if (option->kind == FLAG && text)
        return reject(error, "%s takes no value", option->name);
    if (option->kind == FLAG)
        text = "";
    if (!text && (!(text = *++*cursor) || strcmp(text, "--") == 0))
        return reject(error, "%s needs a value: %s", option->name, option->placeholder);
    words_add(&options->given, option->name);
    words_add(&options->given_values, text);
    if (store(options, option, text, error))
        return true;
    error_prefix(error, "%s", option->name);
    return false;
}

static bool check_together(const struct options *options, struct error *error)
{
    for (size_t i = 0; i < options->target.environment.count; i++)
        if (!strchr(options->target.environment.items[i], '='))
            return reject(error, "--env %s: write NAME=VALUE", options->target.environment.items[i]);
    if (options->hotspots && options->csv)
        return reject(error, "--hotspots has no place among the columns of --csv; use --json");
    return !(options->json && options->csv) || reject(error, "--json and --csv both want standard output; choose one");
}

bool options_parse(struct options *options, const char *command, uint64_t groups, char **arguments, struct error *error)
{
    *options = (struct options){.arguments = arguments,
                                .command = command,
                                .livecache_bytes = DEFAULT_LIVECACHE_BYTES,
                                .estimator = "calibrated",
                                .method = "live",
                                .chunking = "steal",
                                .warming = HISTORY_WARMING,
                                .history_bytes = DEFAULT_HISTORY_BYTES,
                                .confidence = 0.95,
                                .metric = "cpi",
                                .seed = 1,
                                .leave_out = 2,
                                .patience_seconds = 60,
                                .jobs = host_processors()};
    for (; *arguments && strcmp(*arguments, "--") != 0; arguments++) {
        if (strcmp(*arguments, "--help") == 0 || strcmp(*arguments, "-h") == 0)
            options->help = true;
        else if ((*arguments)[0] != '-' || !(*arguments)[1])
            words_add(&options->operands, *arguments);
        else if (!parse_option(options, command, groups, &arguments, error))
            return false;
    }
    if (*arguments && !arguments[1])
        return reject(error, "a program and its arguments must follow --");
    while (*arguments && *++arguments)
        words_add(&options->target.program, *arguments);
    return check_together(options, error);
}

void options_free(struct options *options)
{
    words_free(&options->operands);
    words_free(&options->target.program);
    words_free(&options->given);
    words_free(&options->given_values);
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (table[i].kind == LIST)
            words_free((struct words *)((char *)options + table[i].offset));
}

const char *options_given_from(const struct options *options, uint64_t groups)
{
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (table[i].group & groups && words_contain(&options->given, table[i].name))
            return table[i].name;
    return NULL;
}

uint64_t options_groups(const char *name)
{
    uint64_t groups = 0;
    for (size_t i = 0; i < COUNT_OF(table); i++)
        groups |= strcmp(table[i].name, name) == 0 ? table[i].group : 0;
    return groups;
}

void options_describe(uint64_t groups, void (*print)(const char *name, const char *placeholder, const char *help))
{
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (table[i].group & groups)
            print(table[i].name, table[i].placeholder, table[i].help);
}
