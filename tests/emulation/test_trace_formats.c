/* Other simulators' trace files. Records are built here byte by byte, from the formats' own definitions. */
#include "base/host.h"
#include "base/random.h"
#include "tests/trace_runs.h"
#include "traces/reader.h"
#include "traces/writer.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <zstd.h>

SUITE(trace_formats);

enum { SP = 6, FLAGS = 25, IP = 26 };

static void expect_registers(const uint8_t *registers, const char *expected)
{
    cr_expect(!strncmp((const char *)registers, expected, 4), "%d %d %d %d", registers[0], registers[1], registers[2],
              registers[3]);
}

static struct run *read_trace(const char *path, enum trace_format format, uint64_t limit)
{
    static struct run refused;
    struct trace_reader *reader = trace_reader_open(path, format, &trace_error);
    struct run *run = reader ? drain(trace_reader_source(reader), limit) : &refused;
    trace_reader_close(reader);
    return run;
}

static struct run *read_bytes(const struct buffer *bytes, enum trace_format format)
{
    write_file("t", bytes->data, bytes->size);
    return read_trace("t", format, UINT64_MAX);
}

struct record {
    uint64_t pc;
    uint8_t out[4], in[4], is_branch, taken;
    uint64_t stores[4], loads[4];
};

static void put_record(struct buffer *file, enum trace_format format, struct record record)
{
    bool wide = format == TRACE_CLOUDSUITE;
    uint8_t bytes[96] = {[8] = record.is_branch, [9] = record.taken};
    memcpy(bytes, &record.pc, 8);
    memcpy(bytes + 10, record.out, wide ? 4 : 2);
    memcpy(bytes + (wide ? 14 : 12), record.in, 4);
    memcpy(bytes + (wide ? 24 : 16), record.stores, wide ? 32 : 16);
    memcpy(bytes + (wide ? 56 : 32), record.loads, 32);
    buffer_put_bytes(file, bytes, wide ? 96 : 64);
}

static struct run *read_records(enum trace_format format, const struct record *records, size_t count)
{
    struct buffer *file = new_buffer();
    for (size_t i = 0; i < count; i++)
        put_record(file, format, records[i]);
    struct run *run = read_bytes(file, format);
    MUST(run->sound);
    cr_assert_eq(run->count, count);
    return run;
}

/* `middle` is what comes between the class and the registers. */
static void put_cbp(struct buffer *file, uint64_t pc, uint8_t class, const void *middle, size_t middle_bytes,
                    const char *inputs, const char *outputs)
{
    buffer_put_bytes(file, &pc, 8);
    buffer_put_bytes(file, &class, 1);
    buffer_put_bytes(file, middle, middle_bytes);
    buffer_put_block(file, inputs, strlen(inputs));
    buffer_put_block(file, outputs, strlen(outputs));
    for (; *outputs; outputs++)
        buffer_put_bytes(file, "0123456789abcdef", *outputs >= 32 && *outputs < 64 ? 16 : 8);
}

/* Straight code in which instruction i loads from 0x10000 + 8i. */
static struct buffer *loading_trace(enum trace_format format, size_t count)
{
    struct buffer *file = new_buffer();
    for (uint64_t i = 0; i < count; i++) {
        uint64_t pc = 0x4000 + 4 * i, access[2] = {0x10000 + 8 * i, 8};
        if (format == TRACE_CBP)
            put_cbp(file, pc, 1, access, 10, "\1", i % 3 ? "\2" : "\40");
        else
            put_record(file, format, (struct record){pc, {2}, {1}, .loads = {access[0]}});
    }
    return file;
}

