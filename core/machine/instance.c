/* The life of one plugin instance, and the services that the host gives it. */
#include "base/capture.h"
#include "base/child.h"
#include "base/tool.h"
#include "core/machine/internals.h"
#include "core/machine/modules/guard.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 4))) static bool reject_for_plugin(struct livesim_host *host, const char *parameter,
                                                                    const char *format, ...)
{
    struct instance *instance = (struct instance *)host;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(instance->reason, sizeof instance->reason, format, arguments);
    va_end(arguments);
    return reject_at(&instance->machine->rejection,
                     part_location(instance->machine->description, instance->part, parameter), "%s%s%s: %s",
                     instance->part->path, parameter ? "." : "", parameter ? parameter : "", instance->reason);
}

/* Outside a disposable child a debugger is watching, and wants to stop here. */
static _Noreturn void give_up(const struct error *error)
{
    if (child_is_this_process())
        child_give_up(error);
    warning("%s", error->message);
    abort();
}

/* A plugin that breaks what it has declared would give wrong numbers. */
static void hold_to(struct livesim_host *host, bool is_broken, const char *property, const char *function)
{
    if (is_broken)
        (host->fail)(host, "it calls host->%s, so take .%s out of its descriptor", function, property);
}

static void note_table(struct instance *instance, struct table table)
{
    uintptr_t start = (uintptr_t)table.start;
    if (!instance->created) {
        APPEND(instance->tables, instance->table_count, table);
        return;
    }
    instance->later_start = instance->later_end ? smaller(instance->later_start, start) : start;
    instance->later_end = larger(instance->later_end, start + table.bytes);
}

static void *allocate_for_plugin(struct livesim_host *host, size_t count, size_t item_bytes)
{
    struct instance *instance = (struct instance *)host;
    struct machine *machine = instance->machine;
    size_t bytes;
    hold_to(host, instance->created && instance->part->module->runs_ahead, "runs_ahead", "allocate after create");
    if (!__builtin_mul_overflow(count, item_bytes, &bytes) && bytes <= MACHINE_LIMIT_BYTES - machine->allocated_bytes) {
        machine->allocated_bytes += bytes;
        /* A table that is overrun would give a better result and no sign of it. */
        void *fenced = arena_allocate_fenced(&machine->arena, bytes);
        void *table = fenced ? fenced : arena_allocate(&machine->arena, count, item_bytes);
        note_table(instance, (struct table){table, bytes});
        return table;
    }
    reject_for_plugin(host, NULL,
                      "with %zu items of %zu bytes, the machine's tables pass the limit of %s; make it smaller", count,
                      item_bytes, format_exact(MACHINE_LIMIT_BYTES, UNIT_BYTES).text);
    give_up(&machine->rejection);
}

__attribute__((format(printf, 2, 3), noreturn)) static void fail_for_plugin(struct livesim_host *host,
                                                                            const char *format, ...)
{
    char reason[512];
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    const struct instance *instance = (struct instance *)host;
    error_set(&error, ERROR_CRASHED, "%s stopped at %s: %s",
              description_role(instance->machine->description, "the machine").text, instance->part->path, reason);
    give_up(&error);
}

static char *keep_text(struct instance *instance, const char *text)
{
    return memcpy(arena_allocate(&instance->machine->arena, strlen(text) + 1, 1), text, strlen(text));
}

/* Metrics are named after it, so it is made plain and unique. */
static const char *structure_name(struct instance *instance, const char *wish)
{
    char name[96];
    int length = snprintf(name, sizeof name, "%.64s", wish && *wish ? wish : "unnamed");
    for (char *letter = name; *letter; letter++)
        *letter = isalnum((unsigned char)*letter) ? (char)tolower(*letter) : '_';
    for (size_t i = 0, number = 2; i < instance->structure_count;)
        if (strcmp(instance->structures[i++].name, name) == 0) {
            snprintf(name + length, sizeof name - (size_t)length, "_%zu", number++);
            i = 0;
        }
    return keep_text(instance, name);
}

