/* The same bytes in each format of trace, as a recording, and as the content of a packed block. */
#include "base/allocate.h"
#include "core/emulation/packing/packing.h"
#include "core/emulation/tape.h"
#include "tests/fuzz/readers.h"
#include "traces/formats.h"
#include "traces/recorded_file.h"

#include <fcntl.h>
#include <unistd.h>
#include <zstd.h>

/* A core looks up tables by these fields, and steps through the addresses by them. */
static void check(const struct stored_instruction *instructions, size_t count, size_t address_count)
{
    for (const struct stored_instruction *each = instructions; each < instructions + count; each++) {
        require(each->operation < LIVESIM_OPERATIONS && each->branch <= LIVESIM_BRANCH_RETURN);
        address_count -= operands_of(each);
    }
    require(!address_count);
}

static void unpack(struct reader in)
{
    enum { MOST_TRACES = 64 };
    size_t room = ZSTD_compressBound(reader_left(&in));
    uint8_t *frame = allocate(room, 1);
    ZSTD_CCtx *context = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, true);
    struct error error;
    struct unpacker *unpacker =
        unpacker_create(frame, ZSTD_compress2(context, frame, room, in.at, reader_left(&in)), &error);
    struct stored_source *source = unpacker ? unpacker_source(unpacker) : NULL;
    struct stored_trace trace;
    for (size_t i = 0; source && i < MOST_TRACES && source->next(source, UINT64_MAX, &trace, &error) && trace.count;
         i++)
        check(trace.instructions, trace.count, trace.address_count);
    unpacker_destroy(unpacker);
    ZSTD_freeCCtx(context);
    free(frame);
}

/* As the tail of a recording, whose checksum a fuzzer could not guess; and as its rows. */
static void read_recording(struct reader in)
{
    struct buffer bytes = {0}, symbols = {.data = (uint8_t *)in.at, .size = reader_left(&in)};
    struct recorded_summary summary = {.instructions = reader_left(&in) ? *in.at : 0, .processors = 1};
    recorded_file_put_head(&bytes);
    buffer_put_bytes(&bytes, in.at, reader_left(&in));
    recorded_file_put_tail(&summary, &symbols, reader_of(in.at, reader_left(&in) - reader_left(&in) % LISTED_BYTES),
                           &(struct words){0}, bytes.size, &bytes);
    struct reader files[] = {in, reader_of(bytes.data, bytes.size)};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        int descriptor = open(fuzz_file(files[i]), O_RDONLY | O_CLOEXEC);
        struct recorded_file *file = recorded_file_open(descriptor, &(struct error){0});
        struct tape tape;
        struct trace trace;
        tape_open_blocks(&tape, file ? file->base.rows : in);
        if (tape.source.next(&tape.source, UINT64_MAX, &trace, &(struct error){0})) {
            FOR_EACH_EXECUTED (each, &trace)
                trace.address_count -= livesim_address_count(each.instruction);
            require(!trace.address_count);
        }
        tape_close(&tape);
        recorded_file_close(file);
        close(descriptor);
    }
    buffer_free(&bytes);
}

static void read_listing(struct reader in)
{
    struct listing listing;
    struct listed listed;
    struct guest_memory *memory = listing_open(&listing, in);
    uint64_t pc = 0;
    memcpy(&pc, in.at, smaller(sizeof pc, reader_left(&in)));
    if (memory && memory->look_up(memory, pc, &listed))
        require(listed.instruction.operation < LIVESIM_OPERATIONS &&
                listed.instruction.branch <= LIVESIM_BRANCH_RETURN);
}

void fuzz_trace(struct reader in)
{
    static struct stretch stretch;
    for (enum trace_format format = TRACE_CHAMPSIM; format <= TRACE_CBP; format++) {
        struct reader records = in;
        stretch.end = (struct stretch_end){0};
        trace_format_decoder(format)(&stretch, &records, true);
        check(stretch.instructions, stretch.end.count, stretch.end.address_count);
    }
    trace_check_file(fuzz_file(in), TRACE_DETECT, &(struct error){0});
    unpack(in);
    read_recording(in);
    read_listing(in);
}
