#include "core/checkpoint/bounds.h"

#include "base/allocate.h"
#include "base/suggest.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/symbols.h"
#include "core/emulation/trace_file.h"

#include <livesim/roi.h>
#include <string.h>

static bool add_address(struct addresses *addresses, uint64_t address, const char *what, struct error *error)
{
    if (addresses->count == MOST_WATCHED)
        return reject(error, "the program has %s in more than the limit of %d places", what, MOST_WATCHED);
    addresses->items[addresses->count++] = address;
    return true;
}

/* The compiler may call a specialised copy of a function in its place. A part that it has split off is no way in. */
static bool is_entry_of(const char *name, const char *symbol, const char *title)
{
    static const char *const copies[] = {".constprop.", ".isra.", ".lto_priv."};
    size_t length = strlen(name);
    if (strcmp(symbol, name) == 0)
        return true;
    if (strstr(symbol, ".cold") || strstr(symbol, ".part."))
        return false;
    for (size_t i = 0; i < COUNT_OF(copies); i++)
        if (strncmp(symbol, name, length) == 0 && starts_with(symbol + length, copies[i]))
            return true;
    return strcmp(title, name) == 0;
}

static bool is_code(const struct executable *executable, uint64_t address)
{
    for (size_t i = 0; i < executable->segment_count; i++)
        if (address - executable->segments[i].address < executable->segments[i].memory_bytes)
            return executable->segments[i].access & ACCESS_EXECUTE;
    return false;
}

static bool find_symbol(struct addresses *addresses, const struct program *program, const char *name,
                        struct error *error)
{
    struct symbols symbols = {0};
    struct words titles = {0};
    struct suggestion suggestion = {.typed = name};
    struct executable executable;
    bool sound = executable_parse(&program->image, &executable, error), is_data = false;
    symbols_add(&symbols, &program->image, 0);
    for (size_t i = 0; sound && i < symbols.count; i++) {
        APPEND(titles.items, titles.count, symbol_title(&symbols.items[i]));
        suggestion_offer(&suggestion, titles.items[i]);
        if (!is_entry_of(name, symbols.items[i].name, titles.items[i]))
            continue;
        if (is_code(&executable, symbols.items[i].start))
            sound = add_address(addresses, symbols.items[i].start, name, error);
        else
            is_data = true;
    }
    if (sound && !addresses->count && is_data)
        sound = reject(error, "%s: \"%s\" is not code, so no region can start or stop there",
                       program->arguments.items[0], name);
    if (sound && !addresses->count) {
        const char *hint = suggestion_hint(&suggestion);
        sound = reject(error, "%s has no symbol \"%s\"%s", program->arguments.items[0], name,
                       strstr(hint, "did you mean") ? hint : "; it may be stripped, inlined, or in a library");
    }
    words_free(&titles);
    symbols_free(&symbols);
    return sound;
}

static bool find_markers(struct addresses *addresses, const struct program *program, uint32_t marker,
                         struct error *error)
{
    const uint64_t patterns[ISAS] = {LIVESIM_ROI_RISCV(marker), LIVESIM_ROI_X86_64(marker),
                                     LIVESIM_ROI_AARCH64(marker)};
    struct executable executable;
    bool sound = executable_parse(&program->image, &executable, error);
    for (size_t i = 0; sound && i < executable.segment_count; i++) {
        const struct segment *segment = &executable.segments[i];
        const uint8_t *start = program->image.data + segment->file_offset, *end = start + segment->file_bytes;
        for (const uint8_t *at = start;
             sound && segment->access & ACCESS_EXECUTE &&
             (at = memmem(at, (size_t)(end - at), &patterns[executable.isa], sizeof *patterns));
             at++)
            sound = add_address(addresses, segment->address + (uint64_t)(at - start), "a marker", error);
    }
    return sound;
}

bool bounds_find(struct bounds *bounds, const struct program *program, const char *start, const char *stop, bool marked,
                 struct error *error)
{
    if (program->is_trace)
        return !(start || stop) ||
               reject(error,
                      program->file && !program->file->read
                          ? "%s is recorded already; give --start and --stop to record, or use --skip and --limit"
                          : "%s is a trace, which has no symbols; use --skip and --limit",
                      program->arguments.items[0]);
    return (start ? find_symbol(&bounds->starts, program, start, error)
                  : !marked || find_markers(&bounds->starts, program, LIVESIM_ROI_BEGIN_WORD, error)) &&
           (stop ? find_symbol(&bounds->stops, program, stop, error)
                 : !marked || find_markers(&bounds->stops, program, LIVESIM_ROI_END_WORD, error));
}

#define WARMUP_FOLLOWS (1UL << 63)

void bounds_encode(const struct bounds *bounds, struct buffer *out)
{
    buffer_put_number(out, bounds->skip | (bounds->warmup ? WARMUP_FOLLOWS : 0));
    if (bounds->warmup)
        buffer_put_number(out, bounds->warmup);
    buffer_put_number(out, bounds->limit);
    buffer_put_block(out, bounds->starts.items, bounds->starts.count * sizeof(uint64_t));
    buffer_put_block(out, bounds->stops.items, bounds->stops.count * sizeof(uint64_t));
}

static void decode_addresses(struct addresses *addresses, struct reader *in)
{
    struct reader block = reader_block(in);
    addresses->count = smaller(reader_left(&block) / sizeof(uint64_t), MOST_WATCHED);
    if (addresses->count)
        memcpy(addresses->items, block.at, addresses->count * sizeof(uint64_t));
}

void bounds_decode(struct bounds *bounds, struct reader *in)
{
    uint64_t skip = reader_number(in);
    bounds->skip = skip & ~WARMUP_FOLLOWS;
    bounds->warmup = skip & WARMUP_FOLLOWS ? reader_number(in) : 0;
    bounds->limit = reader_number(in);
    decode_addresses(&bounds->starts, in);
    decode_addresses(&bounds->stops, in);
}
