#include "core/machine/modules/compiler.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/result_cache.h"
#include "core/base/tool.h"

#include <ctype.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

enum { COMPILER_LIMIT_SECONDS = 600, FILE_LIMIT_BYTES = 1 << 30 };

static const char section[] = "modules";

static bool is_cplusplus(const char *path)
{
    return ends_with(path, ".cc") || ends_with(path, ".cpp") || ends_with(path, ".cxx");
}

bool is_source(const char *path)
{
    return ends_with(path, ".c") || is_cplusplus(path);
}

/* A function of the wrong type would run and give wrong numbers, so in C that is made an error, as it is in C++. */
static void compose_command(const char *path, const char *include_folder, struct words *command)
{
    bool cplusplus = is_cplusplus(path);
    words_split_filled(command, getenv(cplusplus ? "CXX" : "CC"), ' ');
    if (!command->count)
        words_add(command, cplusplus ? "c++" : "cc");
    words_split_filled(command, "-O2 -g -pipe -fPIC -shared -fvisibility=hidden -Wl,-z,now -Wall -Werror=return-type",
                       ' ');
    if (!cplusplus)
        words_split_filled(command, "-Werror=implicit-function-declaration -Werror=incompatible-pointer-types", ' ');
    words_print(command, "-I%s", include_folder ? include_folder : ".");
    words_print(command, "%s%s", *path == '-' ? "./" : "", path);
    words_split_filled(command, getenv("LIVESIM_CFLAGS"), ' ');
    words_add(command, "-lm");
}

static void add_input(struct words *inputs, const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && !words_contain(inputs, path))
        words_add(inputs, path);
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
            add_input(inputs, (char *)word.data);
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

/* The preprocessor is asked every time, since a new header can take another's place. With -v it also tells its version,
 * its search paths and what -march=native means here. Returns whether all of that is known. */
static bool survey(const struct words *command, struct words *inputs, struct hash *key)
{
    static const char rule[] = "\nlivesim-module:";
    struct words more = {0};
    struct buffer said = {0};
    struct utsname host = {0};
    bool known = false;
    words_split(&more, "-w -v -M -MT livesim-module", ' ');
    buffer_print(&said, "\n");
    run_with(command, &more, &said, &known, &(struct error){0});
    for (const char *at = (char *)said.data; (at = strstr(at, rule));)
        read_prerequisites(at += strlen(rule), inputs);
    for (size_t i = 1; i < command->count; i++)
        add_input(inputs, command->items[i] + (command->items[i][0] == '@'));
    char *folder = getcwd(NULL, 0);
    uname(&host);
    buffer_print(&said, "%s %s %s", folder ? folder : "", host.nodename, host.machine);
    words_encode(command, &said);
    *key = hash_finish(&said);
    free(folder);
    words_free(&more);
    return known;
}

/* An entry is the files, their hash, and the module. */
static bool recall(struct hash key, struct buffer *module, struct words *inputs)
{
    struct buffer entry = {0};
    struct words known = {0};
    bool current = result_cache_load(section, key, &entry);
    struct reader in = reader_of(entry.data, entry.size);
    if (current)
        words_decode(&known, &in);
    current = current && hash_equal(hash_decode(&in), hash_files(&known));
    if (current)
        buffer_put_bytes(module, in.at, reader_left(&in));
    for (size_t i = 0; i < known.count; i++)
        add_input(inputs, known.items[i]);
    words_free(&known);
    buffer_free(&entry);
    return current;
}

static bool changed_since(const struct words *files, struct timespec then)
{
    struct stat status;
    for (size_t i = 0; i < files->count; i++)
        if (stat(files->items[i], &status) < 0 || status.st_ctim.tv_sec > then.tv_sec ||
            (status.st_ctim.tv_sec == then.tv_sec && status.st_ctim.tv_nsec >= then.tv_nsec))
            return true;
    return false;
}

/* A file that was saved while the compiler ran may not be the one that it read, so then nothing is kept. */
static void memorise(struct hash key, const struct words *inputs, const struct buffer *module, struct timespec started)
{
    struct buffer entry = {0};
    words_encode(inputs, &entry);
    hash_encode(hash_files(inputs), &entry);
    buffer_put_bytes(&entry, module->data, module->size);
    if (inputs->count && !changed_since(inputs, started))
        result_cache_store(section, key, &entry);
    buffer_free(&entry);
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
            add_input(inputs, lines.items[i] + strlen("LOAD "));
    words_free(&lines);
    buffer_free(&map);
}

static bool run_compiler(const char *path, const struct words *command, const char *folder, struct buffer *module,
                         struct words *inputs, struct error *error)
{
    char *product = format_text("%s/module.so", folder), *map = format_text("%s/module.map", folder);
    struct buffer said = {0};
    struct words more = {0};
    words_split(&more, "-Xlinker -Map -Xlinker", ' ');
    words_add(&more, map);
    words_add(&more, "-o");
    words_add(&more, product);
    bool compiled = false, ran = run_with(command, &more, &said, &compiled, error);
    while (said.size && said.data[said.size - 1] == '\n')
        said.data[--said.size] = '\0';
    if (!ran)
        error_prefix(error, "compiling %s (%s chooses the compiler)", path, is_cplusplus(path) ? "CXX" : "CC");
    else if (!compiled)
        reject(error, "%s does not compile:\n%s", path, (char *)said.data);
    else if (said.size)
        warning("from compiling %s:\n%s", path, (char *)said.data);
    read_map(map, inputs);
    compiled = compiled && read_file(product, FILE_LIMIT_BYTES, module, error);
    words_free(&more);
    buffer_free(&said);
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

bool compile_module(const char *path, const char *include_folder, struct buffer *module, struct words *files,
                    struct error *error)
{
    struct words command = {0}, inputs = {0};
    struct timespec started;
    struct hash key = {0};
    /* The clock that files are stamped with. */
    clock_gettime(CLOCK_REALTIME_COARSE, &started);
    bool readable = read_file(path, FILE_LIMIT_BYTES, module, error);
    module->size = 0;
    compose_command(path, include_folder, &command);
    bool surveyed = readable && survey(&command, &inputs, &key), done = surveyed && recall(key, module, &inputs);
    char *folder = readable && !done ? scratch_folder_create(error) : NULL;
    if (folder) {
        if ((done = run_compiler(path, &command, folder, module, &inputs, error)))
            sign_libraries(&inputs, module);
        if (done && surveyed)
            memorise(key, &inputs, module, started);
        scratch_folder_remove(folder);
    }
    for (size_t i = 0; i < inputs.count; i++)
        if (!is_of_system(inputs.items[i]))
            words_add(files, inputs.items[i]);
    free(folder);
    words_free(&inputs);
    words_free(&command);
    return done;
}
