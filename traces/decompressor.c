#include "traces/decompressor.h"

#include "base/allocate.h"

#include <archive.h>
#include <errno.h>
#include <fcntl.h>
#include <isa-l/igzip_lib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>
#include <zstd_errors.h>

enum { INPUT_BYTES = 256 << 10 };

struct decompressor {
    int file;
    off_t file_bytes;
    /* Gives 0 bytes at the end, and -1 on failure. */
    ssize_t (*step)(struct decompressor *self, uint8_t *bytes, size_t wanted, struct error *error);
    struct archive *archive;
    struct inflate_state gzip;
    ZSTD_DCtx *zstd;
    ZSTD_inBuffer zstd_input;
    bool in_frame, input_ended;
    uint8_t input[INPUT_BYTES];
};

static ssize_t damaged(const char *cause, struct error *error)
{
    reject(error, "the compressed data are damaged or cut short (%s); get the file again", cause ? cause : "no detail");
    return -1;
}

static ssize_t step_plain(struct decompressor *self, uint8_t *bytes, size_t wanted, struct error *error)
{
    ssize_t got = TEMP_FAILURE_RETRY(read(self->file, bytes, wanted));
    if (got < 0)
        fail(error, "cannot read it: %s", strerror(errno));
    return got;
}

/* Keeps plenty of input at hand, since ISA-L needs a gzip header in one piece. */
static bool top_up(struct decompressor *self, struct error *error)
{
    struct inflate_state *gzip = &self->gzip;
    while (!self->input_ended && gzip->avail_in < INPUT_BYTES / 2) {
        gzip->next_in = memmove(self->input, gzip->next_in, gzip->avail_in);
        ssize_t got = step_plain(self, self->input + gzip->avail_in, INPUT_BYTES - gzip->avail_in, error);
        if (got < 0)
            return false;
        gzip->avail_in += (uint32_t)got;
        self->input_ended = !got;
    }
    return true;
}

/* Zeros in the middle of a file are more likely a hole where data were lost. */
static ssize_t skip_padding(struct decompressor *self, struct error *error)
{
    for (struct inflate_state *gzip = &self->gzip; gzip->avail_in;) {
        for (; gzip->avail_in; gzip->avail_in--)
            if (*gzip->next_in++)
                return damaged("other bytes follow the zeros after a gzip stream", error);
        if (!top_up(self, error))
            return -1;
    }
    return 0;
}

/* libarchive does not test gzip's checksum, so it would pass off many damaged files as sound. ISA-L does, and is three
 * times as fast as zlib. */
static ssize_t step_gzip(struct decompressor *self, uint8_t *bytes, size_t wanted, struct error *error)
{
    struct inflate_state *gzip = &self->gzip;
    for (;;) {
        if (!top_up(self, error))
            return -1;
        /* A file may be several gzip streams in a row, and padded with zeros. */
        if (gzip->block_state == ISAL_BLOCK_FINISH) {
            if (!gzip->avail_in || !*gzip->next_in)
                return skip_padding(self, error);
            isal_inflate_reset(gzip);
        }
        uint32_t offered = gzip->avail_in;
        gzip->crc_flag = ISAL_GZIP;
        gzip->next_out = bytes;
        gzip->avail_out = (uint32_t)smaller(wanted, INT32_MAX);
        int status = isal_inflate(gzip);
        if (status != ISAL_DECOMP_OK)
            return damaged(status == ISAL_INCORRECT_CHECKSUM ? "wrong gzip checksum" : "invalid gzip stream", error);
        if (gzip->next_out > bytes)
            return gzip->next_out - bytes;
        if (gzip->avail_in == offered && gzip->block_state != ISAL_BLOCK_FINISH)
            return damaged("the gzip stream has no end", error);
    }
}

/* libarchive refuses the long windows of zstd --long. */
static ssize_t step_zstd(struct decompressor *self, uint8_t *bytes, size_t wanted, struct error *error)
{
    ZSTD_outBuffer output = {bytes, wanted, 0};
    for (ZSTD_inBuffer *input = &self->zstd_input; !output.pos;) {
        if (input->pos == input->size) {
            ssize_t got = step_plain(self, self->input, INPUT_BYTES, error);
            if (got < 0 || (!got && !self->in_frame))
                return got;
            *input = (ZSTD_inBuffer){self->input, (size_t)got, 0};
        }
        size_t left = ZSTD_decompressStream(self->zstd, &output, input);
        if (ZSTD_getErrorCode(left) == ZSTD_error_memory_allocation)
            out_of_memory();
        if (ZSTD_isError(left))
            return damaged(ZSTD_getErrorName(left), error);
        self->in_frame = left;
        if (!input->size && !output.pos && left)
            return damaged("the zstd frame has no end", error);
    }
    return (ssize_t)output.pos;
}

