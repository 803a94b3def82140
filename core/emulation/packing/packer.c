#include "base/allocate.h"
#include "core/emulation/packing/packing.h"
#include "core/emulation/packing/packing_model.h"

#include <string.h>
#include <zstd.h>

/* QEMU waits for a recording's blocks, which are small anyway. */
enum { COMPRESSION_LEVEL = 3, RECORDING_LEVEL = 1, FIRST_PLACES = 1 << 12 };

struct packer {
    ZSTD_CCtx *zstd;
    struct site *sites;
    size_t site_count;
    uint32_t *places; /* a hash table of the sites' numbers, at most half full */
    size_t place_count;
    struct operand *operands;
    size_t operand_count;
    uint64_t neighbours[LIVESIM_REGISTERS];
    uint32_t current;
    bool has_values, has_runs;
    uint64_t instruction_count, expected_count;
    uint64_t run_start, run; /* of the run in hand: its first instruction, and its second number */
    struct buffer sections[SECTIONS];
};

static void begin_block(struct packer *packer)
{
    APPEND(packer->sites, packer->site_count, (struct site){.successor = 1});
    packer->place_count = larger(packer->place_count, FIRST_PLACES);
    packer->places = allocate(packer->place_count, sizeof *packer->places);
}

static void end_block(struct packer *packer)
{
    free(packer->sites);
    free(packer->places);
    free(packer->operands);
    for (size_t i = 0; i < SECTIONS; i++)
        buffer_free(&packer->sections[i]);
    *packer = (struct packer){.zstd = packer->zstd, .place_count = packer->place_count};
}

struct packer *packer_create(void)
{
    struct packer *packer = allocate(1, sizeof *packer);
    packer->zstd = ZSTD_createCCtx();
    if (!packer->zstd)
        out_of_memory();
    ZSTD_CCtx_setParameter(packer->zstd, ZSTD_c_checksumFlag, true);
    begin_block(packer);
    return packer;
}

/* All but the `marks`, which are the last byte. */
static inline bool same(const struct stored_instruction *a, const struct stored_instruction *b)
{
    uint64_t first[4], second[4];
    memcpy(first, a, sizeof first);
    memcpy(second, b, sizeof second);
    return !((first[0] ^ second[0]) | (first[1] ^ second[1]) | (first[2] ^ second[2]) | (first[3] ^ second[3]) << 8);
}

_Static_assert(sizeof(struct stored_instruction) == 4 * sizeof(uint64_t),
               "sites are compared and hashed as four words");

static uint32_t *place_of(const struct packer *packer, const struct stored_instruction *instruction)
{
    uint64_t fields[2];
    memcpy(fields, (const uint8_t *)instruction + offsetof(struct stored_instruction, sources), sizeof fields);
    uint64_t hash = (instruction->pc ^ (instruction->target << 20) ^ fields[0] ^ (fields[1] << 8)) * 0x9e3779b97f4a7c15;
    for (size_t index = hash >> 32;; index++) {
        uint32_t *place = &packer->places[index & (packer->place_count - 1)];
        if (!*place || same(&packer->sites[*place].instruction, instruction))
            return place;
    }
}

static void widen_places(struct packer *packer)
{
    free(packer->places);
    packer->place_count *= 4;
    packer->places = allocate(packer->place_count, sizeof *packer->places);
    for (uint32_t number = 1; number < packer->site_count; number++)
        *place_of(packer, &packer->sites[number].instruction) = number;
}

static uint32_t add_site(struct packer *packer, const struct stored_instruction *instruction)
{
    uint32_t number = (uint32_t)packer->site_count;
    struct buffer *out = &packer->sections[SECTION_SITES];
    buffer_put_number(out, zigzag(instruction->pc - leads_to(&packer->sites[number - 1].instruction)));
    buffer_put_number(out, zigzag(instruction->target - target_origin(instruction)));
    stored_instruction_put(instruction, out);
    APPEND(packer->sites, packer->site_count,
           (struct site){*instruction, .successor = number + 1, .first_operand = (uint32_t)packer->operand_count});
    for (unsigned i = 0; i < operands_of(instruction); i++)
        APPEND(packer->operands, packer->operand_count, (struct operand){0});
    *place_of(packer, instruction) = number;
    if (2 * packer->site_count > packer->place_count)
        widen_places(packer);
    return number;
}

