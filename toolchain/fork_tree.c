#include "toolchain/fork_tree.h"

#include "base/host.h"
#include "toolchain/adaptation.h"

#include <string.h>

/* It owns its text. */
struct tree {
    const char *our_headers;
    char *own_folder, *root; /* the second is NULL outside a tree */
    struct source_texts *texts;
    struct compilation *compilation;
    struct words headers; /* the module's, by the names that they were included with */
};

/* A module is a file in a folder of the tree, or has a folder of its own in that. */
static char *find_root(const char *own_folder)
{
    for (int levels = 1; levels <= 2; levels++) {
        char *root = format_text("%s/%s", own_folder, levels == 1 ? ".." : "../.."),
             *headers = format_text("%s/inc/%s", root, levels == 1 ? "" : "champsim.h"),
             *whole = file_exists(headers) ? absolute_path(root) : NULL;
        free(headers);
        free(root);
        if (whole)
            return whole;
    }
    return NULL;
}

/* With none of the files that it includes. */
static struct source_texts text_of(const char *path)
{
    struct source_texts texts = {0};
    source_texts_add_alone(&texts, path);
    return texts;
}

static void add_source(struct tree *tree, const char *path)
{
    if (files_contain(&tree->compilation->sources, path) || source_texts_have(tree->texts, path))
        return;
    struct source_texts text = text_of(path);
    if (text.count && style_of(&text) == STYLE_OWN && !source_defines_plugin(&text) && !source_defines_main(&text)) {
        words_add(&tree->compilation->sources, path);
        source_texts_add(tree->texts, path);
    }
    source_texts_free(&text);
}

static void add_namesakes(struct tree *tree, const char *header)
{
    static const char *const folders[] = {"src", "prefetcher", "replacement", "branch"}, *const suffixes[] = {"cc",
                                                                                                              "cpp"};
    const char *name = basename(header);
    for (size_t i = 0; i <= (tree->root ? COUNT_OF(folders) : 0); i++)
        for (size_t j = 0; j < COUNT_OF(suffixes); j++) {
            char *path = format_text("%s/%s/%.*s.%s", i ? tree->root : tree->own_folder, i ? folders[i - 1] : ".",
                                     (int)strcspn(name, "."), name, suffixes[j]);
            add_source(tree, path);
            free(path);
        }
}

/* Those in the module's own folder that include one of its headers. */
static void add_companions(struct tree *tree)
{
    struct words names = {0};
    words_list_folder(&names, tree->own_folder, ".cc");
    for (size_t i = 0; i < names.count; i++) {
        char *path = format_text("%s/%s.cc", tree->own_folder, names.items[i]);
        struct source_texts text = text_of(path);
        for (size_t j = 0; text.count && j < text.items->included.count; j++)
            if (words_contain(&tree->headers, text.items->included.items[j]))
                add_source(tree, path);
        source_texts_free(&text);
        free(path);
    }
    words_free(&names);
}

static void add_all_sources(const char *folder, struct words *sources)
{
    enum { LONGEST_PATH = 1024 }; /* ends a loop of links */
    struct words names = {0};
    words_list_folder(&names, folder, "");
    for (size_t i = 0; i < names.count && strlen(folder) < LONGEST_PATH; i++) {
        char *path = format_text("%s/%s", folder, names.items[i]);
        if (*names.items[i] != '.' && !is_source(path))
            add_all_sources(path, sources);
        else if (*names.items[i] != '.' && !files_contain(sources, path))
            words_add(sources, path);
        free(path);
    }
    words_free(&names);
}

/* A library that a fork needs is put in a folder of the tree, as libbf is in Pythia's. */
static void add_library(struct tree *tree, const char *header)
{
    struct words names = {0};
    words_list_folder(&names, tree->root, "");
    for (size_t i = 0; i < names.count; i++) {
        char *path = format_text("%s/%s/%s", tree->root, names.items[i], header),
             *sources = format_text("%s/%s/src", tree->root, names.items[i]);
        if (*names.items[i] != '.' && is_file(path) && file_exists(sources)) {
            words_print(&tree->compilation->flags, "-isystem%s/%s", tree->root, names.items[i]);
            add_all_sources(sources, &tree->compilation->sources);
        }
        free(sources);
        free(path);
    }
    words_free(&names);
}

/* A header in inc/ finds the simulator's beside it before ours, so those are made empty by defining their guards. */
static void blank_out(struct tree *tree, const struct source_texts *header)
{
    struct matcher matcher = matcher_begin(header, "^\\s*#\\s*ifndef\\s+(\\w+)");
    char *guard = matcher_next(&matcher) ? matcher_group(&matcher, 1) : NULL;
    if (guard)
        words_print(&tree->compilation->flags, "-D%s=", guard);
    matcher_end(&matcher);
    free(guard);
}

