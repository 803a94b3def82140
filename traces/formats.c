#include "traces/formats.h"

#include "base/allocate.h"
#include "traces/cbp.h"
#include "traces/champsim.h"
#include "traces/decompressor.h"

#include <inttypes.h>
#include <string.h>

#define CHOICES "champsim, cloudsuite or cbp"

enum { START_BYTES = 64 << 10, CONVINCING_RECORDS = 8 };

static const struct {
    const char *name;
    stretch_decoder *decode;
} formats[] = {
    [TRACE_DETECT] = {"detect", NULL},
    [TRACE_CHAMPSIM] = {"champsim", champsim_decode},
    [TRACE_CLOUDSUITE] = {"cloudsuite", cloudsuite_decode},
    [TRACE_CBP] = {"cbp", cbp_decode},
};

const char *trace_format_name(enum trace_format format)
{
    return formats[format].name;
}

bool trace_format_parse(const char *name, enum trace_format *format, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (!strcmp(name, formats[i].name)) {
            *format = (enum trace_format)i;
            return true;
        }
    return reject(error, "there is no trace format \"%s\"; choose " CHOICES, name);
}

stretch_decoder *trace_format_decoder(enum trace_format format)
{
    return formats[format].decode;
}

bool trace_format_reject(enum trace_format format, uint64_t sound_count, const char *fault, struct error *error)
{
    return reject(error, "record %" PRIu64 ": %s; the file is damaged, or is not a %s trace (see --trace-format)",
                  sound_count + 1, fault, formats[format].name);
}

struct start {
    uint8_t bytes[START_BYTES];
    size_t size;
    struct stretch stretch;
};

/* How the start of a file reads in one format. */
struct guess {
    size_t sound_count;
    const char *fault;
    bool flows; /* most instructions lead to the next */
};

static struct guess try_format(struct start *start, enum trace_format format)
{
    struct stretch *stretch = &start->stretch;
    struct reader in = reader_of(start->bytes, start->size);
    stretch->end = (struct stretch_end){0};
    const char *fault = formats[format].decode(stretch, &in, start->size < START_BYTES);
    size_t breaks = 0;
    for (size_t i = 1; i < stretch->end.count; i++) {
        const struct stored_instruction *before = &stretch->instructions[i - 1];
        breaks += stretch->instructions[i].pc - (before->taken ? before->target : before->pc) > MOST_INSTRUCTION_BYTES;
    }
    return (struct guess){stretch->end.count, fault, 2 * breaks < stretch->end.count};
}

static bool is_text(const struct start *start)
{
    for (size_t i = 0; i < start->size; i++)
        if (start->bytes[i] < ' ' && !(start->bytes[i] >= '\t' && start->bytes[i] <= '\r') && start->bytes[i] != '\033')
            return false;
    return true;
}

/* For the files that are most often given by mistake. */
static bool rule_out_others(const struct start *start, struct error *error)
{
    enum { TAR_MAGIC_OFFSET = 257 };
    if (!start->size)
        return reject(error, "it is empty");
    if (!memcmp(start->bytes, "\177ELF", 4))
        return reject(error, "it is an ELF program, not a trace");
    if (!memcmp(start->bytes + TAR_MAGIC_OFFSET, "ustar", 5) || !memcmp(start->bytes, "PK\3\4", 4))
        return reject(error, "it is an archive of files; unpack it, and name a trace from it");
    if (is_text(start))
        return reject(error, "it is text, not a trace");
    return true;
}

static bool detect(struct start *start, enum trace_format *format, struct error *error)
{
    enum trace_format found = TRACE_DETECT, nearest = TRACE_DETECT;
    struct guess longest = {0};
    for (enum trace_format each = TRACE_CHAMPSIM; each < COUNT_OF(formats); each++) {
        struct guess guess = try_format(start, each);
        if (!guess.flows)
            continue;
        if (!guess.fault && found)
            return reject(error, "it could be a %s or a %s trace; say which with --trace-format", formats[found].name,
                          formats[each].name);
        if (!guess.fault)
            found = each;
        else if (guess.sound_count > longest.sound_count) {
            longest = guess;
            nearest = each;
        }
    }
    *format = found;
    if (found)
        return true;
    if (longest.sound_count >= CONVINCING_RECORDS)
        return trace_format_reject(nearest, longest.sound_count, longest.fault, error);
    return rule_out_others(start, error) &&
           reject(error, "it does not look like a trace; if it is one, give --trace-format " CHOICES);
}

static bool confirm(struct start *start, enum trace_format format, struct error *error)
{
    struct guess guess = try_format(start, format);
    if (guess.sound_count && !guess.fault)
        return true;
    return rule_out_others(start, error) && trace_format_reject(format, guess.sound_count, guess.fault, error);
}

static bool read_start(const char *path, struct start *start, struct error *error)
{
    struct decompressor *decompressor = decompressor_open(path, error);
    if (!decompressor)
        return false;
    bool sound = decompressor_read(decompressor, start->bytes, START_BYTES, &start->size, error);
    if (!sound)
        error_prefix(error, "in its first records");
    decompressor_close(decompressor);
    return sound;
}

bool trace_format_settle(const char *path, enum trace_format *format, struct error *error)
{
    struct start *start = allocate(1, sizeof *start);
    bool settled = read_start(path, start, error) &&
                   (*format == TRACE_DETECT ? detect(start, format, error) : confirm(start, *format, error));
    if (!settled)
        error_prefix(error, "%s", path);
    free(start);
    return settled;
}

bool trace_check_file(const char *path, enum trace_format format, struct error *error)
{
    return trace_format_settle(path, &format, error);
}
