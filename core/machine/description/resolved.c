#include "core/machine/description/resolved.h"

#include "base/allocate.h"
#include "base/host.h"

#include <string.h>

static void write_quoted(const char *text, struct buffer *out)
{
    buffer_print(out, "\"");
    for (; *text; text++)
        buffer_print(out, (unsigned char)*text < ' ' ? "\\x%02x" : strchr("\"\\", *text) ? "\\%c" : "%c", *text);
    buffer_print(out, "\"");
}

static void write_path(const struct module *module, const char *path, struct buffer *out)
{
    char *whole = absolute_path(path);
    size_t root = module->source_root_length;
    char *moved = root && root < strlen(whole) ? format_text("./" PINNED_SOURCES "%s", whole + root) : NULL;
    write_quoted(moved ? moved : whole, out);
    free(moved);
    free(whole);
}

/* One that was found through a search path is written as its file, which needs none. */
static void write_plugin(const struct module *module, struct buffer *out)
{
    if (module->bundled)
        buffer_print(out, "%s", module->name);
    else if (module->pinned)
        write_quoted(module->path, out);
    else
        write_path(module, module->path, out);
}

static void write_value(const struct livesim_parameter *parameter, union value value, int indent, struct buffer *out)
{
    char *text = parameter_format(parameter, value);
    buffer_print(out, "%*s%s: ", indent, "", parameter->name);
    if (parameter_is_text(parameter))
        write_quoted(text, out);
    else
        buffer_print(out, "%s", text);
    buffer_print(out, "\n");
    free(text);
}

static void write_build(const struct module *module, const struct node *build, int indent, struct buffer *out)
{
    buffer_print(out, "%*sbuild:\n", indent, "");
    for (struct node **key = build->children; key < build->children + build->count; key++) {
        bool is_list = (*key)->type == NODE_LIST,
             of_paths = !strcmp((*key)->key, "sources") || !strcmp((*key)->key, "include");
        buffer_print(out, "%*s%s: %s", indent + 2, "", (*key)->key, is_list ? "[" : "");
        for (size_t i = 0; i < (is_list ? (*key)->count : (*key)->type == NODE_SCALAR); i++) {
            const struct node *item = is_list ? (*key)->children[i] : *key;
            char *path = node_path(item);
            buffer_print(out, "%s", i ? ", " : "");
            if (of_paths)
                write_path(module, path, out);
            else
                write_quoted(item->text, out);
            free(path);
        }
        buffer_print(out, "%s\n", is_list ? "]" : "");
    }
}

static void write_part(const struct description *description, const struct part *part, int indent, struct buffer *out)
{
    const struct module *module = part->module;
    buffer_print(out, "%*s%s:\n%*splugin: ", indent, "", part->level ? kind_name(module->kind) : part->name, indent + 2,
                 "");
    write_plugin(module, out);
    buffer_print(out, "\n");
    if (build_of(part) && !module->pinned)
        write_build(module, build_of(part), indent + 2, out);
    else if (part->shares_globals)
        buffer_print(out, "%*sbuild: {globals: shared}\n", indent + 2, "");
    for (size_t i = 0; i < module->parameter_count; i++)
        write_value(&module->parameters[i], part->values[i], indent + 2, out);
    size_t next = part->next == description->directory ? description->parts[part->next].next : part->next;
    if (next && module->kind != LIVESIM_KIND_DIRECTORY)
        buffer_print(out, "%*snext: %s\n", indent + 2, "", description->parts[next].name);
    if (module->kind == LIVESIM_KIND_CACHE)
        buffer_print(out, "%*sshared: %s\n", indent + 2, "", part->shared ? "true" : "false");
    for (const struct part *other = description->parts; other < description->parts + description->part_count; other++)
        if (other->level && description->parts + other->level == part)
            write_part(description, other, indent + 2, out);
}

/* A variant's are laid over the machine's, which is `base`, so what it lacks must be taken away. */
static void write_section(const struct description *description, const struct description *base, const char *key,
                          enum livesim_kind kind, int indent, struct buffer *out)
{
    buffer_print(out, "%*s%s:\n", indent, "", key);
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        if (part->module->kind != kind || (base && part->shared))
            continue;
        write_part(description, part, indent + 2, out);
        for (size_t i = 0; base && i < base->part_count; i++) {
            const struct part *attached = &base->parts[i];
            if (attached->level && strcmp(base->parts[attached->level].name, part->name) == 0 &&
                !description_find(description, attached->name))
                buffer_print(out, "%*s%s: none\n", indent + 4, "", kind_name(attached->module->kind));
        }
    }
    for (size_t i = 0; base && i < base->part_count; i++)
        if (base->parts[i].module->kind == kind && !description_find(description, base->parts[i].name))
            buffer_print(out, "%*s%s: null\n", indent + 2, "", base->parts[i].name);
}

static void write_parts(const struct description *description, const struct description *base, int indent,
                        struct buffer *out)
{
    for (size_t i = 0; i < PART_MEMORY; i++)
        write_part(description, &description->parts[i], indent, out);
    write_section(description, base, "caches", LIVESIM_KIND_CACHE, indent, out);
    if (description->fetch_tlb || description->data_tlb)
        write_section(description, base, "tlbs", LIVESIM_KIND_TLB, indent, out);
    else if (base)
        buffer_print(out, "%*stlbs: null\n", indent, "");
    if (base && base->frontend && !description->frontend)
        buffer_print(out, "%*sfrontend: none\n", indent, "");
    if (base && base->memdep && !description->memdep)
        buffer_print(out, "%*smemdep: none\n", indent, "");
    for (size_t i = PART_MEMORY; i < description->part_count; i++)
        if (!strchr(description->parts[i].path, '.') && !(base && description->parts[i].shared))
            write_part(description, &description->parts[i], indent, out);
}

void resolved_write(const struct description *description, struct buffer *out)
{
    buffer_print(out, "frequency: %s\ncores: %lu\nquantum: %lu\n",
                 format_exact(description->frequency_hertz, UNIT_HERTZ).text, description->core_count,
                 description->quantum_cycles);
    if (description->pages)
        buffer_print(out, "physical_pages: %s\n", format_exact((double)description->page_bytes, UNIT_BYTES).text);
    write_parts(description, NULL, 0, out);
    if (description->power.module)
        write_part(description, &description->power, 0, out);
    for (size_t i = 0; i < description->variant_count; i++) {
        buffer_print(out, "%s  \"", i ? "" : "per_core:\n");
        for (uint64_t core = 0, written = 0; core < description->core_count; core++)
            if (description->variant_of[core] == i + 1)
                buffer_print(out, "%s%lu", written++ ? "," : "", core);
        buffer_print(out, "\":\n");
        write_parts(&description->variants[i], description, 4, out);
    }
}
