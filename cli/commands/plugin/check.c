#include "cli/commands/commands.h"
#include "cli/commands/plugin/placement.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "studies/plugin_check/plugin_check.h"

#include <math.h>
#include <stdio.h>

static void print_text(const struct part *part, const struct plugin_report *report, const char *plain, bool has_it)
{
    printf("%s, as %s of %s\n  %-13s ok      it loads, and its descriptor is sound for ABI %d\n", part->module->name,
           part->path, plain, "abi", LIVESIM_ABI_VERSION);
    for (const struct check *each = report->checks; each < report->checks + report->check_count; each++)
        printf("  %-13s %-7s %s\n", each->name, each->passed ? "ok" : "FAILED", each->detail);
    if (has_it)
        printf("  %-21s %.1f million instructions a second\n", "speed", report->instructions_per_second / 1e6);
    else if (!isnan(report->plain_instructions_per_second))
        printf("  %-21s %.1f million instructions a second, where %s alone does %.1f\n", "speed",
               report->instructions_per_second / 1e6, plain, report->plain_instructions_per_second / 1e6);
}

static void print_json(const struct part *part, const struct plugin_report *report, bool passed)
{
    json_t *checks = json_object();
    for (const struct check *each = report->checks; each < report->checks + report->check_count; each++)
        json_object_set_new(checks, each->name,
                            json_pack("{sb so}", "passed", each->passed, "detail", json_text(each->detail)));
    json_print("check", NULL, NULL,
               json_pack("{so so sb so so so}", "name", json_text(part->module->name), "place", json_text(part->path),
                         "passed", passed, "checks", checks, "instructions_per_second",
                         json_number(report->instructions_per_second), "plain_instructions_per_second",
                         json_number(report->plain_instructions_per_second)));
}

static bool check_at(struct context *context, const struct module *module, const char *place,
                     const struct description *plain, bool *all_passed, struct error *error)
{
    struct plugin_placement placement = {0};
    struct plugin_report *report = allocate(1, sizeof *report);
    bool checked = plugin_placement_make(&placement, context, module, place, error) &&
                   (module->kind == LIVESIM_KIND_POWER
                        ? power_check(&placement.machine, plain, report, error)
                        : plugin_check(&placement.machine, (size_t)(placement.part - placement.machine.parts), plain,
                                       report, error)),
         passed = true;
    for (size_t i = 0; i < report->check_count; i++)
        passed &= report->checks[i].passed;
    *all_passed &= passed;
    if (checked && context->options->json)
        print_json(placement.part, report, passed);
    else if (checked)
        print_text(placement.part, report, plain->name, place);
    terminal_flush_results();
    free(report);
    description_free(&placement.machine);
    return checked;
}

/* Wherever the machine has it; or else in the usual place of its kind. */
static bool check_one(struct context *context, const char *operand, const struct description *plain, size_t *failures,
                      struct error *error)
{
    const struct module *module = plugin_placement_open_plugin(context, operand, error);
    struct words places = {0};
    bool checked = module, passed = true;
    if (module && (!module->bundled || context->options->machines.count || context->options->settings.count))
        plugin_placement_find_places(context, module, &places);
    for (size_t i = 0; checked && i < larger(places.count, 1); i++)
        checked = check_at(context, module, places.count ? places.items[i] : NULL, plain, &passed, error);
    *failures += !passed;
    words_free(&places);
    return checked;
}

bool command_plugin_check(struct context *context, struct error *error)
{
    const struct words *operands = &context->options->operands;
    if (!operands->count || context->options->target.program.count)
        return reject(error, "plugin check takes the plugins to check: their names, or their files");
    struct description plain = {0};
    const char *base;
    size_t failures = 0;
    bool checked = context_machine_name(context, &base, error) &&
                   context_machine(context, base, &(struct words){0}, &plain, error);
    for (size_t i = 0; checked && i < operands->count; i++)
        checked = check_one(context, operands->items[i], &plain, &failures, error);
    description_free(&plain);
    return checked && (!failures || fail(error, "%zu of %zu failed a check", failures, operands->count));
}
