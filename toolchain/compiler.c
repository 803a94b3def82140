#include "toolchain/compiler.h"

#include "base/atomic_file.h"
#include "base/host.h"
#include "base/pool.h"
#include "base/resources.h"
#include "base/tool.h"
#include "base/warnings.h"
#include "core/machine/modules/module.h"
#include "toolchain/products.h"

#include <ctype.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

enum { COMPILER_LIMIT_SECONDS = 600, FILE_LIMIT_BYTES = 1 << 30 };

#define USUAL_STANDARD "-std=gnu++17"

/* One run of the compiler. */
struct step {
    const struct compilation *compilation;
    bool is_cplusplus, links, keeps_standard;
    struct words command;
    struct buffer product, said;
    struct words inputs;
};

static void step_free(struct step *step)
{
    words_free(&step->command);
    buffer_free(&step->product);
    buffer_free(&step->said);
    words_free(&step->inputs);
}

void compilation_free(struct compilation *compilation)
{
    words_free(&compilation->sources);
    words_free(&compilation->flags);
    words_free(&compilation->first_flags);
    words_free(&compilation->prelude);
    words_free(&compilation->user_flags);
}

struct hash compilation_key(const struct compilation *compilation)
{
    struct buffer key = {0};
    buffer_put_text(&key, compilation->path);
    words_encode(&compilation->sources, &key);
    words_encode(&compilation->flags, &key);
    words_encode(&compilation->first_flags, &key);
    words_encode(&compilation->user_flags, &key);
    return hash_finish(&key);
}

/* The last are what the older ChampSim calls its modules. */
bool is_source(const char *path)
{
    static const char *const suffixes[] = {".c",        ".cc",       ".cpp",      ".cxx",      ".bpred",
                                           ".l1i_pref", ".l1d_pref", ".l2c_pref", ".llc_pref", ".l1i_repl",
                                           ".l1d_repl", ".l2c_repl", ".llc_repl"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++)
        if (ends_with(path, suffixes[i]))
            return true;
    return false;
}

bool is_header(const char *path)
{
    return ends_with(path, ".h") || ends_with(path, ".hh") || ends_with(path, ".hpp");
}

static bool is_cplusplus(const char *path)
{
    return !ends_with(path, ".c");
}

/* A function of the wrong type would run and give wrong numbers, so in C that is made an error, as it is in C++. Nobody
 * wants to hear of the style of another's code. */
static struct step begin_step(const struct compilation *compilation, bool cplusplus, bool links)
{
    struct step step = {compilation, cplusplus, .links = links};
    struct words *command = &step.command;
    words_split_filled(command, getenv(cplusplus ? "CXX" : "CC"), ' ');
    if (!command->count)
        words_add(command, cplusplus ? "c++" : "cc");
    words_split_filled(command, "-O2 -g -pipe -fPIC -fvisibility=hidden", ' ');
    words_split_filled(command, links ? "-shared -Wl,-z,now" : "-c", ' ');
    if (!compilation->is_adapted)
        words_split_filled(command, "-Wall -Werror=return-type", ' ');
    else if (links)
        words_split_filled(command, "-Wl,--no-undefined -Wl,-Bsymbolic -Wl,--wrap=_Znwm,--wrap=_Znam,--wrap=malloc",
                           ' ');
    if (compilation->is_adapted && cplusplus)
        words_split(command, USUAL_STANDARD " -O3 -fno-plt", ' ');
    if (!cplusplus)
        words_split_filled(command, "-Werror=implicit-function-declaration -Werror=incompatible-pointer-types", ' ');
    words_add_all(command, &compilation->flags);
    return step;
}

static void add_source(struct step *step, const char *path)
{
    bool is_odd = step->is_cplusplus && !ends_with(path, ".cc") && !ends_with(path, ".cpp") && !ends_with(path, ".cxx");
    size_t place = words_find(&step->compilation->sources, path);
    step->keeps_standard = place == 0 && step->compilation->first_is_apart;
    if (place <= step->compilation->first_is_apart)
        words_add_all(&step->command, &step->compilation->first_flags);
    if (step->is_cplusplus)
        words_add_all(&step->command, &step->compilation->prelude);
    words_split_filled(&step->command, is_odd ? "-x c++" : "", ' ');
    words_print(&step->command, "%s%s", *path == '-' ? "./" : "", path);
    words_split_filled(&step->command, is_odd ? "-x none" : "", ' ');
}

static struct words user_flags(const struct compilation *compilation)
{
    struct words flags = {0};
    words_add_all(&flags, &compilation->user_flags);
    words_split_filled(&flags, getenv("LIVESIM_CFLAGS"), ' ');
    return flags;
}