/* For an instruction that is not the known successor of the current site. Returns its site. */
static uint32_t turn_to(struct packer *packer, const struct stored_instruction *instruction)
{
    uint32_t number = packer->sites[packer->current].former_successor;
    uint64_t turn = TURN_BACK;
    if (!number || number == packer->site_count || !same(&packer->sites[number].instruction, instruction)) {
        number = *place_of(packer, instruction);
        turn = number ? TURN_NUMBERED + number - 1 : TURN_NEW;
        number = number ? number : add_site(packer, instruction);
    }
    struct site *site = &packer->sites[packer->current];
    if (number == site->successor) {
        packer->expected_count++;
        return number;
    }
    buffer_put_number(&packer->sections[SECTION_TURNS], packer->expected_count);
    buffer_put_number(&packer->sections[SECTION_TURNS], turn);
    packer->expected_count = 0;
    site_turn(site, number);
    return number;
}

/* Returns the tag. It may write 8 bytes whatever the residue's size. */
static inline uint8_t put_address(struct operand *operand, uint64_t *neighbour, uint64_t address, uint8_t **residues)
{
    uint64_t by_neighbour = zigzag(address - operand_guess(operand, *neighbour, GUESS_NEIGHBOUR));
    uint64_t by_same = zigzag(address - operand_guess(operand, *neighbour, GUESS_SAME));
    enum guess guess = by_neighbour < by_same ? GUESS_NEIGHBOUR : GUESS_SAME;
    uint64_t residue = smaller(by_neighbour, by_same);
    /* A stride that is nearly right is passed over: the differences that it would hide tend to repeat. */
    if (address == operand_guess(operand, *neighbour, GUESS_STRIDE) && by_neighbour) {
        guess = GUESS_STRIDE;
        residue = 0;
    }
    guess = by_neighbour ? guess : GUESS_NEIGHBOUR;
    unsigned bytes = residue ? 8 - (unsigned)__builtin_clzll(residue) / 8 : 0;
    memcpy(*residues, &residue, sizeof residue);
    *residues += bytes;
    operand_learn(operand, neighbour, address);
    return (uint8_t)(guess << TAG_GUESS_SHIFT | bytes);
}

/* Also lists the places of those that access memory, which spares the host an unpredictable test on each. */
static size_t find_sites(struct packer *packer, const struct stored_trace *trace, uint32_t *numbers, uint8_t *accessing)
{
    size_t accessing_count = 0;
    uint32_t number = packer->current;
    for (size_t i = 0, counted = 0, count = trace->count;; i++) {
        const struct stored_instruction *each = &trace->instructions[i];
        uint32_t next = packer->sites[number].successor;
        if (__builtin_expect(i == count || next >= packer->site_count || !same(&packer->sites[next].instruction, each),
                             false)) {
            packer->expected_count += i - counted;
            packer->current = number;
            if (i == count)
                return accessing_count;
            counted = i + 1;
            next = turn_to(packer, each);
        }
        numbers[i] = number = next;
        accessing[accessing_count] = (uint8_t)i;
        accessing_count += (each->loads | each->stores) != 0;
    }
}

static bool is_overfull(const struct packer *packer)
{
    return packer->instruction_count > PACKED_MOST_INSTRUCTIONS ||
           packer->sections[SECTION_TAGS].size > PACKED_MOST_ADDRESSES;
}

bool packer_is_nearly_full(const struct packer *packer)
{
    return packer->sections[SECTION_TAGS].size + STORED_TRACE_ADDRESSES > PACKED_MOST_ADDRESSES;
}

void packer_add(struct packer *packer, const struct stored_trace *trace)
{
    if (is_overfull(packer) || !trace->count)
        return;
    packer->has_values = trace->values && (packer->has_values || !packer->instruction_count);
    struct buffer *tags = &packer->sections[SECTION_TAGS], *residues = &packer->sections[SECTION_RESIDUES];
    uint8_t *tag = buffer_reserve(tags, STORED_TRACE_ADDRESSES),
            *residue = buffer_reserve(residues, sizeof trace->addresses);
    const uint64_t *address = trace->addresses;
    uint32_t numbers[STORED_TRACE_INSTRUCTIONS];
    uint8_t accessing[STORED_TRACE_INSTRUCTIONS];
    size_t accessing_count = find_sites(packer, trace, numbers, accessing);
    for (size_t i = 0; packer->has_values && trace->values && i < trace->count; i++)
        if (trace->instructions[i].destinations[0]) {
            uint64_t *latest = &packer->sites[numbers[i]].value;
            buffer_put_number(&packer->sections[SECTION_VALUES], zigzag(trace->values[i] - *latest));
            *latest = trace->values[i];
        }
    for (const uint8_t *place = accessing; place < accessing + accessing_count; place++) {
        const struct stored_instruction *each = &trace->instructions[*place];
        struct operand *operand = &packer->operands[packer->sites[numbers[*place]].first_operand];
        for (unsigned count = operands_of(each); count > 0; count--)
            *tag++ = put_address(operand++, &packer->neighbours[each->sources[0]], *address++, &residue);
    }
    tags->size = (size_t)(tag - tags->data);
    residues->size = (size_t)(residue - residues->data);
    packer->instruction_count += trace->count;
}

