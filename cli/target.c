#include "cli/target.h"

#include "cli/bundle.h"
#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/suggest.h"
#include "core/checkpoint/keeper.h"
#include "core/machine/document.h"

#include <string.h>

static struct node *read_catalogue(struct error *error)
{
    char *folder = bundle_folder(BUNDLE_WORKLOADS), *path = format_text("%s/catalogue.yaml", folder);
    struct node *catalogue = document_read(path, error);
    free(path);
    free(folder);
    return catalogue;
}

static bool read_bundled(struct program *program, const struct node *entry, struct error *error)
{
    char *path = format_text("%s/%s", entry->folder, entry->key), *name = format_text("./%s", entry->key);
    bool found = file_exists(path)
                     ? program_read(program, path, error)
                     : fail(error,
                            "the bundled program \"%s\" was not built, for lack of the RISC-V cross compilers; "
                            "install them (scripts/install-packages) and build again",
                            entry->key);
    /* The C library keeps both names in guest memory, where their length moves the heap and so the results. */
    words_add(&program->arguments, name);
    if (found)
        program->alias = format_text("/%s", entry->key);
    free(name);
    free(path);
    return found;
}

static bool reject_size(const struct node *entry, const char *size, struct error *error)
{
    struct suggestion suggestion = {.typed = size};
    for (size_t i = 0; i < entry->count; i++)
        suggestion_offer(&suggestion, entry->children[i]->key);
    if (!entry->count)
        return reject(error, "the bundled program \"%s\" needs arguments; write -- %s ARGS...", entry->key, entry->key);
    return reject(error, "the bundled program \"%s\" has no size \"%s\"%s", entry->key, size,
                  suggestion_hint(&suggestion));
}

static bool reject_name(const char *name, const struct node *catalogue, bool allow_live, struct error *error)
{
    if (file_exists(name))
        return reject(error, "\"%s\" is not the name of a workload; to run it as a program, write -- %s ARGS...", name,
                      name);
    struct words live = {0};
    struct suggestion suggestion = {.typed = name};
    if (allow_live)
        keeper_list(&live, error);
    for (size_t i = 0; i < live.count; i++)
        suggestion_offer(&suggestion, live.items[i]);
    for (size_t i = 0; i < catalogue->count; i++)
        if (catalogue->children[i]->count && !words_contain(&live, catalogue->children[i]->key))
            suggestion_offer(&suggestion, catalogue->children[i]->key);
    reject(error, "there is no %s \"%s\"%s", allow_live ? "workload" : "bundled program", name,
           suggestion_hint(&suggestion));
    words_free(&live);
    return false;
}

/* NAME or NAME:SIZE. */
static bool open_bundled(struct target *target, bool allow_live, struct error *error)
{
    struct node *catalogue = read_catalogue(error);
    if (!catalogue)
        return false;
    struct words parts = {0};
    words_split(&parts, target->name, ':');
    const char *size = parts.count > 1 ? target->name + strlen(parts.items[0]) + 1 : "medium";
    const struct node *entry = node_child(catalogue, parts.items[0]), *arguments = node_child(entry, size);
    bool opened = !entry                           ? reject_name(target->name, catalogue, allow_live, error)
                  : !arguments || !arguments->text ? reject_size(entry, size, error)
                                                   : read_bundled(&target->program, entry, error);
    if (opened && arguments)
        words_split(&target->program.arguments, arguments->text, ' ');
    words_free(&parts);
    node_free(catalogue);
    return opened;
}

static bool open_named(struct target *target, bool allow_live, struct error *error)
{
    struct keeper_status status;
    enum lookup lookup = allow_live ? keeper_fetch(target->name, &target->workload, &status, error) : LOOKUP_ABSENT;
    target->live = lookup == LOOKUP_FOUND;
    return lookup == LOOKUP_ABSENT ? open_bundled(target, allow_live, error) : target->live;
}

static bool open_program(struct target *target, const struct words *command, struct error *error)
{
    const char *path = command->items[0];
    target->after_dashes = true;
    struct node *catalogue = file_exists(path) ? NULL : read_catalogue(error);
    const struct node *entry = node_child(catalogue, path);
    bool opened = entry ? read_bundled(&target->program, entry, error) : program_read(&target->program, path, error);
    for (size_t i = target->program.arguments.count; i < command->count; i++)
        words_add(&target->program.arguments, command->items[i]);
    node_free(catalogue);
    return opened;
}

static struct target *add_target(struct targets *targets, const char *name, const struct options *options)
{
    APPEND(targets->items, targets->count, (struct target){.name = copy_text(name), .workload = NO_WORKLOAD});
    struct target *target = &targets->items[targets->count - 1];
    words_add_all(&target->program.environment, &options->environment);
    return target;
}

bool targets_open(struct targets *targets, const struct options *options, size_t first, bool allow_live,
                  struct error *error)
{
    *targets = (struct targets){0};
    for (size_t i = first; i < options->operands.count; i++) {
        struct target *target = add_target(targets, options->operands.items[i], options);
        if (!open_named(target, allow_live, error))
            return false;
        const char *late = options_given_from(options, GROUP_GUEST | GROUP_REGION | GROUP_CHECKPOINTS);
        if (target->live && late)
            return reject(error, "%s has no effect on \"%s\", which is already set up; give it to setup", late,
                          target->name);
    }
    if (options->program.count)
        return open_program(add_target(targets, basename(options->program.items[0]), options), &options->program,
                            error);
    return targets->count ||
           reject(error, "nothing to run; name a workload, such as image, or write -- PROGRAM ARGS...");
}

void targets_free(struct targets *targets)
{
    for (size_t i = 0; i < targets->count; i++) {
        free(targets->items[i].name);
        workload_free(&targets->items[i].workload);
        program_free(&targets->items[i].program);
    }
    free(targets->items);
    *targets = (struct targets){0};
}
