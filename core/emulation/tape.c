#include "core/emulation/tape.h"

#include "core/emulation/packing/packing.h"
#include "core/emulation/trace_file.h"

#include <math.h>

enum { BLOCK_INSTRUCTIONS = 1 << 18 };

union row_count {
    uint64_t number;
    struct {
        uint32_t instructions;
        float idle_nanoseconds;
    };
};

static void copy_rows(struct tape *tape)
{
    for (struct reader rows = reader_of(tape->unjournaled, (size_t)(tape->blocks.at - tape->unjournaled));
         reader_left(&rows);) {
        union row_count count = {reader_number(&rows)};
        struct reader block = reader_block(&rows);
        count.idle_nanoseconds = tape->idle_nanoseconds;
        buffer_put_number(tape->journal, count.number);
        buffer_put_block(tape->journal, block.at, reader_left(&block));
    }
    tape->unjournaled = tape->blocks.at;
}

bool tape_flush(struct tape *tape, struct error *error)
{
    if (tape->unjournaled)
        copy_rows(tape);
    if (!tape->packer || tape->position == tape->packed)
        return true;
    struct buffer block = {0};
    bool packed = packer_finish(tape->packer, &block, error);
    buffer_put_number(tape->journal, tape->position - tape->packed);
    buffer_put_block(tape->journal, block.data, block.size);
    buffer_free(&block);
    tape->packed = tape->position;
    return packed;
}

static bool begin_row(struct tape *tape, struct error *error)
{
    union row_count count = {reader_number(&tape->blocks)};
    struct reader block = reader_block(&tape->blocks);
    float idle = count.idle_nanoseconds + tape->idle_nanoseconds;
    tape->row_end = tape->position + count.instructions;
    unpacker_destroy(tape->unpacker);
    if (!(tape->unpacker = unpacker_create(block.at, reader_left(&block), error)))
        return false;
    tape->row_idle_nanoseconds = idle;
    return (unpacker_instructions(tape->unpacker) == count.instructions && idle >= 0 && isfinite(idle)) ||
           reject(error, "a block of packed instructions is damaged: its count is wrong");
}

static bool unpack(struct tape *tape, uint64_t limit, struct stored_trace *trace, struct error *error)
{
    for (trace->count = trace->address_count = 0;;) {
        struct stored_source *source = tape->unpacker ? unpacker_source(tape->unpacker) : NULL;
        if (source && !source->next(source, limit, trace, error))
            return false;
        trace->circumstances.idle_nanoseconds = tape->row_idle_nanoseconds;
        if (trace->count || !reader_left(&tape->blocks))
            return true;
        if (!begin_row(tape, error))
            return false;
    }
}

static bool next(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct tape *tape = (struct tape *)source;
    struct stored_source *file = tape->file;
    struct stored_trace stored;
    memset(&stored, 0, offsetof(struct stored_trace, instructions));
    if (tape->packer)
        limit = smaller(limit, tape->packed + BLOCK_INSTRUCTIONS - tape->position);
    if (!(file ? file->next(file, limit, &stored, error) : unpack(tape, limit, &stored, error)))
        return false;
    block_finder_convert(&tape->finder, &stored, trace);
    tape->ended = !stored.count;
    tape->position += stored.count;
    tape->pc = stored.count ? stored.instructions[stored.count - 1].pc : tape->pc;
    if (tape->packer)
        packer_add(tape->packer, &stored);
    return !tape->packer ||
           (tape->position < tape->packed + BLOCK_INSTRUCTIONS && !packer_is_nearly_full(tape->packer)) ||
           tape_flush(tape, error);
}

/* A row that lies wholly within the stretch is not unpacked. */
static bool skip(struct source *source, uint64_t instructions, struct error *error)
{
    struct tape *tape = (struct tape *)source;
    struct stored_trace stored;
    for (uint64_t end = tape->position + instructions; tape->position < end && !tape->ended;) {
        struct reader after = tape->blocks;
        uint64_t count = ((union row_count){reader_number(&after)}).instructions;
        reader_block(&after);
        if (tape->position == tape->row_end && !after.failed && count && count < end - tape->position) {
            tape->blocks = after;
            tape->row_end = tape->position += count;
            continue;
        }
        if (!unpack(tape, end - tape->position, &stored, error))
            return false;
        tape->ended = !stored.count;
        tape->position += stored.count;
    }
    return true;
}

void tape_open_blocks(struct tape *tape, struct reader blocks)
{
    *tape = (struct tape){.source = {next, .skip = skip}, .blocks = blocks};
}

bool tape_open(struct tape *tape, const struct program *program, const struct world *world, struct error *error)
{
    tape_open_blocks(tape, world->replay ? *world->replay : reader_of(NULL, 0));
    if (world->replay)
        return true;
    tape->journal = world->journal;
    if (!program->file->read) {
        tape->blocks = program->file->rows;
        tape->unjournaled = world->journal ? tape->blocks.at : NULL;
        tape->idle_nanoseconds = program->file->idle_nanoseconds;
        return true;
    }
    tape->source.skip = NULL;
    tape->packer = world->journal ? packer_create() : NULL;
    return (tape->file = program->file->read(program->file, error));
}

void tape_close(struct tape *tape)
{
    if (tape->file)
        tape->file->close(tape->file);
    packer_destroy(tape->packer);
    unpacker_destroy(tape->unpacker);
    block_finder_free(&tape->finder);
}

struct reader tape_checkpoint_source(struct reader blocks, uint64_t start, uint64_t count, uint64_t *unused)
{
    const uint8_t *first = blocks.at;
    *unused = start;
    for (uint64_t position = 0; position < start + count && reader_left(&blocks) && !blocks.failed;) {
        position += (union row_count){reader_number(&blocks)}.instructions;
        reader_block(&blocks);
        if (position <= start) {
            first = blocks.at;
            *unused = start - position;
        }
    }
    return reader_of(first, (size_t)(blocks.at - first));
}
