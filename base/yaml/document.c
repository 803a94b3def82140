#include "base/yaml/document.h"

#include "base/allocate.h"
#include "base/text_file.h"

#include <libgen.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

struct anchor {
    char *name;
    struct node *node;
    size_t node_count, depth;
};

struct reading {
    yaml_parser_t parser;
    yaml_event_t event;
    const char *path, *folder, *text;
    char location[4200]; /* of the event */
    struct anchor *anchors;
    size_t anchor_count, node_count;
    struct error *error;
};

static void set_location(struct reading *reading, yaml_mark_t mark)
{
    snprintf(reading->location, sizeof reading->location, "%s:%zu:%zu", reading->path, mark.line + 1, mark.column + 1);
}

static bool reject_syntax(struct reading *reading)
{
    const yaml_parser_t *parser = &reading->parser;
    yaml_mark_t mark = parser->problem_mark;
    const char *line = reading->text;
    /* A fault in the characters themselves comes with an offset and no line. */
    bool by_offset = parser->error == YAML_READER_ERROR;
    size_t number = 0;
    for (const char *end; (end = strchr(line, '\n')) &&
                          (by_offset ? (size_t)(end - reading->text) < parser->problem_offset : number < mark.line);
         number++)
        line = end + 1;
    if (by_offset)
        mark = (yaml_mark_t){.line = number, .column = parser->problem_offset - (size_t)(line - reading->text)};
    set_location(reading, mark);
    if (line[strspn(line, " ")] == '\t')
        return reject_at(reading->error, reading->location,
                         "a tab in the indentation, which YAML forbids; indent with spaces");
    if (starts_with(line, "```"))
        return reject_at(reading->error, reading->location, "a fence of Markdown, which is not YAML; remove this line");
    /* Such a space makes a key into text, and the parser may find fault only with the line after it. */
    const char *space = strstr(reading->text, ":\u00a0");
    if (space && space < line + strcspn(line, "\n"))
        return reject_at(reading->error, reading->location,
                         "a colon here or just above has a no-break space after it; type a plain one");
    if (!parser->context)
        return reject_at(reading->error, reading->location, "not valid YAML: %s",
                         parser->problem ? parser->problem : "out of memory");
    return reject_at(reading->error, reading->location, "not valid YAML: %s %s that starts on line %zu",
                     parser->problem, parser->context, parser->context_mark.line + 1);
}

static bool advance(struct reading *reading)
{
    yaml_event_delete(&reading->event);
    if (!yaml_parser_parse(&reading->parser, &reading->event))
        return reject_syntax(reading);
    set_location(reading, reading->event.start_mark);
    return true;
}

static bool within_limits(struct reading *reading, size_t more_nodes, size_t depth)
{
    reading->node_count += more_nodes;
    if (depth > DOCUMENT_LIMIT_DEPTH)
        return reject_at(reading->error, reading->location, "nested deeper than the limit of %d levels",
                         DOCUMENT_LIMIT_DEPTH);
    if (reading->node_count > DOCUMENT_LIMIT_NODES)
        return reject_at(reading->error, reading->location, "more than the limit of %d values, with aliases expanded",
                         DOCUMENT_LIMIT_NODES);
    return true;
}

static size_t depth_of(const struct node *node)
{
    size_t depth = 0;
    for (size_t i = 0; i < node->count; i++)
        depth = larger(depth, 1 + depth_of(node->children[i]));
    return depth;
}

static struct node *read_alias(struct reading *reading, size_t depth)
{
    const char *name = (const char *)reading->event.data.alias.anchor;
    for (size_t i = reading->anchor_count; i-- > 0;) {
        const struct anchor *anchor = &reading->anchors[i];
        if (strcmp(anchor->name, name) == 0)
            return within_limits(reading, anchor->node_count, depth + anchor->depth) ? node_copy(anchor->node) : NULL;
    }
    reject_at(reading->error, reading->location, "no anchor \"&%s\" is complete before this alias", name);
    return NULL;
}

/* Keys that the mapping has itself win over merged ones, and earlier merged mappings over later. */
static bool merge_into(struct node *mapping, const struct node *merged, struct error *error)
{
    if (merged->type != NODE_LIST && !node_expect(merged, NODE_MAPPING, "a merge key", error))
        return false;
    for (size_t i = 0; i < merged->count; i++) {
        const struct node *child = merged->children[i];
        if (merged->type == NODE_LIST && !merge_into(mapping, child, error))
            return false;
        if (merged->type == NODE_MAPPING && !node_child(mapping, child->key))
            node_put(mapping, node_copy(child));
    }
    return true;
}

static struct node *read_node(struct reading *reading, size_t depth);

