#include "core/machine/description/hierarchy.h"

#include "base/allocate.h"
#include "base/suggest.h"

#include <string.h>
#include <strings.h>

enum { MOST_LEVELS = 32 };

/* Caches and TLBs are both chains of levels, which start from one for instructions and one for data. */
struct chained_section {
    const char *key, *noun;
    enum livesim_kind kind;
    const char *fetch_name, *data_name;
    const char *end_name; /* the `next` of a last level, which it may leave out */
};

static const struct chained_section caches = {"caches", "cache level", LIVESIM_KIND_CACHE, "l1i", "l1d", "memory"},
                                    tlbs = {"tlbs", "TLB", LIVESIM_KIND_TLB, "itlb", "dtlb", "walker"};

/* A key with no value takes away what an earlier layer gave it. */
static const struct node *present(const struct node *mapping, const char *key)
{
    const struct node *node = node_child(mapping, key);
    return node && node->type != NODE_NULL ? node : NULL;
}

/* 0 if there is none. */
static size_t find_part(const struct description *description, const char *name)
{
    size_t index = description->part_count - 1;
    while (index > 0 && strcasecmp(description->parts[index].name, name) != 0)
        index--;
    return index;
}

static bool check_name(const struct description *description, const struct chained_section *section,
                       const struct node *level, struct error *error)
{
    const char *name = level->key;
    struct words taken = {0};
    words_split(&taken,
                "core stack power walker directory interconnect base branch fetch execute store translation idle", ' ');
    bool sound = *name && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")] &&
                 !find_part(description, name) && !words_contain(&taken, name);
    words_free(&taken);
    return sound || reject_at(error, level->key_location,
                              "a %s cannot be called \"%s\"; use letters and digits, and no other part's name",
                              section->noun, name);
}

static bool reject_next(const struct chained_section *section, const struct node *levels, const struct node *level,
                        const struct node *next, struct error *error)
{
    struct suggestion suggestion = {.typed = next->text};
    const struct node *removed = node_child(levels, next->text);
    if (removed)
        return reject_at(error, removed->key_location,
                         "%s has no value, which takes it away, and it is still the next of %s; indent its keys under "
                         "it, or change %s.%s.next",
                         removed->key, level->key, section->key, level->key);
    for (size_t i = 0; i < levels->count; i++)
        if (levels->children[i] != level && levels->children[i]->type != NODE_NULL)
            suggestion_offer(&suggestion, levels->children[i]->key);
    suggestion_offer(&suggestion, section->end_name);
    return reject_at(error, next->location, "%s.%s.next: there is no level \"%s\"%s", section->key, level->key,
                     next->text, suggestion_hint(&suggestion));
}

/* Follows `next` from one level to the end, adding the levels on the way to `reached`. */
static bool follow(const struct chained_section *section, const struct node *levels, const struct node *level,
                   struct words *reached, struct error *error)
{
    struct words chain = {0};
    bool sound = true;
    while (sound && level) {
        const struct node *next = node_child(level, "next"), *from = level;
        words_add(&chain, level->key);
        words_add(reached, level->key);
        if (!next || !(sound = node_expect(next, NODE_SCALAR, "next", error)) ||
            strcasecmp(next->text, section->end_name) == 0)
            break;
        level = present(levels, next->text);
        if (!level) {
            sound = reject_next(section, levels, from, next, error);
        } else if (words_contain(&chain, level->key)) {
            char *text = words_join(&chain, " -> ");
            sound = reject_at(error, next->location, "the %ss form a cycle, %s -> %s; the last level's next must be %s",
                              section->noun, text, level->key, section->end_name);
            free(text);
        }
    }
    words_free(&chain);
    return sound;
}