Test(trace_formats, champsim_branches_are_known_by_their_registers)
{
    static const struct {
        struct record record;
        enum livesim_branch_kind kind;
        bool taken;
    } cases[] = {
        {{.out = {IP}}, LIVESIM_BRANCH_JUMP, true},
        {{.out = {0, IP}, .in = {0, 0, IP}}, LIVESIM_BRANCH_JUMP, true},
        {{.out = {IP}, .in = {3}}, LIVESIM_BRANCH_INDIRECT_JUMP, true},
        {{.out = {IP}, .in = {IP, FLAGS}}, LIVESIM_BRANCH_CONDITIONAL, false},
        {{.out = {IP}, .in = {3, IP}, .taken = 1}, LIVESIM_BRANCH_CONDITIONAL, true},
        {{.out = {SP, IP}, .in = {IP, SP}}, LIVESIM_BRANCH_CALL, true},
        {{.out = {SP, IP}, .in = {IP, SP, 3}}, LIVESIM_BRANCH_INDIRECT_CALL, true},
        {{.out = {SP, IP}, .in = {SP}}, LIVESIM_BRANCH_RETURN, true},
        {{.out = {SP, IP}, .in = {SP, FLAGS, 3}}, LIVESIM_BRANCH_RETURN, true},
        /* These three are BRANCH_OTHER. */
        {{.out = {IP}, .in = {FLAGS}}, LIVESIM_BRANCH_CONDITIONAL, false},
        {{.out = {IP}, .in = {SP}, .taken = 1}, LIVESIM_BRANCH_CONDITIONAL, true},
        {{.out = {SP, IP}, .in = {IP, SP, FLAGS}}, LIVESIM_BRANCH_CONDITIONAL, false},
        {{.out = {3}, .in = {IP}, .is_branch = 1, .taken = 1}, LIVESIM_BRANCH_NONE, false},
    };
    struct record records[COUNT_OF(cases)];
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        records[i] = cases[i].record;
        records[i].pc = 0x1000 + 0x100 * i;
    }
    for (enum trace_format format = TRACE_CHAMPSIM; format <= TRACE_CLOUDSUITE; format++) {
        const struct run *run = read_records(format, records, COUNT_OF(records));
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            const struct stored_instruction *got = &run->at[i];
            cr_expect(got->branch == cases[i].kind && got->taken == cases[i].taken, "case %zu", i);
            cr_expect_eq(got->operation, got->branch ? LIVESIM_OPERATION_BRANCH : LIVESIM_OPERATION_INTEGER);
            cr_expect(!got->taken || got->target == got->pc + 0x100, "case %zu", i);
            cr_expect(!memchr(got->sources, IP, 4) && !memchr(got->destinations, IP, 4), "case %zu", i);
        }
    }
}

Test(trace_formats, champsim_operands_close_up_and_the_stack_pointer_is_folded)
{
    static const struct record records[] = {
        {0x1000, {0, 7}, {0, 3, IP, 200}, .loads = {0, 0xa0, 0, 0xb0}, .stores = {0, 0xc0}},
        {0x1007, {SP, 3}, {SP}, .loads = {0xd0}},    /* pop */
        {0x1008, {SP}, {3, SP}, .stores = {0xd0}},   /* push */
        {0x1009, {SP, FLAGS}, {SP}, .is_branch = 0}, /* add a constant */
        {0x100d, {SP, FLAGS}, {SP, 3}, .is_branch = 0},
    };
    const struct run *run = read_records(TRACE_CHAMPSIM, records, COUNT_OF(records));
    expect_registers(run->at[0].sources, "\3\310");
    static const char *const results[] = {"\7", "\3", "", "\31", "\6\31"};
    static const uint8_t lengths[] = {7, 1, 1, 4, 4};
    for (size_t i = 0; i < run->count; i++) {
        expect_registers(run->at[i].destinations, results[i]);
        cr_expect_eq(run->at[i].length_bytes, lengths[i]);
    }
    cr_expect(run->at[0].loads == 2 && run->at[0].stores == 1 && run->at[0].access_bytes == 1);
    cr_expect(run->at[0].operation == LIVESIM_OPERATION_LOAD && run->at[2].operation == LIVESIM_OPERATION_STORE);
    cr_assert_eq(run->address_count, 5);
    cr_expect(!memcmp(run->addresses, (uint64_t[]){0xa0, 0xb0, 0xc0, 0xd0, 0xd0}, 5 * sizeof(uint64_t)));
}

