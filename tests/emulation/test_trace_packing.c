/* The packed blocks in which workloads and libraries keep a trace. */
#include "base/random.h"
#include "core/emulation/packing/packing.h"
#include "core/emulation/tape.h"
#include "tests/trace_runs.h"

#include <zstd.h>

SUITE(trace_packing);

/* A walk through a made-up program, whose branches go at random and whose operands stride or jump about. */
static struct run *wander(struct random *random, size_t site_count, size_t count)
{
    struct run *run = keep(allocate(1, sizeof *run));
    for (size_t site = 0; run->count < count; site %= site_count) {
        uint64_t bits = random_next(&(struct random){site});
        struct stored_instruction each = {.pc = bits % 7 ? 0x1000 + 4 * site : bits,
                                          .sources = {bits >> 8 | 1, bits >> 16},
                                          .destinations = {bits >> 24},
                                          .operation = bits % LIVESIM_OPERATIONS,
                                          .length_bytes = 4,
                                          .branch = bits >> 32 & 3 ? 0 : bits % (LIVESIM_BRANCH_RETURN + 1),
                                          .loads = site == 70 ? 255 : bits >> 40 & 1,
                                          .stores = site == 70 ? 255 : bits >> 41 & bits >> 42 & 3,
                                          .access_bytes = 8};
        each.taken = each.branch && random_below(random, 2);
        size_t destination = (each.branch == LIVESIM_BRANCH_RETURN ? random_next(random) : bits >> 44) % site_count;
        each.target = each.branch ? 0x1000 + 4 * destination : 0;
        for (unsigned i = 0; i < each.loads + each.stores; i++)
            APPEND(run->addresses, run->address_count,
                   bits >> 63 ? random_next(random) >> random_below(random, 64) : bits + 8 * run->count);
        APPEND(run->at, run->count, each);
        site = each.taken ? destination : site + 1;
    }
    return run;
}

static struct buffer *pack(struct packer *packer, struct run rest)
{
    static struct stored_trace trace;
    struct buffer *block = new_buffer();
    while (take_piece(&rest, &trace))
        packer_add(packer, &trace);
    MUST(packer_finish(packer, block, &trace_error));
    return block;
}

static struct run *unpack(const struct buffer *block, uint64_t limit)
{
    static struct run refused;
    struct unpacker *unpacker = unpacker_create(block->data, block->size, &trace_error);
    struct run *run = unpacker ? drain(unpacker_source(unpacker), limit) : &refused;
    if (run->sound && run->count != unpacker_instructions(unpacker))
        cr_assert_fail("a block gave other than its count");
    unpacker_destroy(unpacker);
    return run;
}

Test(trace_packing, packing_is_exact_and_blocks_stand_alone)
{
    struct random random = random_seeded(1, RANDOM_TESTS);
    struct packer *packer = packer_create();
    for (size_t site_count = 10; site_count <= 10000; site_count *= 10) {
        const struct run *run = wander(&random, site_count, 20000);
        const struct buffer *block = pack(packer, *run);
        expect_same(unpack(block, UINT64_MAX), run);
        expect_same(unpack(block, 7), run);
    }
    const struct run *nothing = unpack(pack(packer, (struct run){0}), UINT64_MAX);
    MUST(nothing->sound && !nothing->count);
    packer_destroy(packer);
}

Test(trace_packing, a_tape_gives_as_blocks_just_what_was_packed)
{
    struct random random = random_seeded(2, RANDOM_TESTS);
    struct packer *packer = packer_create();
    for (size_t site_count = 10; site_count <= 10000; site_count *= 10) {
        const struct run *run = wander(&random, site_count, 20000);
        const struct buffer *block = pack(packer, *run);
        struct buffer row = {0};
        struct tape tape;
        buffer_put_number(&row, run->count);
        buffer_put_block(&row, block->data, block->size);
        tape_open_blocks(&tape, reader_of(keep(row.data), row.size));
        expect_same(take_run(&tape.source, run->count), run);
        tape_close(&tape);
    }
    packer_destroy(packer);
}

