/* power array, cache and clear. */
#include "base/result_cache.h"
#include "base/warnings.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "core/machine/metrics/pricing.h"

#include <stdio.h>
#include <string.h>

enum { FIGURES = 5 };
static const char *const figure_names[FIGURES] = {"access_ns", "read_pj", "write_pj", "leakage_mw", "area_mm2"};

static double figure_of(const struct livesim_cost *cost, size_t index)
{
    return (const double[FIGURES]){cost->access_ns, cost->read_pj, cost->write_pj, cost->leakage_mw,
                                   cost->area_mm2}[index];
}

static json_t *json_cost(const struct livesim_cost *cost)
{
    json_t *metrics = json_object();
    for (size_t i = 0; i < FIGURES; i++)
        json_object_set_new(metrics, figure_names[i],
                            json_pack("{so sn sn}", "value", json_number(figure_of(cost, i)), "low", "high"));
    return metrics;
}

static bool read_array(const struct array_options *wish, struct livesim_structure *array, struct error *error)
{
    /* As CACTI sizes a tag: an address of 42 bits, and 5 of state. */
    enum { WHOLE_TAG_BITS = 47 };
    enum livesim_structure_kind kind = !wish->kind || strcmp(wish->kind, "cache") == 0 ? LIVESIM_STRUCTURE_CACHE
                                       : strcmp(wish->kind, "ram") == 0                ? LIVESIM_STRUCTURE_RAM
                                                                                       : LIVESIM_STRUCTURE_CAM;
    bool cache = kind == LIVESIM_STRUCTURE_CACHE;
    uint64_t line_bytes = wish->line_bytes ? wish->line_bytes : cache ? 64 : 8, ways = larger(wish->ways, 1);
    if (!wish->size_bytes)
        return reject(error, "power array needs the size of the array, as in --size 32KiB");
    if (!cache && ways > 1)
        return reject(error, "--ways %lu: only a cache has ways, and this array is a %s", ways, wish->kind);
    if (wish->size_bytes % (ways * line_bytes))
        return reject(error, "--size: this %s's %lu bytes are not a whole number of sets of %lu x %lu bytes",
                      cache ? "cache" : wish->kind, wish->size_bytes, ways, line_bytes);
    uint64_t index_bits = livesim_bits_for((cache ? wish->size_bytes / ways : line_bytes) + 1) - 1;
    *array = (struct livesim_structure){
        .name = "the array",
        .kind = kind,
        .entries = wish->size_bytes / line_bytes,
        .bits = 8 * line_bytes,
        .tag_bits = wish->tag_bits || kind == LIVESIM_STRUCTURE_RAM ? wish->tag_bits : WHOLE_TAG_BITS - index_bits,
        .ways = ways,
        .ports = larger(wish->ports, 1),
        .lookup = !wish->access                         ? LIVESIM_LOOKUP_AUTO
                  : strcmp(wish->access, "normal") == 0 ? LIVESIM_LOOKUP_NORMAL
                                                        : LIVESIM_LOOKUP_SEQUENTIAL,
        .cells = wish->cells && strcmp(wish->cells, "fast") != 0 ? LIVESIM_CELLS_LOW_LEAKAGE : LIVESIM_CELLS_FAST,
    };
    return true;
}

static bool read_model(struct context *context, struct description *machine, struct error *error)
{
    const struct options *options = context->options;
    struct words settings = {0};
    const char *name;
    words_add_all(&settings, &options->settings);
    if (options->array.node)
        words_print(&settings, "power.node=%s", options->array.node);
    bool sound = context_machine_name(context, &name, error) &&
                 context_read_machine(context, name, &settings, machine, error) &&
                 (machine->power.module || reject(error, "%s has no power model; add --set power=analytic", name));
    words_free(&settings);
    return sound;
}

static void print_array(const struct context *context, const struct description *machine,
                        const struct livesim_structure *array, bool recalled)
{
    struct livesim_structure canonical = structure_canonical(array);
    char *title = structure_title(&canonical), *model = part_title(&machine->power);
    const char *caveat = machine->power_caveat;
    if (context->options->json) {
        json_print("result", NULL, NULL,
                   json_pack("{so so sb so* so}", "structure", json_text(title), "model", json_text(model), "cached",
                             recalled, "note", caveat ? json_text(caveat) : NULL, "metrics", json_cost(&array->cost)));
    } else {
        bool csv = context->options->csv;
        printf(csv ? "metric,value,note\n" : "%s; %s\n", title, model);
        for (size_t i = 0; i < FIGURES; i++) {
            printf(csv ? "%s,%.15g," : "  %-10s  %.4g\n", figure_names[i], figure_of(&array->cost, i));
            if (csv)
                csv_note(NULL, caveat);
        }
        if (!csv)
            text_note("  Note", NULL, caveat);
        else if (caveat)
            terminal_message("", caveat);
    }
    free(model);
    free(title);
}

bool command_power_array(struct context *context, struct error *error)
{
    struct description machine = {0};
    struct livesim_structure array;
    bool recalled, done = context_no_operands(context, error) && read_array(&context->options->array, &array, error) &&
                          read_model(context, &machine, error) &&
                          pricing_quote(&machine, &array, false, &recalled, error);
    if (done)
        print_array(context, &machine, &array, recalled);
    description_free(&machine);
    return done;
}

static int by_model_and_structure(const void *a, const void *b)
{
    const struct quotation *first = a, *second = b;
    int order = strcmp(first->model, second->model);
    return order ? order : strverscmp(first->structure, second->structure);
}

static void print_quotations(const struct quotation *all, size_t count)
{
    for (const struct quotation *each = all; each < all + count; each++) {
        if (each == all || strcmp(each->model, each[-1].model) != 0) {
            printf("%s\n", each->model);
            for (size_t i = 0; i < FIGURES; i++)
                printf(" %10s%s", figure_names[i], i + 1 < FIGURES ? "" : "\n");
        }
        for (size_t i = 0; i < FIGURES; i++)
            printf(" %10.4g", figure_of(&each->cost, i));
        printf("  %s\n", each->structure);
    }
}

bool command_power_cache(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    struct hash *keys;
    size_t listed = result_cache_keys(PRICING_SECTION, &keys), count = 0;
    struct quotation *all = allocate(listed, sizeof *all);
    for (size_t i = 0; i < listed; i++)
        if (!pricing_recall(keys[i], &all[count++]))
            buffer_free(&all[--count].content);
    qsort(all, count, sizeof *all, by_model_and_structure);
    if (!context->options->json) {
        char *folder = result_cache_folder(PRICING_SECTION);
        print_quotations(all, count);
        printf("%zu estimate%s in %s\n", count, count == 1 ? "" : "s",
               folder ? folder : "no folder, since HOME is not set");
        free(folder);
    }
    if (count < listed)
        notice("damaged entries, which will be computed again: %zu", listed - count);
    for (size_t i = 0; i < count; i++) {
        if (context->options->json)
            json_print("estimate", NULL, NULL,
                       json_pack("{so so so}", "structure", json_text(all[i].structure), "model",
                                 json_text(all[i].model), "metrics", json_cost(&all[i].cost)));
        buffer_free(&all[i].content);
    }
    free(all);
    free(keys);
    return true;
}

bool command_power_clear(struct context *context, struct error *error)
{
    size_t count;
    if (!context_no_operands(context, error) || !result_cache_clear(PRICING_SECTION, &count, error))
        return false;
    printf("Removed %zu estimate%s.\n", count, count == 1 ? "" : "s");
    return true;
}
