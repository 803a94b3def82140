#include "web/yaml_edit.h"

#include "base/allocate.h"
#include "base/words.h"

#include <string.h>
#include <strings.h>
#include <yaml.h>

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

struct edit {
    const char *text;
    yaml_document_t document;
    struct words path;
    const char *value;
    size_t start, end; /* of what is replaced */
    struct buffer replacement;
};

/* libyaml counts columns in characters. */
static size_t offset_of(const struct edit *edit, yaml_mark_t mark)
{
    const char *at = edit->text;
    for (size_t line = 0; line < mark.line && *at; at++)
        line += *at == '\n' || (*at == '\r' && at[1] != '\n');
    for (size_t column = 0; column < mark.column && *at; column++)
        while ((*++at & 0xc0) == 0x80)
            continue;
    return (size_t)(at - edit->text);
}

static yaml_node_t *node_at(struct edit *edit, int index)
{
    return yaml_document_get_node(&edit->document, index);
}

static bool is_block(const yaml_node_t *node)
{
    return node->type == YAML_MAPPING_NODE && node->data.mapping.style != YAML_FLOW_MAPPING_STYLE;
}

/* A block's own end mark lies past the comments that follow it. An alias has the marks of its anchor. */
static size_t end_of(struct edit *edit, const yaml_node_t *node)
{
    if (!is_block(node))
        return offset_of(edit, node->end_mark);
    const yaml_node_pair_t *last = node->data.mapping.pairs.top - 1;
    size_t key_end = offset_of(edit, node_at(edit, last->key)->end_mark);
    return last->value > last->key ? end_of(edit, node_at(edit, last->value))
                                   : key_end + strcspn(edit->text + key_end, "\r\n");
}

static void write_scalar(const char *text, struct buffer *out)
{
    bool plain = *text && !text[strspn(text, NAME_LETTERS " ./+")] && *text != ' ' && !ends_with(text, " ");
    buffer_print(out, "%s", plain ? "" : "\"");
    for (; *text; text++)
        buffer_print(out, (unsigned char)*text < ' ' ? "\\x%02x" : strchr("\"\\", *text) ? "\\%c" : "%c", *text);
    buffer_print(out, "%s", plain ? "" : "\"");
}

/* The path from `depth` on, as "caches: {l2: {size: 1 MiB}}". */
static void write_pair(struct edit *edit, size_t depth)
{
    for (size_t i = depth; i < edit->path.count; i++)
        buffer_print(&edit->replacement, "%s%s: ", i > depth ? "{" : "", edit->path.items[i]);
    write_scalar(edit->value, &edit->replacement);
    for (size_t i = depth + 1; i < edit->path.count; i++)
        buffer_print(&edit->replacement, "}");
}

static void add_pair(struct edit *edit, const yaml_node_t *mapping, size_t depth)
{
    const yaml_node_pair_t *pairs = mapping->data.mapping.pairs.start;
    size_t end = end_of(edit, mapping);
    if (is_block(mapping)) {
        edit->start = edit->end = end + strcspn(edit->text + end, "\r\n");
        buffer_print(&edit->replacement, "%s%*s", strstr(edit->text, "\r\n") ? "\r\n" : "\n",
                     (int)node_at(edit, pairs->key)->start_mark.column, "");
        write_pair(edit, depth);
        return;
    }
    edit->start = edit->end = (size_t)(strchr(edit->text + offset_of(edit, mapping->start_mark), '{') + 1 - edit->text);
    write_pair(edit, depth);
    buffer_print(&edit->replacement, "%s", pairs < mapping->data.mapping.pairs.top ? ", " : "");
}

/* A part that was only a plugin's name keeps that. */
static void replace_value(struct edit *edit, const yaml_node_t *key, const yaml_node_t *value, size_t depth)
{
    const char *old = value->type == YAML_SCALAR_NODE ? (const char *)value->data.scalar.value : "";
    edit->start = offset_of(edit, key->end_mark);
    edit->end = end_of(edit, value);
    buffer_print(&edit->replacement, ": ");
    if (depth == edit->path.count) {
        write_scalar(edit->value, &edit->replacement);
        return;
    }
    buffer_print(&edit->replacement, "{");
    if (*old && strcmp(old, "~") != 0 && strcasecmp(old, "null") != 0 && strcasecmp(old, "none") != 0) {
        buffer_print(&edit->replacement, "plugin: ");
        write_scalar(old, &edit->replacement);
        buffer_print(&edit->replacement, ", ");
    }
    write_pair(edit, depth);
    buffer_print(&edit->replacement, "}");
}

static bool descend(struct edit *edit, const yaml_node_t *mapping, size_t depth, struct error *error)
{
    for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start; pair < mapping->data.mapping.pairs.top;
         pair++) {
        const yaml_node_t *key = node_at(edit, pair->key), *value = node_at(edit, pair->value);
        if (key->type != YAML_SCALAR_NODE ||
            strcasecmp((const char *)key->data.scalar.value, edit->path.items[depth]) != 0)
            continue;
        if (pair->value < pair->key || edit->text[offset_of(edit, value->start_mark)] == '&')
            return reject(error, "line %zu shares its value through an anchor, so change it in the text",
                          key->start_mark.line + 1);
        if (value->type == YAML_MAPPING_NODE && depth + 1 < edit->path.count)
            return descend(edit, value, depth + 1, error);
        replace_value(edit, key, value, depth + 1);
        return true;
    }
    add_pair(edit, mapping, depth);
    return true;
}

static bool parse(const char *text, yaml_document_t *document, struct error *error)
{
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        out_of_memory();
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    bool parsed = yaml_parser_load(&parser, document) ||
                  reject(error, "the form cannot change this text, because of line %zu", parser.problem_mark.line + 1);
    yaml_parser_delete(&parser);
    return parsed;
}

static bool plan(struct edit *edit, const char *key, struct error *error)
{
    const yaml_node_t *root = yaml_document_get_root_node(&edit->document);
    words_split(&edit->path, key, '.');
    for (size_t i = 0; i < edit->path.count; i++)
        if (!*edit->path.items[i] || edit->path.items[i][strspn(edit->path.items[i], NAME_LETTERS "-")])
            return reject(error, "\"%.100s\" is not a key such as core.rob", key);
    if (root)
        return root->type == YAML_MAPPING_NODE ? descend(edit, root, 0, error)
                                               : reject(error, "the text is not a mapping");
    edit->start = edit->end = strlen(edit->text);
    buffer_print(&edit->replacement, "%s", *edit->text && !ends_with(edit->text, "\n") ? "\n" : "");
    write_pair(edit, 0);
    buffer_print(&edit->replacement, "\n");
    return true;
}

char *yaml_edit(const char *text, const char *key, const char *value, struct error *error)
{
    struct edit edit = {.text = text, .value = value};
    if (!parse(text, &edit.document, error))
        return NULL;
    char *edited = plan(&edit, key, error)
                       ? format_text("%.*s%s%s", (int)edit.start, text, (char *)edit.replacement.data, text + edit.end)
                       : NULL;
    yaml_document_delete(&edit.document);
    words_free(&edit.path);
    buffer_free(&edit.replacement);

    /* What was replaced may have held an anchor that is used further on. */
    if (edited && parse(edited, &edit.document, error)) {
        yaml_document_delete(&edit.document);
        return edited;
    }
    free(edited);
    return NULL;
}
