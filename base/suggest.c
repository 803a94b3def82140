#include "base/suggest.h"

#include "base/allocate.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_WORD = 48 };

/* Insertions, deletions, substitutions and swaps of neighbours, ignoring letter case. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, LONGEST_WORD), columns = strnlen(b, LONGEST_WORD);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};
    for (size_t i = 0; i <= rows; i++)
        for (size_t j = 0; j <= columns; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t differs = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            cost[i][j] = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + differs);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *word)
{
    size_t distance = edit_distance(suggestion->typed, word);
    if (!suggestion->nearest || distance < suggestion->distance) {
        suggestion->nearest = word;
        suggestion->distance = distance;
    }
    size_t used = strlen(suggestion->known), room = sizeof suggestion->known - used;
    if (strlen(word) + sizeof ", , ..." <= room)
        snprintf(suggestion->known + used, room, "%s%s", used ? ", " : "", word);
    else if (!strstr(suggestion->known, "..."))
        snprintf(suggestion->known + used, room, ", ...");
}

const char *suggestion_hint(struct suggestion *suggestion)
{
    if (!suggestion->nearest)
        return "";
    if (suggestion->distance <= 1 + strlen(suggestion->typed) / 5)
        snprintf(suggestion->hint, sizeof suggestion->hint, "; did you mean \"%s\"?", suggestion->nearest);
    else
        snprintf(suggestion->hint, sizeof suggestion->hint, "; choose from %s", suggestion->known);
    return suggestion->hint;
}
