#include "base/yaml/node.h"

#include "base/allocate.h"
#include "base/suggest.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

static char *copy_optional(const char *text)
{
    return text ? copy_text(text) : NULL;
}

void node_set_key(struct node *node, const char *key, const char *location)
{
    free(node->key);
    free(node->key_location);
    node->key = copy_optional(key);
    node->key_location = copy_text(location);
    for (char *letter = node->key; letter && *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
}

struct node *node_create(enum node_type type, const char *key, const char *location, const char *folder)
{
    struct node *node = allocate(1, sizeof *node);
    *node = (struct node){.type = type, .location = copy_text(location), .folder = copy_text(folder)};
    node_set_key(node, key, location);
    return node;
}

struct node *node_copy(const struct node *node)
{
    struct node *copy = node_create(node->type, NULL, node->location, node->folder);
    node_set_key(copy, node->key, node->key_location);
    copy->text = copy_optional(node->text);
    copy->is_blank = node->is_blank;
    for (size_t i = 0; i < node->count; i++)
        APPEND(copy->children, copy->count, node_copy(node->children[i]));
    return copy;
}

void node_free(struct node *node)
{
    if (!node)
        return;
    for (size_t i = 0; i < node->count; i++)
        node_free(node->children[i]);
    free(node->children);
    free(node->key);
    free(node->text);
    free(node->key_location);
    free(node->location);
    free(node->folder);
    free(node);
}

static size_t index_of(const struct node *mapping, const char *key)
{
    size_t index = 0;
    while (index < mapping->count &&
           !(key && mapping->children[index]->key && !strcasecmp(mapping->children[index]->key, key)))
        index++;
    return index;
}

struct node *node_child(const struct node *mapping, const char *key)
{
    size_t index = mapping ? index_of(mapping, key) : 0;
    return mapping && index < mapping->count ? mapping->children[index] : NULL;
}

void node_put(struct node *parent, struct node *child)
{
    size_t index = child->key ? index_of(parent, child->key) : parent->count;
    if (index == parent->count) {
        APPEND(parent->children, parent->count, child);
        return;
    }
    node_free(parent->children[index]);
    parent->children[index] = child;
}

void node_remove(struct node *mapping, const char *key)
{
    size_t index = index_of(mapping, key);
    if (index == mapping->count)
        return;
    node_free(mapping->children[index]);
    for (mapping->count--; index < mapping->count; index++)
        mapping->children[index] = mapping->children[index + 1];
}

char *node_path(const struct node *node)
{
    bool complete = node->text[0] == '/' || strcmp(node->folder, ".") == 0;
    return complete ? copy_text(node->text) : format_text("%s/%s", node->folder, node->text);
}

bool node_expect(const struct node *node, enum node_type type, const char *name, struct error *error)
{
    static const char *const names[] = {"nothing", "a single value", "keys with values", "a list"};
    if (node->type == type)
        return true;
    if (node->type == NODE_SCALAR && type == NODE_MAPPING)
        return reject_at(error, node->location, "%s takes keys with values, as in {key: value}, and has \"%s\"%s", name,
                         node->text, strchr(node->text, ':') ? "; a colon needs a space after it" : "");
    return reject_at(error, node->location, "%s takes %s, and has %s", name, names[type], names[node->type]);
}

bool node_reject_empty(const struct node *node, struct error *error)
{
    return reject_at(error, node->key_location, "%s has no value; give it one, or remove the key", node->key);
}

bool node_check_filled(const struct node *node, const char *lists, struct error *error)
{
    if (node->is_blank && node->key) {
        char *word = format_text(" %s ", node->key);
        bool is_list = strstr(lists, word);
        free(word);
        return is_list || node_reject_empty(node, error);
    }
    for (size_t i = 0; i < node->count; i++)
        if (!node_check_filled(node->children[i], lists, error))
            return false;
    return true;
}

bool node_check_keys(const struct node *mapping, const struct words *known, const char *owner, const char *noun,
                     struct error *error)
{
    for (size_t i = 0; mapping && i < mapping->count; i++) {
        const struct node *child = mapping->children[i];
        if (words_contain(known, child->key))
            continue;
        struct suggestion suggestion = {.typed = child->key};
        for (size_t j = 0; j < known->count; j++)
            suggestion_offer(&suggestion, known->items[j]);
        /* Within braces, the comma of "3,5 GHz" starts another key. */
        if (i > 0 && child->type == NODE_NULL && strspn(child->key, "0123456789") && mapping->children[i - 1]->text)
            return reject(error, "%s: \"%s,%s\" has a comma; write a decimal point, and no separator between thousands",
                          mapping->children[i - 1]->location, mapping->children[i - 1]->text, child->key);
        /* A key such as "rob:128" is a colon without its space. */
        return reject_at(error, child->key_location, "%s has no %s \"%s\"%s", owner, noun, child->key,
                         strchr(child->key, ':') ? "; a colon needs a space after it" : suggestion_hint(&suggestion));
    }
    return true;
}
