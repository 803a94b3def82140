#include "studies/targets/suite.h"

#include "base/host.h"
#include "base/units.h"
#include "base/yaml/document.h"
#include "studies/targets/keeper.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

bool is_suite(const char *operand)
{
    const char *dot = strrchr(operand, '.');
    return dot && (strcasecmp(dot, ".yaml") == 0 || strcasecmp(dot, ".yml") == 0);
}

/* An entry while it is read. Its options are the command's, with its own keys over them. */
struct entry {
    const struct node *node;
    struct target_options options;
    char *folder, *sysroot;
};

/* NULL if the entry lacks it, or it has no value. */
static const struct node *key_of(const struct entry *entry, const char *key)
{
    const struct node *node = node_child(entry->node, key);
    return node && node->type != NODE_NULL ? node : NULL;
}

/* What it names in place of a program. */
static const struct node *other_of(const struct entry *entry)
{
    return key_of(entry, "target") ? key_of(entry, "target") : key_of(entry, "workload");
}

static bool check_keys(const struct node *node, struct error *error)
{
    struct words known = {0};
    words_split(&known,
                "name program target workload arguments stdin folder weight env sysroot stack vlen skip warmup limit "
                "start stop",
                ' ');
    bool sound = node_expect(node, NODE_MAPPING, "a workload", error) &&
                 node_check_keys(node, &known, "a workload", "key", error);
    for (size_t i = 0; sound && i < node->count; i++) {
        const struct node *value = node->children[i];
        bool is_list = strcmp(value->key, "arguments") == 0 || strcmp(value->key, "env") == 0;
        bool is_empty = value->type == NODE_NULL || (value->text && !*value->text);
        sound = is_list && (is_empty || value->type == NODE_LIST) ? true
                : is_empty                                        ? node_reject_empty(value, error)
                                                                  : node_expect(value, NODE_SCALAR, value->key, error);
    }
    words_free(&known);
    return sound;
}

/* A list, or one text with spaces between its words. */
static bool read_words(const struct node *node, struct words *words, struct error *error)
{
    if (node && node->text && strpbrk(node->text, "\"'<>|"))
        return reject_at(error, node->location,
                         "%s is not read by a shell; write a list, as in [one, \"two words\"], and use stdin for <",
                         node->key);
    if (node && node->text && strstr(node->text, "\u00a0"))
        return reject_at(error, node->location, "%s has a no-break space; type a plain one, or write a list",
                         node->key);
    char *line = copy_text(node && node->text ? node->text : "");
    for (char *at = line; *at; at++)
        *at = isspace((unsigned char)*at) ? ' ' : *at;
    words_split_filled(words, line, ' ');
    free(line);
    for (size_t i = 0; node && i < node->count; i++) {
        if (!node_expect(node->children[i], NODE_SCALAR, node->key, error))
            return false;
        words_add(words, node->children[i]->text);
    }
    return true;
}

static bool read_count(const struct node *node, uint64_t least, uint64_t *count, struct error *error)
{
    if (!node || (parse_whole(node->text, UNIT_COUNT, count, error) &&
                  ((*count >= least && *count <= INT64_MAX / 4) || reject(error, "%s is out of range", node->text))))
        return true;
    error_prefix_at(error, node->location, "%s", node->key);
    return false;
}

static bool read_stack(const struct node *node, uint64_t *bytes, struct error *error)
{
    if (!node || (parse_whole(node->text, UNIT_BYTES, bytes, error) &&
                  ((*bytes >= SMALLEST_STACK_BYTES && *bytes <= LARGEST_STACK_BYTES) ||
                   reject(error, "it must be from 64 KiB to 64 GiB"))))
        return true;
    error_prefix_at(error, node->location, "stack");
    return false;
}

static bool read_vlen(const struct node *node, uint64_t *bits, struct error *error)
{
    if (!node || (parse_whole(node->text, UNIT_PLAIN, bits, error) &&
                  ((*bits / 8 >= DEFAULT_VECTOR_BYTES && *bits / 8 <= MOST_VECTOR_BYTES && !(*bits & (*bits - 1))) ||
                   reject(error, "it must be 128, 256, 512 or 1024"))))
        return true;
    error_prefix_at(error, node->location, "vlen");
    return false;
}

static bool read_weight(const struct node *node, double *weight, struct error *error)
{
    if (!node || (parse_real(node->text, UNIT_PLAIN, weight, error) &&
                  ((*weight >= 1e-15 && *weight <= 1e15) || reject(error, "it must be from 1e-15 to 1e15"))))
        return true;
    error_prefix_at(error, node->location, "weight");
    return false;
}

