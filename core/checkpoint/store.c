#include "core/checkpoint/store.h"

#include "core/base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

int store_create(struct error *error)
{
    int store = memfd_create("livesim-checkpoints", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (store < 0)
        fail(error, "cannot make a store for checkpoints: %s", strerror(errno));
    return store;
}

uint64_t store_bytes(int store)
{
    struct stat status;
    return fstat(store, &status) == 0 ? (uint64_t)status.st_size : 0;
}

bool store_append(int store, const void *bytes, size_t count, struct span *span, struct error *error)
{
    /* Forks share the file's position. This kind of lock belongs to the process, so it keeps them apart. */
    bool locked = TEMP_FAILURE_RETRY(fcntl(store, F_SETLKW, &(struct flock){.l_type = F_WRLCK})) == 0;
    *span = (struct span){.offset = locked ? (uint64_t)lseek(store, 0, SEEK_END) : 0, .bytes = count};
    bool written = locked && write_all(store, bytes, count);
    int cause = errno;
    fcntl(store, F_SETLK, &(struct flock){.l_type = F_UNLCK});
    if (written)
        return true;
    errno = cause;
    if (errno == EFBIG)
        return fail(error,
                    "the checkpoints would exceed the limit on file size; raise it (ulimit -f) or lower --checkpoints");
    return fail(error, "no memory is left for checkpoints (%s); lower --checkpoints", strerror(errno));
}

void store_seal(int store)
{
    fcntl(store, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL);
}

bool view_open(struct view *view, int store, struct span span, struct error *error)
{
    uint64_t size = store_bytes(store), before = span.offset % (uint64_t)getpagesize();
    *view = (struct view){.content = reader_of(NULL, 0)};
    if (span.offset > size || span.bytes > size - span.offset)
        return fail(error, "the workload is damaged: a part lies beyond its end");
    if (!span.bytes)
        return true;
    uint8_t *mapping =
        mmap(NULL, before + span.bytes, PROT_READ, MAP_PRIVATE | MAP_POPULATE, store, (off_t)(span.offset - before));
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

void span_encode(struct span span, struct buffer *out)
{
    buffer_put_number(out, span.offset);
    buffer_put_number(out, span.bytes);
}

struct span span_decode(struct reader *in)
{
    struct span span = {.offset = reader_number(in)};
    span.bytes = reader_number(in);
    return span;
}
