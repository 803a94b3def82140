#include "core/machine/resolved.h"

#include "core/base/allocate.h"

#include <string.h>

static void write_quoted(const char *text, struct buffer *out)
{
    buffer_print(out, "\"");
    for (; *text; text++)
        buffer_print(out, (unsigned char)*text < ' ' ? "\\x%02x" : strchr("\"\\", *text) ? "\\%c" : "%c", *text);
    buffer_print(out, "\"");
}

/* One that was found through a search path is written as its file, which needs none. */
static void write_plugin(const struct module *module, struct buffer *out)
{
    char *path = module->bundled ? NULL : realpath(module->path, NULL);
    if (module->bundled)
        buffer_print(out, "%s", module->name);
    else
        write_quoted(path ? path : module->path, out);
    free(path);
}

static void write_part(const struct description *description, size_t index, int indent, struct buffer *out)
{
    const struct part *part = &description->parts[index];
    const struct module *module = part->module;
    buffer_print(out, "%*s%s:\n%*splugin: ", indent, "", part->level ? kind_name(module->kind) : part->name, indent + 2,
                 "");
    write_plugin(module, out);
    buffer_print(out, "\n");
    for (size_t i = 0; i < module->parameter_count; i++)
        buffer_print(out, "%*s%s: %s\n", indent + 2, "", module->parameters[i].name,
                     parameter_format(&module->parameters[i], part->values[i]).text);
    if (part->next)
        buffer_print(out, "%*snext: %s\n", indent + 2, "", description->parts[part->next].name);
    if (module->kind == LIVESIM_KIND_CACHE)
        buffer_print(out, "%*sshared: %s\n", indent + 2, "", part->shared ? "true" : "false");
    for (size_t i = description->levels_end; i < description->part_count && index >= FIRST_CACHE; i++)
        if (description->parts[i].level == index)
            write_part(description, i, indent + 2, out);
}

static void write_section(const struct description *description, const char *key, enum livesim_kind kind,
                          struct buffer *out)
{
    for (size_t i = 0, written = 0; i < description->part_count; i++) {
        if (description->parts[i].module->kind != kind)
            continue;
        if (!written++)
            buffer_print(out, "%s:\n", key);
        write_part(description, i, 2, out);
    }
}

void resolved_write(const struct description *description, struct buffer *out)
{
    buffer_print(out, "frequency: %s\ncores: 1\n", format_exact(description->frequency_hertz, UNIT_HERTZ).text);
    for (size_t i = 0; i < PART_MEMORY; i++)
        write_part(description, i, 0, out);
    write_section(description, "caches", LIVESIM_KIND_CACHE, out);
    if (description->fetch_tlb || description->data_tlb)
        write_section(description, "tlbs", LIVESIM_KIND_TLB, out);
    for (size_t i = PART_MEMORY; i < description->part_count; i++)
        if (!strchr(description->parts[i].path, '.'))
            write_part(description, i, 0, out);
}
