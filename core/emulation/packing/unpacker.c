#include "base/allocate.h"
#include "core/emulation/packing/packing.h"
#include "core/emulation/packing/packing_model.h"

#include <inttypes.h>
#include <livesim/coherence.h>
#include <string.h>
#include <zstd.h>

enum {
    LEAST_SITE_BYTES = 2 + STORED_INSTRUCTION_BYTES,
    /* A site, a turn and a value or a run for every instruction, and a tag and a whole residue for every address. */
    MOST_CONTENT_BYTES =
        (20 + STORED_INSTRUCTION_BYTES + 8 + 10) * PACKED_MOST_INSTRUCTIONS + 9 * PACKED_MOST_ADDRESSES + 128,
    /* With this much after the residues, their end need be checked only once in each call. */
    SLACK_BYTES = (STORED_TRACE_ADDRESSES + 1) * sizeof(uint64_t),
};

_Static_assert(MOST_LISTED_OPERANDS + FURTHER_MASK <= STORED_TRACE_ADDRESSES,
               "the loads and stores of any one instruction fit a trace");

struct unpacker {
    struct stored_source source;
    unsigned processor;
    struct circumstances circumstances;
    uint8_t *content;
    struct reader sections[SECTIONS];
    struct site *sites;
    size_t site_count; /* with number 0 */
    struct operand *operands;
    uint64_t neighbours[LIVESIM_REGISTERS];
    uint32_t current, highest;
    uint64_t instruction_count, left_count, expected_count, left_in_run;
    bool has_values;
    uint64_t values[STORED_TRACE_INSTRUCTIONS];
    const char *fault; /* once set, it is the answer to every call */
};

static bool damaged(const char *fault, struct error *error)
{
    return reject(error, "a block of packed instructions is damaged: %s", fault);
}

static const char *read_sites(struct unpacker *self)
{
    struct reader *in = &self->sections[SECTION_SITES];
    size_t operand_count = 0;
    self->sites = allocate(self->site_count, sizeof *self->sites);
    self->sites[0].successor = 1;
    for (uint32_t number = 1; number < self->site_count; number++) {
        struct site *site = &self->sites[number];
        struct stored_instruction *instruction = &site->instruction;
        instruction->pc = leads_to(&site[-1].instruction) + unzigzag(reader_number(in));
        uint64_t distance = unzigzag(reader_number(in));
        if (!stored_instruction_take(instruction, in) || in->failed)
            return "its table of instructions cannot be read";
        instruction->target = target_origin(instruction) + distance;
        if (!instruction_is_sound(instruction))
            return "it has an impossible instruction";
        site->successor = number + 1;
        site->first_operand = (uint32_t)operand_count;
        operand_count += operands_of(instruction);
    }
    /* Every site is used at least once. */
    if (reader_left(in) || operand_count > reader_left(&self->sections[SECTION_TAGS]))
        return "its sections disagree";
    self->operands = allocate(operand_count + 1, sizeof *self->operands);
    return NULL;
}

static bool read_block(struct unpacker *self, const void *bytes, size_t size, struct error *error)
{
    /* The values for no frame and for no size are above the limit too. */
    uint64_t content_bytes = ZSTD_getFrameContentSize(bytes, size);
    if (content_bytes > MOST_CONTENT_BYTES || ZSTD_findFrameCompressedSize(bytes, size) != size)
        return damaged("it is not one zstd frame of a possible size", error);
    self->content = allocate(content_bytes + SLACK_BYTES, 1);
    size_t got = ZSTD_decompress(self->content, content_bytes, bytes, size);
    if (got != content_bytes)
        return damaged(ZSTD_getErrorName(got), error);

    struct reader in = reader_of(self->content, content_bytes);
    uint64_t version = reader_number(&in);
    self->has_values = version == PACKING_VERSION_WITH_VALUES;
    self->circumstances.is_recorded = version == PACKING_VERSION_WITH_RUNS;
    if (version < PACKING_VERSION || version > PACKING_VERSION_WITH_RUNS)
        return reject(error, "a block of packed instructions has version %" PRIu64 ", and this program reads up to %d",
                      version, PACKING_VERSION_WITH_RUNS);
    self->left_count = self->instruction_count = reader_number(&in);
    uint64_t site_count = reader_number(&in);
    for (size_t i = 0; i < section_count(version); i++)
        self->sections[i] = reader_block(&in);
    if (in.failed || reader_left(&in) || self->instruction_count > PACKED_MOST_INSTRUCTIONS ||
        site_count > self->instruction_count ||
        site_count > reader_left(&self->sections[SECTION_SITES]) / LEAST_SITE_BYTES ||
        reader_left(&self->sections[SECTION_TAGS]) > PACKED_MOST_ADDRESSES)
        return damaged("its sizes are impossible", error);
    self->site_count = site_count + 1;
    self->expected_count = reader_number(&self->sections[SECTION_TURNS]);
    const char *fault = read_sites(self);
    return !fault || damaged(fault, error);
}

/* Makes the next instruction an expected one. A turn that cannot be right leads beyond the sites. */
static inline uint64_t take_turn(struct unpacker *self, struct site *site, uint32_t highest)
{
    struct reader *in = &self->sections[SECTION_TURNS];
    uint64_t turn = reader_number(in), expected_count = reader_number(in);
    uint64_t number = turn == TURN_BACK  ? site->former_successor
                      : turn == TURN_NEW ? highest + 1
                                         : turn - TURN_NUMBERED + 1;
    bool sound = !in->failed && number && number < self->site_count && expected_count < PACKED_MOST_INSTRUCTIONS;
    site_turn(site, sound ? (uint32_t)number : UINT32_MAX);
    return sound ? expected_count + 1 : 1;
}

