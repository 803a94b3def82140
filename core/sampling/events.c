#include "core/sampling/events.h"

#include <stdio.h>
#include <string.h>

static void add_note(struct answer *answer, const char *format, const char *name)
{
    size_t used = strlen(answer->note);
    used += (size_t)snprintf(answer->note + used, sizeof answer->note - used, "%s", used ? "; " : "");
    if (used < sizeof answer->note)
        snprintf(answer->note + used, sizeof answer->note - used, format, name);
}

void answer_add_caveats(struct answer *answer)
{
    const struct description *machines[] = {answer->machine, answer->baseline ? answer->baseline : answer->machine};
    const struct module *core = machines[!machines[0]->parts[PART_CORE].module->untimed]->parts[PART_CORE].module;
    if (core->untimed)
        add_note(answer, "the core \"%s\" has no timing, so only counts and miss rates mean anything", core->name);
}

void settle_stack(const struct metrics *metrics, struct interval *values)
{
    double sum = 0;
    for (size_t i = 0; i < metrics->count; i++)
        sum += metrics->items[i].stacked ? values[i].value : 0;
    double factor = values[METRIC_CPI].value / sum;
    for (size_t i = 0; i < metrics->count && sum > 0; i++)
        if (metrics->items[i].stacked)
            values[i] = (struct interval){values[i].value * factor, values[i].low * factor, values[i].high * factor};
}
