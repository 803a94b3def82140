#include "core/machine/description/description.h"

#include "base/allocate.h"
#include "core/machine/description/cores.h"
#include "core/machine/description/hierarchy.h"
#include "core/machine/description/layers.h"

#include <stdio.h>
#include <string.h>

static bool read_frequency(struct description *description, struct error *error)
{
    const struct node *node = node_child(description->root, "frequency");
    description->frequency_hertz = 3.5e9;
    if (!node)
        return true;
    if (!node_expect(node, NODE_SCALAR, "frequency", error))
        return false;
    bool sound = parse_real(node->text, UNIT_HERTZ, &description->frequency_hertz, error);
    if (sound && (description->frequency_hertz < 1e6 || description->frequency_hertz > 1e12))
        sound = reject(error, "%s is out of range; it goes from 1 MHz to 1000 GHz, and needs its unit", node->text);
    if (!sound)
        error_prefix_at(error, node->location, "frequency");
    return sound;
}

/* Either of the two keys gives a machine physical addresses. */
static bool read_pages(struct description *description, struct modules *modules, struct error *error)
{
    const struct node *node = node_child(description->root, "pages");
    node = node && node->type != NODE_NULL ? node : NULL;
    const struct livesim_parameter size = {
        .name = "physical_pages", .type = LIVESIM_TYPE_BYTES, .default_text = node ? "4 KiB" : "0", .maximum = 1 << 30};
    union value value;
    if (!parameter_read(description->root, "", &size, &value, error))
        return false;
    description->page_bytes = value.whole;
    if (value.whole && (value.whole < LIVESIM_BASE_PAGE_BYTES || value.whole & (value.whole - 1)))
        return reject_at(
            error, node_child(description->root, size.name)->location,
            "physical_pages is the size of a page, a power of two from 4 KiB on; or 0 for virtual addresses");
    if (!node && !value.whole)
        return true;
    description->pages = description->part_count;
    struct part *part = description_add_part(description, "", "pages");
    bool sound = part_read(part, "pages", LIVESIM_KIND_PAGES, node, description, modules, error);
    part->shared = true;
    return sound;
}

static bool read_power(struct description *description, struct modules *modules, struct error *error)
{
    const struct node *node = node_child(description->root, "power");
    if (!node || node->type == NODE_NULL)
        return true;
    description->power = (struct part){.name = copy_text("power"), .path = copy_text("power")};
    return part_read(&description->power, "power", LIVESIM_KIND_POWER, node, description, modules, error);
}

/* A core without timing does without such a part, though a mistake in it is still one. */
static bool read_part_of_core(struct description *description, enum livesim_kind kind, size_t *index,
                              struct modules *modules, struct error *error)
{
    const char *key = kind_name(kind);
    const struct node *node = node_child(description->root, key);
    const struct module *core = description->parts[PART_CORE].module;
    if (!node || node->type == NODE_NULL)
        return true;
    if (description_find(description, key))
        return reject_at(error, node->key_location, "a level is called \"%s\" too; give that another name", key);
    if (!part_read(description_add_part(description, "", key), key, kind, node, description, modules, error))
        return false;
    if (core->untimed)
        part_free(&description->parts[--description->part_count]);
    else
        *index = description->part_count - 1;
    return core->untimed || core->uses_pipeline ||
           reject_at(error, node->key_location, "the core \"%s\" cannot use a %s; take that away with \"%s: none\"",
                     core->name, key, key);
}

bool description_resolve(struct description *description, struct modules *modules, struct error *error)
{
    const struct node *root = description->root, *extends = node_child(root, "extends");
    if (extends)
        return reject_at(error, extends->location, "only a file can extend a machine; choose one with -m");
    struct words known = {0};
    words_split(&known, "extends frequency physical_pages cores quantum per_core", ' ');
    for (const struct section *section = sections; section->key; section++)
        words_add(&known, section->key);
    bool sound = node_check_keys(root, &known, "a machine", "key", error) && read_frequency(description, error);
    words_free(&known);
    for (size_t i = 0; sound && i < FIRST_CACHE; i++) {
        const char *name = sections[i].key;
        sound = part_read(description_add_part(description, "", name), name, sections[i].kind, node_child(root, name),
                          description, modules, error);
    }
    return sound && hierarchy_read(description, modules, error) &&
           read_part_of_core(description, LIVESIM_KIND_FRONTEND, &description->frontend, modules, error) &&
           read_part_of_core(description, LIVESIM_KIND_MEMDEP, &description->memdep, modules, error) &&
           read_pages(description, modules, error) && read_power(description, modules, error) &&
           cores_read(description, modules, error);
}

