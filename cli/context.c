#include "cli/context.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/warnings.h"
#include "cli/relay.h"
#include "cli/reports/terminal.h"
#include "core/machine/description/layers.h"
#include "core/machine/machine.h"
#include "recorder/recorder.h"
#include "studies/compare/compare.h"
#include "studies/live/setup.h"
#include "studies/targets/bundle.h"
#include "studies/targets/suite.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/full.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

static void advise(void *context, const struct sample *sample, struct error *error)
{
    context_advise_replay(context, sample->machine, sample, error);
}

void context_open(struct context *context, const struct options *options)
{
    *context = (struct context){.options = options, .guest_output = -1};
    struct words *folders = &context->modules.folders;
    words_add_all(folders, &options->plugin_folders);
    words_split_filled(folders, getenv("LIVESIM_PLUGIN_PATH"), ':');
    APPEND(folders->items, folders->count, bundle_folder(BUNDLE_PLUGINS));
    context->toolchain = toolchain_of(bundle_folder(BUNDLE_INCLUDE), bundle_folder(BUNDLE_ADAPTERS));
    context->modules.builder = &context->toolchain.builder;
    sample_pool_set_adviser(advise, context);
    report_open(&context->report, options);
}

bool context_close(struct context *context, struct error *error)
{
    context_leave_cluster(context);
    kept_end_all(0);
    bool written = context_end_guest_output(context, error);
    terminal_clear_status();
    modules_free(&context->modules);
    toolchain_free(&context->toolchain);
    return written;
}

bool context_no_operands(const struct context *context, struct error *error)
{
    const struct options *options = context->options;
    const struct words *given = options->operands.count ? &options->operands : &options->target.program;
    return !given->count || reject(error, "this command takes no operands, and has \"%s\"", given->items[0]);
}

void context_open_all_plugins(struct context *context)
{
    struct words names = {0};
    struct error error;
    modules_list(&context->modules, &names);
    for (size_t i = 0; i < names.count; i++)
        if (!modules_open_name(&context->modules, names.items[i], 0, &error))
            notice("%s", error.message);
    words_free(&names);
}

bool context_read_machine(struct context *context, const char *name, const struct words *settings,
                          struct description *machine, struct error *error)
{
    char *folder = bundle_folder(BUNDLE_MACHINES);
    const char *subject = warnings_set_subject("");
    bool sound = description_read(machine, name, settings, folder, &context->modules, error);
    const struct options *options = context->options;
    if (sound && options->zero_page && !machine->pages) {
        struct words with_pages = {0};
        words_add_all(&with_pages, settings);
        words_print(&with_pages, "pages=%s", default_plugin("pages"));
        words_add(&with_pages, "physical_pages=0");
        description_free(machine);
        sound = description_read(machine, name, &with_pages, folder, &context->modules, error);
        words_free(&with_pages);
        words_free(&machine->settings);
        words_add_all(&machine->settings, settings);
    }
    if (sound && !options->zero_page && machine->pages && !machine->page_bytes)
        warning("physical_pages is 0, so the plugin of pages places none");
    warnings_set_subject(subject);
    machine->timed |= options->timed || strcasecmp(options->metric, "uipc") == 0;
    machine->shares_zero_page = options->zero_page;
    machine->perturbation_cycles = options->perturbation_cycles;
    machine->perturbation_seed = options->perturbation_cycles ? options->seed : 0;
    context->most_cores = larger(context->most_cores, machine->core_count);
    free(folder);
    return sound;
}

bool context_machine(struct context *context, const char *name, const struct words *settings,
                     struct description *machine, struct error *error)
{
    context->target = NULL;
    if (!context_read_machine(context, name, settings, machine, error))
        return false;
    if (machine_check(machine, error))
        return true;
    context_advise_replay(context, machine, NULL, error);
    return false;
}

bool context_design(struct context *context, const char *name, const struct words *own, struct description *machine,
                    struct error *error)
{
    struct words settings = {0};
    words_add_all(&settings, &context->options->settings);
    words_add_all(&settings, own);
    bool built = context_machine(context, name, &settings, machine, error);
    machines_time_alike(machine, 1, context->most_cores);
    words_free(&settings);
    return built;
}

bool context_machine_name(const struct context *context, const char **name, struct error *error)
{
    const struct words *names = &context->options->machines;
    *name = names->count ? names->items[0] : "hp";
    return names->count <= 1 ||
           reject(error, "this command takes one machine, and -m is given %zu times; compare takes several",
                  names->count);
}

bool context_only_machine(struct context *context, struct description *machine, struct error *error)
{
    const char *name;
    *machine = (struct description){0};
    return context_machine_name(context, &name, error) &&
           context_machine(context, name, &context->options->settings, machine, error);
}

bool context_check_window_unset(const struct context *context, const struct target *target, struct error *error)
{
    return !target->live || !context->options->window ||
           reject(error, "--window has no effect on \"%s\", which is already set up; give it to setup", target->name);
}

