#include "studies/targets/target.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/suggest.h"
#include "base/warnings.h"
#include "base/yaml/document.h"
#include "core/checkpoint/library.h"
#include "core/emulation/linux/executable.h"
#include "recorder/recorder.h"
#include "studies/targets/bundle.h"
#include "studies/targets/keeper.h"
#include "studies/targets/suite_entry.h"
#include "traces/reader.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static struct node *read_catalogue(struct error *error)
{
    char *folder = bundle_folder(BUNDLE_WORKLOADS), *path = format_text("%s/catalogue.yaml", folder);
    struct node *catalogue = document_read(path, error);
    free(path);
    free(folder);
    return catalogue;
}

bool list_bundled_programs(struct words *names, struct error *error)
{
    struct node *catalogue = read_catalogue(error);
    for (size_t i = 0; catalogue && i < catalogue->count; i++)
        for (size_t j = 0; j < catalogue->children[i]->count; j++)
            words_print(names, "%s:%s", catalogue->children[i]->key, catalogue->children[i]->children[j]->key);
    bool listed = catalogue;
    node_free(catalogue);
    return listed;
}

static bool read_bundled(struct program *program, const struct node *entry, struct error *error)
{
    char *path = format_text("%s/%s", entry->folder, entry->key), *name = format_text("./%s", entry->key);
    bool found = file_exists(path)
                     ? program_read(program, path, error)
                     : fail(error,
                            "the bundled program \"%s\" was not built, for lack of Go or the RISC-V cross compilers; "
                            "install them (scripts/install-packages build) and build again",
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
    if (strpbrk(name, "/.") && !file_exists(name))
        return reject(error, "there is no file or workload \"%s\"", name);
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
    error_append(error, "%s", allow_live && !ends_with(error->message, "?") ? "; \"livesim setup\" makes one" : "");
    words_free(&live);
    return false;
}

bool is_executable_file(const char *path)
{
    char start[SELFMAG] = "";
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool is = file >= 0 && pread(file, start, sizeof start, 0) > 0 && memcmp(start, ELFMAG, SELFMAG) == 0;
    if (file >= 0)
        close(file);
    return is;
}

static bool open_recording(struct program *program, const char *path, struct error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    struct recorded_file *file = recorded_file_open(descriptor, error);
    close(descriptor);
    if (!file) {
        error_prefix(error, "%s", path);
        return false;
    }
    warnings_repeat(&file->warnings);
    recorded_summary_check(&file->summary, path);
    program_take_recording(program, file);
    program->path = absolute_path(path);
    words_add(&program->arguments, path);
    return true;
}

static bool open_trace(struct program *program, const char *path, const struct target_options *options,
                       struct error *error)
{
    enum trace_format format = TRACE_DETECT;
    if (is_executable_file(path))
        return reject(error, "\"%s\" is not a workload or a trace; to run it as a program, write -- %s ARGS...", path,
                      path);
    if (is_recorded_file(path))
        return open_recording(program, path, error);
    if ((options->trace_format && !trace_format_parse(options->trace_format, &format, error)) ||
        !trace_check_file(path, format, error))
        return false;
    program->is_trace = true;
    program->path = absolute_path(path);
    program->file = trace_file_create(program->path, format);
    words_add(&program->arguments, path);
    return true;
}

/* A bundled program as NAME or NAME:SIZE, or else a trace. */
static bool open_fresh(struct program *program, const char *name, const struct target_options *options, bool allow_live,
                       struct error *error)
{
    struct node *catalogue = read_catalogue(error);
    if (!catalogue)
        return false;
    struct words parts = {0};
    words_split(&parts, name, ':');
    const char *size = parts.count > 1 ? name + strlen(parts.items[0]) + 1 : "medium";
    const struct node *entry = node_child(catalogue, parts.items[0]), *arguments = node_child(entry, size);
    bool opened = !entry && is_file(name)          ? open_trace(program, name, options, error)
                  : !entry                         ? reject_name(name, catalogue, allow_live, error)
                  : !arguments || !arguments->text ? reject_size(entry, size, error)
                                                   : read_bundled(program, entry, error);
    if (opened && arguments)
        words_split(&program->arguments, arguments->text, ' ');
    words_free(&parts);
    node_free(catalogue);
    return opened;
}

static bool open_program(struct program *program, const struct words *command, struct error *error)
{
    const char *path = command->items[0];
    struct node *catalogue = file_exists(path) ? NULL : read_catalogue(error);
    const struct node *entry = node_child(catalogue, path);
    char *found = entry || file_exists(path) ? NULL : find_on_path(path);
    bool opened = entry ? read_bundled(program, entry, error) : program_read(program, found ? found : path, error);
    free(found);
    for (size_t i = program->arguments.count; i < command->count; i++)
        words_add(&program->arguments, command->items[i]);
    node_free(catalogue);
    return opened;
}

struct target *targets_add(struct targets *targets, const char *name, const char *operand)
{
    APPEND(targets->items, targets->count,
           (struct target){.name = copy_text(name), .operand = operand, .weight = 1, .workload = NO_WORKLOAD});
    return &targets->items[targets->count - 1];
}

static bool take_options(struct program *program, const struct target_options *options, struct error *error)
{
    struct stat status;
    words_add_all(&program->environment, &options->environment);
    program->processors = options->processors;
    program->pace = options->pace;
    program->memory_bytes = options->memory_bytes;
    program->stack_bytes = options->stack_bytes == DEFAULT_STACK_BYTES ? 0 : round_up(options->stack_bytes, PAGE_BYTES);
    program->vector_bytes = options->vector_bits / 8 == DEFAULT_VECTOR_BYTES ? 0 : options->vector_bits / 8;
    if (options->vector_bits & (options->vector_bits - 1))
        return reject(error, "--vlen %lu: it must be 128, 256, 512 or 1024", options->vector_bits);
    if (options->sysroot && (stat(options->sysroot, &status) < 0 || !S_ISDIR(status.st_mode)))
        return reject(error, "--sysroot %s: there is no such folder", options->sysroot);
    program->sysroot = options->sysroot ? absolute_path(options->sysroot) : NULL;
    return true;
}

static bool open_any(struct target *target, const char *name, const struct target_options *options, bool allow_live,
                     struct error *error)
{
    struct keeper_status status;
    enum lookup lookup = name && allow_live ? keeper_fetch(name, &target->workload, &status, error) : LOOKUP_ABSENT;
    if (lookup == LOOKUP_ABSENT && name && is_library(name))
        lookup = library_open(&target->workload, name, error) ? LOOKUP_FOUND : LOOKUP_FAILED;
    const char *late = options->given_for_run;
    target->live = lookup == LOOKUP_FOUND;
    words_free(&target->entry);
    suite_entry_describe(&target->entry, name, !target->live ? NULL : &target->workload, options);
    if (lookup != LOOKUP_ABSENT)
        return target->live &&
               (!late ||
                reject(error, "%s has no effect on \"%s\", which is already set up; give it to setup", late, name));
    struct program *program = &target->program;
    target->bounds =
        (struct bounds){.skip = options->skip + options->warmup, .warmup = options->warmup, .limit = options->limit};
    bool opened = take_options(program, options, error) &&
                  (name ? open_fresh(program, name, options, allow_live, error)
                        : open_program(program, &options->program, error)) &&
                  bounds_find(&target->bounds, program, options->start, options->stop, !options->ignore_markers, error);
    target->bounds.skip += program->file ? program->file->region_start : 0;
    return opened;
}

bool target_open(struct target *target, const char *name, const struct target_options *options, bool allow_live,
                 struct error *error)
{
    const char *former = warnings_set_subject(target->name);
    bool opened = open_any(target, name, options, allow_live, error);
    warnings_set_subject(former);
    if (opened)
        target_repeat_warnings(target);
    return opened;
}

void target_repeat_warnings(const struct target *target)
{
    const char *former = warnings_set_subject(target->name);
    warnings_repeat(&target->workload.warnings);
    warnings_set_subject(former);
}

bool target_needs_qemu(const struct target *target)
{
    struct executable executable;
    return !target->live && !target->program.is_trace &&
           executable_parse(&target->program.image, &executable, &(struct error){0}) && executable.isa != ISA_RISCV;
}

struct hash target_origin(const struct target *target)
{
    return target->live ? target->workload.origin
                        : run_origin(&(struct run_request){.program = &target->program, .bounds = target->bounds});
}

void targets_free(struct targets *targets)
{
    for (size_t i = 0; i < targets->count; i++) {
        free(targets->items[i].name);
        words_free(&targets->items[i].entry);
        workload_free(&targets->items[i].workload);
        program_free(&targets->items[i].program);
        program_free(&targets->items[i].rerun.program);
        view_close(&targets->items[i].recording);
        recording_free(&targets->items[i].real_run);
    }
    free(targets->items);
    *targets = (struct targets){0};
}