static void follow_header(struct tree *tree, const char *name)
{
    const char *bare_name = strstr(name, "inc/") ? strstr(name, "inc/") + strlen("inc/") : name;
    char *ours = format_text("%s/%s", tree->our_headers, bare_name),
         *theirs = tree->root ? format_text("%s/inc/%s", tree->root, bare_name) : copy_text("");
    struct source_texts text = text_of(theirs);
    if (is_file(ours) || source_matches(&text, "#\\s*define\\s+NUM_CPUS\\b")) {
        blank_out(tree, &text);
    } else {
        words_add(&tree->headers, name);
        source_texts_add_alone(tree->texts, theirs);
        add_namesakes(tree, name);
        if (tree->root && !text.count)
            add_library(tree, name);
    }
    source_texts_free(&text);
    free(theirs);
    free(ours);
}

/* A fork's CACHE may point to objects of the module's classes, as Pythia's does to its prefetchers. */
static void add_members(struct tree *tree)
{
    char *path = format_text("%s/inc/cache.h", tree->root);
    struct source_texts header = text_of(path);
    struct matcher matcher = matcher_begin(&header, "(vector<)?\\b(\\w+)\\s*\\*\\s*(>)?\\s*(\\w+)\\s*;");
    struct buffer flag = {0};
    buffer_print(&flag, "-DLIVESIM_FORK_MEMBERS=");
    while (matcher_next(&matcher)) {
        char *type = matcher_group(&matcher, 2), *name = matcher_group(&matcher, 4);
        if (source_matches(tree->texts, "\\bclass\\s+%s\\b[^;]*\\{", type))
            buffer_print(&flag, matcher.groups[3].rm_so < 0 ? "class %s *%s{}; " : "std::vector<class %s *> %s; ", type,
                         name);
        free(name);
        free(type);
    }
    words_add(&tree->compilation->flags, (char *)flag.data);
    buffer_free(&flag);
    matcher_end(&matcher);
    source_texts_free(&header);
    free(path);
}

/* A fork's own macros go to a module that uses them, unless they are among ours or give a size of the machine. */
static void add_macros(struct tree *tree)
{
    static const char *const names[] = {"cache.h", "champsim.h", "instruction.h", "memory_class.h"};
    struct source_texts theirs = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char *path = format_text("%s/inc/%s", tree->root, names[i]);
        source_texts_add_alone(&theirs, path);
        free(path);
    }
    char *our_path = format_text("%s/cache.h", tree->our_headers);
    struct source_texts ours = text_of(our_path);
    struct matcher matcher = matcher_begin(&theirs, "#define[ \t]+(\\w+)(\\([^)]*\\))?[ \t]+([^\n\\\\]*)\n");
    while (matcher_next(&matcher)) {
        char *name = matcher_group(&matcher, 1), *parameters = matcher_group(&matcher, 2),
             *value = matcher_group(&matcher, 3);
        if (source_count_word(tree->texts, name) && !source_count_word(&ours, name) && !is_geometry_macro(name) &&
            !source_matches(tree->texts, "#\\s*define\\s+%s\\b", name))
            words_print(&tree->compilation->flags, "-D%s%s=%s", name, parameters, value);
        free(value);
        free(parameters);
        free(name);
    }
    matcher_end(&matcher);
    source_texts_free(&ours);
    source_texts_free(&theirs);
    free(our_path);
}

void fork_tree_complete(const char *our_headers, struct source_texts *texts, struct compilation *compilation)
{
    struct tree tree = {our_headers, absolute_path(*compilation->sources.items), .texts = texts, compilation};
    struct words followed = {0};
    *strrchr(tree.own_folder, '/') = '\0';
    tree.root = find_root(tree.own_folder);
    /* Only the simulator's main() includes the header of the knobs. */
    if (tree.root && source_matches(texts, "\\bnamespace\\s+knob\\b"))
        add_namesakes(&tree, "knobs.h");
    for (size_t i = 0; i < texts->count; i++) {
        for (size_t j = 0; j < texts->items[i].included.count; j++)
            if (!words_contain(&followed, texts->items[i].included.items[j])) {
                words_add(&followed, texts->items[i].included.items[j]);
                follow_header(&tree, followed.items[followed.count - 1]);
            }
        if (tree.root && i + 1 == texts->count)
            add_companions(&tree);
    }
    if (tree.root) {
        words_print(&compilation->flags, "-isystem%s/inc", tree.root);
        words_print(&compilation->flags, "-idirafter%s", tree.root);
        words_print(&compilation->prelude, "-include%s/cache.h", our_headers);
        add_members(&tree);
        add_macros(&tree);
    }
    words_free(&followed);
    words_free(&tree.headers);
    free(tree.root);
    free(tree.own_folder);
}
