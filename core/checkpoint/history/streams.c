#include "core/checkpoint/history/streams.h"

#include "base/allocate.h"

#include <zstd.h>

enum { COMPRESSION_LEVEL = 1 };

static void encode_record(const struct branch_record *record, struct buffer *out)
{
    buffer_put_number(out, record->distance);
    buffer_put_number(out, record->instruction.pc);
    buffer_put_number(out, zigzag(record->instruction.target - record->instruction.pc));
    stored_instruction_put(&record->instruction, out);
    buffer_put_bytes(out, &record->instruction.marks, 1);
    buffer_put_number(out, record->successor_count);
    for (size_t i = 0; i < record->successor_count; i++)
        buffer_put_number(out, record->successors[i]);
}

static void encode_sites(const struct history_tables *tables, struct buffer *out)
{
    buffer_put_number(out, tables->site_count);
    for (size_t i = 0; i < tables->site_count; i++) {
        buffer_put_number(out, tables->sites[i].pc);
        buffer_put_number(out, tables->sites[i].bytes);
        buffer_put_number(out, tables->sites[i].cause);
    }
}

void tables_encode(const struct history_tables *tables, struct buffer *out)
{
    buffer_put_number(out, tables->record_count);
    for (size_t i = 0; i < tables->record_count; i++)
        encode_record(&tables->records[i], out);
    encode_sites(tables, out);
}

static bool decode_record(const struct history_tables *tables, struct branch_record *record, struct reader *in)
{
    struct stored_instruction *branch = &record->instruction;
    record->distance = reader_number(in);
    branch->pc = reader_number(in);
    branch->target = branch->pc + unzigzag(reader_number(in));
    const uint8_t *processor = stored_instruction_take(branch, in) ? reader_bytes(in, 1) : NULL;
    if (!processor)
        return false;
    branch->marks = *processor;
    record->successor_count = reader_count(in);
    record->successors = reallocate(record->successors, record->successor_count, sizeof *record->successors);
    bool sound = record == tables->records ||
                 (record->distance && record->distance <= INT64_MAX && branch->branch &&
                  branch->branch <= LIVESIM_BRANCH_RETURN && branch->operation < LIVESIM_OPERATIONS);
    for (size_t i = 0; i < record->successor_count; i++) {
        uint64_t successor = reader_number(in);
        sound &= successor && successor < tables->record_count;
        record->successors[i] = (uint32_t)successor;
    }
    return sound;
}

static bool decode_sites(struct history_tables *tables, struct reader *in)
{
    bool sound = true;
    for (size_t count = reader_count(in); sound && count > 0; count--) {
        uint64_t pc = reader_number(in), bytes = reader_number(in), cause = reader_number(in);
        sound = bytes <= UINT8_MAX && cause >= LIVESIM_CAUSE_LOAD && cause <= LIVESIM_CAUSE_PREFETCH;
        APPEND(tables->sites, tables->site_count, (struct access_site){pc, (uint8_t)bytes, (uint8_t)cause});
    }
    return sound && !in->failed;
}

bool tables_decode(struct history_tables *tables, struct reader in)
{
    *tables = (struct history_tables){.record_count = reader_count(&in)};
    tables->records = allocate(tables->record_count, sizeof *tables->records);
    bool sound = tables->record_count;
    for (size_t i = 0; sound && i < tables->record_count; i++)
        sound = decode_record(tables, &tables->records[i], &in);
    return sound && decode_sites(tables, &in);
}

void tables_free(struct history_tables *tables)
{
    for (size_t i = 0; i < tables->record_count; i++)
        free(tables->records[i].successors);
    free(tables->records);
    free(tables->sites);
    *tables = (struct history_tables){0};
}

void stream_compress(const struct buffer *stream, struct buffer *part)
{
    static ZSTD_CCtx *context;
    size_t room = ZSTD_compressBound(stream->size);
    uint8_t *frame = reallocate(NULL, room, 1);
    if (!context && !(context = ZSTD_createCCtx()))
        out_of_memory();
    /* With that much room, only memory can fail. */
    size_t size = ZSTD_compressCCtx(context, frame, room, stream->data, stream->size, COMPRESSION_LEVEL);
    if (ZSTD_isError(size))
        out_of_memory();
    buffer_put_block(part, frame, size);
    free(frame);
}

bool stream_expand(struct reader *part, uint64_t most_bytes, struct buffer *stream)
{
    static ZSTD_DCtx *context;
    if (!context && !(context = ZSTD_createDCtx()))
        out_of_memory();
    struct reader frame = reader_block(part);
    uint64_t bytes = part->failed ? UINT64_MAX : ZSTD_getFrameContentSize(frame.at, reader_left(&frame));
    stream->size = 0;
    if (bytes > most_bytes ||
        ZSTD_decompressDCtx(context, buffer_reserve(stream, bytes + 1), bytes, frame.at, reader_left(&frame)) != bytes)
        return false;
    stream->size = bytes;
    return true;
}