Test(trace_formats, the_widest_records_never_overfill_a_trace)
{
    static struct record records[5000];
    for (uint64_t i = 0, a = 1; i < COUNT_OF(records); i++, a += 8)
        records[i] = (struct record){
            0x1000 + 4 * i, {1, 2, 3, 4}, .loads = {a, a + 1, a + 2, a + 3}, .stores = {a + 4, a + 5, a + 6, a + 7}};
    const struct run *run = read_records(TRACE_CLOUDSUITE, records, COUNT_OF(records));
    expect_registers(run->at[4999].destinations, "\1\2\3\4");
    cr_assert_eq(run->address_count, 8 * COUNT_OF(records));
    for (size_t i = 0; i < run->address_count; i++)
        if (run->addresses[i] != i + 1)
            cr_assert_fail("address %zu", i);
}

Test(trace_formats, lengths_and_targets_are_inferred_from_other_executions)
{
    static const struct record records[] = {
        {0x1000, {IP, SP}, {IP, SP}, .taken = 1},    /* a call of 5 bytes */
        {0x2000, {IP, SP}, {IP, SP, 3}, .taken = 1}, /* and one of 2 */
        {0x303f, {IP, SP}, {SP}, .taken = 1},        /* a return at the end of a line */
        {0x2002, {IP, SP}, {SP}, .taken = 1},
        {0x1005, {IP}, {IP, FLAGS}, .taken = 0}, /* 6 bytes, and taken later */
        {0x100b, {IP}, {IP, FLAGS}, .taken = 0}, /* never taken */
        {0x100d, {IP}, {IP}, .taken = 1},
        {0x1005, {IP}, {IP, FLAGS}, .taken = 1},
        {0x0800, {IP, SP}, {IP, SP}, .taken = 1}, /* never returned to */
    };
    static const uint64_t lengths[] = {5, 2, 1, 4, 6, 2, 4, 6, 5};
    static const uint64_t targets[] = {0x2000, 0x303f, 0x2002, 0x1005, 0x800, 0x100d, 0x1005, 0x800, 0x805};
    const struct run *run = read_records(TRACE_CHAMPSIM, records, COUNT_OF(records));
    for (size_t i = 0; i < run->count; i++)
        cr_expect(run->at[i].length_bytes == lengths[i] && run->at[i].target == targets[i], "record %zu", i);
}

Test(trace_formats, a_cbp_record_is_one_instruction)
{
    struct buffer *file = new_buffer();
    put_cbp(file, 0x100, 0, "", 0, "\1\101\2", "\3\100");                          /* adds, with the zero register */
    put_cbp(file, 0x104, 1, "\x00\x20\0\0\0\0\0\0\x10\1", 10, "\37", "\37\35\36"); /* ldp x29, x30, [sp], 16 */
    put_cbp(file, 0x108, 1, "\x00\x30\0\0\0\0\0\0\x10\0", 10, "\1", "\1\2");       /* ldp x1, x2, [x1] */
    put_cbp(file, 0x10c, 2, "\x00\x40\0\0\0\0\0\0\x40\1\0", 11, "\1\40\41\42\43", "\1"); /* st4, updating x1 */
    put_cbp(file, 0x110, 6, "", 0, "\40", "\77");
    put_cbp(file, 0x114, 7, "", 0, "\1", "\101");
    put_cbp(file, 0x118, 3, "\0", 1, "\100", "");
    static const uint8_t classes[] = {4, 5, 9, 10, 11};
    for (size_t i = 0; i < COUNT_OF(classes); i++)
        put_cbp(file, 0x11c + 4 * i, classes[i], (uint8_t[9]){1, i < 4 ? 0x20 + 4 * i : 0x18, 1}, 9, "", "");
    put_cbp(file, 0x118, 3, "\1\x80\0\0\0\0\0\0\0", 9, "\100", "");
    put_cbp(file, 0x80, 3, "\1\x84\0\0\0\0\0\0\0", 9, "\100", "");

    static const struct stored_instruction expected[] = {
        {0x100, {0}, {2, 3}, {4, 33}, LIVESIM_OPERATION_INTEGER, .length_bytes = 4},
        {0x104, {0}, {32}, {30, 31}, LIVESIM_OPERATION_LOAD, 4, .loads = 1, .access_bytes = 16},
        {0x108, {0}, {2}, {2, 3}, LIVESIM_OPERATION_LOAD, 4, .loads = 1, .access_bytes = 16},
        {0x10c, {0}, {2, 128, 129, 130}, {0}, LIVESIM_OPERATION_STORE, 4, .stores = 1, .access_bytes = 64},
        {0x110, {0}, {128}, {159}, LIVESIM_OPERATION_FLOAT_ADD, .length_bytes = 4},
        {0x114, {0}, {2}, {0}, LIVESIM_OPERATION_MULTIPLY, .length_bytes = 4},
        {0x118, {0x80}, {33}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_CONDITIONAL, .taken = false},
        {0x11c, {0x120}, {0}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_JUMP, .taken = true},
        {0x120, {0x124}, {0}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_INDIRECT_JUMP, .taken = true},
        {0x124, {0x128}, {0}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_CALL, .taken = true},
        {0x128, {0x12c}, {0}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_INDIRECT_CALL, .taken = true},
        {0x12c, {0x118}, {0}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_RETURN, .taken = true},
        {0x118, {0x80}, {33}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_CONDITIONAL, .taken = true},
        {0x80, {0x84}, {33}, {0}, LIVESIM_OPERATION_BRANCH, 4, LIVESIM_BRANCH_CONDITIONAL, .taken = false},
    };
    expect_same(read_bytes(file, TRACE_DETECT),
                &(struct run){(void *)expected, (uint64_t[]){0x2000, 0x3000, 0x4000}, COUNT_OF(expected), 3, true});
}

