#include "traces/compressor.h"

#include "base/allocate.h"
#include "base/atomic_file.h"
#include "base/host.h"
#include "base/words.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

struct compressor {
    struct atomic_file output;
    int cause; /* the errno of the first write that failed */
    struct archive *archive;
};

/* Traces are so repetitive that the fastest levels do well. Without a time stamp, the same run gives the same file. */
static const struct {
    const char *ending;
    int filter;
    const char *options;
} methods[] = {
    {".gz", ARCHIVE_FILTER_GZIP, "compression-level=3,!timestamp"},
    {".xz", ARCHIVE_FILTER_XZ, "compression-level=1"},
    {".bz2", ARCHIVE_FILTER_BZIP2, "compression-level=1"},
    {".zst", ARCHIVE_FILTER_ZSTD, "compression-level=3"},
    {"", ARCHIVE_FILTER_NONE, ""},
};

static bool cannot_write(const struct compressor *self, struct error *error)
{
    const char *cause = self->cause ? strerror(self->cause) : archive_error_string(self->archive);
    return fail(error, "cannot write %s: %s", self->output.name, cause ? cause : "the compressor failed");
}

/* A failure is kept from libarchive, so that it can always be closed in good order. */
static la_ssize_t put(struct archive *archive, void *argument, const void *bytes, size_t count)
{
    struct compressor *self = argument;
    (void)archive;
    if (!self->cause && !write_all(self->output.file, bytes, count))
        self->cause = errno;
    return (la_ssize_t)count;
}

static bool start(struct compressor *self, const char *path, struct error *error)
{
    struct archive *archive = self->archive = archive_write_new();
    struct archive_entry *entry = archive_entry_new();
    if (!archive || !entry)
        out_of_memory();
    archive_entry_set_filetype(entry, AE_IFREG);
    size_t method = 0;
    while (!ends_with(path, methods[method].ending))
        method++;
    /* Blocks would be padded with zeros. */
    bool started = !archive_write_set_bytes_per_block(archive, 0) && !archive_write_set_format_raw(archive) &&
                   !archive_write_add_filter(archive, methods[method].filter) &&
                   !archive_write_set_options(archive, methods[method].options) &&
                   !archive_write_open(archive, self, NULL, put, NULL) && !archive_write_header(archive, entry);
    archive_entry_free(entry);
    return started || cannot_write(self, error);
}

struct compressor *compressor_open(const char *path, struct error *error)
{
    struct compressor *self = allocate(1, sizeof *self);
    if (atomic_file_open(&self->output, path, error) && start(self, path, error))
        return self;
    compressor_close(self);
    return NULL;
}

bool compressor_write(struct compressor *compressor, const void *bytes, size_t count, struct error *error)
{
    if (count && (archive_write_data(compressor->archive, bytes, count) != (la_ssize_t)count || compressor->cause))
        return cannot_write(compressor, error);
    return true;
}

bool compressor_finish(struct compressor *compressor, struct error *error)
{
    if (archive_write_close(compressor->archive) != ARCHIVE_OK || compressor->cause)
        return cannot_write(compressor, error);
    /* Some file systems find that they are full only now. */
    compressor->cause = fsync(compressor->output.file) < 0 ? errno : 0;
    return compressor->cause ? cannot_write(compressor, error) : atomic_file_publish(&compressor->output, error);
}

void compressor_close(struct compressor *compressor)
{
    compressor->cause = ECANCELED;
    if (compressor->archive)
        archive_write_free(compressor->archive);
    atomic_file_close(&compressor->output);
    free(compressor);
}
