#include "core/checkpoint/history/instalment.h"

#include "core/base/allocate.h"

bool instalment_store(struct instalments *stored, const struct history *history, const struct history_tables *tables,
                      struct store store, struct span *span, struct error *error)
{
    struct buffer part = {0};
    history_encode(&(struct history){.blocks = history->blocks + stored->blocks,
                                     .block_count = history->block_count - stored->blocks},
                   &part);
    tables_encode(&(struct history_tables){.records = &(struct branch_record){.distance = 0},
                                           .record_count = 1,
                                           .sites = tables->sites ? tables->sites + stored->sites : NULL,
                                           .site_count = tables->site_count - stored->sites},
                  &part);
    *stored = (struct instalments){history->block_count, tables->site_count};
    bool sound = store_append(store, part.data, part.size, span, error);
    buffer_free(&part);
    return sound;
}

bool instalment_add(struct history *history, struct history_tables *tables, struct store store, struct span span,
                    struct error *error)
{
    struct view view;
    struct history more = {0};
    struct history_tables more_tables = {0};
    bool sound = view_open(&view, store, span, error) &&
                 ((history_decode(&more, &view.content) && tables_decode(&more_tables, view.content)) ||
                  fail(error, "the history is damaged: an instalment makes no sense"));
    for (size_t i = 0; sound && i < more.block_count; i++)
        APPEND(history->blocks, history->block_count, more.blocks[i]);
    for (size_t i = 0; sound && i < more_tables.site_count; i++)
        APPEND(tables->sites, tables->site_count, more_tables.sites[i]);
    tables_free(&more_tables);
    history_free(&more);
    view_close(&view);
    return sound;
}