Test(trace_packing, a_loop_packs_to_almost_nothing_and_a_block_has_a_limit)
{
    static struct stored_trace trace = {.count = 256, .address_count = 256};
    for (size_t i = 0; i < 256; i++)
        trace.instructions[i] =
            (struct stored_instruction){0x100 + 4 * (i % 4), .length_bytes = 4, .loads = 1, .access_bytes = 8};
    struct packer *packer = packer_create();
    struct buffer *block = new_buffer();
    for (size_t piece = 0; piece < 1000; piece++) {
        for (size_t i = 0; i < 256; i++)
            trace.addresses[i] = 0x10000 + (64 * piece + i / 4) * (8 << i % 4);
        packer_add(packer, &trace);
    }
    MUST(packer_finish(packer, block, &trace_error));
    cr_expect_lt(block->size, 250);
    for (size_t piece = 0; piece <= PACKED_MOST_INSTRUCTIONS / 256; piece++)
        packer_add(packer, &trace);
    expect_error(packer_finish(packer, block, &trace_error), "holds at most");
    packer_destroy(packer);
}

static struct run *unpack_content(const uint8_t *content, size_t size)
{
    static uint8_t frame[1 << 16];
    return unpack(&(struct buffer){.data = frame, .size = ZSTD_compress(frame, sizeof frame, content, size, 1)}, 256);
}

Test(trace_packing, a_block_is_laid_out_as_documented_and_every_field_is_checked)
{
    /* One load at 0x20 that runs three times, from 0x30, 0x38 and 0x40. */
    uint8_t content[] = {1,  3,    1,                                                                         //
                         17, 0x40, 0,    5,    0, 0, 0, 9, 0, 0, 0, LIVESIM_OPERATION_LOAD, 4, 0, 0, 1, 0, 8, //
                         3,  1,    2,    1,                                                                   //
                         3,  0x21, 0x21, 0x00,                                                                //
                         2,  0x60, 0x10};
    struct stored_instruction load = {0x20, {0}, {5}, {9}, LIVESIM_OPERATION_LOAD, 4, .loads = 1, .access_bytes = 8};
    expect_same(unpack_content(content, sizeof content), &(struct run){(struct stored_instruction[]){load, load, load},
                                                                       (uint64_t[]){0x30, 0x38, 0x40}, 3, 3, true});
    static const uint8_t faults[][2] = {
        {0, 2},     {1, 4},  {1, 2},  {2, 2},  {3, 16}, {8, 1},     {14, LIVESIM_OPERATIONS},
        {15, 0},    {16, 7}, {17, 1}, {17, 2}, {18, 2}, {19, 255},  {20, 0},
        {22, 2},    {23, 0}, {23, 1}, {23, 3}, {24, 2}, {26, 0x31}, {26, 0x29},
        {28, 0x08}, {29, 3}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        uint8_t *byte = &content[faults[i][0]], held = *byte;
        *byte = faults[i][1];
        cr_expect(!unpack_content(content, sizeof content)->sound, "fault %zu", i);
        *byte = held;
    }
}

Test(trace_packing, a_mutated_block_is_refused_or_harmless)
{
    struct random random = random_seeded(2, RANDOM_TESTS);
    struct packer *packer = packer_create();
    const struct run *original = wander(&random, 40, 300);
    struct buffer *block = pack(packer, *original);
    packer_destroy(packer);
    static uint8_t content[1 << 15];
    for (unsigned round = 0; round < 500; round++) {
        size_t size = ZSTD_decompress(content, sizeof content, block->data, block->size);
        content[random_below(&random, size)] = (uint8_t)random_next(&random);
        const struct run *run = unpack_content(content, size);
        for (size_t i = 0; i < run->count; i++)
            if (run->at[i].operation >= LIVESIM_OPERATIONS || run->at[i].branch > LIVESIM_BRANCH_RETURN)
                cr_assert_fail("round %u", round);

        /* From outside the frame, the checksum catches whatever matters. */
        size_t bit = random_below(&random, 8 * block->size);
        block->data[bit / 8] ^= 1 << bit % 8;
        run = unpack(block, 256);
        if (run->sound)
            expect_same(run, original);
        block->data[bit / 8] ^= 1 << bit % 8;
    }
    while (block->size-- > 0)
        if (unpack(block, 256)->sound)
            cr_assert_fail("the first %zu bytes passed", block->size);
}
