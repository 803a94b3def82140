/* Writing values into a growing buffer, and reading them back with every length checked. Whole numbers are LEB128,
 * reals are little-endian IEEE doubles, and text ends in a NUL. A reader borrows its bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "guest memory and stored data are used in host order");

/* A zeroed buffer is an empty one. */
struct buffer {
    uint8_t *data;
    size_t size, capacity;
};

/* Returns room for `bytes` more at the end; the caller adds what it uses to `size`. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t bytes);
void buffer_put_bytes(struct buffer *buffer, const void *bytes, size_t count);
void buffer_put_number(struct buffer *buffer, uint64_t number);
void buffer_put_real(struct buffer *buffer, double real);
void buffer_put_text(struct buffer *buffer, const char *text);
/* Bytes with their count before them. */
void buffer_put_block(struct buffer *buffer, const void *bytes, size_t count);
/* Appends formatted text, and keeps a NUL after it that `size` does not count. */
__attribute__((format(printf, 2, 3))) void buffer_print(struct buffer *buffer, const char *format, ...);
void buffer_free(struct buffer *buffer);

enum { LONGEST_NUMBER_BYTES = 10 };

/* For a loop that writes into room that it has reserved. Returns the end of the number. */
static inline uint8_t *write_number(uint8_t *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *out++ = (uint8_t)(number | 0x80);
    *out++ = (uint8_t)number;
    return out;
}

static inline void buffer_end_at(struct buffer *buffer, const uint8_t *end)
{
    buffer->size = (size_t)(end - buffer->data);
}

/* Reading past the end sets `failed` and gives zeros, empty text or NULL, so a caller need check only once. */
struct reader {
    const uint8_t *at, *end;
    bool failed;
};

struct reader reader_of(const void *bytes, size_t count);
const uint8_t *reader_bytes(struct reader *reader, size_t count);
uint64_t reader_number(struct reader *reader);
/* The length of a list whose items take at least a byte each: fails if the rest of the input could not hold them. */
size_t reader_count(struct reader *reader);
double reader_real(struct reader *reader);
const char *reader_text(struct reader *reader);
struct reader reader_block(struct reader *reader);

static inline size_t reader_left(const struct reader *reader)
{
    return (size_t)(reader->end - reader->at);
}

/* Maps differences of either sign to small numbers, and back. */
static inline uint64_t zigzag(uint64_t difference)
{
    return difference << 1 ^ -(difference >> 63);
}

static inline uint64_t unzigzag(uint64_t number)
{
    return number >> 1 ^ -(number & 1);
}