struct part *description_add_part(struct description *description, const char *section, const char *name)
{
    APPEND(description->parts, description->part_count,
           (struct part){.name = copy_text(name), .path = format_text("%s%s%s", section, *section ? "." : "", name)});
    return &description->parts[description->part_count - 1];
}

bool description_read(struct description *description, const char *machine, const struct words *settings,
                      const char *bundled_folder, struct modules *modules, struct error *error)
{
    *description = (struct description){.name = copy_text(machine)};
#ifdef LIVESIM_CHECKED
    description->audited = true;
#endif
    words_add_all(&description->settings, settings);
    description->root = layers_read(machine, settings, bundled_folder, &description->files, error);
    if (!description->root || !description_resolve(description, modules, error))
        return false;
    if (node_check_filled(description->root, " sources include flags ", error))
        return true;
    error_append(error, "; null takes a part away");
    return false;
}

void description_free(struct description *description)
{
    for (size_t i = 0; i < description->part_count; i++)
        part_free(&description->parts[i]);
    free(description->parts);
    for (size_t i = 0; i < description->variant_count; i++)
        description_free(&description->variants[i]);
    free(description->variants);
    part_free(&description->power);
    free(description->power_caveat);
    free(description->name);
    words_free(&description->settings);
    words_free(&description->files);
    node_free(description->root);
    *description = (struct description){0};
}

const struct part *description_find(const struct description *description, const char *name)
{
    for (size_t i = 0; i < description->part_count; i++)
        if (strcmp(description->parts[i].name, name) == 0)
            return &description->parts[i];
    return NULL;
}

const char *part_location(const struct description *description, const struct part *part, const char *parameter)
{
    const struct node *node = node_child(part->node, parameter);
    return node ? node->location : part->node ? part->node->key_location : description->name;
}

struct hash description_hash(const struct description *description)
{
    struct buffer key = {0};
    const uint64_t whole_machine[] = {description->core_count,
                                      description->quantum_cycles,
                                      description->timed,
                                      description->perturbation_cycles,
                                      description->perturbation_seed,
                                      description->page_bytes + description->shares_zero_page};
    buffer_put_real(&key, description->frequency_hertz);
    buffer_put_bytes(&key, whole_machine, sizeof whole_machine);
    buffer_put_bytes(&key, description->variant_of, description->core_count);
    for (size_t i = 0; i < description->variant_count; i++)
        hash_encode(description_hash(&description->variants[i]), &key);
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        buffer_put_text(&key, part->name);
        hash_encode(part->hash, &key);
        buffer_put_number(&key, part->next);
        buffer_put_number(&key, part->shared);
        for (size_t i = 0; description->power.module && i < part->structure_count; i++)
            buffer_put_bytes(&key, &part->structures[i].cost, sizeof part->structures[i].cost);
    }
    return hash_finish(&key);
}

/* Of a part, without the parameters that affect only timing. */
static void put_untimed_hash(const struct part *part, struct buffer *key)
{
    const struct module *module = part->module;
    hash_encode(module->hash, key);
    for (size_t i = 0; i < module->parameter_count; i++)
        if (parameter_is_text(&module->parameters[i]))
            hash_encode(part->hash, key);
        else if (!(module->parameters[i].role & LIVESIM_ONLY_TIMING))
            buffer_put_number(key, part->values[i].whole);
}

static bool is_in_memory_system(const struct description *description, size_t part)
{
    return part >= PART_MEMORY && part != description->frontend && part != description->memdep;
}

bool description_is_trained(const struct description *description, size_t part)
{
    if (part >= PART_BPRED && part <= PART_INDIRECT)
        return description_predicts_in_samples(description);
    return is_in_memory_system(description, part) && !(part == PART_MEMORY && description->parts[part].module->forgets);
}