Test(trace_formats, every_format_is_detected_and_read_across_buffers)
{
    for (enum trace_format format = TRACE_CHAMPSIM, parsed; format <= TRACE_CBP; format++) {
        MUST(trace_format_parse(trace_format_name(format), &parsed, &trace_error) && parsed == format);
        /* The last is more than the ring holds, and in ChampSim's format ends exactly where a buffer does. */
        static const size_t counts[] = {1, 2, 3, 4096, 5 << 14};
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            const struct buffer *file = loading_trace(format, counts[i]);
            write_file("t", file->data, file->size);
            struct trace_reader *reader = trace_reader_open("t", TRACE_DETECT, &trace_error);
            MUST(reader);
            cr_expect_eq(trace_reader_format(reader), format);
            const struct run *run = drain(trace_reader_source(reader), 100);
            trace_reader_close(reader);
            MUST(run->sound);
            cr_assert(run->count == counts[i] && run->address_count == counts[i]);
            for (size_t j = 0; j < run->count; j++)
                if (run->at[j].pc != 0x4000 + 4 * j || run->addresses[j] != 0x10000 + 8 * j)
                    cr_assert_fail("%s record %zu", trace_format_name(format), j);
        }
    }
    trace_reader_close(trace_reader_open("t", TRACE_DETECT, &trace_error));
    cr_expect(waitpid(-1, NULL, WNOHANG) < 0 && errno == ECHILD);
}

Test(trace_formats, other_files_are_refused_by_name)
{
    write_text("empty", "");
    write_text("words", "machine: hp\n");
    struct random random = random_seeded(1, RANDOM_TESTS);
    uint64_t noise[1024];
    for (size_t i = 0; i < COUNT_OF(noise); i++)
        noise[i] = random_next(&random);
    write_file("noise", noise, sizeof noise);
    for (enum trace_format format = TRACE_DETECT; format <= TRACE_CBP; format++) {
        expect_error(trace_check_file("missing", format, &trace_error), "missing: No such file");
        expect_error(trace_check_file(".", format, &trace_error), "not a regular file");
        expect_error(trace_check_file("empty", format, &trace_error), "empty: it is empty");
        expect_error(trace_check_file("words", format, &trace_error), "words: it is text");
        expect_error(trace_check_file("/proc/self/exe", format, &trace_error), "an ELF program");
        expect_error(trace_check_file("noise", format, &trace_error), "--trace-format");
    }
    enum trace_format format;
    expect_error(trace_format_parse("pin", &format, &trace_error), "champsim, cloudsuite or cbp");

    /* Five results, one of them a vector, make a record of 64 bytes. */
    struct buffer *both = new_buffer();
    put_cbp(both, 0x1000, 0, "", 0, "", "\1\2\3\4\40");
    expect_error(read_bytes(both, TRACE_DETECT)->sound, "a champsim or a cbp trace; say which with --trace-format");
    MUST(read_bytes(both, TRACE_CBP)->sound);
}

