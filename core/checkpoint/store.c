#include "core/checkpoint/store.h"

#include "base/allocate.h"
#include "base/hash.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

enum { COMPRESSION_LEVEL = 6 };

static const uint64_t most_part_bytes = 16UL << 30;

/* A transfer as text would change the last four. */
static const uint8_t signature[8] = {0x89, 'L', 'P', 'L', '\r', '\n', 0x1a, '\n'};

struct header {
    uint8_t signature[sizeof signature];
    uint32_t format, is_library;
    uint64_t file_bytes;
    struct span root;
    uint64_t checksum; /* of all before it */
};

static uint64_t checksum_of(const void *bytes, size_t count)
{
    return hash_bytes(bytes, count).low;
}

static bool fail_writing(struct store store, struct error *error)
{
    if (errno == EFBIG)
        return fail(error,
                    "the checkpoints would exceed the limit on file size; raise it (ulimit -f) or lower --checkpoints");
    return store.is_library ? fail(error, "cannot write the library: %s", strerror(errno))
                            : fail(error, "no memory is left for checkpoints (%s); lower --checkpoints, or use --save",
                                   strerror(errno));
}

bool store_create(struct store *store, int file, struct error *error)
{
    *store = (struct store){file >= 0 ? file : memfd_create("livesim-checkpoints", MFD_CLOEXEC | MFD_ALLOW_SEALING),
                            file >= 0, .format = STORE_FORMAT};
    if (store->file < 0)
        return fail(error, "cannot make a store for checkpoints: %s", strerror(errno));
    return write_all(store->file, &(struct header){0}, sizeof(struct header)) || fail_writing(*store, error);
}

uint64_t store_bytes(struct store store)
{
    struct stat status;
    return fstat(store.file, &status) == 0 ? (uint64_t)status.st_size : 0;
}

static bool append(struct store store, const void *bytes, size_t count, struct span *span, struct error *error)
{
    /* Forks share the file's position. This kind of lock belongs to the process, so it keeps them apart. */
    bool locked = TEMP_FAILURE_RETRY(fcntl(store.file, F_SETLKW, &(struct flock){.l_type = F_WRLCK})) == 0;
    *span = (struct span){.offset = locked ? (uint64_t)lseek(store.file, 0, SEEK_END) : 0, .bytes = count};
    bool written = locked && write_all(store.file, bytes, count);
    int cause = errno;
    fcntl(store.file, F_SETLK, &(struct flock){.l_type = F_UNLCK});
    errno = cause;
    return written || fail_writing(store, error);
}

bool store_append(struct store store, const void *bytes, size_t count, struct span *span, struct error *error)
{
    if (!store.is_library || !count)
        return append(store, bytes, count, span, error);
    size_t room = ZSTD_compressBound(count);
    uint8_t *frame = reallocate(NULL, room, 1);
    size_t size = ZSTD_compress(frame, room, bytes, count, COMPRESSION_LEVEL);
    bool written = ZSTD_isError(size) ? fail(error, "cannot compress a checkpoint: %s", ZSTD_getErrorName(size))
                                      : append(store, frame, size, span, error);
    if (written)
        span->checksum = checksum_of(frame, size);
    free(frame);
    return written;
}

bool store_seal(struct store store, struct span root, struct error *error)
{
    struct header header = {
        .format = STORE_FORMAT, .is_library = store.is_library, .file_bytes = store_bytes(store), .root = root};
    memcpy(header.signature, signature, sizeof signature);
    header.checksum = checksum_of(&header, offsetof(struct header, checksum));
    if (pwrite(store.file, &header, sizeof header, 0) != sizeof header || (store.is_library && fsync(store.file) < 0))
        return fail_writing(store, error);
    if (!store.is_library)
        fcntl(store.file, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL);
    return true;
}

