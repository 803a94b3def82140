#include "traces/writer.h"

#include "base/allocate.h"
#include "traces/champsim.h"
#include "traces/compressor.h"

enum {
    STACK = CHAMPSIM_STACK_POINTER,
    FLAGS = CHAMPSIM_FLAGS,
    POINTER = CHAMPSIM_INSTRUCTION_POINTER,
    UNWRITTEN = LIVESIM_REGISTERS - 1, /* an ordinary register that is only ever read */
    VECTOR_LENGTH = UNWRITTEN - 2,     /* the register that stands for that state */
    HELD_RECORDS = TRACE_INSTRUCTIONS + TRACE_ADDRESSES,
};

struct trace_writer {
    struct compressor *compressor;
    uint8_t names[LIVESIM_REGISTERS]; /* in the file, of each of our registers that has been seen */
    bool taken[LIVESIM_REGISTERS];    /* of those names */
    size_t count;
    uint64_t further_records; /* beyond one for each instruction */
    struct champsim_record records[HELD_RECORDS];
};

/* The registers that make ChampSim see each kind of branch. The instruction's own follow, where there is room. */
static const struct signature {
    uint8_t sources[2], destinations[2];
    bool no_other_sources;
    uint8_t needed_source; /* if it has none of its own */
} signatures[] = {
    [LIVESIM_BRANCH_CONDITIONAL] = {{POINTER}, {POINTER}, .needed_source = FLAGS},
    [LIVESIM_BRANCH_JUMP] = {{0}, {POINTER}, .no_other_sources = true},
    [LIVESIM_BRANCH_CALL] = {{POINTER, STACK}, {POINTER, STACK}, .no_other_sources = true},
    [LIVESIM_BRANCH_INDIRECT_JUMP] = {{0}, {POINTER}, .needed_source = UNWRITTEN},
    [LIVESIM_BRANCH_INDIRECT_CALL] = {{POINTER, STACK}, {POINTER, STACK}, .needed_source = UNWRITTEN},
    [LIVESIM_BRANCH_RETURN] = {{STACK}, {POINTER, STACK}, .needed_source = 0},
};

/* A register keeps its number if it can, and otherwise takes a free one, of its own class if there is any. Registers
 * share a name only in a stream that uses nearly all of them. */
static uint8_t choose_name(struct trace_writer *writer, uint8_t number)
{
    uint8_t name = number, last_of_class = number | (LIVESIM_FIRST_FLOAT_REGISTER - 1);
    for (unsigned i = 0; writer->taken[name] && i < LIVESIM_REGISTERS; i++)
        name = (uint8_t)(last_of_class - i);
    if (writer->taken[name])
        name = UNWRITTEN - 1;
    writer->taken[name] = true;
    return writer->names[number] = name;
}

static inline void put_registers(struct trace_writer *writer, uint8_t *places, size_t room, const uint8_t special[2],
                                 const uint8_t *own, size_t own_count)
{
    size_t used = 0;
    for (; used < 2 && special[used]; used++)
        places[used] = special[used];
    for (size_t i = 0; i < own_count && own[i] && used < room; i++)
        places[used++] = writer->names[own[i]] ? writer->names[own[i]] : choose_name(writer, own[i]);
}

static void put_vector_length(struct trace_writer *writer, uint8_t *places, size_t room, unsigned states)
{
    uint8_t *place = states & 1 << LIVESIM_STATE_VECTOR_LENGTH ? memchr(places, 0, room) : NULL;
    if (place)
        put_registers(writer, place, 1, (uint8_t[2]){0}, &(uint8_t){VECTOR_LENGTH}, 1);
}

/* Returns how many it took. Address 0 would read as no operand; 1 is in the same line. */
static inline size_t put_addresses(uint64_t *places, size_t room, const uint64_t *addresses, size_t count)
{
    for (size_t i = 0; i < count && i < room; i++)
        places[i] = larger(addresses[i], 1);
    return smaller(count, room);
}

/* Adds as many copies of the record as the operands need. A branch stays one record. */
static void add_records(struct trace_writer *writer, const struct champsim_record *without_operands,
                        const struct livesim_uop *instruction, const uint64_t *addresses)
{
    size_t count = instruction->loads + instruction->stores, loads = instruction->loads;
    for (size_t done = 0;; writer->further_records++) {
        struct champsim_record *record = &writer->records[writer->count++];
        *record = *without_operands;
        if (done < loads)
            done += put_addresses(record->loads, COUNT_OF(record->loads), addresses + done, loads - done);
        if (done >= loads)
            done += put_addresses(record->stores, COUNT_OF(record->stores), addresses + done, count - done);
        if (done == count || instruction->branch)
            return;
        record->taken = true;
    }
}

static void encode(struct trace_writer *writer, struct champsim_record *record, const struct livesim_uop *instruction,
                   bool taken)
{
    const struct signature *signature = &signatures[instruction->branch];
    *record = (struct champsim_record){
        .pc = instruction->pc, .is_branch = instruction->branch != LIVESIM_BRANCH_NONE, .taken = taken};
    put_registers(writer, record->sources, sizeof record->sources, signature->sources, instruction->sources,
                  signature->no_other_sources ? 0 : sizeof instruction->sources);
    if (!instruction->sources[0])
        record->sources[(signature->sources[0] != 0) + (signature->sources[1] != 0)] = signature->needed_source;
    put_registers(writer, record->destinations, sizeof record->destinations, signature->destinations,
                  instruction->destinations, sizeof instruction->destinations);
    put_vector_length(writer, record->sources, sizeof record->sources, instruction->states_read);
    put_vector_length(writer, record->destinations, sizeof record->destinations, instruction->states_written);
}

static bool flush(struct trace_writer *writer, struct error *error)
{
    size_t bytes = writer->count * sizeof *writer->records;
    writer->count = 0;
    return compressor_write(writer->compressor, writer->records, bytes, error);
}

struct trace_writer *trace_writer_open(const char *path, struct error *error)
{
    struct compressor *compressor = compressor_open(path, error);
    if (!compressor)
        return NULL;
    struct trace_writer *writer = allocate(1, sizeof *writer);
    writer->compressor = compressor;
    writer->taken[0] = writer->taken[STACK] = writer->taken[FLAGS] = writer->taken[POINTER] = true;
    writer->taken[UNWRITTEN] = true;
    return writer;
}

bool trace_writer_add(struct trace_writer *writer, const struct trace *trace, struct error *error)
{
    if (writer->count + trace->count + trace->address_count > HELD_RECORDS && !flush(writer, error))
        return false;
    FOR_EACH_EXECUTED (each, trace) {
        struct champsim_record record;
        encode(writer, &record, each.instruction, each.instruction->branch && each.run->taken);
        add_records(writer, &record, each.instruction, each.addresses);
    }
    return true;
}

uint64_t trace_writer_further_records(const struct trace_writer *writer)
{
    return writer->further_records;
}

bool trace_writer_finish(struct trace_writer *writer, struct error *error)
{
    return flush(writer, error) && compressor_finish(writer->compressor, error);
}

void trace_writer_close(struct trace_writer *writer)
{
    if (!writer)
        return;
    compressor_close(writer->compressor);
    free(writer);
}
