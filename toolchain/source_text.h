/* C and C++ source as text to search, with blanks for its comments and literals. That is enough to tell what interface
 * it was written for; all else is left to the compiler. */
#pragma once

#include "base/words.h"

#include <regex.h>

/* It owns its text. */
struct source_texts {
    struct source_text {
        char *path, *text;
        bool is_included;      /* by another of them */
        struct words included; /* the names between quotes after its #include */
    } * items;
    size_t count;
};

/* With the files that it includes by a path from its own folder. One that cannot be read is left out. */
void source_texts_add(struct source_texts *texts, const char *path);
/* The same without those. */
void source_texts_add_alone(struct source_texts *texts, const char *path);
bool source_texts_have(const struct source_texts *texts, const char *path);
void source_texts_free(struct source_texts *texts);

enum { MATCHER_GROUPS = 6 };

/* Goes through the matches of an extended regular expression. */
struct matcher {
    const struct source_texts *texts;
    const struct source_text *file; /* of the match */
    const char *start, *end;        /* of the match, in that file's text */
    regmatch_t groups[MATCHER_GROUPS];
    regex_t pattern;
};

/* The pattern is made as by printf. */
__attribute__((format(printf, 2, 3))) struct matcher matcher_begin(const struct source_texts *texts, const char *format,
                                                                   ...);
bool matcher_next(struct matcher *matcher);
void matcher_end(struct matcher *matcher);
/* With each run of blanks as one. The caller frees it. */
char *matcher_group(const struct matcher *matcher, size_t group);

/* Whether there is any match. */
__attribute__((format(printf, 2, 3))) bool source_matches(const struct source_texts *texts, const char *format, ...);
bool source_defines_main(const struct source_texts *texts);
/* Whether they are of a plugin of LiveSim's own. */
bool source_defines_plugin(const struct source_texts *texts);

/* How often a whole word occurs. */
size_t source_count_word(const struct source_texts *texts, const char *word);
/* "FILE:LINE" of a place in a text. The caller frees it. */
char *source_location(const struct source_text *file, const char *at);
/* The caller frees it. */
char *source_excerpt(const char *start, const char *end);
