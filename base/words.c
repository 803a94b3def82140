#include "base/words.h"

#include "base/allocate.h"

#include <dirent.h>
#include <string.h>

static void add_prefix(struct words *words, const char *text, size_t length)
{
    APPEND(words->items, words->count, format_text("%.*s", (int)length, text));
}

void words_add(struct words *words, const char *word)
{
    add_prefix(words, word, strlen(word));
}

void words_add_all(struct words *words, const struct words *more)
{
    for (size_t i = 0; i < more->count; i++)
        words_add(words, more->items[i]);
}

void words_split(struct words *words, const char *text, char separator)
{
    for (const char *end;; text = end + 1) {
        end = strchrnul(text, separator);
        add_prefix(words, text, (size_t)(end - text));
        if (!*end)
            return;
    }
}

void words_list_folder(struct words *words, const char *folder, const char *suffix)
{
    struct dirent **entries;
    int count = scandir(folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;
        if (name[0] != '.' && ends_with(name, suffix))
            add_prefix(words, name, strlen(name) - strlen(suffix));
        free(entries[i]);
    }
    if (count >= 0)
        free(entries);
}

void words_split_filled(struct words *words, const char *text, char separator)
{
    struct words pieces = {0};
    words_split(&pieces, text ? text : "", separator);
    for (size_t i = 0; i < pieces.count; i++)
        if (*pieces.items[i])
            words_add(words, pieces.items[i]);
    words_free(&pieces);
}

size_t words_find(const struct words *words, const char *word)
{
    size_t place = 0;
    while (place < words->count && strcmp(words->items[place], word) != 0)
        place++;
    return place;
}

bool words_contain(const struct words *words, const char *word)
{
    return words_find(words, word) < words->count;
}

char *words_join(const struct words *words, const char *separator)
{
    struct buffer text = {0};
    buffer_print(&text, "%s", "");
    for (size_t i = 0; i < words->count; i++)
        buffer_print(&text, "%s%s", i ? separator : "", words->items[i]);
    return (char *)text.data;
}

void words_free(struct words *words)
{
    for (size_t i = 0; i < words->count; i++)
        free(words->items[i]);
    free(words->items);
    *words = (struct words){0};
}

void words_encode(const struct words *words, struct buffer *out)
{
    buffer_put_number(out, words->count);
    for (size_t i = 0; i < words->count; i++)
        buffer_put_text(out, words->items[i]);
}

void words_decode(struct words *words, struct reader *in)
{
    for (size_t count = reader_count(in); count > 0; count--)
        words_add(words, reader_text(in));
}

bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text), suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}
