#include "core/sampling/events.h"

#include "base/allocate.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void answer_add_note(struct answer *answer, const char *format, ...)
{
    size_t used = strlen(answer->note);
    used += (size_t)snprintf(answer->note + used, sizeof answer->note - used, "%s", used ? "; " : "");
    va_list arguments;
    va_start(arguments, format);
    if (used < sizeof answer->note)
        vsnprintf(answer->note + used, sizeof answer->note - used, format, arguments);
    va_end(arguments);
}

void answer_add_caveats(struct answer *answer)
{
    const struct description *machines[] = {answer->machine, answer->baseline ? answer->baseline : answer->machine};
    const struct module *core = machines[!machines[0]->parts[PART_CORE].module->untimed]->parts[PART_CORE].module;
    if (core->untimed)
        answer_add_note(answer, "the core \"%s\" has no timing, so only counts and miss rates mean anything",
                        core->name);
    const struct description *machine = answer->machine;
    const char *caveat = machine->power_caveat ? machine->power_caveat : machines[1]->power_caveat;
    if (caveat)
        answer_add_note(answer, "%s", caveat);
    for (const struct part *part = machine->parts; machine->power.module && part < machine->parts + machine->part_count;
         part++)
        if (!part->module->no_hardware && !part->structure_count)
            answer_add_note(answer, "power and area leave out %s, whose plugin declares no structures", part->name);
}

void answer_check_parts(struct answer *answer, const struct metrics *metrics, const struct interval *values)
{
    const struct description *machine = answer->machine;
    size_t assumed = metrics_index(metrics, "core.assumed_vectors");
    if (assumed < metrics->count && values[assumed].value > 0)
        answer_add_note(answer,
                        "%s has no vector unit, so vectors are timed on one pipe of core.vector_width bits, and "
                        "take the energy of a scalar instruction; core.vector_units gives it one",
                        machine->name);
    for (const struct part *part = machine->parts; part < machine->parts + machine->part_count; part++) {
        static const char *const counts[] = {"prefetches", "forwarded"};
        bool is_idle = part->module->kind == LIVESIM_KIND_PREFETCHER;
        for (size_t i = 0; is_idle && i < COUNT_OF(counts); i++) {
            char *name = format_text("%s.%s", part->name, counts[i]);
            is_idle = values[metrics_index(metrics, name)].value == 0;
            free(name);
        }
        if (is_idle)
            answer_add_note(answer, "%s, \"%s\", fetched no line at all", part->name, part->module->name);
    }
}

/* A whole comes before its parts, so it is settled before they are. */
void settle_stacks(const struct metrics *metrics, struct interval *values)
{
    double *sums = allocate(metrics->count, sizeof *sums);
    for (size_t i = 0; i < metrics->count; i++)
        sums[metrics->items[i].whole] += metrics->items[i].stacked ? values[i].value : 0;
    for (size_t i = 0; i < metrics->count; i++) {
        size_t whole = metrics->items[i].whole;
        double factor = metrics->items[i].stacked && sums[whole] > 0 ? values[whole].value / sums[whole] : 1;
        values[i] = (struct interval){values[i].value * factor, values[i].low * factor, values[i].high * factor};
    }
    free(sums);
}

void answer_tell_counters(struct answer *answer, const double *counters, struct listener *listener)
{
    struct metrics metrics;
    metrics_list(answer->machine, &metrics);
    struct interval *values = allocate(metrics.count, sizeof *values);
    for (size_t i = 0; i < metrics.count; i++)
        values[i] = (struct interval){metric_value(&metrics.items[i], counters), NAN, NAN};
    answer_add_caveats(answer);
    answer_check_parts(answer, &metrics, values);
    struct answer told = *answer;
    told.final = true;
    told.metrics = &metrics;
    told.values = values;
    tell_answer(listener, &told);
    free(values);
    metrics_free(&metrics);
}
