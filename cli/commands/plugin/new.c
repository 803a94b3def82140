#include "base/host.h"
#include "base/suggest.h"
#include "base/text_file.h"
#include "base/tool.h"
#include "cli/commands/commands.h"
#include "cli/commands/plugin/placement.h"
#include "studies/targets/bundle.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LONGEST_NAME = 64, TEMPLATE_LIMIT_BYTES = 1 << 20 };

struct wish {
    enum livesim_kind kind;
    const char *name, *suffix;
    bool cplusplus;
};

static bool read_wish(const struct options *options, struct wish *wish, struct error *error)
{
    if (options->operands.count != 2 || options->target.program.count)
        return reject(error, "plugin new takes a kind and a name, as in: plugin new bpred mine");
    struct suggestion suggestion = {.typed = options->operands.items[0]};
    wish->cplusplus = options->cplusplus;
    wish->suffix = options->cplusplus ? ".cc" : ".c";
    const char *name = wish->name = options->operands.items[1];
    for (wish->kind = LIVESIM_KIND_CORE; kind_name(wish->kind) && strcmp(kind_name(wish->kind), suggestion.typed) != 0;
         wish->kind++)
        suggestion_offer(&suggestion, kind_name(wish->kind));
    if (!kind_name(wish->kind))
        return reject(error, "\"%s\" is not a kind of plugin%s", suggestion.typed, suggestion_hint(&suggestion));
    bool plain = isalpha((unsigned char)*name) && strlen(name) <= LONGEST_NAME;
    for (const char *letter = name; *letter; letter++)
        plain &= isalnum((unsigned char)*letter) || strchr("_-", *letter);
    return plain ||
           reject(error, "\"%s\" cannot name a plugin; start with a letter, and use up to %d letters, digits, _ and -",
                  name, LONGEST_NAME);
}

/* The YAML that puts the plugin in its usual place. The caller frees it. */
static char *nested_keys(const struct wish *wish)
{
    struct words keys = {0};
    struct buffer text = {0};
    if (wish->kind == LIVESIM_KIND_DIRECTORY || wish->kind == LIVESIM_KIND_INTERCONNECT)
        buffer_print(&text, "cores: 4\n");
    words_split(&keys, usual_place(wish->kind), '.');
    for (size_t i = 0; i < keys.count; i++)
        buffer_print(&text, "%*s%s:\n", 2 * (int)i, "", keys.items[i]);
    buffer_print(&text, "%*splugin: ./%s%s", 2 * (int)keys.count, "", wish->name, wish->suffix);
    words_free(&keys);
    return (char *)text.data;
}

/* Writes a template into the plugin's folder, with its @WORDS@ filled in. For C++, the rest of the words put in the
 * casts that C does without. */
static bool instantiate(const struct wish *wish, const char *template, const char *stem, const char *suffix,
                        struct error *error)
{
    char *folder = bundle_folder(BUNDLE_TEMPLATES), *include = bundle_folder(BUNDLE_INCLUDE),
         *nested = nested_keys(wish);
    char *from = format_text("%s/%s%s", folder, template, suffix == wish->suffix ? ".c" : suffix),
         *to = format_text("%s/%s%s", wish->name, stem, suffix);
    const char *const words[][2] = {{"@NAME@", wish->name},
                                    {"@PLACE@", usual_place(wish->kind)},
                                    {"@INCLUDE@", include},
                                    {"@NESTED@", nested},
                                    {"@SUFFIX@", wish->suffix},
                                    {"@COMPILER@", wish->cplusplus ? "CXX" : "CC"},
                                    {"@FLAGS@", wish->cplusplus ? "CXXFLAGS" : "CFLAGS"},
                                    {"@WARNINGS@", wish->cplusplus ? "-Wall" : "-Wall -Wextra"},
                                    {"struct state *self = instance;", "auto *self = static_cast<state *>(instance);"},
                                    {"((struct state *)instance)", "static_cast<state *>(instance)"},
                                    {"(instance, ", "(static_cast<state *>(instance), "},
                                    {"host->allocate(host, ", "livesim_allocate(host, "},
                                    {"    {0},\n", "    {},\n"}};
    size_t count = 0;
    while (count < COUNT_OF(words) && (wish->cplusplus || *words[count][0] == '@'))
        count++;
    char *text = text_file_read(from, TEMPLATE_LIMIT_BYTES, error);
    struct buffer filled = {0};
    for (const char *at = text; at && *at;) {
        size_t i = 0;
        while (i < count && !starts_with(at, words[i][0]))
            i++;
        buffer_put_bytes(&filled, i < count ? words[i][1] : at, i < count ? strlen(words[i][1]) : 1);
        at += i < count ? strlen(words[i][0]) : 1;
    }
    int file = text ? open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666) : -1;
    bool written = text && ((file >= 0 && write_all(file, filled.data, filled.size)) ||
                            fail(error, "cannot write %s: %s", to, strerror(errno)));
    if (file >= 0)
        close(file);
    buffer_free(&filled);
    free(text);
    free(to);
    free(from);
    free(nested);
    free(include);
    free(folder);
    return written;
}

bool command_plugin_new(struct context *context, struct error *error)
{
    struct wish wish;
    if (!read_wish(context->options, &wish, error))
        return false;
    const char *name = wish.name;
    if (modules_have(&context->modules, name))
        return reject(error, "there is a plugin \"%s\" already; choose another name", name);
    if (mkdir(name, 0777) < 0)
        return reject(error, "cannot make the folder %s: %s%s", name, strerror(errno),
                      errno == EEXIST ? "; choose another name" : "");
    if (!instantiate(&wish, kind_name(wish.kind), name, wish.suffix, error) ||
        !instantiate(&wish, "Makefile", "Makefile", "", error) ||
        !instantiate(&wish, "machine", "machine", ".yaml", error)) {
        remove_folder(name);
        return false;
    }
    printf("Wrote %1$s/%1$s%3$s, a working %2$s plugin; %1$s/machine.yaml, which is hp with it; and a Makefile.\n\n"
           "  livesim compare -m hp -m %1$s/machine.yaml image   # measure it\n"
           "  livesim watch -m %1$s/machine.yaml image           # again at every save\n"
           "  livesim plugin check %1$s\n",
           name, kind_name(wish.kind), wish.suffix);
    return true;
}
