/* A list of strings, which it owns. A zeroed list is an empty one. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"

struct words {
    char **items;
    size_t count;
};

void words_add(struct words *words, const char *word);
#define words_print(words, ...) APPEND((words)->items, (words)->count, format_text(__VA_ARGS__))
void words_add_all(struct words *words, const struct words *more);
/* Adds the pieces of `text` between separators, empty ones too. */
void words_split(struct words *words, const char *text, char separator);
/* The same without the empty ones. NULL has no pieces. */
void words_split_filled(struct words *words, const char *text, char separator);
/* Adds the names in a folder that end in `suffix`, without it and in order. A folder that cannot be read has none. */
void words_list_folder(struct words *words, const char *folder, const char *suffix);
/* Its place, or the count of them if it is not there. */
size_t words_find(const struct words *words, const char *word);
bool words_contain(const struct words *words, const char *word);
/* The caller frees the result. */
char *words_join(const struct words *words, const char *separator);
void words_free(struct words *words);

void words_encode(const struct words *words, struct buffer *out);
void words_decode(struct words *words, struct reader *in);

bool starts_with(const char *text, const char *prefix);
bool ends_with(const char *text, const char *suffix);
