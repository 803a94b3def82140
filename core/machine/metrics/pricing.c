#include "core/machine/metrics/pricing.h"

#include "base/child.h"
#include "base/result_cache.h"
#include "core/machine/internals.h"
#include "core/machine/metrics/structure.h"
#include "core/machine/modules/guard.h"

#include <math.h>
#include <string.h>

/* The model runs in a child, as all plugins do. */
struct question {
    const struct description *description;
    const struct livesim_structure *structure; /* or NULL, to ask about the model itself */
};

static bool answer_question(struct instance *model, const struct livesim_structure *structure, struct buffer *answer,
                            struct error *error)
{
    const struct livesim_power_functions *functions = &model->loaded.power;
    struct livesim_cost cost = {0};
    strcpy(model->reason, "it gave no reason");
    guard_enter();
    const char *caveat = !structure && functions->caveat ? functions->caveat(model->state) : NULL;
    bool answered = !structure || functions->estimate(model->state, structure, &cost);
    guard_leave();
    if (structure) {
        buffer_put_bytes(answer, &cost, sizeof cost);
    } else {
        hash_encode(hash_files(&model->dependences), answer);
        buffer_put_text(answer, caveat ? caveat : "");
    }
    return answered || reject(error, "%s", model->reason);
}

static bool consult(void *argument, struct buffer *answer, struct error *error)
{
    const struct question *question = argument;
    struct machine shell = {.description = question->description};
    struct instance model;
    bool answered = instance_load(&model, &shell, &question->description->power, error) &&
                    instance_create(&model, error) && answer_question(&model, question->structure, answer, error);
    instance_destroy(&model);
    arena_free(&shell.arena);
    return answered;
}

static bool ask(const struct description *description, const struct livesim_structure *structure, struct buffer *answer,
                struct error *error)
{
    bool answered = child_call(consult, &(struct question){description, structure}, "the power model", answer, error);
    /* Replaying a sample would not show it. */
    if (!answered && error->kind == ERROR_CRASHED)
        error->kind = ERROR_FAILED;
    return answered;
}

static bool meet_model(struct description *description, struct hash *model, struct error *error)
{
    struct buffer answer = {0};
    bool met = ask(description, NULL, &answer, error);
    struct reader in = reader_of(answer.data, met ? answer.size : 0);
    hash_decode(&in);
    const char *caveat = reader_text(&in);
    free(description->power_caveat);
    description->power_caveat = *caveat ? copy_text(caveat) : NULL;
    hash_encode(description->power.hash, &answer);
    buffer_put_number(&answer, (uint64_t)description->frequency_hertz);
    *model = hash_finish(&answer);
    return met;
}

static bool check_cost(const struct livesim_cost *cost, struct error *error)
{
    const double figures[] = {cost->access_ns, cost->read_pj, cost->write_pj, cost->leakage_mw, cost->area_mm2};
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        if (!isfinite(figures[i]) || figures[i] < 0)
            return reject(error, "its cost has a figure of %g, and each must be finite and not negative", figures[i]);
    return true;
}

static bool compute(const struct description *description, const struct livesim_structure *canonical,
                    struct livesim_cost *cost, struct error *error)
{
    struct buffer answer = {0};
    bool computed = ask(description, canonical, &answer, error);
    if (computed)
        memcpy(cost, answer.data, sizeof *cost);
    buffer_free(&answer);
    return computed && check_cost(cost, error);
}

bool pricing_recall(struct hash key, struct quotation *quotation)
{
    *quotation = (struct quotation){0};
    if (!result_cache_load(PRICING_SECTION, key, &quotation->content))
        return false;
    struct reader in = reader_of(quotation->content.data, quotation->content.size);
    quotation->model = reader_text(&in);
    quotation->structure = reader_text(&in);
    const uint8_t *cost = reader_bytes(&in, sizeof quotation->cost);
    if (cost)
        memcpy(&quotation->cost, cost, sizeof quotation->cost);
    return cost;
}

/* What this process has computed, which matters when the cache cannot be written. */
static struct memo {
    struct hash key;
    struct livesim_cost cost;
} * memos;
static size_t memo_count;

static bool recall(struct hash key, struct livesim_cost *cost)
{
    for (const struct memo *memo = memos; memo < memos + memo_count; memo++)
        if (hash_equal(memo->key, key)) {
            *cost = memo->cost;
            return true;
        }
    struct quotation quotation;
    bool found = pricing_recall(key, &quotation);
    *cost = quotation.cost;
    buffer_free(&quotation.content);
    return found;
}

static void memorise(const struct part *model, const char *title, struct hash key, struct livesim_cost cost)
{
    struct buffer entry = {0};
    char *model_title = part_title(model);
    buffer_put_text(&entry, model_title);
    free(model_title);
    buffer_put_text(&entry, title);
    buffer_put_bytes(&entry, &cost, sizeof cost);
    result_cache_store(PRICING_SECTION, key, &entry);
    buffer_free(&entry);
    APPEND(memos, memo_count, (struct memo){key, cost});
}

static bool recall_or_compute(const struct description *description, struct hash model,
                              const struct livesim_structure *canonical, const char *title, struct livesim_cost *cost,
                              bool *recalled, struct error *error)
{
    struct buffer both = {0};
    hash_encode(model, &both);
    buffer_put_text(&both, title);
    struct hash key = hash_finish(&both);
    if ((*recalled = recall(key, cost)))
        return true;
    int lock;
    bool known = result_cache_lock(PRICING_SECTION, key, &lock, error) &&
                 ((*recalled = recall(key, cost)) || compute(description, canonical, cost, error));
    if (known && !*recalled)
        memorise(&description->power, title, key, *cost);
    result_cache_unlock(lock);
    return known;
}

/* `model` is NULL to leave the cache aside. */
static bool price(const struct description *description, const struct hash *model, const char *owner,
                  struct livesim_structure *structure, bool *recalled, struct error *error)
{
    struct livesim_structure canonical = structure_canonical(structure);
    char *title = structure_title(&canonical);
    *recalled = false;
    bool priced =
        structure_check(&canonical, error) &&
        (structure->kind == LIVESIM_STRUCTURE_GIVEN ? check_cost(&structure->cost, error)
         : model ? recall_or_compute(description, *model, &canonical, title, &structure->cost, recalled, error)
                 : compute(description, &canonical, &structure->cost, error));
    if (!priced && error->kind != ERROR_INTERRUPTED)
        error_prefix(error, "the power model \"%s\" has no cost for %s%s%s (%s)", description->power.module->name,
                     owner, *owner ? "." : "", structure->name, title);
    free(title);
    return priced;
}

bool pricing_quote(struct description *description, struct livesim_structure *structure, bool fresh, bool *recalled,
                   struct error *error)
{
    struct hash model;
    return meet_model(description, &model, error) &&
           price(description, fresh ? NULL : &model, "", structure, recalled, error);
}

bool pricing_apply(struct description *description, struct error *error)
{
    struct hash model;
    bool recalled;
    if (!description->power.module)
        return true;
    if (!meet_model(description, &model, error))
        return false;
    for (struct part *part = description->parts; part < description->parts + description->part_count; part++)
        for (size_t i = 0; i < part->structure_count; i++)
            if (!price(description, &model, part->name, &part->structures[i], &recalled, error)) {
                error_append(error, "%s", error->kind == ERROR_INTERRUPTED ? "" : "; --set power=none goes without");
                return false;
            }
    return true;
}