enum engine context_engine(const struct options *options)
{
    return !options->engine                      ? ENGINE_FASTEST
           : strcmp(options->engine, "jit") == 0 ? ENGINE_TRANSLATOR
                                                 : ENGINE_INTERPRETER;
}

int context_guest_output(struct context *context, struct error *error)
{
    const char *path = context->options->guest_output;
    if (context->guest_output < 0)
        context->guest_output = relay_start(&context->relay, path, error);
    return context->guest_output;
}

bool context_end_guest_output(struct context *context, struct error *error)
{
    if (context->guest_output >= 0)
        close(context->guest_output);
    context->guest_output = -1;
    return relay_end(&context->relay, error);
}

/* The usual lead and window are enough for four processors. */
static uint64_t for_processors(const struct program *program, uint64_t instructions)
{
    return larger(instructions, instructions / 4 * program->processors);
}

void context_prepare_program(const struct context *context, struct target *target)
{
    if (!target->program.processors && !target->program.is_trace && !context->options->together)
        target->program.processors = context->most_cores;
}

bool context_run_request(struct context *context, struct target *target, struct run_request *run, struct error *error)
{
    const struct options *options = context->options;
    bool is_foreign = target_needs_qemu(target),
         opened = context_guest_output(context, error) >= 0 &&
                  (!options->zero_page || !(target->program.is_trace || is_foreign) ||
                   reject(error, "--zero-page needs the contents of memory, which the trace %s lacks", target->name));
    context_prepare_program(context, target);
    if (opened && is_foreign) {
        target->program.origin = target_origin(target);
        context->report.subject = target->name;
        opened = record_in_place(&target->program, &target->bounds,
                                 (int[]){STDIN_FILENO, context->guest_output, context->guest_output},
                                 &context->report.listener, error);
    }
    *run = (struct run_request){
        .program = &target->program,
        .world = {.streams = {STDIN_FILENO, context->guest_output, context->guest_output}, .disguise_streams = true},
        .engine = context_engine(options),
        .bounds = target->bounds,
        .lead_instructions =
            larger(options->lead ? options->lead : for_processors(&target->program, DEFAULT_LEAD_INSTRUCTIONS),
                   warming_length(options->warming)),
        .livecache_bytes = options->livecache_bytes,
    };
    return opened;
}

static void turn_to(struct context *context, const struct target *target)
{
    context->target = target;
    context->report.subject = target->name;
    warnings_set_subject(target->name);
}

bool context_rerun(struct context *context, struct target *target, struct run_request *run, struct error *error)
{
    turn_to(context, target);
    if (!target->live)
        return context_run_request(context, target, run, error);
    bool opened = workload_rerun(&target->workload, &target->recording, &target->rerun, error);
    *run = target->rerun.run;
    return opened;
}

static void warn_of_livecache(const struct target *target, const struct description *machine, uint64_t livecache_bytes)
{
    uint64_t cache_bytes = description_cache_bytes(machine);
    warning("%s has a cache of %s, and the checkpoints of %s can warm only %s, so misses may be overstated; set it "
            "up with --livecache %luMiB",
            machine->name, format_exact((double)cache_bytes, UNIT_BYTES).text, target->name,
            format_exact((double)livecache_bytes, UNIT_BYTES).text, round_up(2 * cache_bytes, 1 << 20) >> 20);
}

static void show_emulation(void *listener, uint64_t instructions)
{
    tell_activity(listener, STAGE_EMULATING, instructions, 0);
}

bool context_recorded_run(struct context *context, struct target *target, const struct description *machine,
                          struct recorded_run *recorded, struct error *error)
{
    const struct options *options = context->options;
    struct recording *real = &target->real_run;
    *recorded = (struct recorded_run){.name = target->name,
                                      .instructions = target->workload.instructions,
                                      .schedules = target->workload.kind == STATE_FLEXIBLE,
                                      .origin = target_origin(target),
                                      .machine = machine,
                                      .warming = options->warming,
                                      .seed = options->seed,
                                      .jobs = (unsigned)options->jobs,
                                      .start_seconds = monotonic_seconds()};
    if (!context_rerun(context, target, &recorded->run, error))
        return false;
    /* SMARTS and statistical simulation cannot start from the history. */
    if (strcmp(options->method, "live") != 0 && strcmp(options->method, "simpoint") != 0 &&
        !words_contain(&options->given, "--warm"))
        recorded->warming = LIVECACHE_WARMING;
    if (recorded->warming.policy->uses_livecache && !recorded_run_plays_history(recorded) &&
        description_cache_bytes(machine) > recorded->run.livecache_bytes)
        warn_of_livecache(target, machine, recorded->run.livecache_bytes);
    recorded->recording = target->recording.content;
    if (target->live)
        return true;

    if (!recording_make_apart(real, &recorded->run, show_emulation, &context->report.listener, error) ||
        !rerun_open(&target->rerun, reader_of(real->bytes.data, real->bytes.size), &recorded->run, error))
        return false;
    recorded->run = target->rerun.run;
    recorded->recording = reader_of(real->bytes.data, real->bytes.size);
    recorded->instructions = real->instructions;
    recorded->schedules = real->schedules;
    recorded->recording_seconds = monotonic_seconds() - recorded->start_seconds;
    return true;
}