static bool is_for_linker(const char *flag)
{
    return starts_with(flag, "-l") || starts_with(flag, "-L") || starts_with(flag, "-Wl,") || ends_with(flag, ".o") ||
           ends_with(flag, ".a") || ends_with(flag, ".so");
}

/* With `of_one`, the step is the only one, and so also compiles the sources that are among the flags. */
static void end_step(struct step *step, bool of_one)
{
    struct words flags = user_flags(step->compilation);
    bool refuses_standard = step->keeps_standard;
    for (size_t i = 0; i < flags.count; i++) {
        bool is_standard = starts_with(flags.items[i], "-std=");
        step->keeps_standard |= is_standard;
        if (!(is_standard && refuses_standard) &&
            (of_one || (is_for_linker(flags.items[i]) ? step->links : !is_source(flags.items[i]))))
            words_add(&step->command, flags.items[i]);
    }
    if (step->links)
        words_add(&step->command, "-lm");
    words_free(&flags);
}

/* From the rest of a rule for make, " a.c b\ c.h \" and more lines, to its end. */
static void read_prerequisites(const char *at, struct words *inputs)
{
    struct buffer word = {0};
    for (bool ends = false; !ends; at++) {
        bool escape = (*at == '\\' && (at[1] == ' ' || at[1] == '#')) || (*at == '$' && at[1] == '$');
        ends = !*at || *at == '\n';
        at += escape || (*at == '\\' && at[1] == '\n');
        if (escape || (*at && !isspace((unsigned char)*at))) {
            buffer_print(&word, "%c", *at);
        } else if (word.size) {
            inputs_add_file(inputs, (char *)word.data);
            word.size = 0;
        }
    }
    buffer_free(&word);
}

static bool run_with(const struct words *command, const struct words *more, struct buffer *said, bool *succeeded,
                     struct error *error)
{
    struct words whole = {0};
    words_add_all(&whole, command);
    words_add_all(&whole, more);
    bool ran = tool_run(&(struct tool_request){.arguments = &whole, .limit_seconds = COMPILER_LIMIT_SECONDS}, said,
                        succeeded, error);
    buffer_print(said, "%s", "");
    words_free(&whole);
    return ran;
}

/* Frees what was said. */
static struct hash key_of(struct buffer *said, const struct words *command)
{
    struct utsname host = {0};
    char *folder = getcwd(NULL, 0);
    uname(&host);
    buffer_print(said, "%s %s %s", folder ? folder : "", host.nodename, host.machine);
    words_encode(command, said);
    free(folder);
    return hash_finish(said);
}

/* The preprocessor is asked, since a new header can take another's place. With -v it also tells its version, its search
 * paths and what -march=native means here. Returns whether all of that is known. */
static bool survey(const struct words *command, struct words *inputs, struct hash *key)
{
    static const char rule[] = "\nlivesim-module:";
    struct words more = {0};
    struct buffer said = {0};
    bool known = false;
    words_split(&more, "-w -v -M -MT livesim-module", ' ');
    buffer_print(&said, "\n");
    run_with(command, &more, &said, &known, &(struct error){0});
    for (const char *at = (char *)said.data; (at = strstr(at, rule));)
        read_prerequisites(at += strlen(rule), inputs);
    for (size_t i = 1; i < command->count; i++)
        inputs_add_file(inputs, command->items[i] + (command->items[i][0] == '@'));
    *key = key_of(&said, command);
    words_free(&more);
    return known;
}

/* The linker's map names the libraries that it found by searching. */
static void read_map(const char *path, struct words *inputs)
{
    struct buffer map = {0};
    struct words lines = {0};
    read_file(path, FILE_LIMIT_BYTES, &map, &(struct error){0});
    buffer_print(&map, "\n");
    words_split_filled(&lines, (char *)map.data, '\n');
    for (size_t i = 0; i < lines.count; i++)
        if (starts_with(lines.items[i], "LOAD "))
            inputs_add_file(inputs, lines.items[i] + strlen("LOAD "));
    words_free(&lines);
    buffer_free(&map);
}

/* An error about either of these structs is what a core or a front end for an earlier release meets first. */
static const char *porting_hint(const char *said)
{
    return strstr(said, "livesim_batch") || strstr(said, "livesim_frontend_functions")
               ? "; if it was written for an earlier release, " PORTING_ADVICE
               : "";
}