static void declare_for_plugin(struct livesim_host *host, const struct livesim_structure *given, size_t given_bytes)
{
    struct instance *instance = (struct instance *)host;
    struct livesim_structure structure = {0};
    memcpy(&structure, given, smaller(given_bytes, sizeof structure));
    structure.name = structure_name(instance, structure.name);
    structure.copies = larger(structure.copies, 1);
    structure.entries = larger(structure.entries, 1);
    structure.ways = larger(structure.ways, 1);
    structure.ports = larger(structure.ports, 1);
    if (structure.bits || structure.tag_bits || structure.kind > LIVESIM_STRUCTURE_CAM)
        APPEND(instance->structures, instance->structure_count, structure);
}

static void depend_for_plugin(struct livesim_host *host, const char *path)
{
    words_add(&((struct instance *)host)->dependences, path);
}

static bool run_for_plugin(struct livesim_host *host, const struct livesim_command *command, const char **output)
{
    struct words arguments = {0};
    struct buffer said = {0};
    struct error error = {0};
    bool succeeded = false;
    for (const char *const *word = command->arguments; *word; word++)
        words_add(&arguments, *word);
    /* The command has a limit of its own. */
    guard_leave();
    tool_run(&(struct tool_request){&arguments, command->limit_seconds, command->folder, command->input}, &said,
             &succeeded, &error);
    guard_enter();
    buffer_print(&said, "%s%s", succeeded ? "" : "\n", error.message);
    *output = keep_text((struct instance *)host, (char *)said.data);
    buffer_free(&said);
    words_free(&arguments);
    return succeeded;
}

static const uint64_t *count_instructions(struct livesim_host *host)
{
    struct chip *chip = ((struct instance *)host)->machine->chip;
    hold_to(host, ((struct instance *)host)->part->module->runs_ahead, "runs_ahead", "count_instructions");
    chip->is_stepped = true;
    return chip->instructions;
}

static double memory_busy_cycles(struct livesim_host *host)
{
    const struct machine *first = ((struct instance *)host)->machine->chip->cores[0];
    hold_to(host, ((struct instance *)host)->part->module->self_contained, "self_contained", "memory_busy_cycles");
    double bytes = 0, peak = first->instances[PART_MEMORY].limits.bytes_per_second;
    for (const struct instance *each = first->instances + FIRST_CACHE;
         each < first->instances + first->description->levels_end; each++)
        bytes += each->part->next == PART_MEMORY ? (double)(all_requests(&each->next) * line_bytes_of(each)) : 0;
    return peak > 0 ? bytes / peak * host->frequency_hertz : 0;
}

/* The first on its machine that is of the same module, and if it must, shares its globals; or NULL. */
static const struct instance *earlier_twin(const struct instance *instance, bool must_share)
{
    const struct chip *chip = instance->machine->chip;
    for (size_t number = 0; chip && number <= instance->machine->number; number++)
        for (size_t i = 0; i < chip->cores[number]->description->part_count; i++) {
            const struct instance *other = &chip->cores[number]->instances[i];
            if (other->state && other->part->module == instance->part->module &&
                other->part->shares_globals >= must_share)
                return other;
        }
    return NULL;
}

static struct capture begin_call(const struct instance *instance, bool is_heard)
{
    struct capture capture = is_heard || instance->part->module->self_contained ? (struct capture){0} : capture_begin();
    guard_enter();
    return capture;
}

static void end_call(struct capture capture, struct buffer *printed)
{
    guard_leave();
    capture_end(capture, printed);
}

bool instance_load(struct instance *instance, struct machine *machine, const struct part *part, struct error *error)
{
    *instance = (struct instance){
        .host = {.host_bytes = sizeof instance->host,
                 .name = part->name,
                 .core = machine->number,
                 .frequency_hertz = machine->description->frequency_hertz,
                 .allocate = allocate_for_plugin,
                 .reject = reject_for_plugin,
                 .fail = fail_for_plugin,
                 .declare = declare_for_plugin,
                 .depend = depend_for_plugin,
                 .run = run_for_plugin,
                 .cores = (unsigned)machine->description->core_count,
                 .limits = &instance->limits,
                 .count_instructions = count_instructions,
                 .memory_busy_cycles = memory_busy_cycles,
                 .page_bytes = machine->description->page_bytes},
        .machine = machine,
        .part = part,
    };
    const struct instance *twin = earlier_twin(instance, false),
                          *sharer = part->shares_globals ? earlier_twin(instance, true) : NULL;
    instance->greets = twin ? twin->greets : module_takes_turn(part->module, TURN_TO_GREET);
    struct capture capture = begin_call(instance, instance->greets);
    bool loaded = module_load(part->module, sharer ? &sharer->loaded : NULL, &instance->loaded, error);
    guard_enter();
    instance->state = loaded ? arena_allocate(&machine->arena, 1, instance->loaded.plugin.instance_bytes) : NULL;
    if (loaded && instance->loaded.plugin.construct)
        instance->loaded.plugin.construct(instance->state);
    end_call(capture, NULL);
    if (!loaded) {
        error_prefix(error, "plugin %s", part->module->path);
        return false;
    }
    for (size_t i = 0; i < part->module->parameter_count; i++) {
        const struct livesim_parameter *parameter = &part->module->parameters[i];
        memcpy((char *)instance->state + parameter->field_offset, &part->values[i], parameter->field_bytes);
    }
    return true;
}