/* Even without timing, requests carry the latencies that they have met, and some prefetchers keep a clock by those. A
 * plugin that is not self-contained may also ask for the frequency, or how busy main memory is. */
struct hash description_memory_hash(const struct description *description)
{
    struct buffer key = {0};
    bool is_contained = description->parts[PART_MEMORY].module->forgets, hears_latencies = false;
    for (size_t i = 0; i < description->part_count; i++) {
        is_contained &= description->parts[i].module->self_contained || !is_in_memory_system(description, i);
        hears_latencies |= description->parts[i].module->hears_latencies;
    }
    buffer_put_number(&key, description->page_bytes + description->shares_zero_page);
    buffer_put_real(&key, is_contained ? 0 : description->frequency_hertz);
    buffer_put_bytes(&key, description->variant_of, description->core_count);
    for (size_t i = 0; i < description->variant_count; i++)
        hash_encode(description_memory_hash(&description->variants[i]), &key);
    const struct part *frontend = &description->parts[description->frontend];
    if (description->frontend && frontend->module->self_contained)
        put_untimed_hash(frontend, &key);
    else if (description->frontend)
        hash_encode(frontend->hash, &key);
    for (size_t i = is_contained ? FIRST_CACHE : PART_MEMORY; i < description->part_count; i++) {
        const struct part *part = &description->parts[i];
        if (!is_in_memory_system(description, i))
            continue;
        buffer_put_text(&key, part->name);
        if (is_contained && !hears_latencies)
            put_untimed_hash(part, &key);
        else
            hash_encode(part->hash, &key);
        buffer_put_number(&key, part->next);
        buffer_put_number(&key, part->shared);
    }
    return hash_finish(&key);
}

bool description_is_upper(const struct description *description, size_t part, size_t last_level)
{
    return part >= FIRST_CACHE && is_in_memory_system(description, part) && part != last_level &&
           description->parts[part].level != last_level;
}

static bool is_non_inclusive(const struct part *cache)
{
    return module_parameter_in(cache->module, LIVESIM_ROLE_INCLUSION) && !part_value(cache, LIVESIM_ROLE_INCLUSION);
}

/* Some prefetchers hear how long a miss takes, and a wrong path depends on the predictors. */
size_t description_independent_level(const struct description *description)
{
    size_t last = description->data_level;
    while (description->parts[last].next >= FIRST_CACHE && description->parts[last].next < description->levels_end)
        last = description->parts[last].next;
    bool independent = description->core_count == 1 && !description->variant_count && !description->shares_zero_page &&
                       !description_prefetches_into(description, last) &&
                       !description_predicts_in_samples(description) && last != description->data_level &&
                       last != description->fetch_level && description->parts[last].module->self_contained &&
                       is_non_inclusive(&description->parts[last]);
    for (size_t i = FIRST_CACHE; i < description->part_count; i++)
        independent &= !description_is_upper(description, i, last) ||
                       (description->parts[i].module->self_contained &&
                        !description->parts[i].module->hears_latencies && description->parts[i].next != PART_MEMORY);
    return independent ? last : 0;
}

struct hash description_upper_hash(const struct description *description, size_t last_level)
{
    struct buffer key = {0};
    buffer_put_number(&key, description->page_bytes);
    for (size_t i = FIRST_CACHE; i < description->part_count; i++) {
        if (!description_is_upper(description, i, last_level))
            continue;
        buffer_put_number(&key, i < description->levels_end ? i : 0);
        buffer_put_text(&key, description->parts[i].name);
        put_untimed_hash(&description->parts[i], &key);
        buffer_put_text(&key, description->parts[description->parts[i].next].name);
    }
    return hash_finish(&key);
}

/* A page walker's reads are not in LiveCache. */
bool description_keeps_latest(const struct description *description)
{
    bool keeps = !description->fetch_tlb && !description->data_tlb && !description_prefetches_into(description, 0);
    for (size_t i = PART_MEMORY; i < description->part_count; i++) {
        const struct module *module = description->parts[i].module;
        keeps &= module->keeps_latest || module->forgets || module->kind > LIVESIM_KIND_PREFETCHER;
    }
    for (size_t i = 0; i < description->variant_count; i++)
        keeps &= description_keeps_latest(&description->variants[i]);
    return keeps;
}

