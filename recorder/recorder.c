#include "recorder/recorder.h"

#include "base/host.h"
#include "base/tool.h"
#include "base/warnings.h"
#include "core/emulation/linux/address_space.h"
#include "core/emulation/linux/executable.h"
#include "core/emulation/linux/symbols.h"
#include "recorder/turns.h"

#include <string.h>
#include <sys/wait.h>

struct collector {
    const struct qemu_request *request;
    const char *name;
    struct atomic_file *output;
    uint64_t written_bytes;
    struct qemu_process qemu;
    struct blocks blocks;
    struct stream stream;
    struct turns turns;
    struct symbols symbols;
    struct words mapped; /* each file whose symbols are there, with its place */
    enum frame_kind latest;
    bool has_forked;
};

static bool greet(struct collector *self, const struct hello *hello, struct error *error)
{
    static const char *const targets[ISAS] = {"riscv64", "x86_64", "aarch64"};
    enum isa isa = 0;
    while (isa < ISAS && strncmp(hello->target, targets[isa], sizeof hello->target) != 0)
        isa++;
    if (hello->interface != KNOWN_QEMU_INTERFACE)
        return qemu_reject_version(&self->qemu, hello, error);
    if (isa == ISAS || (isa == ISA_AARCH64 && hello->is_system))
        return reject(error, "%s cannot be recorded; use qemu-system-riscv64 or qemu-system-x86_64", self->qemu.name);
    self->blocks.isa = isa;
    self->blocks.is_system = hello->is_system;
    return (self->blocks.decoder = decoder_open(isa, error));
}

static struct addresses moved(struct addresses addresses, uint64_t distance)
{
    for (size_t i = 0; i < addresses.count; i++)
        addresses.items[i] += distance;
    return addresses;
}

static void add_file(struct collector *self, const struct mapped *mapped, const char *path)
{
    struct buffer image = {0};
    struct executable file;
    struct error ignored;
    bool readable =
        read_file(path, MOST_EXECUTABLE_BYTES, &image, &ignored) && executable_parse(&image, &file, &ignored);
    for (const struct segment *each = file.segments; readable && each < file.segments + file.segment_count; each++) {
        if (!(each->access & ACCESS_EXECUTE))
            continue;
        uint64_t distance = mapped->start - mapped->file_offset - (each->address - each->file_offset);
        char *key = format_text("%lx %s", distance, path);
        if (!words_contain(&self->mapped, key))
            symbols_add(&self->symbols, &image, distance);
        APPEND(self->mapped.items, self->mapped.count, key);
        if (same_file(path, self->request->program->path)) {
            self->blocks.starts = moved(self->request->bounds.starts, distance);
            self->blocks.stops = moved(self->request->bounds.stops, distance);
        }
        break;
    }
    buffer_free(&image);
}

static bool take_log(struct collector *self, unsigned thread, struct reader content)
{
    const uint64_t *words = (const uint64_t *)content.at;
    size_t count = reader_left(&content) / sizeof *words;
    if (!count || word_is_access(words[count - 1]))
        return false;
    turns_add(&self->turns, thread, words, count);
    return true;
}

/* False if it makes no sense, as when a program has written over QEMU's memory. */
static bool take_frame(struct collector *self, const struct frame *frame, struct reader content)
{
    const void *head;
    switch (frame->kind) {
    case FRAME_BLOCK: return blocks_add(&self->blocks, content);
    case FRAME_LOG: return take_log(self, frame->thread, content);
    case FRAME_SLEEP: turns_sleep(&self->turns, frame->thread); return true;
    case FRAME_WAKE:
        if ((head = reader_bytes(&content, sizeof(uint64_t))))
            turns_wake(&self->turns, frame->thread, *(const uint64_t *)head);
        return head;
    case FRAME_FORK: return self->has_forked = true;
    case FRAME_MAPPING:
        if ((head = reader_bytes(&content, sizeof(struct mapped))) && self->request->program)
            add_file(self, head, reader_text(&content));
        return head;
    case FRAME_IDLE:
        if ((head = reader_bytes(&content, sizeof(uint64_t))))
            self->stream.summary.idle_nanoseconds += *(const uint64_t *)head;
        return head;
    default: return frame->kind <= FRAME_EXIT;
    }
}

static bool write_rows(struct collector *self, struct error *error)
{
    struct buffer *rows = &self->stream.rows;
    bool written = atomic_file_write(self->output, rows, error);
    self->written_bytes += rows->size;
    rows->size = 0;
    return written;
}

static bool collect(struct collector *self, struct listener *listener, struct error *error)
{
    const struct frame *frame;
    struct reader content;
    if (!qemu_receive(&self->qemu, &frame, &content, error))
        return false;
    if (!frame || frame->kind != FRAME_HELLO || frame->bytes != sizeof(struct hello))
        return qemu_reject_version(&self->qemu, NULL, error);
    if (!greet(self, (const struct hello *)content.at, error))
        return false;
    while (!self->stream.has_ended && self->latest != FRAME_MARKER) {
        if (!qemu_receive(&self->qemu, &frame, &content, error))
            return false;
        if (!frame)
            break;
        if (frame->thread >= MOST_RECORDED_THREADS || !take_frame(self, frame, content))
            return fail(error, "%s sent what makes no sense", self->qemu.name);
        if (frame->kind == FRAME_LOG || frame->kind >= FRAME_EXEC)
            self->latest = frame->kind;
        if (!self->stream.rows.size)
            continue;
        if (!write_rows(self, error))
            return false;
        if (!self->request->system)
            tell_activity(listener, STAGE_EMULATING, self->stream.summary.instructions, 0);
    }
    return true;
}

