/* A tree of keys and values that remembers where each stood. Keys are in lower case. A node owns its children. */
#pragma once

#include "base/error.h"
#include "base/words.h"

#include <stddef.h>

enum node_type { NODE_NULL, NODE_SCALAR, NODE_MAPPING, NODE_LIST };

struct node {
    enum node_type type;
    bool is_blank; /* it is null because nothing was written */
    char *key;     /* if it is in a mapping */
    char *text;    /* of a scalar */
    struct node **children;
    size_t count;
    char *key_location, *location; /* for errors: "big.yaml:4:9", or the option that gave it */
    char *folder;                  /* to which a path in it is relative */
};

struct node *node_create(enum node_type type, const char *key, const char *location, const char *folder);
struct node *node_copy(const struct node *node);
void node_set_key(struct node *node, const char *key, const char *location);
void node_free(struct node *node);

/* NULL if there is no such key, or `mapping` is NULL. */
struct node *node_child(const struct node *mapping, const char *key);
/* Takes `child`, and frees any that had its key. */
void node_put(struct node *parent, struct node *child);
void node_remove(struct node *mapping, const char *key);

/* A scalar as a path from the working folder. The caller frees it. */
char *node_path(const struct node *node);

/* Fails with the node's place unless it is of this type. `name` says what it is to the user. */
bool node_expect(const struct node *node, enum node_type type, const char *name, struct error *error);
/* For a key that needs a value. Returns false. */
bool node_reject_empty(const struct node *node, struct error *error);
/* Fails for a key anywhere in the tree after which nothing was written, unless it is among `lists`, which have spaces
 * around them. Such a key would otherwise silently stand for a default, or take a part away. */
bool node_check_filled(const struct node *node, const char *lists, struct error *error);
/* Fails for a key of `mapping` that is not among `known`, with "OWNER has no NOUN". */
bool node_check_keys(const struct node *mapping, const struct words *known, const char *owner, const char *noun,
                     struct error *error);
