#include "toolchain/recipe.h"

#include "base/host.h"
#include "toolchain/adaptation.h"

#include <string.h>

enum { DEEPEST_FOLDER = 8, MOST_SOURCES = 500 };

void recipe_free(struct recipe *recipe)
{
    words_free(&recipe->sources);
    words_free(&recipe->include);
    words_free(&recipe->flags);
    free(recipe->class_name);
}

static bool is_folder(const char *path)
{
    return file_exists(path) && !is_file(path);
}

bool recipe_is_needed(const char *path)
{
    return is_source(path) || is_header(path) || is_folder(path);
}

struct hash recipe_key(const char *path, const struct recipe *recipe)
{
    struct buffer key = {0};
    buffer_put_text(&key, path);
    buffer_put_text(&key, recipe->class_name ? recipe->class_name : "");
    words_encode(&recipe->sources, &key);
    words_encode(&recipe->include, &key);
    words_encode(&recipe->flags, &key);
    return hash_finish(&key);
}

/* A file, or the sources in a folder and in so many levels of folders within it. */
static void add_sources(const char *path, unsigned depth, struct words *sources, struct words *files)
{
    struct words names = {0};
    words_add(files, path);
    if (!is_folder(path) && !files_contain(sources, path))
        words_add(sources, path);
    words_list_folder(&names, path, "");
    for (size_t i = 0; i < names.count && sources->count <= MOST_SOURCES; i++) {
        char *inner = format_text("%s%s%s", path, ends_with(path, "/") ? "" : "/", names.items[i]);
        if (*names.items[i] != '.' && (is_folder(inner) ? depth > 0 : is_source(inner)))
            add_sources(inner, depth - 1, sources, files);
        free(inner);
    }
    words_free(&names);
}

static void read_texts(const char *path, const struct words *sources, struct source_texts *texts)
{
    static const char *const suffixes[] = {".h", ".hh", ".hpp"};
    for (size_t i = 0; i < sources->count; i++)
        source_texts_add(texts, sources->items[i]);
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        struct words names = {0};
        words_list_folder(&names, path, suffixes[i]);
        for (size_t j = 0; j < names.count; j++) {
            char *header = format_text("%s/%s%s", path, names.items[j], suffixes[i]);
            source_texts_add(texts, header);
            free(header);
        }
        words_free(&names);
    }
}

/* Cuts the last name off an absolute path. */
static char *go_up(char *path)
{
    char *slash = strrchr(path, '/');
    if (slash)
        slash[slash == path] = '\0';
    return path;
}

/* ChampSim links all its modules together, so one may use another whose header it includes. */
static void add_neighbours(const char *path, struct source_texts *texts, struct words *sources, struct words *files)
{
    char *own = absolute_path(path), *parent = go_up(absolute_path(path));
    for (size_t i = 0; i < texts->count; i++) {
        char *folder = go_up(absolute_path(texts->items[i].path)), *above = go_up(copy_text(folder));
        size_t known = sources->count;
        if (strcmp(folder, own) != 0 && strcmp(above, parent) == 0)
            add_sources(folder, DEEPEST_FOLDER, sources, files);
        for (; known < sources->count; known++)
            source_texts_add(texts, sources->items[known]);
        free(above);
        free(folder);
    }
    free(parent);
    free(own);
}

static bool defines_plugin(struct source_text *file)
{
    return is_source(file->path) && source_count_word(&(struct source_texts){file, 1}, "LIVESIM_PLUGIN");
}

static bool is_namesake(const char *folder, const char *path)
{
    char *whole = absolute_path(folder), *stem = format_text("%s.", basename(whole));
    bool is = starts_with(basename(path), stem);
    free(stem);
    free(whole);
    return is;
}

/* Of a folder's sources, one that another includes is not compiled by itself, nor is a second plugin beside the one
 * that has the folder's name. */