static bool check_ending(const struct collector *self, struct error *error)
{
    const struct stream *stream = &self->stream;
    const struct bounds *bounds = &self->request->bounds;
    uint64_t count = stream->summary.instructions;
    int status = self->qemu.status;
    bool ran_out = !stream->has_ended && self->latest != FRAME_MARKER;
    if (ran_out && (self->latest < FRAME_EXEC || (self->request->system && status)))
        return fail(error, "%s %s%s after %lu instructions, so there is no recording", self->name,
                    WIFSIGNALED(status) ? "was ended by a signal: " : "was stopped, or failed,",
                    WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "", count);
    if (self->request->follows_markers && !count)
        return reject(error,
                      "%s ended, and never came to a begin marker; run the marker program in the guest, or give "
                      "--ignore-markers",
                      self->name);
    if (stream->awaits_start)
        return reject(error, "%s ended after %lu instructions, and never came to the start of its region", self->name,
                      count);
    if (stream->summary.region_start >= count)
        return reject(error, "the region of %s is empty: it starts after %lu instructions, and ends after %lu",
                      self->name, stream->summary.region_start, count);
    if (ran_out && self->latest == FRAME_EXEC)
        warning("%s replaced itself with another program after %lu instructions, and that is not recorded", self->name,
                count);
    else if (ran_out && status)
        warning("%s exited with status %d after %lu instructions", self->name, WEXITSTATUS(status), count);
    if (ran_out && (bounds->stops.count || self->request->follows_markers))
        warning("%s never came to the stop of its region, so the region runs to its end", self->name);
    if (self->has_forked)
        warning("%s started other processes, which are not recorded; record a whole system to have them", self->name);
    return true;
}

void recorded_summary_check(const struct recorded_summary *summary, const char *name)
{
    if (summary->unknown_instructions)
        warning(
            "%s: the decoder did not know %lu of its %lu instructions (%.2g%%); they keep their accesses, and count "
            "as integer operations without registers",
            name, summary->unknown_instructions, summary->instructions,
            100.0 * (double)summary->unknown_instructions / (double)summary->instructions);
}

static bool finish(struct collector *self, struct error *error)
{
    struct stream *stream = &self->stream;
    struct buffer symbols = {0};
    struct words warnings = {0};
    turns_finish(&self->turns);
    stream_finish(stream);
    if (!check_ending(self, error) || !write_rows(self, error))
        return false;
    /* What follows is said again from the summary, whenever the recording is opened. */
    warnings_collect(&warnings);
    recorded_summary_check(&stream->summary, self->name);
    if (stream->summary.unknown_instructions) {
        char *place = symbols_place(&self->symbols, stream->first_unknown_pc);
        warning("the first of them is at %s", place);
        free(place);
    }
    symbols_encode(&self->symbols, &symbols);
    recorded_file_put_tail(&stream->summary, &symbols, blocks_listing(&self->blocks), &warnings, self->written_bytes,
                           &stream->rows);
    words_free(&warnings);
    buffer_free(&symbols);
    return write_rows(self, error);
}

/* Close it whether or not it recorded. */
static bool record(struct collector *self, struct listener *listener, struct error *error)
{
    const struct qemu_request *request = self->request;
    self->name = request->system ? *request->system->items : *request->program->arguments.items;
    self->stream = (struct stream){&self->blocks, request->bounds.skip, request->bounds.limit,
                                   .awaits_start = request->bounds.starts.count};
    self->turns.stream = &self->stream;
    self->turns.processor_count = request->system ? MOST_PROCESSORS : larger(request->program->processors, 1);
    stream_open(&self->stream);
    recorded_file_put_head(&self->stream.rows);
    return qemu_start(&self->qemu, request, error) && collect(self, listener, error) && finish(self, error);
}

static struct collector *collector_create(const struct qemu_request *request, struct atomic_file *output)
{
    struct collector *self = allocate(1, sizeof *self);
    self->request = request;
    self->output = output;
    return self;
}

static void collector_destroy(struct collector *self)
{
    qemu_close(&self->qemu);
    turns_finish(&self->turns);
    stream_close(&self->stream);
    blocks_free(&self->blocks);
    symbols_free(&self->symbols);
    words_free(&self->mapped);
    free(self);
}

bool record_to_file(const struct qemu_request *request, const char *path, struct listener *listener,
                    struct recorded_summary *summary, struct error *error)
{
    struct atomic_file output;
    struct collector *self = collector_create(request, &output);
    bool recorded =
        atomic_file_open(&output, path, error) && record(self, listener, error) && atomic_file_publish(&output, error);
    *summary = self->stream.summary;
    /* The recording is safe, so Ctrl-C only ends the guest. */
    if (recorded && self->latest == FRAME_MARKER)
        qemu_wait(&self->qemu, &(struct error){0});
    collector_destroy(self);
    atomic_file_close(&output);
    return recorded;
}

bool record_in_place(struct program *program, struct bounds *bounds, const int streams[3], struct listener *listener,
                     struct error *error)
{
    const struct qemu_request request = {
        .program = program, .bounds = *bounds, .streams = {streams[0], streams[1], streams[2]}};
    char *path = format_text("%s/livesim-recording", temporary_folder());
    struct atomic_file output;
    struct collector *self = collector_create(&request, &output);
    struct recorded_file *file = NULL;
    if (atomic_file_open(&output, path, error) && record(self, listener, error))
        file = recorded_file_open(output.file, error);
    else if (strstr(error->message, path))
        error_append(error, "; TMPDIR chooses another place");
    collector_destroy(self);
    atomic_file_close(&output);
    free(path);
    if (!file)
        return false;
    program_take_recording(program, file);
    *bounds = (struct bounds){.skip = file->summary.region_start, .limit = bounds->limit, .warmup = bounds->warmup};
    return true;
}