static bool read_entry(struct reading *reading, struct node *mapping, size_t depth)
{
    enum { MOST_KEYS = 1000 };
    struct node *key = read_node(reading, depth), *value = NULL;
    if (key && node_expect(key, NODE_SCALAR, "a key", reading->error)) {
        const struct node *earlier = node_child(mapping, key->text);
        if (earlier)
            reject_at(reading->error, key->location, "\"%s\" is given twice, first at %s; remove one", key->text,
                      earlier->key_location);
        else if (mapping->count == MOST_KEYS)
            reject_at(reading->error, key->location, "more than the limit of %d keys in one mapping", MOST_KEYS);
        else if (advance(reading))
            value = read_node(reading, depth);
    }
    if (value) {
        node_set_key(value, key->text, key->location);
        node_put(mapping, value);
    }
    node_free(key);
    return value;
}

static bool read_children(struct reading *reading, struct node *parent, size_t depth)
{
    while (advance(reading)) {
        if (reading->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        if (reading->event.type == YAML_MAPPING_END_EVENT) {
            const struct node *merged = node_child(parent, "<<");
            bool done = !merged || merge_into(parent, merged, reading->error);
            node_remove(parent, "<<");
            return done;
        }
        struct node *item = parent->type == NODE_LIST ? read_node(reading, depth) : NULL;
        if (item)
            node_put(parent, item);
        else if (parent->type == NODE_LIST || !read_entry(reading, parent, depth))
            break;
    }
    return false;
}

static bool is_null(const yaml_event_t *event)
{
    const char *text = (const char *)event->data.scalar.value;
    return event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
           (!*text || !strcmp(text, "~") || !strcasecmp(text, "null"));
}

/* Reads the node that starts with the current event, and leaves its last event current. */
static struct node *read_node(struct reading *reading, size_t depth)
{
    const yaml_event_t *event = &reading->event;
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(reading, depth);
    bool scalar = event->type == YAML_SCALAR_EVENT, list = event->type == YAML_SEQUENCE_START_EVENT;
    size_t count_before = reading->node_count;
    /* Long text counts for more, so that aliases of it cannot fill memory either. */
    if (!within_limits(reading, 1 + (scalar ? event->data.scalar.length / 256 : 0), depth))
        return NULL;
    const yaml_char_t *label = scalar ? event->data.scalar.anchor
                               : list ? event->data.sequence_start.anchor
                                      : event->data.mapping_start.anchor;
    char *anchor = label ? copy_text((const char *)label) : NULL;
    enum node_type type = list ? NODE_LIST : !scalar ? NODE_MAPPING : is_null(event) ? NODE_NULL : NODE_SCALAR;
    struct node *node = node_create(type, NULL, reading->location, reading->folder);
    node->is_blank = type == NODE_NULL && !event->data.scalar.length;
    if (type == NODE_SCALAR)
        node->text = copy_text((const char *)event->data.scalar.value);
    if (!scalar && !read_children(reading, node, depth + 1)) {
        node_free(node);
        free(anchor);
        return NULL;
    }
    if (anchor)
        APPEND(reading->anchors, reading->anchor_count,
               (struct anchor){anchor, node_copy(node), reading->node_count - count_before, depth_of(node)});
    return node;
}

static bool expect_end(struct reading *reading)
{
    while (advance(reading)) {
        yaml_event_type_t type = reading->event.type;
        if (type == YAML_STREAM_END_EVENT)
            return true;
        if (type != YAML_DOCUMENT_START_EVENT && type != YAML_DOCUMENT_END_EVENT &&
            !(type == YAML_SCALAR_EVENT && is_null(&reading->event)))
            return reject_at(reading->error, reading->location, "a second YAML document; a file holds one");
    }
    return false;
}

static struct node *read_document(struct reading *reading)
{
    do {
        if (!advance(reading))
            return NULL;
    } while (reading->event.type == YAML_STREAM_START_EVENT || reading->event.type == YAML_DOCUMENT_START_EVENT);
    if (reading->event.type == YAML_STREAM_END_EVENT) {
        reject(reading->error, "%s: the file is empty", reading->path);
        return NULL;
    }
    struct node *root = read_node(reading, 0);
    if (root && node_expect(root, NODE_MAPPING, "the file", reading->error) && expect_end(reading))
        return root;
    node_free(root);
    return NULL;
}

struct node *document_read(const char *path, struct error *error)
{
    char *text = text_file_read(path, DOCUMENT_LIMIT_BYTES, error);
    if (!text)
        return NULL;
    char *folder = copy_text(path);
    struct reading reading = {.path = path, .folder = dirname(folder), .text = text, .error = error};
    if (!yaml_parser_initialize(&reading.parser))
        out_of_memory();
    yaml_parser_set_input_string(&reading.parser, (const unsigned char *)text, strlen(text));
    struct node *root = read_document(&reading);
    for (size_t i = 0; i < reading.anchor_count; i++) {
        free(reading.anchors[i].name);
        node_free(reading.anchors[i].node);
    }
    free(reading.anchors);
    yaml_event_delete(&reading.event);
    yaml_parser_delete(&reading.parser);
    free(folder);
    free(text);
    return root;
}
