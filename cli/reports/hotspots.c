/* Hot spots, for people and as JSON. */
#include "studies/hotspots/hotspots.h"
#include "cli/reports/json.h"
#include "cli/reports/report.h"
#include "cli/reports/terminal.h"

#include <math.h>
#include <stdio.h>

enum { FUNCTION_ROWS = 10, INSTRUCTION_ROWS = 6, NAME_COLUMNS = 60 };

/* A function outside the first rows is shown if it has this share of any cost. */
static const double notable_share = 0.1;

static double share_of(const struct hotspots *hotspots, const struct hotspot *spot, enum cost cost)
{
    return hotspots->total.of[cost] > 0 ? spot->costs.of[cost] / hotspots->total.of[cost] : 0;
}

/* The arguments of a C++ template can run to pages, so they are left out. */
static void print_name(const char *name)
{
    fputs("  ", stdout);
    for (int depth = 0, columns = 0; *name && columns < NAME_COLUMNS; name++) {
        depth -= *name == '>' && depth > 0;
        if (!depth && ++columns)
            putchar((unsigned char)*name < ' ' ? '?' : *name);
        depth += *name == '<' && name[1] != '<' && name[1] != '+' && name[1] != '=';
    }
    puts(*name ? "…" : "");
}

static void print_functions(const struct hotspots *hotspots)
{
    printf("\n  %6s %6s %6s %8s %8s %8s %8s  %s\n", "cycles", "instr.", "cpi", "mispred.", "l1i miss", "l1d miss",
           "memory", "function");
    for (size_t i = 0; i < hotspots->functions.count; i++) {
        const struct hotspot *spot = &hotspots->functions.items[i];
        bool shown = i < FUNCTION_ROWS && share_of(hotspots, spot, COST_CYCLES) >= 0.0005;
        for (enum cost cost = COST_MISPREDICTIONS; cost < COSTS; cost++)
            shown |= share_of(hotspots, spot, cost) >= notable_share;
        if (!shown)
            continue;
        printf("  %5.1f%% %5.1f%% %6.2f", 100 * share_of(hotspots, spot, COST_CYCLES),
               100 * share_of(hotspots, spot, COST_EXECUTIONS),
               spot->costs.of[COST_CYCLES] / spot->costs.of[COST_EXECUTIONS]);
        for (enum cost cost = COST_MISPREDICTIONS; cost < COSTS; cost++)
            printf(" %7.1f%%", 100 * share_of(hotspots, spot, cost));
        print_name(spot->name);
    }
}

static void print_instructions(const struct hotspots *hotspots, const struct hotspot_list *list, enum cost cost,
                               const char *title, const char *noun)
{
    if (list->count)
        printf("\n  %8s %6s %6s %10s  %s\n", title, "rate", "cycles", "address", noun);
    for (const struct hotspot *spot = list->items; spot < list->items + smaller(list->count, INSTRUCTION_ROWS);
         spot++) {
        printf("  %7.1f%% %5.1f%% %5.1f%% %#10lx", 100 * share_of(hotspots, spot, cost),
               100 * spot->costs.of[cost] / spot->costs.of[COST_EXECUTIONS],
               100 * share_of(hotspots, spot, COST_CYCLES), spot->address);
        print_name(spot->name);
    }
}

static json_t *json_list(const struct hotspot_list *list)
{
    static const char *const keys[COSTS] = {"instructions", "cycles",     "mispredictions",
                                            "l1i_misses",   "l1d_misses", "memory_accesses"};
    json_t *array = json_array();
    for (const struct hotspot *spot = list->items; spot < list->items + list->count; spot++) {
        json_t *object = json_pack("{so sI}", "name", json_text(spot->name), "address", (json_int_t)spot->address);
        for (size_t cost = 0; cost < COSTS; cost++)
            json_object_set_new(object, keys[cost], json_integer(llround(spot->costs.of[cost])));
        json_array_append_new(array, object);
    }
    return array;
}

void report_hotspots(struct report *report, const char *workload, const struct description *machine,
                     const struct pc_costs *pc_costs, const struct symbols *symbols)
{
    struct hotspots hotspots;
    hotspots_name(&hotspots, pc_costs, symbols);
    terminal_clear_status();
    if (report->options->json || report->events)
        json_tell(report,
                  json_event("hotspots", workload, machine,
                             json_pack("{so so so}", "functions", json_list(&hotspots.functions), "branches",
                                       json_list(&hotspots.branches), "accesses", json_list(&hotspots.accesses))));
    if (!report->options->json) {
        print_functions(&hotspots);
        print_instructions(&hotspots, &hotspots.branches, COST_MISPREDICTIONS, "mispred.", "branch");
        print_instructions(&hotspots, &hotspots.accesses, COST_DATA_MISSES, "l1d miss", "load or store");
    }
    terminal_flush_results();
    hotspots_free(&hotspots);
}