static bool suits_level(struct instance *instance)
{
    enum livesim_serves serves = instance->machine->instances[instance->part->level].loaded.plugin.serves;
    const struct loaded_plugin *loaded = &instance->loaded;
    bool is_policy = loaded->plugin.kind == LIVESIM_KIND_REPLACEMENT;
    if (serves == LIVESIM_SERVES_NO_PARTS)
        return reject_for_plugin(&instance->host, NULL,
                                 "the plugin of its level takes no such part, as its .serves says");
    if (serves == LIVESIM_SERVES_SIMPLE_PARTS && (is_policy ? !!loaded->replacement.miss : !!loaded->prefetcher.lookup))
        return reject_for_plugin(&instance->host, NULL,
                                 "the plugin of its level would never call its \"%s\"; the plugin \"cache\" does",
                                 is_policy ? "miss" : "lookup");
    return is_policy || !loaded->prefetcher.branch ||
           instance->part->level == instance->machine->description->fetch_level ||
           reject_for_plugin(&instance->host, NULL,
                             "it wants to be told of branches, and only the prefetcher of l1i is");
}

bool instance_create(struct instance *instance, struct error *error)
{
    reject_for_plugin(&instance->host, NULL, "the plugin \"%s\" refused to start, and gave no reason",
                      instance->part->module->name);
    if (instance->part->level && !suits_level(instance)) {
        *error = instance->machine->rejection;
        return false;
    }
    struct capture capture = begin_call(instance, instance->greets);
    instance->created =
        !instance->loaded.plugin.create || instance->loaded.plugin.create(instance->state, &instance->host);
    end_call(capture, NULL);
    if (!instance->created)
        *error = instance->machine->rejection;
    else if (instance->structure_count < instance->part->structure_count)
        return fail(error, "%s: its plugin declares other structures each time", instance->part->path);
    return instance->created;
}

void instance_claim_report(struct instance *instance)
{
    const struct instance *twin = instance->state ? earlier_twin(instance, false) : NULL;
    instance->reports =
        instance->created &&
        (twin && twin != instance ? twin->reports : module_takes_turn(instance->part->module, TURN_TO_REPORT));
}

static void show_report(const struct instance *instance, const struct buffer *printed)
{
    const struct machine *core = instance->machine;
    fprintf(stderr, "livesim: from %s", instance->part->name);
    if (core->description->core_count > 1 && !instance->part->shared)
        fprintf(stderr, " of core %u", core->number);
    fprintf(stderr, ", after %lu instructions in detail:\n", core->instructions);
    fwrite(printed->data, 1, printed->size, stderr);
}

void instance_destroy(struct instance *instance)
{
    const struct livesim_plugin *plugin = &instance->loaded.plugin;
    if (instance->state) {
        struct buffer printed = {0};
        struct capture capture = begin_call(instance, false);
        if (instance->reports && plugin->report)
            plugin->report(instance->state);
        if (instance->created && plugin->destroy)
            plugin->destroy(instance->state);
        if (plugin->destruct)
            plugin->destruct(instance->state);
        module_unload(&instance->loaded);
        end_call(capture, &printed);
        if (instance->reports && printed.size)
            show_report(instance, &printed);
        buffer_free(&printed);
    }
    free(instance->structures);
    free(instance->tables);
    words_free(&instance->dependences);
}