bool store_open(struct store *store, int file, bool trusted, struct span *root, struct error *error)
{
    struct header header = {0};
    ssize_t found = pread(file, &header, sizeof header, 0);
    *store = (struct store){file, header.is_library, .format = header.format};
    if (found < 0)
        return reject(error, "%s", strerror(errno));
    if (!found || memcmp(header.signature, signature, smaller((size_t)found, sizeof signature)) != 0)
        return reject(error, "%s",
                      !found ? "an empty file, and not a library of live-points"
                             : "not a library of live-points, or its signature is damaged");
    if (found < (ssize_t)sizeof header)
        return reject(error, "truncated: it ends within its header");
    /* Every format will have this header, so that damage can be told from a newer version. */
    if (header.checksum != checksum_of(&header, offsetof(struct header, checksum)) || !header.format ||
        (!trusted && !header.is_library))
        return reject(error, "damaged: its header does not match its checksum");
    if (header.format > STORE_FORMAT)
        return reject(error, "it has format %u, from a newer LiveSim; this one reads up to format %d", header.format,
                      STORE_FORMAT);
    uint64_t bytes = store_bytes(*store);
    *root = header.root;
    return bytes == header.file_bytes ||
           reject(error, "%s: it has %lu bytes, and should have %lu",
                  bytes < header.file_bytes ? "truncated" : "damaged", bytes, header.file_bytes);
}

void store_close(struct store *store)
{
    if (store->file >= 0)
        close(store->file);
    *store = NO_STORE;
}

bool store_has_signature(const char *path)
{
    uint8_t start[sizeof signature];
    int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool has =
        file >= 0 && pread(file, start, sizeof start, 0) == sizeof start && memcmp(start, signature, sizeof start) == 0;
    if (file >= 0)
        close(file);
    return has;
}

static bool expand(struct view *view, const uint8_t *frame, struct span span, struct error *error)
{
    if (checksum_of(frame, span.bytes) != span.checksum)
        return reject(error, "the library is damaged: its part at byte %lu does not match its checksum", span.offset);
    uint64_t bytes = ZSTD_getFrameContentSize(frame, span.bytes);
    uint8_t *content = bytes && bytes <= most_part_bytes ? reserve_pages(bytes, PROT_READ | PROT_WRITE) : NULL;
    if (content) {
        madvise(content, bytes, bytes >= HUGE_PAGE_BYTES ? MADV_HUGEPAGE : ADVICE_POPULATE_WRITE);
        *view = (struct view){reader_of(content, bytes), content, bytes};
    }
    return (content && ZSTD_decompress(content, bytes, frame, span.bytes) == bytes) ||
           reject(error, "the library is damaged: its part at byte %lu cannot be expanded", span.offset);
}

/* It is read and not mapped, since somebody may shorten the file meanwhile. */
static bool read_part(struct view *view, struct store store, struct span span, struct error *error)
{
    uint8_t *frame = reallocate(NULL, span.bytes, 1);
    ssize_t step = 1;
    for (uint64_t done = 0; done < span.bytes && step > 0; done += (uint64_t)step)
        step = TEMP_FAILURE_RETRY(pread(store.file, frame + done, span.bytes - done, (off_t)(span.offset + done)));
    bool opened = step > 0
                      ? expand(view, frame, span, error)
                      : fail(error, "cannot read the library: %s", step ? strerror(errno) : "it has become shorter");
    free(frame);
    return opened;
}

bool view_open(struct view *view, struct store store, struct span span, struct error *error)
{
    span.offset += store.start;
    uint64_t size = store_bytes(store), before = span.offset % host_page_bytes();
    *view = (struct view){.content = reader_of(NULL, 0)};
    if (span.offset > size || span.bytes > size - span.offset)
        return reject(error, "the workload is damaged: a part lies beyond its end");
    if (!span.bytes)
        return true;
    if (store.is_library)
        return read_part(view, store, span, error);
    uint8_t *mapping = mmap(NULL, before + span.bytes, PROT_READ, MAP_PRIVATE | MAP_POPULATE, store.file,
                            (off_t)(span.offset - before));
    if (mapping == MAP_FAILED)
        return fail(error, "cannot map the checkpoints: %s", strerror(errno));
    *view = (struct view){reader_of(mapping + before, span.bytes), mapping, before + span.bytes};
    return true;
}

void view_close(struct view *view)
{
    if (view->mapping)
        munmap(view->mapping, view->mapped_bytes);
    *view = (struct view){0};
}

bool store_copy(struct store from, struct store to, struct span *span, struct error *error)
{
    struct view view;
    bool copied = view_open(&view, from, *span, error) &&
                  store_append(to, view.content.at, reader_left(&view.content), span, error);
    view_close(&view);
    return copied;
}

void span_encode(struct span span, struct buffer *out)
{
    buffer_put_number(out, span.offset);
    buffer_put_number(out, span.bytes);
    buffer_put_number(out, span.checksum);
}

struct span span_decode(struct reader *in)
{
    struct span span = {.offset = reader_number(in)};
    span.bytes = reader_number(in);
    span.checksum = reader_number(in);
    return span;
}
