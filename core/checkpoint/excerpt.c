#include "core/checkpoint/excerpt.h"

#include "base/allocate.h"

#include <string.h>

struct copier {
    struct store from, to;
    struct error *error;
};

static bool copy_if(const struct copier *copier, bool is_wanted, struct span *span)
{
    if (!is_wanted && span->bytes)
        span->offset = INT64_MAX;
    return !is_wanted || store_copy(copier->from, copier->to, span, copier->error);
}

static bool copy_parts(const struct copier *copier, struct workload *copy, const enum checkpoint_use *uses)
{
    struct history *history = &copy->history;
    bool copied = copy_if(copier, false, &copy->recording) && copy_if(copier, false, &copy->symbols) &&
                  copy_if(copier, uses, &copy->code) && copy_if(copier, uses, &history->first_lines);
    for (size_t i = 0; copied && i < history->segment_count; i++)
        copied = copy_if(copier, true, &history->tables[i]);
    for (size_t i = 0; copied && i < history->pass_count; i++)
        copied = copy_if(copier, uses, &history->passes[i].result);
    for (size_t i = 0; copied && i < history->block_count; i++)
        copied =
            copy_if(copier, true, &history->blocks[i].branches) && copy_if(copier, uses, &history->blocks[i].accesses);
    for (size_t i = 0; copied && i < copy->checkpoint_count; i++)
        copied = copy_if(copier, uses && uses[i] != USE_NOTHING, &copy->checkpoints[i].livecache) &&
                 copy_if(copier, uses && uses[i] == USE_ALL, &copy->checkpoints[i].live_state);
    return copied;
}

/* The catalogue comes last, and then its size. */
bool excerpt_make(const struct workload *workload, const enum checkpoint_use *uses, struct store *store,
                  struct error *error)
{
    struct buffer catalogue = {0};
    struct workload copy = {.store = {.file = -1, .format = STORE_FORMAT}};
    catalogue_encode(workload, &catalogue);
    catalogue_decode(&copy, (struct reader[]){reader_of(catalogue.data, catalogue.size)});
    bool made =
        store_create(store, -1, error) && copy_parts(&(struct copier){workload->store, *store, error}, &copy, uses);
    catalogue.size = 0;
    catalogue_encode(&copy, &catalogue);
    buffer_put_bytes(&catalogue, &(uint64_t){catalogue.size}, sizeof(uint64_t));
    made = made && store_append(*store, catalogue.data, catalogue.size, &(struct span){0}, error);
    buffer_free(&catalogue);
    workload_free(&copy);
    return made;
}

bool excerpt_open(struct workload *excerpt, struct store store, struct span span, struct error *error)
{
    struct view view;
    uint64_t bytes;
    *excerpt = (struct workload){.store = store};
    excerpt->store.start = span.offset;
    if (!view_open(&view, excerpt->store, (struct span){span.bytes - sizeof bytes, .bytes = sizeof bytes}, error))
        return false;
    memcpy(&bytes, view.content.at, sizeof bytes);
    view_close(&view);
    bool opened =
        view_open(&view, excerpt->store, (struct span){span.bytes - sizeof bytes - bytes, .bytes = bytes}, error) &&
        (catalogue_decode(excerpt, &view.content) || fail(error, "the excerpt of the workload makes no sense"));
    view_close(&view);
    return opened;
}