static ssize_t step_archive(struct decompressor *self, uint8_t *bytes, size_t wanted, struct error *error)
{
    ssize_t got = archive_read_data(self->archive, bytes, wanted);
    if (got < 0)
        return damaged(archive_error_string(self->archive), error);
    /* Of several bzip2 streams, libarchive takes one with a damaged header for the end of the file. */
    if (!got && archive_filter_bytes(self->archive, -1) != self->file_bytes)
        return damaged("other bytes follow them", error);
    return got;
}

static bool start_gzip(struct decompressor *self)
{
    isal_inflate_init(&self->gzip);
    self->gzip.next_in = self->input;
    self->step = step_gzip;
    return true;
}

static bool start_zstd(struct decompressor *self)
{
    if (!(self->zstd = ZSTD_createDCtx()))
        out_of_memory();
    ZSTD_DCtx_setParameter(self->zstd, ZSTD_d_windowLogMax, ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
    self->step = step_zstd;
    return true;
}

static bool start_archive(struct decompressor *self, int filter, struct error *error)
{
    struct archive *archive = self->archive = archive_read_new();
    if (!archive)
        out_of_memory();
    self->step = step_archive;
    archive_read_support_filter_by_code(archive, filter);
    archive_read_support_format_raw(archive);
    archive_read_support_format_empty(archive);
    struct archive_entry *entry;
    int status = archive_read_open_fd(archive, self->file, INPUT_BYTES);
    if (status == ARCHIVE_OK)
        status = archive_read_next_header(archive, &entry);
    if (status == ARCHIVE_EOF)
        return reject(error, "it is empty");
    if (status == ARCHIVE_OK)
        return true;
    /* libarchive reads ahead as it opens. */
    damaged(archive_error_string(archive), error);
    error_prefix(error, "in its first records");
    return false;
}

static bool start(struct decompressor *self, struct error *error)
{
    struct stat status;
    uint8_t magic[10] = {0};
    if (self->file < 0 || fstat(self->file, &status) < 0)
        return reject(error, "%s", strerror(errno));
    if (!S_ISREG(status.st_mode))
        return reject(error, "it is not a regular file");
    if (pread(self->file, magic, sizeof magic, 0) < 0)
        return fail(error, "cannot read it: %s", strerror(errno));
    self->file_bytes = status.st_size;
    /* An uncompressed trace starts with an address, whose low bytes can be anything, so short magic will not do. */
    if (!memcmp(magic, "\x1f\x8b\x08", 3) && magic[3] < 0x20)
        return start_gzip(self);
    if (!memcmp(magic, "\3757zXZ", 6))
        return start_archive(self, ARCHIVE_FILTER_XZ, error);
    if (!memcmp(magic, "BZh", 3) && (!memcmp(magic + 4, "1AY&SY", 6) || !memcmp(magic + 4, "\x17rE8P\x90", 6)))
        return start_archive(self, ARCHIVE_FILTER_BZIP2, error);
    if (!memcmp(magic, "\x28\xb5\x2f\xfd", 4) || !memcmp(magic, "\x50\x2a\x4d\x18", 4))
        return start_zstd(self);
    self->step = step_plain;
    return true;
}

struct decompressor *decompressor_open(const char *path, struct error *error)
{
    struct decompressor *self = allocate(1, sizeof *self);
    /* Opening a named pipe would otherwise wait for a writer. */
    self->file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (start(self, error))
        return self;
    decompressor_close(self);
    return NULL;
}

bool decompressor_read(struct decompressor *decompressor, uint8_t *bytes, size_t wanted, size_t *got,
                       struct error *error)
{
    for (*got = 0; *got < wanted;) {
        ssize_t step = decompressor->step(decompressor, bytes + *got, wanted - *got, error);
        if (step <= 0)
            return step == 0;
        *got += (size_t)step;
    }
    return true;
}

void decompressor_close(struct decompressor *decompressor)
{
    if (decompressor->archive)
        archive_read_free(decompressor->archive);
    ZSTD_freeDCtx(decompressor->zstd);
    if (decompressor->file >= 0)
        close(decompressor->file);
    free(decompressor);
}
