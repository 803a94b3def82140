#include "base/bytes.h"

#include "base/allocate.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Out of line, so that the test for room is inlined into the functions below. */
__attribute__((noinline, cold)) static void enlarge(struct buffer *buffer, size_t bytes)
{
    buffer->capacity = larger(2 * buffer->capacity, buffer->size + bytes + 64);
    buffer->data = reallocate(buffer->data, buffer->capacity, 1);
}

uint8_t *buffer_reserve(struct buffer *buffer, size_t bytes)
{
    if (!buffer->data || buffer->capacity - buffer->size < bytes)
        enlarge(buffer, bytes);
    return buffer->data + buffer->size;
}

void buffer_put_bytes(struct buffer *buffer, const void *bytes, size_t count)
{
    if (count)
        memcpy(buffer_reserve(buffer, count), bytes, count);
    buffer->size += count;
}

void buffer_put_number(struct buffer *buffer, uint64_t number)
{
    buffer_end_at(buffer, write_number(buffer_reserve(buffer, LONGEST_NUMBER_BYTES), number));
}

void buffer_put_real(struct buffer *buffer, double real)
{
    buffer_put_bytes(buffer, &real, sizeof real);
}

void buffer_put_text(struct buffer *buffer, const char *text)
{
    buffer_put_bytes(buffer, text, strlen(text) + 1);
}

void buffer_put_block(struct buffer *buffer, const void *bytes, size_t count)
{
    buffer_put_number(buffer, count);
    buffer_put_bytes(buffer, bytes, count);
}

void buffer_print(struct buffer *buffer, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    buffer_put_text(buffer, text);
    buffer->size--;
    free(text);
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

struct reader reader_of(const void *bytes, size_t count)
{
    const uint8_t *start = bytes ? bytes : "";
    return (struct reader){.at = start, .end = start + count};
}

static void give_up(struct reader *reader)
{
    reader->failed = true;
    reader->at = reader->end;
}

const uint8_t *reader_bytes(struct reader *reader, size_t count)
{
    if (count > reader_left(reader)) {
        give_up(reader);
        return NULL;
    }
    reader->at += count;
    return reader->at - count;
}

uint64_t reader_number(struct reader *reader)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && reader->at < reader->end; shift += 7) {
        uint8_t byte = *reader->at++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    give_up(reader);
    return 0;
}

size_t reader_count(struct reader *reader)
{
    uint64_t count = reader_number(reader);
    if (count <= reader_left(reader))
        return count;
    give_up(reader);
    return 0;
}

double reader_real(struct reader *reader)
{
    double real = 0;
    const uint8_t *bytes = reader_bytes(reader, sizeof real);
    if (bytes)
        memcpy(&real, bytes, sizeof real);
    return real;
}

const char *reader_text(struct reader *reader)
{
    const char *text = (const char *)reader_bytes(reader, strnlen((const char *)reader->at, reader_left(reader)) + 1);
    return text ? text : "";
}

struct reader reader_block(struct reader *reader)
{
    size_t count = reader_count(reader);
    struct reader block = reader_of(reader_bytes(reader, count), count);
    block.failed = reader->failed;
    return block;
}
