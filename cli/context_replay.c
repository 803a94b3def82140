/* The command that makes a crash happen again under a debugger. */
#include "base/allocate.h"
#include "cli/context.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

static void add_quoted(struct error *error, const char *word)
{
    bool plain =
        *word && !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=%:,./")];
    error_append(error, plain ? " " : " '");
    for (; *word; word++)
        error_append(error, *word == '\'' ? "'\\''" : "%c", *word);
    error_append(error, "%s", plain ? "" : "'");
}

static void add_effort(struct words *words, enum estimator estimator, const struct effort *effort)
{
    const uint64_t *instructions = effort->instructions;
    words_print(words, "--effort=%d,%zu,%zu,%zu,%d,%d,%lu,%lu,%lu", estimator, *effort->order, effort->windows,
                effort->unaudited, effort->has_short_lead, effort->is_chained + effort->uses_trainer,
                instructions[LEARNER_PREDICTORS], instructions[LEARNER_PREFETCHERS], instructions[LEARNER_CACHES]);
}

bool context_read_effort(const struct context *context, const struct workload *workload, struct plan *plan,
                         struct effort *effort, struct error *error)
{
    enum { ESTIMATOR, FIRST, WINDOWS, UNAUDITED, SHORT_LEAD, CHAINED, INSTRUCTIONS, FIELDS = INSTRUCTIONS + LEARNERS };
    const char *text = context->options->effort;
    uint64_t fields[FIELDS] = {0};
    size_t count = 0, first = 0;
    if (!text)
        return true;
    for (char *end; count < FIELDS && isdigit((unsigned char)*text); text = end + (*end == ','))
        fields[count++] = strtoull(text, &end, 10);
    plan_create(plan, workload, fields[ESTIMATOR] ? ESTIMATOR_SIMPLE : ESTIMATOR_CALIBRATED, context->options->seed);
    while (first < workload->checkpoint_count && plan->order[first] != fields[FIRST])
        first++;
    *effort = (struct effort){plan->order + first,
                              fields[WINDOWS],
                              .has_short_lead = fields[SHORT_LEAD],
                              .is_chained = fields[CHAINED],
                              .uses_trainer = fields[CHAINED] > 1,
                              .unaudited = fields[UNAUDITED]};
    memcpy(effort->instructions, fields + INSTRUCTIONS, sizeof effort->instructions);
    return (count == FIELDS && !*text && workload->history.block_count && effort->windows &&
            effort->windows <= workload->checkpoint_count - first && effort->unaudited <= effort->windows) ||
           reject(error, "--effort: \"%s\" is not from a run of this workload", context->options->effort);
}

void context_advise_replay(const struct context *context, const struct description *machine,
                           const struct sample *sample, struct error *error)
{
    const struct options *options = context->options;
    const struct target *target = context->target;
    if (error->kind != ERROR_CRASHED)
        return;
    /* A run that is simulated whole comes from its recording. */
    sample = sample && sample->workload->whole && sample->workload->recording.bytes ? NULL : sample;
    /* Calibration is warmed in the usual way, whatever was asked for the estimate. */
    bool calibrating = sample && !sample->workload->calibration.machine;
    struct words words = {0};
    words_split(&words, "replay -m", ' ');
    words_add(&words, machine->name);
    for (size_t i = 0; i < machine->settings.count; i++) {
        words_add(&words, "--set");
        words_add(&words, machine->settings.items[i]);
    }
    for (size_t i = 0; i < options->given.count; i++) {
        const char *name = options->given.items[i];
        bool repeated = strcmp(name, "--plugin-path") == 0 ||
                        (target && options_groups(name) &
                                       (GROUP_TIMING | GROUP_GUEST | GROUP_BOUNDS | GROUP_REGION | GROUP_CHECKPOINTS |
                                        GROUP_WINDOW | GROUP_SEED | (calibrating || !sample ? 0 : GROUP_WARMING)));
        if (repeated && strcmp(name, "--guest-output") != 0) {
            words_add(&words, name);
            if (*options->given_values.items[i])
                words_add(&words, options->given_values.items[i]);
        }
    }
    if (machine->timed && machine->core_count == 1)
        words_add(&words, "--timed");
    if (calibrating && !sample->workload->history.block_count && !words_contain(&options->given, "--history"))
        words_add(&words, "--history=0");
    if ((calibrating && warming_length(options->warming)) ||
        (sample && target && !target->live && sample->workload->lead_instructions == SHORT_LEAD_INSTRUCTIONS &&
         !words_contain(&options->given, "--lead")))
        words_print(&words, "--lead=%lu", sample->workload->lead_instructions);
    if (sample && target && !target->live && !options->checkpoints && !sample->workload->whole &&
        (sample->workload->checkpoint_count != DEFAULT_CHECKPOINTS || context->default_checkpoints))
        words_print(&words, "--checkpoints=%zu", sample->workload->checkpoint_count);
    if (sample)
        words_print(&words, "--checkpoint=%zu", sample->checkpoint);
    if (sample && sample->effort.order)
        add_effort(&words, context_estimator(context), &sample->effort);
    if (target)
        words_add(&words, target->after_dashes ? "--" : target->operand);
    if (target && target->after_dashes)
        words_add_all(&words, &options->target.program);
    error_append(error, "; to debug it: gdb --args");
    add_quoted(error, program_invocation_name);
    for (size_t i = 0; i < words.count; i++)
        add_quoted(error, words.items[i]);
    words_free(&words);
}
