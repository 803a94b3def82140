#include "traces/reader.h"

#include "base/allocate.h"
#include "traces/feed.h"
#include "traces/formats.h"
#include "traces/inference.h"

#include <inttypes.h>
#include <string.h>

_Static_assert((int)MOST_RECORD_BYTES <= FEED_CARRIED_BYTES, "what a decoder leaves must be carried over");

struct trace_reader {
    struct stored_source source;
    char *path;
    enum trace_format format;
    struct feed feed;
    struct inference *inference;
    uint64_t earlier_count; /* of records before the stretch */
    size_t given_count;     /* of those in it */
    struct stretch stretch;
    struct error failure; /* once it has a kind, it is the answer to every call */
};

static bool decode_stretch(struct trace_reader *reader, struct error *error)
{
    struct stretch *stretch = &reader->stretch;
    struct feed *feed = &reader->feed;
    reader->earlier_count += stretch->end.count;
    reader->given_count = 0;
    stretch->end = (struct stretch_end){0};
    for (;;) {
        const char *fault = trace_format_decoder(reader->format)(stretch, &feed->bytes, feed->ended);
        uint64_t sound_count = reader->earlier_count + stretch->end.count;
        if (fault)
            return trace_format_reject(reader->format, sound_count, fault, error);
        if (stretch_is_full(&stretch->end) || feed->ended)
            break;
        if (!feed_advance(feed, error)) {
            if (error->kind != ERROR_INTERRUPTED)
                error_prefix(error, "after record %" PRIu64, sound_count);
            return false;
        }
    }
    inference_complete(reader->inference, stretch);
    return true;
}

static bool next(struct stored_source *source, uint64_t limit, struct stored_trace *trace, struct error *error)
{
    struct trace_reader *reader = (struct trace_reader *)source;
    const struct stretch *stretch = &reader->stretch;
    trace->count = trace->address_count = 0;
    if (reader->failure.kind ||
        (reader->given_count == stretch->end.count && !decode_stretch(reader, &reader->failure))) {
        *error = reader->failure;
        if (error->kind != ERROR_INTERRUPTED)
            error_prefix(error, "%s", reader->path);
        return false;
    }
    size_t first = reader->given_count,
           count = smaller(smaller(limit, STORED_TRACE_INSTRUCTIONS), stretch->end.count - first);
    const uint16_t *before = stretch->addresses_before + first;
    for (size_t end = count; end && count == STORED_TRACE_INSTRUCTIONS; end--)
        if (is_good_end(end, &stretch->instructions[first + end - 1])) {
            count = end;
            break;
        }
    while (before[count] - before[0] > STORED_TRACE_ADDRESSES)
        count--;
    trace->count = count;
    trace->address_count = before[count] - before[0];
    trace->processor = 0;
    trace->circumstances = (struct circumstances){0};
    trace->values = reader->format == TRACE_CBP ? stretch->values + first : NULL;
    memcpy(trace->instructions, stretch->instructions + first, count * sizeof *trace->instructions);
    memcpy(trace->addresses, stretch->addresses + before[0], trace->address_count * sizeof *trace->addresses);
    reader->given_count += count;
    return true;
}

static void close_source(struct stored_source *source)
{
    trace_reader_close((struct trace_reader *)source);
}

struct trace_reader *trace_reader_open(const char *path, enum trace_format format, struct error *error)
{
    if (!trace_format_settle(path, &format, error))
        return NULL;
    struct trace_reader *reader = allocate(1, sizeof *reader);
    reader->source = (struct stored_source){next, .close = close_source};
    reader->path = copy_text(path);
    reader->format = format;
    reader->inference = inference_create();
    if (feed_open(&reader->feed, path, error))
        return reader;
    trace_reader_close(reader);
    return NULL;
}

struct stored_source *trace_reader_source(struct trace_reader *reader)
{
    return &reader->source;
}

enum trace_format trace_reader_format(const struct trace_reader *reader)
{
    return reader->format;
}

void trace_reader_close(struct trace_reader *reader)
{
    if (!reader)
        return;
    feed_close(&reader->feed);
    inference_destroy(reader->inference);
    free(reader->path);
    free(reader);
}

struct foreign_file {
    struct trace_file base;
    char *path;
    enum trace_format format;
};

static struct stored_source *read_trace(const struct trace_file *base, struct error *error)
{
    const struct foreign_file *file = (const struct foreign_file *)base;
    struct trace_reader *reader = trace_reader_open(file->path, file->format, error);
    return reader ? &reader->source : NULL;
}

static void close_file(struct trace_file *base)
{
    free(((struct foreign_file *)base)->path);
    free(base);
}

struct trace_file *trace_file_create(const char *path, enum trace_format format)
{
    struct foreign_file *file = allocate(1, sizeof *file);
    *file = (struct foreign_file){{read_trace, .close = close_file}, copy_text(path), format};
    return &file->base;
}