/* From the entry's folder. The caller frees it. */
static char *path_of(const struct entry *entry, const char *path)
{
    return *path == '/' ? copy_text(path) : format_text("%s/%s", entry->folder, path);
}

static bool read_options(struct entry *entry, const struct target_options *given, struct error *error)
{
    struct target_options *options = &entry->options;
    const struct node *folder = key_of(entry, "folder"), *start = key_of(entry, "start"), *stop = key_of(entry, "stop"),
                      *sysroot = key_of(entry, "sysroot"), *environment = key_of(entry, "env");
    char *relative = folder ? node_path(folder) : copy_text(entry->node->folder);
    struct stat status;
    entry->folder = absolute_path(relative);
    free(relative);
    *options = *given;
    options->program = options->environment = (struct words){0};
    options->start = start ? start->text : given->start;
    options->stop = stop ? stop->text : given->stop;
    relative = sysroot ? node_path(sysroot) : given->sysroot ? copy_text(given->sysroot) : NULL;
    options->sysroot = entry->sysroot = relative ? absolute_path(relative) : NULL;
    free(relative);
    words_add_all(&options->environment, &given->environment);
    if (folder && (stat(entry->folder, &status) < 0 || !S_ISDIR(status.st_mode)))
        return reject_at(error, folder->location, "folder: there is no folder %s", entry->folder);
    if (!read_words(environment, &options->environment, error))
        return false;
    for (size_t i = 0; environment && i < options->environment.count; i++)
        if (!strchr(options->environment.items[i], '='))
            return reject_at(error, environment->location, "env: write NAME=VALUE, and not \"%s\"",
                             options->environment.items[i]);
    return read_count(key_of(entry, "skip"), 0, &options->skip, error) &&
           read_count(key_of(entry, "warmup"), 0, &options->warmup, error) &&
           read_stack(key_of(entry, "stack"), &options->stack_bytes, error) &&
           read_vlen(key_of(entry, "vlen"), &options->vector_bits, error) &&
           read_count(key_of(entry, "limit"), 1, &options->limit, error);
}

static bool open_program(struct entry *entry, struct target *target, const struct node *program, struct error *error)
{
    struct words *command = &entry->options.program;
    words_add(command, program->text);
    if (!read_words(key_of(entry, "arguments"), command, error))
        return false;
    bool opened = target_open(target, NULL, &entry->options, false, error);
    if (!opened)
        error_prefix_at(error, program->location, "program, in %s", entry->folder);
    if (!opened && strchr(program->text, ':'))
        error_append(error, "; a bundled program with its size is a \"target\"");
    return opened;
}

static bool open_other(struct entry *entry, struct target *target, const struct node *other, bool allow_live,
                       struct error *error)
{
    static const char *const of_programs[] = {"arguments", "stdin"}, *const of_runs[] = {"env",   "sysroot", "stack",
                                                                                         "vlen",  "skip",    "warmup",
                                                                                         "limit", "start",   "stop"};
    for (size_t i = 0; i < COUNT_OF(of_programs); i++)
        if (key_of(entry, of_programs[i]))
            return reject(error, "%s: %s goes with a program, and not with a target",
                          key_of(entry, of_programs[i])->key_location, of_programs[i]);
    /* A workload comes last, since one that has a bundled program's name may be another entry's part of it. */
    bool only_live = key_of(entry, "workload"),
         opened = !only_live && target_open(target, other->text, &entry->options, false, error);
    if (!opened && allow_live) {
        program_free(&target->program);
        opened = target_open(target, other->text, &entry->options, true, error);
    }
    if (only_live && !target->live && (opened || !allow_live))
        opened = allow_live ? reject(error, "\"%s\" is not set up", other->text)
                            : reject(error, "this command needs a program or a target");
    for (size_t i = 0; opened && target->live && i < COUNT_OF(of_runs); i++)
        opened = !key_of(entry, of_runs[i]) ||
                 reject(error, "%s has no effect on \"%s\", which is already set up", of_runs[i], other->text);
    if (!opened)
        error_prefix_at(error, other->location, "%s, in %s", other->key, entry->folder);
    return opened;
}

