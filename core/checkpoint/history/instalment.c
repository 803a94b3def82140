#include "core/checkpoint/history/instalment.h"

#include "base/allocate.h"

static void encode_changed_records(struct instalments *stored, const struct history_tables *tables, struct buffer *out)
{
    buffer_put_number(out, tables->record_count);
    while (stored->records < tables->record_count)
        APPEND(stored->successor_counts, stored->records, SIZE_MAX);
    for (size_t number = 0; number < tables->record_count; number++)
        if (stored->successor_counts[number] != tables->records[number].successor_count) {
            stored->successor_counts[number] = tables->records[number].successor_count;
            buffer_put_number(out, number);
            tables_encode_record(&tables->records[number], out);
        }
}

bool instalment_store(struct instalments *stored, const struct history *history, const struct history_tables *tables,
                      struct store store, struct span *span, struct error *error)
{
    struct buffer part = {0};
    history_encode(&(struct history){.blocks = history->blocks + stored->blocks,
                                     .block_count = history->block_count - stored->blocks},
                   &part);
    tables_encode_sites(tables, stored->sites, &part);
    encode_changed_records(stored, tables, &part);
    stored->blocks = history->block_count;
    stored->sites = tables->site_count;
    bool sound = store_append(store, part.data, part.size, span, error);
    buffer_free(&part);
    return sound;
}

void instalments_free(struct instalments *stored)
{
    free(stored->successor_counts);
}

static bool decode_changed_records(struct history_tables *tables, struct reader *in)
{
    for (size_t count = reader_number(in); tables->record_count < count;)
        APPEND(tables->records, tables->record_count, (struct branch_record){.distance = 0});
    while (reader_left(in)) {
        size_t number = reader_number(in);
        if (number >= tables->record_count || !tables_decode_record(tables, &tables->records[number], in))
            return false;
    }
    return !in->failed;
}

bool instalment_add(struct history *history, struct history_tables *tables, struct store store, struct span span,
                    struct error *error)
{
    struct view view;
    struct history more = {0};
    bool sound = view_open(&view, store, span, error) &&
                 ((history_decode(&more, &view.content) && tables_decode_sites(tables, &view.content) &&
                   decode_changed_records(tables, &view.content)) ||
                  fail(error, "the history is damaged: an instalment makes no sense"));
    for (size_t i = 0; sound && i < more.block_count; i++)
        APPEND(history->blocks, history->block_count, more.blocks[i]);
    history_free(&more);
    view_close(&view);
    return sound;
}