Test(trace_formats, a_bad_record_is_named)
{
    for (enum trace_format format = TRACE_CHAMPSIM; format <= TRACE_CBP; format++)
        for (size_t count = 20; count <= 6000; count *= 300) {
            struct buffer *file = loading_trace(format, count);
            size_t last = loading_trace(format, count - 1)->size;
            file->size--;
            expect_error(read_bytes(file, TRACE_DETECT)->sound, text("t: record %zu: the file ends", count));
            file->size++;
            file->data[last + 8] = 8;
            expect_error(read_bytes(file, TRACE_DETECT)->sound, text("t: record %zu: ", count));
            memset(file->data + last, 0, file->size - last);
            expect_error(read_bytes(file, format)->sound, text("t: record %zu: its instruction address is 0", count));
        }
}

static bool write_trace(const char *path, struct run rest)
{
    static struct stored_trace trace;
    struct trace_writer *writer = trace_writer_open(path, &trace_error);
    bool written = writer;
    struct block_finder finder = {0};
    for (struct trace blocks; written && take_piece(&rest, &trace);) {
        block_finder_convert(&finder, &trace, &blocks);
        written = trace_writer_add(writer, &blocks, &trace_error);
    }
    block_finder_free(&finder);
    written = written && trace_writer_finish(writer, &trace_error);
    trace_writer_close(writer);
    return written;
}

static struct buffer *compressed(const char *ending, const struct buffer *plain)
{
    struct buffer *file = new_buffer();
    if (!strcmp(ending, "zst")) {
        ZSTD_CCtx *zstd = ZSTD_createCCtx();
        ZSTD_CCtx_setParameter(zstd, ZSTD_c_checksumFlag, 1);
        file->size = ZSTD_compress2(zstd, buffer_reserve(file, plain->size), plain->size, plain->data, plain->size);
        ZSTD_freeCCtx(zstd);
        return file;
    }
    MUST(write_trace(text("t.%s", ending), *read_bytes(plain, TRACE_CHAMPSIM)));
    MUST(read_file(text("t.%s", ending), SIZE_MAX / 2, file, &trace_error));
    return file;
}

Test(trace_formats, compression_is_known_by_content_and_its_damage_is_found)
{
    static const char *const methods[][2] = {
        {"gz", "\x1f\x8b"}, {"xz", "\3757zXZ"}, {"bz2", "BZh"}, {"zst", "\x28\xb5\x2f\xfd"}};
    const struct buffer *plain = loading_trace(TRACE_CHAMPSIM, 2100);
    const struct run *expected = read_bytes(plain, TRACE_CHAMPSIM);
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        struct buffer *file = compressed(methods[i][0], plain), *twice = new_buffer();
        cr_assert(!memcmp(file->data, methods[i][1], strlen(methods[i][1])));
        expect_same(read_bytes(file, TRACE_DETECT), expected);
        expect_same(read_trace("t", TRACE_DETECT, 1), expected);

        buffer_put_bytes(twice, file->data, file->size);
        buffer_put_bytes(twice, file->data, file->size);
        cr_expect_eq(read_bytes(twice, TRACE_DETECT)->count, 2 * expected->count, "%s", methods[i][0]);
        twice->data[file->size] ^= 1;
        expect_error(read_bytes(twice, TRACE_DETECT)->sound, "t: after record ");
        twice->data[file->size] ^= 1;
        twice->size--;
        expect_error(read_bytes(twice, TRACE_DETECT)->sound, "t: after record ");
        /* The checksum, or what is next to it. */
        twice->data[++twice->size - (i == 0 ? 8 : 3)] ^= 1;
        expect_error(read_bytes(twice, TRACE_DETECT)->sound, "damaged");
    }
}

