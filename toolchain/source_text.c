#include "toolchain/source_text.h"

#include "base/host.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { SOURCE_LIMIT_BYTES = 64 << 20 };

static bool is_in_name(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_';
}

static char *end_of_literal(char *at)
{
    char quote = *at++;
    for (; *at && *at != quote && *at != '\n'; at++)
        at += *at == '\\' && at[1];
    return at + (*at == quote);
}

static bool follows_include(const char *text, const char *at)
{
    while (at > text && isblank((unsigned char)at[-1]))
        at--;
    return at - text >= (ptrdiff_t)strlen("include") && starts_with(at - strlen("include"), "include");
}

/* Lines stay as they are. An apostrophe after a digit only separates thousands. */
static void blank_out(char *text, struct words *included)
{
    for (char *at = text; *at;) {
        char *end = at;
        if (starts_with(at, "//"))
            end = strchrnul(at, '\n');
        else if (starts_with(at, "/*"))
            end = strstr(at + 2, "*/") ? strstr(at + 2, "*/") + 2 : strchr(at, '\0');
        else if (*at == '"' || (*at == '\'' && (at == text || !isxdigit((unsigned char)at[-1]))))
            end = end_of_literal(at);
        if (*at == '"' && end - at > 2 && follows_include(text, at))
            words_print(included, "%.*s", (int)(end - at - 2), at + 1);
        for (at += end == at; at < end; at++)
            *at = *at == '\n' ? '\n' : ' ';
    }
}

static struct source_text *find_text(const struct source_texts *texts, const char *path)
{
    for (size_t i = 0; i < texts->count; i++)
        if (same_file(texts->items[i].path, path))
            return &texts->items[i];
    return NULL;
}

bool source_texts_have(const struct source_texts *texts, const char *path)
{
    return find_text(texts, path);
}

void source_texts_add_alone(struct source_texts *texts, const char *path)
{
    struct buffer content = {0};
    struct words included = {0};
    if (find_text(texts, path) || !is_file(path) ||
        !read_file(path, SOURCE_LIMIT_BYTES, &content, &(struct error){0})) {
        buffer_free(&content);
        return;
    }
    buffer_print(&content, "\n");
    blank_out((char *)content.data, &included);
    APPEND(texts->items, texts->count, (struct source_text){copy_text(path), (char *)content.data, false, included});
}

void source_texts_add(struct source_texts *texts, const char *path)
{
    size_t own = texts->count;
    source_texts_add_alone(texts, path);
    for (size_t i = 0; own < texts->count && i < texts->items[own].included.count; i++) {
        const char *name = texts->items[own].included.items[i];
        char *beside = format_text("%.*s%s", *name == '/' ? 0 : (int)(basename(path) - path), path, name);
        source_texts_add(texts, beside);
        struct source_text *added = find_text(texts, beside);
        if (added)
            added->is_included = true;
        free(beside);
    }
}

void source_texts_free(struct source_texts *texts)
{
    for (size_t i = 0; i < texts->count; i++) {
        free(texts->items[i].path);
        free(texts->items[i].text);
        words_free(&texts->items[i].included);
    }
    free(texts->items);
}

__attribute__((format(printf, 2, 0))) static struct matcher matcher_of(const struct source_texts *texts,
                                                                       const char *format, va_list arguments)
{
    struct matcher matcher = {.texts = texts, .file = texts->items};
    char *pattern;
    /* The patterns are sound, so only memory can fail. */
    if (vasprintf(&pattern, format, arguments) < 0 || regcomp(&matcher.pattern, pattern, REG_EXTENDED))
        out_of_memory();
    free(pattern);
    return matcher;
}

struct matcher matcher_begin(const struct source_texts *texts, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct matcher matcher = matcher_of(texts, format, arguments);
    va_end(arguments);
    return matcher;
}

bool source_matches(const struct source_texts *texts, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct matcher matcher = matcher_of(texts, format, arguments);
    va_end(arguments);
    bool found = matcher_next(&matcher);
    matcher_end(&matcher);
    return found;
}

bool source_defines_main(const struct source_texts *texts)
{
    return source_count_word(texts, "main") && source_matches(texts, "\\bint\\s+main\\s*\\(");
}

bool source_defines_plugin(const struct source_texts *texts)
{
    return source_count_word(texts, "LIVESIM_PLUGIN") || source_count_word(texts, "livesim_plugin");
}

bool matcher_next(struct matcher *matcher)
{
    for (; matcher->file && matcher->file < matcher->texts->items + matcher->texts->count;
         matcher->file++, matcher->end = NULL) {
        const char *from = matcher->end ? matcher->end : matcher->file->text;
        if (regexec(&matcher->pattern, from, MATCHER_GROUPS, matcher->groups, 0) == 0) {
            matcher->start = from + matcher->groups->rm_so;
            matcher->end = from + matcher->groups->rm_eo;
            return true;
        }
    }
    return false;
}

void matcher_end(struct matcher *matcher)
{
    regfree(&matcher->pattern);
}

char *source_excerpt(const char *start, const char *end)
{
    char *excerpt = allocate((size_t)(end - start) + 1, 1), *out = excerpt;
    for (; start < end; start++)
        if (!isspace((unsigned char)*start))
            *out++ = *start;
        else if (out > excerpt && start + 1 < end && !isspace((unsigned char)start[1]))
            *out++ = ' ';
    return excerpt;
}

char *matcher_group(const struct matcher *matcher, size_t group)
{
    const char *from = matcher->start - matcher->groups->rm_so;
    regmatch_t found = matcher->groups[group];
    return found.rm_so < 0 ? copy_text("") : source_excerpt(from + found.rm_so, from + found.rm_eo);
}

size_t source_count_word(const struct source_texts *texts, const char *word)
{
    size_t count = 0;
    for (const struct source_text *file = texts->items; file && file < texts->items + texts->count; file++)
        for (const char *at = file->text; (at = strstr(at, word)); at++)
            count += (at == file->text || !is_in_name(at[-1])) && !is_in_name(at[strlen(word)]);
    return count;
}

char *source_location(const struct source_text *file, const char *at)
{
    size_t line = 1;
    for (const char *each = file->text; each < at; each++)
        line += *each == '\n';
    return format_text("%s:%zu", file->path, line);
}