static inline uint64_t take_address(struct operand *operand, uint64_t *neighbour, uint8_t tag, const uint8_t **residues)
{
    static const uint64_t masks[] = {
        0, 0xff, 0xffff, 0xffffff, 0xffffffff, 0xffffffffff, 0xffffffffffff, 0xffffffffffffff, UINT64_MAX};
    uint64_t residue;
    unsigned bytes = tag % (1 << TAG_GUESS_SHIFT);
    memcpy(&residue, *residues, sizeof residue);
    *residues += bytes;
    uint64_t address = operand_guess(operand, *neighbour, tag >> TAG_GUESS_SHIFT) + unzigzag(residue & masks[bytes]);
    operand_learn(operand, neighbour, address);
    return address;
}

static const char *unpack(struct unpacker *self, size_t wanted, struct stored_trace *trace)
{
    struct reader *tags = &self->sections[SECTION_TAGS], *residues = &self->sections[SECTION_RESIDUES],
                  *values = &self->sections[SECTION_VALUES];
    const uint8_t *tag = tags->at, *residue = residues->at;
    struct site *sites = self->sites, *site = &sites[self->current];
    size_t count = 0, used = 0, room = smaller(STORED_TRACE_ADDRESSES, reader_left(tags)),
           site_count = self->site_count;
    uint64_t expected_count = self->expected_count;
    uint32_t highest = self->highest;
    for (; count < wanted; count++, expected_count--) {
        if (!expected_count)
            expected_count = take_turn(self, site, highest);
        uint32_t number = site->successor;
        if (number >= site_count)
            return "it goes to an instruction that it does not have";
        size_t operand_count = operands_of(&sites[number].instruction);
        if (used + operand_count > room)
            break;
        if (further_operands(&sites[number].instruction) || is_good_end(count + 1, &sites[number].instruction))
            wanted = count + 1;
        site = &sites[number];
        highest = number > highest ? number : highest;
        trace->instructions[count] = site->instruction;
        if (self->has_values)
            self->values[count] =
                site->instruction.destinations[0] ? site->value += unzigzag(reader_number(values)) : 0;
        for (size_t i = 0; i < operand_count; i++, used++) {
            if (tag[used] >> TAG_GUESS_SHIFT >= GUESSES || tag[used] % (1 << TAG_GUESS_SHIFT) > sizeof(uint64_t))
                return "an address has an impossible tag";
            trace->addresses[used] = take_address(&self->operands[site->first_operand + i],
                                                  &self->neighbours[site->instruction.sources[0]], tag[used], &residue);
        }
    }
    if ((wanted && !count) || residue > residues->end)
        return "it has too few addresses";
    tags->at += used;
    residues->at = residue;
    self->current = (uint32_t)(site - sites);
    self->highest = highest;
    self->expected_count = expected_count;
    self->left_count -= count;
    const struct reader *turns = &self->sections[SECTION_TURNS];
    if (values->failed || (!self->left_count && (expected_count || turns->failed || reader_left(turns) ||
                                                 reader_left(tags) || reader_left(residues) || reader_left(values))))
        return "its sections disagree";
    trace->count = count;
    trace->address_count = used;
    trace->processor = self->processor;
    trace->circumstances = self->circumstances;
    trace->values = self->has_values ? self->values : NULL;
    return NULL;
}

static const char *begin_run(struct unpacker *self)
{
    struct circumstances *circumstances = &self->circumstances;
    struct reader *in = &self->sections[SECTION_RUNS];
    self->left_in_run = circumstances->is_recorded ? reader_number(in) : self->left_count;
    uint64_t run = circumstances->is_recorded ? reader_number(in) : 0;
    if (!self->left_in_run || self->left_in_run > self->left_count || run >> RUN_PROCESSOR_SHIFT >= LIVESIM_MOST_CORES)
        return "it has an impossible run";
    self->processor = (unsigned)(run >> RUN_PROCESSOR_SHIFT);
    circumstances->in_kernel = run & RUN_IN_KERNEL;
    circumstances->wakes = run & RUN_WAKES;
    return NULL;
}

static bool next(struct stored_source *source, uint64_t limit, struct stored_trace *trace, struct error *error)
{
    struct unpacker *self = (struct unpacker *)source;
    trace->count = trace->address_count = 0;
    self->circumstances.wakes = false;
    if (!self->fault && !self->left_in_run && self->left_count)
        self->fault = begin_run(self);
    if (!self->fault)
        self->fault = unpack(self, smaller(smaller(limit, STORED_TRACE_INSTRUCTIONS), self->left_in_run), trace);
    self->left_in_run -= trace->count;
    return !self->fault || damaged(self->fault, error);
}

struct unpacker *unpacker_create(const void *bytes, size_t size, struct error *error)
{
    struct unpacker *self = allocate(1, sizeof *self);
    self->source.next = next;
    if (read_block(self, bytes, size, error))
        return self;
    unpacker_destroy(self);
    return NULL;
}

struct stored_source *unpacker_source(struct unpacker *unpacker)
{
    return &unpacker->source;
}

uint64_t unpacker_instructions(const struct unpacker *unpacker)
{
    return unpacker->instruction_count;
}

void unpacker_destroy(struct unpacker *unpacker)
{
    if (!unpacker)
        return;
    free(unpacker->content);
    free(unpacker->sites);
    free(unpacker->operands);
    free(unpacker);
}