bool description_can_catch_up(const struct description *description)
{
    bool can = description->core_count == 1;
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++)
        if (part->module->kind == LIVESIM_KIND_CACHE || part->module->kind == LIVESIM_KIND_REPLACEMENT)
            can &= part->module->keeps_latest && !part_value(part, LIVESIM_ROLE_INCLUSION);
    return can;
}

bool description_prefetches_into(const struct description *description, size_t level)
{
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++)
        if (part->module->kind == LIVESIM_KIND_PREFETCHER && (!level || part->level == level))
            return true;
    return false;
}

unsigned description_depth(const struct description *description, size_t level)
{
    unsigned depth = 0;
    for (size_t i = FIRST_CACHE; i < description->levels_end; i++) {
        size_t next = description->parts[i].next;
        if ((next == description->directory ? description->parts[next].next : next) == level)
            depth = (unsigned)larger(depth, 1 + description_depth(description, i));
    }
    return depth;
}

bool description_predicts_in_samples(const struct description *description)
{
    bool predicts = description->parts[PART_BPRED].module->follows || description->frontend;
    for (size_t i = 0; i < description->variant_count; i++)
        predicts |= description_predicts_in_samples(&description->variants[i]);
    return predicts;
}

uint64_t description_cache_bytes(const struct description *description)
{
    uint64_t bytes = 0;
    for (size_t i = FIRST_CACHE; i < description->levels_end; i++)
        bytes = larger(bytes, part_value(&description->parts[i], LIVESIM_ROLE_SIZE));
    return bytes;
}

bool description_has_dominant_level(const struct description *description)
{
    enum { LEAST_TIMES_THE_REST = 8 };
    uint64_t all_bytes = 0, largest_bytes = description_cache_bytes(description);
    for (size_t i = FIRST_CACHE; i < description->levels_end; i++)
        all_bytes += part_value(&description->parts[i], LIVESIM_ROLE_SIZE);
    return largest_bytes >= LEAST_TIMES_THE_REST * (all_bytes - largest_bytes);
}

size_t description_policy_level(const struct description *description)
{
    size_t largest = 0;
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++)
        if (part->module->kind == LIVESIM_KIND_REPLACEMENT && !part->module->keeps_latest &&
            (!largest || part_value(&description->parts[part->level], LIVESIM_ROLE_SIZE) >
                             part_value(&description->parts[largest], LIVESIM_ROLE_SIZE)))
            largest = part->level;
    return largest;
}

bool description_needs_timing(const struct description *description)
{
    bool needs = false;
    for (size_t i = 0; i < description->part_count; i++)
        needs |= description->parts[i].module->needs_timing;
    for (size_t i = 0; i < description->variant_count; i++)
        needs |= description_needs_timing(&description->variants[i]);
    return needs;
}

bool description_is_self_contained(const struct description *description)
{
    bool is = true;
    for (size_t i = 0; i < description->part_count; i++)
        is &= description->parts[i].module->self_contained;
    for (size_t i = 0; i < description->variant_count; i++)
        is &= description_is_self_contained(&description->variants[i]);
    return is;
}

void description_visit_modules(const struct description *description,
                               void (*visit)(void *context, const struct module *module), void *context)
{
    for (size_t i = 0; i < description->part_count; i++)
        visit(context, description->parts[i].module);
    if (description->power.module)
        visit(context, description->power.module);
    for (size_t i = 0; i < description->variant_count; i++)
        description_visit_modules(&description->variants[i], visit, context);
}

struct role description_role(const struct description *description, const char *work)
{
    struct words names = {0};
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++)
        if (!part->module->bundled && !words_contain(&names, part->module->name))
            words_add(&names, part->module->name);
    char *list = words_join(&names, "\" and \"");
    struct role role;
    snprintf(role.text, sizeof role.text, names.count ? "%s, with the plugin%s \"%s\"," : "%s", work,
             names.count > 1 ? "s" : "", list);
    free(list);
    words_free(&names);
    return role;
}
