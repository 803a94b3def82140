#include "core/checkpoint/history/history.h"

#include "base/allocate.h"

size_t history_find(const struct history *history, uint64_t position)
{
    return FIRST_WHERE(i, history->block_count, history->blocks[i].end > position);
}

bool history_has(const struct history *history, uint64_t start, uint64_t end)
{
    for (size_t i = history_find(history, start); start < end; start = history->blocks[i++].end)
        if (i == history->block_count || history->blocks[i].start != start || block_is_gap(&history->blocks[i]))
            return false;
    return start == end;
}

double history_share(const struct history *history)
{
    return history->block_count ? (double)history->kept_instructions /
                                      (double)(history->blocks[history->block_count - 1].end - history->blocks[0].start)
                                : 0;
}

uint64_t history_bytes(const struct history *history)
{
    uint64_t bytes = 0;
    for (size_t i = 0; history_part(history, i); i++)
        bytes += history_part(history, i)->bytes;
    return bytes;
}

const struct kept_pass *history_find_pass(const struct history *history, struct hash key)
{
    for (size_t i = 0; i < history->pass_count; i++)
        if (hash_equal(history->passes[i].key, key))
            return &history->passes[i];
    return NULL;
}

struct span *history_part(const struct history *history, size_t index)
{
    if (index < history->segment_count)
        return &history->tables[index];
    index -= history->segment_count;
    if (!index--)
        return (struct span *)&history->first_lines;
    if (index < history->pass_count)
        return &history->passes[index].result;
    index -= history->pass_count;
    if (index / 2 >= history->block_count)
        return NULL;
    return index % 2 ? &history->blocks[index / 2].accesses : &history->blocks[index / 2].branches;
}

void history_append(struct history *history, const struct history *segment)
{
    struct hash hashes[] = {history->hash, segment->hash};
    history->hash = hash_bytes(hashes, sizeof hashes);
    history->kept_instructions += segment->kept_instructions;
    history->branch_count += segment->branch_count;
    for (size_t i = 0; i < segment->block_count; i++) {
        APPEND(history->blocks, history->block_count, segment->blocks[i]);
        history->blocks[history->block_count - 1].segment = history->segment_count;
    }
    APPEND(history->tables, history->segment_count, *segment->tables);
}

void history_encode(const struct history *history, struct buffer *out)
{
    buffer_put_number(out, history->block_count);
    if (!history->block_count)
        return;
    buffer_put_number(out, history->blocks[0].start);
    for (const struct history_block *block = history->blocks; block < history->blocks + history->block_count; block++) {
        if (block > history->blocks && block->segment != block[-1].segment) {
            buffer_put_number(out, 0);
            span_encode(history->tables[block[-1].segment], out);
        }
        buffer_put_number(out, block->end - block->start);
        buffer_put_number(out, 2 * block->branch_count + block->stands_alone);
        span_encode(block->branches, out);
        span_encode(block->accesses, out);
    }
    span_encode(history->tables[history->segment_count - 1], out);
    span_encode(history->first_lines, out);
    hash_encode(history->hash, out);
    buffer_put_number(out, history->pass_count);
    for (size_t i = 0; i < history->pass_count; i++) {
        hash_encode(history->passes[i].key, out);
        span_encode(history->passes[i].result, out);
    }
}

bool history_decode(struct history *history, unsigned format, struct reader *in)
{
    *history = (struct history){.block_count = reader_count(in)};
    if (!history->block_count)
        return !in->failed;
    history->blocks = allocate(history->block_count, sizeof *history->blocks);
    uint64_t position = reader_number(in);
    for (struct history_block *block = history->blocks; block < history->blocks + history->block_count; block++) {
        uint64_t length = reader_number(in);
        if (!length && block > history->blocks) {
            APPEND(history->tables, history->segment_count, span_decode(in));
            length = reader_number(in);
        }
        block->segment = history->segment_count;
        block->start = position;
        block->end = position += length;
        block->branch_count = reader_number(in);
        block->stands_alone = format > 3 && block->branch_count % 2;
        block->branch_count >>= format > 3;
        block->branches = span_decode(in);
        block->accesses = span_decode(in);
        if (block->end <= block->start || block->end > INT64_MAX || block->branch_count > block->end - block->start)
            return false;
        history->kept_instructions += block_is_gap(block) ? 0 : length;
        history->branch_count += block->branch_count;
    }
    APPEND(history->tables, history->segment_count, span_decode(in));
    history->first_lines = span_decode(in);
    history->hash = hash_decode(in);
    for (size_t count = reader_count(in); count > 0; count--) {
        struct hash key = hash_decode(in);
        APPEND(history->passes, history->pass_count, (struct kept_pass){key, span_decode(in)});
    }
    return !in->failed;
}

void history_free(struct history *history)
{
    free(history->blocks);
    free(history->tables);
    free(history->passes);
    *history = (struct history){0};
}