static void end_run(struct packer *packer)
{
    if (packer->instruction_count == packer->run_start)
        return;
    buffer_put_number(&packer->sections[SECTION_RUNS], packer->instruction_count - packer->run_start);
    buffer_put_number(&packer->sections[SECTION_RUNS], packer->run);
    packer->run_start = packer->instruction_count;
}

void packer_switch(struct packer *packer, unsigned processor, struct circumstances circumstances)
{
    uint64_t run = processor << RUN_PROCESSOR_SHIFT | circumstances.wakes * RUN_WAKES | circumstances.in_kernel;
    if (run != (packer->run & ~(uint64_t)RUN_WAKES)) {
        end_run(packer);
        packer->run = run;
    }
    packer->has_runs = true;
}

static void compress(ZSTD_CCtx *zstd, const struct buffer *part, ZSTD_EndDirective directive, struct buffer *block)
{
    ZSTD_inBuffer in = {part->data, part->size, 0};
    for (size_t waiting = 1; waiting && (in.pos < in.size || directive != ZSTD_e_continue);) {
        ZSTD_outBuffer out = {buffer_reserve(block, ZSTD_CStreamOutSize()), ZSTD_CStreamOutSize(), 0};
        waiting = ZSTD_compressStream2(zstd, &out, &in, directive);
        /* With sound parameters, nothing else can go wrong. */
        if (ZSTD_isError(waiting))
            out_of_memory();
        waiting += in.size - in.pos;
        block->size += out.pos;
    }
}

static void put_frame(struct packer *packer, struct buffer *block)
{
    struct buffer heads[SECTIONS] = {0};
    unsigned version = packer->has_runs     ? PACKING_VERSION_WITH_RUNS
                       : packer->has_values ? PACKING_VERSION_WITH_VALUES
                                            : PACKING_VERSION;
    size_t count = section_count(version);
    buffer_put_number(&heads[0], version);
    buffer_put_number(&heads[0], packer->instruction_count);
    buffer_put_number(&heads[0], packer->site_count - 1);
    size_t bytes = 0;
    for (size_t i = 0; i < count; i++) {
        buffer_put_number(&heads[i], packer->sections[i].size);
        bytes += heads[i].size + packer->sections[i].size;
    }
    ZSTD_CCtx_setParameter(packer->zstd, ZSTD_c_compressionLevel,
                           packer->has_runs ? RECORDING_LEVEL : COMPRESSION_LEVEL);
    ZSTD_CCtx_setPledgedSrcSize(packer->zstd, bytes);
    /* Flushing gives each section entropy codes of its own. */
    for (size_t i = 0; i < count; i++) {
        compress(packer->zstd, &heads[i], ZSTD_e_continue, block);
        compress(packer->zstd, &packer->sections[i], i + 1 < count ? ZSTD_e_flush : ZSTD_e_end, block);
        buffer_free(&heads[i]);
    }
}

bool packer_finish(struct packer *packer, struct buffer *block, struct error *error)
{
    bool fits = !is_overfull(packer);
    if (fits) {
        buffer_put_number(&packer->sections[SECTION_TURNS], packer->expected_count);
        end_run(packer);
        put_frame(packer, block);
    }
    end_block(packer);
    begin_block(packer);
    return fits || fail(error, "a packed block holds at most %d instructions and %d addresses",
                        PACKED_MOST_INSTRUCTIONS, PACKED_MOST_ADDRESSES);
}

void packer_destroy(struct packer *packer)
{
    if (!packer)
        return;
    end_block(packer);
    ZSTD_freeCCtx(packer->zstd);
    free(packer);
}