static bool add_level(struct description *description, const struct chained_section *section, const struct node *level,
                      const struct words *reached, struct modules *modules, struct error *error)
{
    struct words ignored = {0};
    bool sound = check_name(description, section, level, error) &&
                 follow(section, node_child(description->root, section->key), level, &ignored, error);
    words_free(&ignored);
    if (!sound || words_contain(reached, level->key))
        return sound && part_read(description_add_part(description, section->key, level->key), section->key,
                                  section->kind, level, description, modules, error);
    /* A level that nothing leads to is more often a misspelling than a wish. One that a later layer bypassed is fine.
     */
    if (!node_child(level, "next"))
        return reject_at(error, level->key_location,
                         "nothing leads to a %s \"%s\"; the first are %s and %s, and each names its next",
                         section->noun, level->key, section->fetch_name, section->data_name);
    warning("%s: nothing leads to the %s \"%s\", so the machine is without it", level->key_location, section->noun,
            level->key);
    return true;
}

static size_t mark_chain(struct description *description, const struct node *first_level, unsigned marks)
{
    size_t first = first_level ? find_part(description, first_level->key) : 0;
    for (size_t i = first; i >= FIRST_CACHE; i = description->parts[i].next)
        description->parts[i].line_marks |= marks;
    return first;
}

static bool read_section(struct description *description, const struct chained_section *section, size_t *fetch_first,
                         size_t *data_first, struct modules *modules, struct error *error)
{
    const struct node *levels = present(description->root, section->key);
    if (!levels)
        return true;
    if (!node_expect(levels, NODE_MAPPING, section->key, error))
        return false;
    if (levels->count > MOST_LEVELS)
        return reject_at(error, levels->key_location, "more than the limit of %d %ss", MOST_LEVELS, section->noun);
    const struct node *fetch = present(levels, section->fetch_name), *data = present(levels, section->data_name);
    struct words reached = {0};
    size_t first = description->part_count;
    bool sound = follow(section, levels, data, &reached, error) && follow(section, levels, fetch, &reached, error);
    for (size_t i = 0; sound && i < levels->count; i++)
        sound = levels->children[i]->type == NODE_NULL ||
                add_level(description, section, levels->children[i], &reached, modules, error);
    words_free(&reached);
    if (!sound)
        return false;

    for (struct part *part = description->parts + first; part < description->parts + description->part_count; part++) {
        const struct node *next = node_child(part->node, "next");
        part->next = find_part(description, next ? next->text : section->end_name);
    }
    *fetch_first = mark_chain(description, fetch, LIVESIM_LINE_FETCHED);
    *data_first = mark_chain(description, data, LIVESIM_LINE_DATA | LIVESIM_LINE_WRITTEN);
    return true;
}

static bool attach(struct description *description, size_t level, enum livesim_kind kind, struct modules *modules,
                   struct error *error)
{
    const struct node *node = present(description->parts[level].node, kind_name(kind));
    if (!node)
        return true;
    char *name = format_text("%s.%s", description->parts[level].name, kind_name(kind));
    struct part *part = description_add_part(description, caches.key, name);
    free(name);
    part->level = level;
    return part_read(part, kind_name(kind), kind, node, description, modules, error);
}

bool hierarchy_read(struct description *description, struct modules *modules, struct error *error)
{
    const struct node *levels = present(description->root, caches.key);
    if (!levels || (levels->type == NODE_MAPPING && !(present(levels, "l1i") && present(levels, "l1d"))))
        return reject(error,
                      "%s: a machine needs the cache levels l1i and l1d; add them, or start from \"extends: hp\"",
                      (levels ? levels : description->root)->key_location);
    bool sound =
        read_section(description, &caches, &description->fetch_level, &description->data_level, modules, error);
    description->levels_end = description->part_count;
    for (size_t i = FIRST_CACHE; sound && i < description->levels_end; i++)
        sound = attach(description, i, LIVESIM_KIND_REPLACEMENT, modules, error) &&
                attach(description, i, LIVESIM_KIND_PREFETCHER, modules, error);
    const struct node *walker = present(description->root, tlbs.end_name);
    if (sound && present(description->root, tlbs.key))
        sound = part_read(description_add_part(description, "", tlbs.end_name), tlbs.end_name, LIVESIM_KIND_MEMORY,
                          walker, description, modules, error);
    else if (sound && walker && !node_child(description->root, tlbs.key))
        sound = reject_at(error, walker->key_location, "a walker serves TLBs, and the machine has none; add tlbs");
    return sound && read_section(description, &tlbs, &description->fetch_tlb, &description->data_tlb, modules, error);
}