Test(trace_formats, what_is_written_reads_back)
{
    enum { BRANCH = LIVESIM_OPERATION_BRANCH };
    /* Its ordinary registers have the numbers of ChampSim's special ones. */
    static const struct stored_instruction program[] = {
        {0x100, {0}, {SP}, {IP}, LIVESIM_OPERATION_LOAD, 2, .loads = 1, .access_bytes = 8},
        {0x102, {0}, {IP, 127}, {FLAGS}, LIVESIM_OPERATION_ATOMIC, 4, .loads = 1, .stores = 1, .access_bytes = 8},
        {0x106, {0x200}, {0}, {1}, BRANCH, 4, LIVESIM_BRANCH_CALL, .taken = true},
        {0x200, {0x300}, {SP}, {1}, BRANCH, 2, LIVESIM_BRANCH_INDIRECT_CALL, .taken = true},
        {0x300, {0x202}, {1}, {0}, BRANCH, 4, LIVESIM_BRANCH_RETURN, .taken = true},
        {0x202, {0x300}, {0}, {1}, BRANCH, 4, LIVESIM_BRANCH_INDIRECT_CALL, .taken = true},
        {0x300, {0x206}, {IP}, {0}, BRANCH, 4, LIVESIM_BRANCH_RETURN, .taken = true},
        {0x206, {0x10a}, {1}, {0}, BRANCH, 4, LIVESIM_BRANCH_RETURN, .taken = true},
        {0x10a, {0x400}, {FLAGS, SP}, {0}, BRANCH, 2, LIVESIM_BRANCH_CONDITIONAL, .taken = false},
        {0x10c, {0x10a}, {FLAGS}, {SP}, BRANCH, 4, LIVESIM_BRANCH_JUMP, .taken = true},
        {0x10a, {0x400}, {0}, {0}, BRANCH, 2, LIVESIM_BRANCH_CONDITIONAL, .taken = true},
        {0x400, {0x500}, {IP}, {0}, BRANCH, 4, LIVESIM_BRANCH_INDIRECT_JUMP, .taken = true},
        {0x500, {0x600}, {0}, {0}, BRANCH, 4, LIVESIM_BRANCH_INDIRECT_JUMP, .taken = true},
        {0x600, {0}, {SP, 130}, {3}, LIVESIM_OPERATION_FLOAT_ADD, .length_bytes = 4},
    };
    uint64_t addresses[] = {0x9000, 0xa000, 0xa000};
    MUST(write_trace("t", (struct run){(void *)program, addresses, COUNT_OF(program), 3, true}));
    const struct run *run = read_trace("t", TRACE_DETECT, UINT64_MAX);
    MUST(run->sound);
    cr_assert(run->count == COUNT_OF(program) && run->address_count == 3);
    cr_expect(!memcmp(run->addresses, addresses, sizeof addresses));
    const struct stored_instruction *got = run->at;
    for (size_t i = 0; i < run->count; i++)
        cr_expect(got[i].pc == program[i].pc && got[i].target == program[i].target &&
                      got[i].branch == program[i].branch && got[i].taken == program[i].taken &&
                      got[i].length_bytes == program[i].length_bytes && got[i].loads == program[i].loads &&
                      got[i].stores == program[i].stores,
                  "instruction %zu", i);

    uint8_t sp = got[0].sources[0], ip = got[0].destinations[0], flags = got[1].destinations[0];
    uint8_t names[] = {0, SP, FLAGS, IP, sp, ip, flags, got[1].sources[1]};
    for (size_t i = 1; i < sizeof names; i++)
        cr_expect(!memchr(names, names[i], i), "name %zu", i);
    cr_expect(got[1].sources[0] == ip && got[11].sources[0] == ip && got[9].destinations[0] == sp);
    expect_registers(got[8].sources, (char[]){flags, sp, 0});
    expect_registers(got[13].sources, (char[]){sp, (char)130, 0});
}

Test(trace_formats, a_failed_write_leaves_the_earlier_file)
{
    const struct run *run = read_bytes(loading_trace(TRACE_CHAMPSIM, 5000), TRACE_CHAMPSIM);
    expect_error(write_trace(".", *run), "not a regular file");
    expect_error(write_trace("no/t", *run), "cannot write no/t: No such file");
    static const char *const paths[] = {"old", "old.gz"};
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    signal(SIGXFSZ, SIG_IGN);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        write_text(paths[i], "earlier");
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, limit.rlim_max});
        bool written = write_trace(paths[i], *run);
        setrlimit(RLIMIT_FSIZE, &limit);
        expect_error(written, text("cannot write %s: File too large", paths[i]));
        cr_expect_str_eq(read_text(paths[i]), "earlier");
    }
    cr_expect(!strstr(succeed("ls").output, ".part"));
}
