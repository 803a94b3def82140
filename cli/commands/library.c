/* save and info. */
#include "core/checkpoint/library.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "studies/targets/keeper.h"

#include <stdio.h>
#include <sys/stat.h>

static void show_progress(void *context, size_t done, size_t total)
{
    struct listener *listener = &((struct context *)context)->report.listener;
    tell_activity(listener, STAGE_STORING, done, total);
}

bool check_library_path(const char *path, struct error *error)
{
    return is_library(path) || reject(error, "%s: end the name of a library in .lpl", path);
}

void report_library(const char *path, const struct workload *workload)
{
    struct stat status = {0};
    stat(path, &status);
    terminal_clear_status();
    fprintf(stderr, "Wrote %zu live-point%s to %s: %s.\n", workload->checkpoint_count,
            workload->checkpoint_count == 1 ? "" : "s", path, format_rounded((double)status.st_size, "B").text);
}

bool command_save(struct context *context, struct error *error)
{
    const struct words *operands = &context->options->operands;
    if (operands->count != 2 || context->options->target.program.count)
        return reject(error, "save takes a workload and a file: save NAME FILE.lpl; for a program, use setup --save");
    const char *name = context->report.subject = operands->items[0], *path = operands->items[1];
    struct workload workload;
    struct keeper_status status;
    enum lookup lookup = keeper_fetch(name, &workload, &status, error);
    if (lookup == LOOKUP_ABSENT)
        reject(error, "there is no workload \"%s\"; \"livesim list\" shows those that there are", name);
    bool saved = lookup == LOOKUP_FOUND && check_library_path(path, error) &&
                 library_save(&workload, path, show_progress, context, error);
    if (saved)
        report_library(path, &workload);
    workload_free(&workload);
    return saved;
}

static const char *const kind_names[STATE_KINDS] = {"program", "trace", "threads"};

static void print_text(const char *path, const struct workload *workload)
{
    double bytes = (double)store_bytes(workload->store);
    printf("%s: a library of format %u, made by LiveSim %s with seed %lu; all of its parts are sound\n", path,
           workload->store.format, workload->version, workload->seed);
    printf("  %-13s %s\n", kind_names[workload->kind], workload->command);
    printf("  %-13s %lu, after %lu that were skipped\n", "instructions", workload->instructions,
           workload->skipped_instructions);
    printf("  %-13s %zu in %zu clusters%s\n", "live-points", workload->checkpoint_count, workload->cluster_count,
           workload->whole ? ", which is the whole run" : "");
    printf("  %-13s %s instructions, after a lead of %s\n", "windows",
           format_exact((double)workload->window_instructions, UNIT_COUNT).text,
           format_exact((double)workload->lead_instructions, UNIT_COUNT).text);
    printf("  %-13s %s\n", "livecache", format_exact((double)workload->livecache_bytes, UNIT_BYTES).text);
    if (workload->history.block_count)
        printf("  %-13s %.3g%% of the run, in %s\n", "history", 100 * history_share(&workload->history),
               format_rounded((double)history_bytes(&workload->history), "B").text);
    else
        printf("  %-13s none\n", "history");
    printf("  %-13s %lu\n", "processors", workload->processors);
    printf("  %-13s %s\n", "calibrated on", workload->calibration.machine);
    printf("  %-13s %s, or %s each\n", "size", format_rounded(bytes, "B").text,
           format_rounded(bytes / (double)workload->checkpoint_count, "B").text);
    printf("  %-13s workload %s, checkpoints %s\n", "hashes", hash_text(workload->origin).text,
           hash_text(workload_hash(workload)).text);
    char *warnings = words_join(&workload->warnings, "; ");
    text_note("  Note", path, warnings);
    free(warnings);
}

static void print_json(const char *path, const struct workload *workload)
{
    json_t *fields = json_of_workload(workload, store_bytes(workload->store));
    json_object_update_new(
        fields,
        json_pack("{si s{sI sf} so ss sI sI sI sI so so}", "library_format", (int)workload->store.format, "history",
                  "bytes", (json_int_t)history_bytes(&workload->history), "share", history_share(&workload->history),
                  "made_by", json_text(workload->version), "kind", kind_names[workload->kind], "seed",
                  (json_int_t)workload->seed, "skipped", (json_int_t)workload->skipped_instructions, "livecache",
                  (json_int_t)workload->livecache_bytes, "processors", (json_int_t)workload->processors, "description",
                  json_text(workload->calibration.description), "hashes",
                  json_pack("{ss ss}", "workload", hash_text(workload->origin).text, "checkpoints",
                            hash_text(workload_hash(workload)).text)));
    json_print("result", path, NULL, fields);
}

bool command_info(struct context *context, struct error *error)
{
    const struct words *paths = &context->options->operands;
    bool sound = (paths->count && !context->options->target.program.count) ||
                 reject(error, "info takes the libraries to describe: info FILE.lpl");
    for (size_t i = 0; sound && i < paths->count; i++) {
        const char *path = context->report.subject = paths->items[i];
        struct workload workload;
        sound = library_open(&workload, path, error);
        if (sound && !(sound = library_verify(&workload, show_progress, context, error))) {
            error->kind = error->kind == ERROR_FAILED ? ERROR_BAD_INPUT : error->kind;
            error_prefix(error, "%s", path);
        }
        terminal_clear_status();
        if (sound)
            (context->options->json ? print_json : print_text)(path, &workload);
        workload_free(&workload);
    }
    return sound;
}