/* From within the entry's folder, so that no name is taken for a file of the folder where the command was given. */
static bool open_in_folder(struct entry *entry, struct target *target, bool allow_live, struct error *error)
{
    const struct node *program = key_of(entry, "program");
    int home = open(".", O_PATH | O_CLOEXEC);
    if (home < 0)
        return fail(error, "the working folder: %s", strerror(errno));
    bool opened = chdir(entry->folder) < 0
                      ? reject_at(error, entry->node->location, "%s: %s", entry->folder, strerror(errno))
                  : program ? open_program(entry, target, program, error)
                            : open_other(entry, target, other_of(entry), allow_live, error);
    if (fchdir(home) < 0)
        opened = fail(error, "the working folder: %s", strerror(errno));
    close(home);
    return opened;
}

static bool check_input(const struct node *input, const char *path, struct error *error)
{
    struct stat status;
    int problem = access(path, R_OK) < 0 || stat(path, &status) < 0 ? errno : S_ISDIR(status.st_mode) ? EISDIR : 0;
    return !problem || reject_at(error, input->location, "stdin: %s: %s", path, strerror(problem));
}

/* A workload of the same name counts only if it came from the same entry. */
static bool find_live(struct target *target, const struct target_options *options, struct error *error)
{
    struct keeper_status status;
    enum lookup lookup = keeper_fetch(target->name, &target->workload, &status, error);
    const char *late = options->given_for_setup;
    target->live = lookup == LOOKUP_FOUND;
    if (!target->live)
        return lookup == LOOKUP_ABSENT;
    if (!hash_equal(target->workload.origin,
                    run_origin(&(struct run_request){.program = &target->program, .bounds = target->bounds})))
        return reject(error,
                      "the workload \"%s\" was set up from another program, or with other options; end it with "
                      "\"livesim stop %s\"",
                      target->name, target->name);
    target_repeat_warnings(target);
    return !late ||
           reject(error, "%s has no effect on \"%s\", which is already set up; give it to setup", late, target->name);
}

static bool read_entry(struct entry *entry, struct targets *targets, const char *operand, bool allow_live,
                       struct error *error)
{
    const struct node *name = key_of(entry, "name"), *program = key_of(entry, "program"), *other = other_of(entry),
                      *input = key_of(entry, "stdin");
    if (!program == !other || (key_of(entry, "target") && key_of(entry, "workload")))
        return reject_at(error, entry->node->location, "an entry needs exactly one of program, target and workload");
    struct target *target =
        targets_add(targets, name ? name->text : basename((program ? program : other)->text), operand);
    /* A workload's name cannot have the colon of image:small. */
    for (char *colon; !name && (colon = strchr(target->name, ':'));)
        *colon = '-';
    for (const struct target *earlier = targets->items; earlier < target; earlier++)
        if (strcmp(earlier->name, target->name) == 0)
            return reject_at(error, entry->node->location,
                             "two workloads are called \"%s\"; give each a name of its own", target->name);
    target->in_suite = true;
    if (!read_weight(key_of(entry, "weight"), &target->weight, error) ||
        !open_in_folder(entry, target, allow_live, error))
        return false;
    if (target->live)
        return true;
    /* A bundled program of a given size reads nothing, and is the same as on the command line. */
    if (program || target->program.is_trace) {
        target->program.folder = copy_text(entry->folder);
        target->program.input = path_of(entry, input ? input->text : "/dev/null");
    }
    return (!input || check_input(input, target->program.input, error)) &&
           (!allow_live || find_live(target, &entry->options, error));
}

bool suite_read(struct targets *targets, const char *path, const struct target_options *options, bool allow_live,
                struct error *error)
{
    struct node *root = document_read(path, error);
    const struct node *list = node_child(root, "workloads");
    struct words known = {.items = (char *[]){"workloads"}, .count = 1};
    bool sound =
        root &&
        (list || node_child(root, "workload") ||
         reject(error, "%s: a suite needs a list of workloads; if this is a machine, give it with -m", path)) &&
        node_check_keys(root, &known, "a suite", "key", error) && list &&
        node_expect(list, NODE_LIST, "workloads", error) &&
        (list->count || reject_at(error, list->location, "the list of workloads is empty"));
    for (size_t i = 0; sound && i < list->count; i++) {
        struct entry entry = {.node = list->children[i]};
        sound = check_keys(entry.node, error) && read_options(&entry, options, error) &&
                read_entry(&entry, targets, path, allow_live, error);
        words_free(&entry.options.program);
        words_free(&entry.options.environment);
        free(entry.folder);
        free(entry.sysroot);
    }
    node_free(root);
    return sound;
}