bool context_build_request(struct context *context, struct target *target, struct build_request *request,
                           struct error *error)
{
    const struct options *options = context->options;
    struct run_request run;
    turn_to(context, target);
    if (context->cluster)
        notice("%s is set up and calibrated on this host first; \"livesim setup\" would keep that for later runs",
               target->name);
    if (!context_run_request(context, target, &run, error))
        return false;
    *request = (struct build_request){
        .run = run,
        .checkpoints = options->checkpoints ? options->checkpoints : context->default_checkpoints,
        .window_instructions =
            options->window ? options->window : for_processors(run.program, DEFAULT_WINDOW_INSTRUCTIONS),
        .seed = options->seed,
        .history_bytes = options->warming.policy == &warming_history ? options->history_bytes : 0,
        .library = context->library};
    return true;
}

bool context_set_up(struct context *context, struct target *target, const struct description *baseline,
                    struct error *error)
{
    struct build_request request;
    turn_to(context, target);
    return target->workload.store.file >= 0 ||
           (context_build_request(context, target, &request, error) &&
            setup_workload(&request, baseline, (unsigned)context->options->jobs, NULL, &context->report.listener,
                           &target->workload, error));
}

const char *context_metric(const struct context *context)
{
    return context->most_cores > 1 && !words_contain(&context->options->given, "--metric") ? "uipc"
                                                                                           : context->options->metric;
}

bool context_check_metric(const struct description *machine, const char *name, struct error *error)
{
    struct metrics metrics;
    size_t index;
    metrics_list(machine, &metrics);
    bool found = metrics_find(&metrics, name, &index, error);
    if (!found)
        error_prefix(error, "--metric: %s", machine->name);
    metrics_free(&metrics);
    return found;
}

bool context_check_sample_warming(const struct context *context, struct error *error)
{
    struct warming warming = context->options->warming;
    return (warming.policy != &warming_stitch && !warming_is_continuous(warming)) ||
           reject(error, "--warm: this policy needs the run before a window, which a checkpoint lacks; use it with run "
                         "--method smarts or simpoint");
}

bool context_check_structures(const struct context *context, const struct description *machine, struct error *error)
{
    struct warming warming = context->options->warming;
    if (warming_check_structures(warming, machine, error))
        return true;
    error_prefix(error, "--warm");
    return false;
}

bool targets_open(struct targets *targets, const struct options *options, size_t first, bool allow_live,
                  struct error *error)
{
    struct target_options wishes = options->target;
    wishes.given_for_run = options_given_from(options, GROUP_GUEST | GROUP_BOUNDS | GROUP_REGION | GROUP_CHECKPOINTS);
    wishes.given_for_setup = options_given_from(options, GROUP_REGION | GROUP_CHECKPOINTS);
    *targets = (struct targets){0};
    for (size_t i = first; i < options->operands.count; i++) {
        const char *operand = options->operands.items[i];
        if (!(is_suite(operand)
                  ? suite_read(targets, operand, &wishes, allow_live, error)
                  : target_open(targets_add(targets, operand, operand), operand, &wishes, allow_live, error)))
            return false;
    }
    if (options->target.program.count) {
        struct target *target = targets_add(targets, basename(options->target.program.items[0]), NULL);
        target->after_dashes = true;
        return target_open(target, NULL, &wishes, false, error);
    }
    return targets->count ||
           reject(error, "nothing to run; name a workload, such as image, or write -- PROGRAM ARGS...");
}

bool context_for_one_target(struct context *context, target_work *work, struct error *error)
{
    struct targets targets;
    struct description machine = {0};
    bool done = targets_open(&targets, context->options, 0, true, error) &&
                (targets.count == 1 || reject(error, "this command takes one target, and has %zu", targets.count)) &&
                context_only_machine(context, &machine, error) && work(context, targets.items, &machine, error);
    description_free(&machine);
    targets_free(&targets);
    return done;
}

void context_check_livecache(const struct target *target, const struct description *machine, struct warming warming)
{
    const struct workload *workload = &target->workload;
    uint64_t cache_bytes = description_cache_bytes(machine);
    if (target->live && machine->core_count > workload->processors && workload->kind != STATE_PACKED)
        warning("%1$s found %2$lu processor%3$s when it was set up, and %4$s has %5$lu cores; if it starts a thread "
                "for each or uses timers, set it up with --cpus %5$lu",
                target->name, workload->processors, workload->processors > 1 ? "s" : "", machine->name,
                machine->core_count);
    bool from_start = !workload->skipped_instructions &&
                      (workload->whole || (warming.policy == &warming_history && workload->history.block_count));
    if (cache_bytes > workload->livecache_bytes && !from_start)
        warn_of_livecache(target, machine, workload->livecache_bytes);
}