static bool run_compiler(struct step *step, const char *folder, struct error *error)
{
    const char *path = step->compilation->path;
    char *product = format_text("%s/product", folder), *map = format_text("%s/product.map", folder);
    struct buffer *said = &step->said;
    struct words more = {0};
    if (step->links) {
        words_split(&more, "-Xlinker -Map -Xlinker", ' ');
        words_add(&more, map);
    }
    words_add(&more, "-o");
    words_add(&more, product);
    bool compiled = false, ran = run_with(&step->command, &more, said, &compiled, error);
    while (said->size && said->data[said->size - 1] == '\n')
        said->data[--said->size] = '\0';
    if (!ran)
        error_prefix(error, "compiling %s (%s chooses the compiler)", path, step->is_cplusplus ? "CXX" : "CC");
    else if (!compiled)
        reject(error, "%s does not compile%s:\n%s", path, porting_hint((char *)said->data), (char *)said->data);
    read_map(map, &step->inputs);
    compiled = compiled && read_file(product, FILE_LIMIT_BYTES, &step->product, error);
    words_free(&more);
    free(map);
    free(product);
    return compiled;
}

static bool is_of_system(const char *path)
{
    return starts_with(path, "/usr/") || starts_with(path, "/lib");
}

/* Results are remembered under a module's bytes, which a change to a shared library would leave as they are. */
static void sign_libraries(const struct words *inputs, struct buffer *module)
{
    for (size_t i = 0; i < inputs->count; i++)
        if (!is_of_system(inputs->items[i]) && strstr(basename(inputs->items[i]), ".so"))
            hash_encode(hash_files(&(struct words){.items = &inputs->items[i], .count = 1}), module);
}

static bool try_step(struct step *step, struct error *error)
{
    struct timespec started = product_clock();
    struct hash key = {0};
    bool surveyed = survey(&step->command, &step->inputs, &key),
         done = surveyed && product_recall(key, &step->product, &step->inputs);
    char *folder = done ? NULL : scratch_folder_create(error);
    if (folder) {
        if ((done = run_compiler(step, folder, error)))
            sign_libraries(&step->inputs, &step->product);
        if (done && surveyed)
            product_keep(key, &step->inputs, &step->product, started);
        remove_folder(folder);
    }
    free(folder);
    return done;
}

static size_t count_errors(const struct step *step)
{
    size_t count = 0;
    for (const char *at = step->said.size ? (char *)step->said.data : ""; (at = strstr(at, " error: ")); at++)
        count++;
    return count;
}

/* Nothing in a module says which standard of C++ it is in, so each is tried. If none will do, the errors that are shown
 * are of the one that has the fewest. */
static bool take_step(struct step *step, struct error *error)
{
    static const int others[] = {11, 14, 20};
    size_t place = words_find(&step->command, USUAL_STANDARD);
    bool done = try_step(step, error);
    if (done || step->keeps_standard || place == step->command.count || !step->compilation->is_adapted ||
        strstr(error->message, "fatal error: ") || strstr(error->message, "undefined reference"))
        return done;
    for (size_t i = 0, fewest = count_errors(step); !done && fewest && i < COUNT_OF(others); i++) {
        struct error own_error;
        if (others[i] < 17 && !step->compilation->may_be_old)
            continue;
        free(step->command.items[place]);
        step->command.items[place] = format_text("-std=gnu++%d", others[i]);
        step->said.size = 0;
        done = try_step(step, &own_error);
        if (!done && count_errors(step) < fewest) {
            fewest = count_errors(step);
            *error = own_error;
            error_prefix(error, "as C++%d", others[i]);
        }
    }
    return done;
}

/* A failure is part of the answer, since the files that it depends on are wanted too. */
static bool take_step_apart(void *argument, struct buffer *answer, struct error *error)
{
    struct step *step = argument;
    bool done = take_step(step, error);
    words_encode(&step->inputs, answer);
    buffer_put_text(answer, step->said.size ? (char *)step->said.data : "");
    buffer_put_number(answer, done);
    buffer_put_bytes(answer, done ? step->product.data : (void *)error, done ? step->product.size : sizeof *error);
    return true;
}

/* Writes the object into the folder. */
static bool take_object(struct step *link, struct reader answer, const char *folder, uint64_t number,
                        struct error *error)
{
    struct words inputs = {0};
    words_decode(&inputs, &answer);
    words_add_all(&link->inputs, &inputs);
    words_free(&inputs);
    const char *said = reader_text(&answer);
    if (!reader_number(&answer)) {
        memcpy(error, answer.at, sizeof *error);
        return false;
    }
    buffer_print(&link->said, "%s%s", said, *said ? "\n" : "");
    char *path = format_text("%s/%lu.o", folder, number);
    bool written =
        replace_file(path, &(struct buffer){.data = (uint8_t *)answer.at, .size = reader_left(&answer)}, error);
    free(path);
    return written;
}

