#include "studies/warming/policies.h"

#include "base/allocate.h"
#include "base/suggest.h"
#include "base/units.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/measurement.h"
#include "studies/warming/length.h"

#include <string.h>

static bool measure(struct measurement *measurement, uint64_t instructions, struct error *error)
{
    return schedule_measure(measurement->machine, measurement->source, instructions, measurement->counters,
                            counter_count(machine_description(measurement->machine)), error);
}

static bool warm_by_priming(struct measurement *measurement, struct error *error)
{
    uint64_t primed = measurement->window * measurement->warming.amount / 100;
    bool sound = measurement_lead_in(measurement, SPEED_SKIP, 0, error) && measure(measurement, primed, error);
    measurement->window -= measurement->warmed = primed;
    return sound;
}

/* The window stays where it is, since the weights are for that place. So once the trend has gone the rest of the lead
 * passes without timing; and if it has not gone by the window, up to half of that is given up too. */
static bool warm_until_steady(struct measurement *measurement, struct error *error)
{
    enum { SLICES_PER_WINDOW = 16 };
    uint64_t slice = larger(measurement->window / SLICES_PER_WINDOW, 1), spent = 0;
    uint64_t most = measurement->lead + (measurement->spares_window ? 0 : measurement->window / 2);
    double *cpi = NULL;
    size_t count = 0;
    bool sound = measurement_preload(measurement, error);
    for (; sound && spent + slice <= most && has_trend(cpi, count); spent += slice) {
        sound = measure(measurement, slice, error);
        APPEND(cpi, count, measurement->counters[COUNTER_CYCLES] / (double)slice);
    }
    free(cpi);
    measurement->window -= spent - smaller(spent, measurement->lead);
    measurement->lead -= smaller(spent, measurement->lead);
    sound = sound && measurement_lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
    measurement->warmed = spent;
    return sound;
}

static bool warm_in_detail(struct measurement *measurement, struct error *error)
{
    measurement->warmed = smaller(measurement->warming.amount, measurement->lead);
    return schedule_run(measurement->machine, measurement->source, SPEED_SKIP, measurement->lead - measurement->warmed,
                        error) &&
           schedule_run(measurement->machine, measurement->source, SPEED_DETAIL, measurement->warmed, error);
}

static bool warm_end_of_lead(struct measurement *measurement, struct error *error)
{
    return measurement_lead_in(measurement, SPEED_SKIP, measurement->warming.amount, error);
}

static bool warm_whole_lead(struct measurement *measurement, struct error *error)
{
    return measurement_lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
}

const struct warming_policy warming_cold = {"cold", .warm = warm_end_of_lead};
const struct warming_policy warming_prime = {"prime:PERCENT", .warm = warm_by_priming};
const struct warming_policy warming_functional = {"functional:N", .warm = warm_end_of_lead, .counts_lead = true};
const struct warming_policy warming_detailed = {"detailed:N", .warm = warm_in_detail, .counts_lead = true};
const struct warming_policy warming_reuse = {"reuse", .warm = warm_end_of_lead, .choose_amount = reuse_length};
const struct warming_policy warming_trend = {"trend", .warm = warm_until_steady, .uses_livecache = true};
const struct warming_policy warming_stitch = {"stitch", .warm = warm_end_of_lead};
const struct warming_policy warming_continuous = {"continuous", .warm = warm_whole_lead};
const struct warming_policy warming_structures = {"structures:NAMES", .warm = warm_whole_lead};

static const struct warming_policy *const policies[] = {
    &warming_livecache, &warming_cold,   &warming_prime,      &warming_functional, &warming_reuse,  &warming_trend,
    &warming_detailed,  &warming_stitch, &warming_continuous, &warming_structures, &warming_history};

uint64_t warming_policy_number(const struct warming_policy *policy)
{
    uint64_t number = 0;
    while (number + 1 < COUNT_OF(policies) && policies[number] != policy)
        number++;
    return number;
}

const struct warming_policy *warming_policy_of(uint64_t number)
{
    return policies[number % COUNT_OF(policies)];
}

static bool parse_amount(const char *text, struct warming *warming, struct error *error)
{
    if (warming->policy == &warming_structures)
        return *(warming->structures = text) || reject(error, "structures needs names, as in structures:l3,bpred");
    if (warming->policy == &warming_history && strcmp(text, "all") == 0) {
        warming->amount = UINT64_MAX;
        return true;
    }
    if (warming->policy->counts_lead || warming->policy == &warming_history) {
        bool parsed = parse_whole(text, UNIT_COUNT, &warming->amount, error);
        warming->amount += warming->policy == &warming_history && !warming->amount;
        return parsed;
    }
    if (warming->policy != &warming_prime)
        return reject(error, "this policy takes no amount");
    char *number = format_text("%.*s", (int)strlen(text) - ends_with(text, "%"), text);
    bool parsed = parse_whole(number, UNIT_PLAIN, &warming->amount, error);
    free(number);
    return parsed && (warming->amount < 100 ||
                      reject(error, "prime:%s would leave nothing to measure; it goes from 0 to 99", text));
}

bool warming_parse(const char *text, struct warming *warming, struct error *error)
{
    size_t length = strcspn(text, ":");
    struct suggestion suggestion = {.typed = text};
    for (size_t i = 0; i < COUNT_OF(policies); i++) {
        const struct warming_policy *policy = policies[i];
        suggestion_offer(&suggestion, policy->spelling);
        if (strcspn(policy->spelling, ":") != length || strncmp(policy->spelling, text, length) != 0)
            continue;
        *warming = policy == &warming_history     ? HISTORY_WARMING
                   : policy == &warming_livecache ? LIVECACHE_WARMING
                                                  : (struct warming){.policy = policy};
        if (text[length])
            return parse_amount(text + length + 1, warming, error);
        return !policy->spelling[length] ||
               reject(error, "%s needs %s: %s", text, policy == &warming_structures ? "names" : "an amount",
                      policy->spelling);
    }
    return reject(error, "\"%s\" is not a policy%s", text, suggestion_hint(&suggestion));
}

bool warming_check_structures(struct warming warming, const struct description *machine, struct error *error)
{
    struct words list = {0};
    bool known = true;
    if (warming.policy == &warming_structures)
        words_split(&list, warming.structures, ',');
    for (size_t i = 0; known && i < list.count; i++) {
        struct suggestion suggestion = {.typed = list.items[i]};
        known = false;
        for (size_t part = PART_BPRED; part < machine->levels_end; part = larger(part + 1, FIRST_CACHE)) {
            suggestion_offer(&suggestion, machine->parts[part].name);
            known |= strcmp(machine->parts[part].name, list.items[i]) == 0;
        }
        if (!known)
            reject(error, "%s has no predictor or cache level \"%s\"%s", machine->name, list.items[i],
                   suggestion_hint(&suggestion));
    }
    words_free(&list);
    return known;
}
