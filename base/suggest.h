/* The "did you mean" part of an error. Offer every known word, then print the hint. The words are borrowed. */
#pragma once

#include <stddef.h>

struct suggestion {
    const char *typed; /* the only field that the caller sets */
    const char *nearest;
    size_t distance;
    char known[400];
    char hint[480];
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* `; did you mean "rob"?` if a word is near, else `; choose from a, b, c`, or nothing if none was offered. */
const char *suggestion_hint(struct suggestion *suggestion);