static void leave_out_others(const char *folder, const struct source_texts *texts, struct words *sources)
{
    struct words kept = {0}, others = {0};
    bool has_namesake = false;
    for (size_t i = 0; i < texts->count; i++)
        has_namesake |= defines_plugin(&texts->items[i]) && is_namesake(folder, texts->items[i].path);
    for (struct source_text *file = texts->items; file && file < texts->items + texts->count; file++)
        if (is_source(file->path) &&
            (file->is_included || (has_namesake && defines_plugin(file) && !is_namesake(folder, file->path))))
            words_add(&others, file->path);
    for (size_t i = 0; i < sources->count; i++)
        if (!files_contain(&others, sources->items[i]))
            words_add(&kept, sources->items[i]);
    words_free(&others);
    words_free(sources);
    *sources = kept;
}

/* A predictor for the championships of 2014 and 2016 is a header and a source of one name, of which either may be empty
 * and either be named. */
static void add_other_half(const char *path, struct source_texts *texts, struct words *sources)
{
    char *other = format_text("%.*s%s", (int)(strrchr(path, '.') - path), path, is_header(path) ? ".cc" : ".h");
    struct source_texts both = {0};
    source_texts_add(&both, path);
    source_texts_add(&both, other);
    if (is_file(other) && style_of(&both) == STYLE_CBP2016) {
        source_texts_add(texts, other);
        if (is_source(other) && !files_contain(sources, other))
            words_add(sources, other);
    }
    source_texts_free(&both);
    free(other);
}

static bool find_sources(const struct recipe *recipe, const char *path, struct source_texts *texts,
                         struct words *sources, struct words *files, struct error *error)
{
    bool takes_folder = is_folder(path) && !recipe->sources.count;
    if (takes_folder || !is_folder(path))
        add_sources(path, 0, sources, files);
    for (size_t i = 0; i < recipe->sources.count; i++)
        add_sources(recipe->sources.items[i], DEEPEST_FOLDER, sources, files);
    read_texts(path, sources, texts);
    if (!is_folder(path))
        add_other_half(path, texts, sources);
    /* The branch prediction championship's kit has its simulator in a folder within. */
    if (takes_folder && style_of(texts) != STYLE_CBP) {
        add_sources(path, DEEPEST_FOLDER, sources, files);
        if (sources->count > MOST_SOURCES)
            return reject(error, "%s has more than %d source files; give the folder of one plugin", path, MOST_SOURCES);
        read_texts(path, sources, texts);
    }
    if (takes_folder && style_of(texts) == STYLE_CHAMPSIM)
        add_neighbours(path, texts, sources, files);
    if (takes_folder)
        leave_out_others(path, texts, sources);
    return sources->count || style_of(texts) == STYLE_CHAMPSIM || style_of(texts) == STYLE_CBP2016 ||
           reject(error, "%s has no C or C++ source file", path);
}

bool recipe_plan(const struct recipe *recipe, const char *path, const char *include_folder, const char *adapter_folder,
                 struct compilation *compilation, struct words *files, struct error *error)
{
    struct source_texts texts = {0};
    struct buffer content = {0};
    *compilation = (struct compilation){.path = path};
    words_print(&compilation->flags, "-I%s", include_folder);
    bool sound = (is_folder(path) || read_file(path, SIZE_MAX, &content, error)) &&
                 find_sources(recipe, path, &texts, &compilation->sources, files, error) &&
                 (style_of(&texts) == STYLE_OWN || adapt(&texts, recipe, adapter_folder, compilation, error));
    if (is_folder(path))
        words_print(&compilation->flags, "-I%s", path);
    for (size_t i = 0; i < recipe->include.count; i++)
        words_print(&compilation->flags, "-I%s", recipe->include.items[i]);
    words_add_all(&compilation->user_flags, &recipe->flags);
    for (size_t i = 0; i < texts.count; i++)
        words_add(files, texts.items[i].path);
    source_texts_free(&texts);
    buffer_free(&content);
    return sound;
}
