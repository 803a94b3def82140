#include "traces/recorded_file.h"

#include "base/allocate.h"
#include "core/emulation/linux/thread.h"
#include "core/emulation/packing/packing.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

struct head {
    char signature[8];
    uint64_t version;
};

struct foot {
    uint64_t tail_offset;
    char signature[8];
};

/* What starts a frame that zstd passes over. */
struct skippable {
    uint32_t magic, bytes;
};

static const struct head own_head = {"LSRECORD", RECORDED_FILE_VERSION};
static const struct foot own_foot = {.signature = "LSR-END\n"};

bool is_recorded_file(const char *path)
{
    struct head head = {0};
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool is = file >= 0 && pread(file, &head, sizeof head, 0) > 0 &&
              memcmp(head.signature, own_head.signature, sizeof head.signature) == 0;
    if (file >= 0)
        close(file);
    return is;
}

void recorded_file_put_head(struct buffer *out)
{
    buffer_put_bytes(out, &own_head, sizeof own_head);
}

static void put_warnings(const struct words *warnings, struct buffer *out)
{
    struct buffer texts = {0};
    if (!warnings->count)
        return;
    words_encode(warnings, &texts);
    buffer_put_bytes(out, &(struct skippable){ZSTD_MAGIC_SKIPPABLE_START, (uint32_t)texts.size},
                     sizeof(struct skippable));
    buffer_put_bytes(out, texts.data, texts.size);
    buffer_free(&texts);
}

void recorded_file_put_tail(const struct recorded_summary *summary, const struct buffer *symbols, struct reader listing,
                            const struct words *warnings, uint64_t written_bytes, struct buffer *out)
{
    struct buffer tail = {0};
    buffer_put_bytes(&tail, summary, sizeof *summary);
    buffer_put_block(&tail, symbols->data, symbols->size);
    buffer_put_bytes(&tail, listing.at, reader_left(&listing));
    ZSTD_CCtx *zstd = ZSTD_createCCtx();
    if (!zstd)
        out_of_memory();
    ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, true);
    size_t room = ZSTD_compressBound(tail.size),
           bytes = ZSTD_compress2(zstd, buffer_reserve(out, room), room, tail.data, tail.size);
    if (ZSTD_isError(bytes))
        out_of_memory();
    out->size += bytes;
    put_warnings(warnings, out);
    struct foot foot = own_foot;
    foot.tail_offset = written_bytes;
    buffer_put_bytes(out, &foot, sizeof foot);
    ZSTD_freeCCtx(zstd);
    buffer_free(&tail);
}

static bool read_tail(struct recorded_file *file, const uint8_t *frame, size_t frame_bytes)
{
    /* Code and names shrink by far less than this. A frame without a size gives one that is larger still. */
    enum { MOST_SHRINKAGE = 1000 };
    uint64_t bytes = ZSTD_getFrameContentSize(frame, frame_bytes);
    if (bytes / MOST_SHRINKAGE > frame_bytes || bytes < sizeof file->summary ||
        ZSTD_decompress(buffer_reserve(&file->tail, bytes), bytes, frame, frame_bytes) != bytes)
        return false;
    size_t own_bytes = ZSTD_findFrameCompressedSize(frame, frame_bytes);
    struct reader rest = reader_of(frame + own_bytes, frame_bytes - own_bytes);
    if (reader_left(&rest) && reader_bytes(&rest, sizeof(struct skippable)))
        words_decode(&file->warnings, &rest);
    struct reader in = reader_of(file->tail.data, file->tail.size = bytes);
    memcpy(&file->summary, reader_bytes(&in, sizeof file->summary), sizeof file->summary);
    file->base.symbols = reader_block(&in);
    file->listing = in;
    const struct recorded_summary *summary = &file->summary;
    return !in.failed && !rest.failed && reader_left(&in) % LISTED_BYTES == 0 &&
           summary->processors - 1 < MOST_PROCESSORS && summary->region_start < summary->instructions &&
           summary->unknown_instructions <= summary->instructions;
}

static bool rows_add_up(struct reader rows, uint64_t instructions)
{
    while (reader_left(&rows) && !rows.failed) {
        uint64_t count = reader_number(&rows);
        reader_block(&rows);
        if (count > smaller(instructions, PACKED_MOST_INSTRUCTIONS))
            return false;
        instructions -= count;
    }
    return !rows.failed && !instructions;
}

static bool read_parts(struct recorded_file *file, struct error *error)
{
    const uint8_t *start = file->mapping.at, *end = file->mapping.end - sizeof(struct foot);
    struct head head;
    struct foot foot;
    memcpy(&head, start, sizeof head);
    memcpy(&foot, end, sizeof foot);
    if (head.version != RECORDED_FILE_VERSION)
        return reject(error, "it is a recording of version %lu, and this LiveSim reads version %d", head.version,
                      RECORDED_FILE_VERSION);
    if (memcmp(foot.signature, own_foot.signature, sizeof foot.signature) != 0)
        return reject(error, "the recording is cut short; copy or record it again");
    if (foot.tail_offset < sizeof head || foot.tail_offset > (uint64_t)(end - start) ||
        !read_tail(file, start + foot.tail_offset, (size_t)(end - start) - foot.tail_offset))
        return reject(error, "the recording is damaged: its summary cannot be read");
    file->base.rows = reader_of(start + sizeof head, foot.tail_offset - sizeof head);
    return rows_add_up(file->base.rows, file->summary.instructions) ||
           reject(error, "the recording is damaged: its blocks are not those that its summary counts");
}

struct recorded_file *recorded_file_open(int descriptor, struct error *error)
{
    struct stat status;
    if (fstat(descriptor, &status) < 0 || (size_t)status.st_size < sizeof(struct head) + sizeof(struct foot)) {
        reject(error, "the recording is cut short; copy or record it again");
        return NULL;
    }
    void *start = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_SHARED, descriptor, 0);
    if (start == MAP_FAILED) {
        fail(error, "cannot map the recording: %s", strerror(errno));
        return NULL;
    }
    struct recorded_file *file = allocate(1, sizeof *file);
    file->mapping = reader_of(start, (size_t)status.st_size);
    if (read_parts(file, error))
        return file;
    recorded_file_close(file);
    return NULL;
}

void recorded_file_close(struct recorded_file *file)
{
    if (!file)
        return;
    munmap((void *)file->mapping.at, reader_left(&file->mapping));
    buffer_free(&file->tail);
    words_free(&file->warnings);
    free(file);
}

static void close_file(struct trace_file *file)
{
    recorded_file_close((struct recorded_file *)file);
}

void program_take_recording(struct program *program, struct recorded_file *file)
{
    const struct recorded_summary *summary = &file->summary;
    file->base.close = close_file;
    file->base.region_start = summary->region_start;
    file->base.idle_nanoseconds = (float)((double)summary->idle_nanoseconds / (double)summary->instructions);
    program->is_trace = true;
    program->file = &file->base;
    program->processors = summary->processors;
    program->image.size = program->linker.size = 0;
    buffer_put_bytes(&program->image, file->listing.at, reader_left(&file->listing));
}
