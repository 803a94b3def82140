#include "core/machine/description/cores.h"

#include "base/allocate.h"
#include "core/machine/description/layers.h"

#include <ctype.h>
#include <string.h>

/* Follows the private levels from a first one. Returns the last of them, or 0 if a level is in the wrong place. */
static size_t last_private(const struct description *description, size_t first, struct error *error)
{
    const struct part *parts = description->parts;
    size_t last = 0;
    for (size_t i = first, above = 0; i >= FIRST_CACHE; above = i, i = parts[i].next) {
        if (parts[i].shared && !above) {
            reject_at(error, part_location(description, &parts[i], "shared"),
                      "%s cannot be shared, since each core needs a first level of its own", parts[i].path);
            return 0;
        }
        if (!parts[i].shared && above && parts[above].shared) {
            reject_at(error, part_location(description, &parts[i], "shared"),
                      "%s is private, and lies below %s, which is shared; give it \"shared: true\"", parts[i].path,
                      parts[above].name);
            return 0;
        }
        last = parts[i].shared ? last : i;
    }
    return last;
}

static bool add_common(struct description *description, const char *key, enum livesim_kind kind,
                       struct modules *modules, struct error *error)
{
    const struct node *node = node_child(description->root, key);
    if (node && node->type == NODE_NULL && description->core_count > 1)
        return reject_at(error, node->location, "several cores cannot do without their %s", key);
    struct part *part = description_add_part(description, "", key);
    bool sound = part_read(part, key, kind, node && node->type != NODE_NULL ? node : NULL, description, modules, error);
    part->shared = true;
    return sound;
}

/* Puts the directory between the private levels and the shared ones. */
static bool join(struct description *description, struct error *error)
{
    struct part *parts = description->parts;
    size_t fetch = last_private(description, description->fetch_level, error),
           data = fetch ? last_private(description, description->data_level, error) : 0;
    if (!data)
        return false;
    if (parts[fetch].next != parts[data].next)
        return reject_at(
            error, part_location(description, &parts[fetch], "next"),
            "instructions go on to %s and data to %s, but with several cores both must come to one shared level",
            parts[parts[fetch].next].name, parts[parts[data].next].name);
    description->directory = description->part_count - 1;
    description->interconnect = description->part_count - 2;
    parts[description->directory].next = parts[data].next;
    parts[fetch].next = parts[data].next = description->directory;
    parts[PART_MEMORY].shared = true;
    for (size_t i = description->levels_end; i < description->part_count; i++)
        parts[i].shared |= parts[i].level && parts[parts[i].level].shared;
    return true;
}

/* The key is a list of cores and ranges, as in "0-3,8". */
static bool assign_variant(struct description *description, const struct node *layer, struct error *error)
{
    for (char *at = layer->key;; at++) {
        at += strspn(at, " ");
        bool sound = isdigit((unsigned char)*at);
        uint64_t first = strtoul(at, &at, 10),
                 last = *at == '-' && isdigit((unsigned char)at[1]) ? strtoul(at + 1, &at, 10) : first;
        if (!sound || last < first || (*at && *at != ','))
            return reject_at(error, layer->key_location,
                             "per_core: \"%s\" does not name cores; write a number or a range, as in 0 or 2-3",
                             layer->key);
        if (last >= description->core_count)
            return reject_at(error, layer->key_location,
                             "per_core: there is no core %lu; the machine has %lu, numbered from 0", last,
                             description->core_count);
        for (uint64_t core = first; core <= last; core++) {
            if (description->variant_of[core])
                return reject_at(error, layer->key_location, "per_core: core %lu is named twice", core);
            description->variant_of[core] = (uint8_t)description->variant_count;
        }
        if (!*at)
            return true;
    }
}

static bool shares_the_same(const struct description *one, const struct description *other)
{
    for (const struct part *part = one->parts; part < one->parts + one->part_count; part++) {
        const struct part *twin = description_find(other, part->name);
        if (part_is_common(one, part) && (!twin || !twin->shared || !hash_equal(part->hash, twin->hash) ||
                                          strcmp(one->parts[part->next].name, other->parts[twin->next].name) != 0))
            return false;
    }
    return true;
}

static bool read_variant(struct description *description, const struct node *layer, struct modules *modules,
                         struct error *error)
{
    struct words known = {0};
    words_split(&known, "core frontend memdep bpred btb ras indirect caches tlbs walker", ' ');
    bool sound = node_expect(layer, NODE_MAPPING, "an entry of per_core", error) &&
                 node_check_keys(layer, &known, "a core", "key", error);
    words_free(&known);
    if (!sound)
        return false;
    APPEND(description->variants, description->variant_count,
           (struct description){.name = copy_text(description->name), .root = layers_vary(description->root, layer)});
    struct description *variant = &description->variants[description->variant_count - 1];
    return assign_variant(description, layer, error) && description_resolve(variant, modules, error) &&
           ((shares_the_same(description, variant) && shares_the_same(variant, description)) ||
            reject_at(error, layer->key_location,
                      "per_core.%s changes a shared level, or the way to it; only private levels can differ",
                      layer->key));
}

bool cores_read(struct description *description, struct modules *modules, struct error *error)
{
    static const struct livesim_parameter
        cores = {.name = "cores", .default_text = "1", .minimum = 1, .maximum = LIVESIM_MOST_CORES},
        quantum = {
            .name = "quantum", .type = LIVESIM_TYPE_CYCLES, .default_text = "100", .minimum = 1, .maximum = 100000};
    const struct node *root = description->root, *per_core = node_child(root, "per_core");
    union value count, cycles;
    if (!parameter_read(root, "", &cores, &count, error) || !parameter_read(root, "", &quantum, &cycles, error))
        return false;
    description->core_count = count.whole;
    description->quantum_cycles = cycles.whole;
    description->timed = count.whole > 1;
    size_t own_parts = description->part_count;
    bool sound = !(count.whole > 1 || node_child(root, "interconnect") || node_child(root, "directory")) ||
                 (add_common(description, "interconnect", LIVESIM_KIND_INTERCONNECT, modules, error) &&
                  add_common(description, "directory", LIVESIM_KIND_DIRECTORY, modules, error));
    /* One core does without them, though a mistake in them is still one. */
    while (count.whole == 1 && description->part_count > own_parts)
        part_free(&description->parts[--description->part_count]);
    sound = sound && (count.whole == 1 || join(description, error));
    if (!sound || !per_core || per_core->type == NODE_NULL)
        return sound;
    sound = node_expect(per_core, NODE_MAPPING, "per_core", error);
    for (size_t i = 0; sound && i < per_core->count; i++)
        sound = per_core->children[i]->type == NODE_NULL ||
                read_variant(description, per_core->children[i], modules, error);
    return sound &&
           (count.whole > 1 || !description->variant_count ||
            reject_at(error, per_core->key_location, "per_core is for a machine with several cores, and this has one"));
}