static bool compile_objects(struct step *link, const struct words *sources, const char *folder, struct error *error)
{
    struct pool pool;
    bool sound = true;
    pool_open(&pool, host_processors());
    for (size_t started = 0; sound && (started < sources->count || pool.running);) {
        if (started == sources->count || !pool_has_room(&pool)) {
            sound = pool_wait(&pool, NULL, 0, error) &&
                    (!pool.sender || take_object(link, reader_of(pool.payload.data, pool.payload.size), folder,
                                                 pool.sender->number, error));
            continue;
        }
        struct step step = begin_step(link->compilation, is_cplusplus(sources->items[started]), false);
        add_source(&step, sources->items[started]);
        end_step(&step, false);
        sound = pool_start(&pool, (struct task){take_step_apart, &step, .number = started++, .role = {"the compiler"}},
                           error);
        step_free(&step);
    }
    pool_close(&pool);
    return sound;
}

static bool compile_several(struct step *link, struct error *error)
{
    struct words sources = {0}, flags = user_flags(link->compilation);
    char *folder = scratch_folder_create(error);
    words_add_all(&sources, &link->compilation->sources);
    for (size_t i = 0; i < flags.count; i++)
        if (is_source(flags.items[i]) && !files_contain(&sources, flags.items[i]))
            words_add(&sources, flags.items[i]);
    for (size_t i = 0; folder && i < sources.count; i++)
        words_print(&link->command, "%s/%zu.o", folder, i);
    end_step(link, false);
    bool done = folder && compile_objects(link, &sources, folder, error) && run_compiler(link, folder, error);
    if (done)
        sign_libraries(&link->inputs, &link->product);
    if (folder)
        remove_folder(folder);
    free(folder);
    words_free(&flags);
    words_free(&sources);
    return done;
}

/* What the compiler says of itself over an empty source, which takes it far less time than a survey. */
static bool probe(const struct compilation *compilation, bool cplusplus, struct buffer *said)
{
    struct step step = begin_step(compilation, cplusplus, false);
    struct words more = {0};
    bool known = false;
    end_step(&step, false);
    words_split(&more, cplusplus ? "-w -v -E -x c++ /dev/null" : "-w -v -E -x c /dev/null", ' ');
    run_with(&step.command, &more, said, &known, &(struct error){0});
    words_free(&more);
    step_free(&step);
    return known;
}

/* The whole module is kept too, and serves without a survey while no folder that is searched has a new name in it. */
static bool make_module(struct step *step, bool has_c, struct error *error)
{
    const struct compilation *compilation = step->compilation;
    struct timespec started = product_clock();
    struct buffer said = {0}, request = {0};
    bool probed =
        (!has_c || probe(compilation, false, &said)) && (!step->is_cplusplus || probe(compilation, true, &said));
    struct words flags = user_flags(compilation), inputs = {0};
    buffer_put_bytes(&request, said.data, said.size);
    hash_encode(compilation_key(compilation), &request);
    words_encode(&flags, &request);
    struct hash key = key_of(&request, &step->command);
    bool recalled = probed && product_recall(key, &step->product, &inputs);
    if (recalled)
        words_add_all(&step->inputs, &inputs);
    words_free(&inputs);
    bool done = recalled || (compilation->sources.count == 1 ? take_step(step, error) : compile_several(step, error));
    if (done && probed && !recalled) {
        for (size_t i = 0; i < step->inputs.count; i++)
            inputs_add_file(&inputs, step->inputs.items[i]);
        inputs_add_folders(&inputs, (char *)said.data);
        product_keep(key, &inputs, &step->product, started);
    }
    words_free(&inputs);
    words_free(&flags);
    buffer_free(&said);
    return done;
}

bool compile_module(const struct compilation *compilation, struct buffer *module, struct words *files,
                    struct error *error)
{
    const struct words *sources = &compilation->sources;
    bool cplusplus = false, has_c = false;
    for (size_t i = 0; i < sources->count; i++)
        *(is_cplusplus(sources->items[i]) ? &cplusplus : &has_c) = true;
    struct step step = begin_step(compilation, cplusplus, true);
    if (sources->count == 1) {
        add_source(&step, *sources->items);
        end_step(&step, true);
    }
    bool done = make_module(&step, has_c, error);
    if (done && step.said.size)
        notice("from compiling %s:\n%s", compilation->path, (char *)step.said.data);
    for (size_t i = 0; i < step.inputs.count; i++)
        if (!is_of_system(step.inputs.items[i]) && file_exists(step.inputs.items[i]))
            words_add(files, step.inputs.items[i]);
    buffer_put_bytes(module, step.product.data, step.product.size);
    step_free(&step);
    return done;
}
