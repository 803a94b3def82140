/* Playing live state back. Nothing in it is trusted: a replay that strays fails, and never gives a wrong stream. */
#include "base/allocate.h"
#include "base/map.h"
#include "core/checkpoint/live_state.h"
#include "core/emulation/riscv/interpreter.h"

#include <string.h>

struct replay {
    struct source source;
    struct guest_memory memory;
    struct map lines; /* by number */
    struct arena line_memory;
    struct block_table blocks;
    struct interpreter *interpreter;
    struct cpu cpu;
    struct reader script;
    uint64_t left_to_run;
    bool ended;
};

unsigned state_register_count(const struct cpu *cpu)
{
    const struct vector_state *vector = &cpu->vector;
    return vector->is_used ? STATE_VECTOR_WORDS + VECTOR_REGISTERS * vector_register_bytes(vector) / 8
           : cpu->tag_bits || vector->register_bytes ? STATE_USES_VECTORS
                                                     : STATE_SCALAR_REGISTERS;
}

static uint64_t vector_register(const struct vector_state *vector, unsigned number)
{
    uint64_t word;
    switch (number) {
    case STATE_VECTOR_BYTES: return vector->register_bytes;
    case STATE_USES_VECTORS: return vector->is_used;
    case STATE_VL: return vector->vl;
    case STATE_VTYPE: return vector->vtype;
    case STATE_VSTART: return vector->vstart;
    case STATE_VCSR: return vector->vxrm << 1 | vector->vxsat;
    default: memcpy(&word, vector->registers + (number - STATE_VECTOR_WORDS) * sizeof word, sizeof word); return word;
    }
}

static void set_vector_register(struct vector_state *vector, unsigned number, uint64_t value)
{
    switch (number) {
    case STATE_VECTOR_BYTES: vector->register_bytes = (uint32_t)value; break;
    case STATE_USES_VECTORS: vector->is_used = value; break;
    case STATE_VL: vector->vl = value; break;
    case STATE_VTYPE: vector->vtype = value; break;
    case STATE_VSTART: vector->vstart = value; break;
    case STATE_VCSR:
        vector->vxsat = value & 1;
        vector->vxrm = value >> 1 & 3;
        break;
    default: memcpy(vector->registers + (number - STATE_VECTOR_WORDS) * sizeof value, &value, sizeof value);
    }
}

uint64_t state_register(const struct cpu *cpu, unsigned number)
{
    if (number > STATE_TAG_BITS)
        return vector_register(&cpu->vector, number);
    switch (number) {
    case STATE_PC: return cpu->pc;
    case STATE_RESERVATION: return cpu->reservation;
    case STATE_FCSR: return cpu->frm << 5 | cpu->fflags;
    case STATE_RETIRED: return cpu->retired;
    case STATE_CLOCK: return cpu->clock_offset;
    case STATE_PACE: return cpu->pace;
    case STATE_TAG_BITS: return cpu->tag_bits;
    default: return number < 32 ? cpu->x[number] : cpu->f[number - 32];
    }
}

void state_set_register(struct cpu *cpu, unsigned number, uint64_t value)
{
    switch (number) {
    case STATE_PC: cpu->pc = value; break;
    case STATE_RESERVATION: cpu->reservation = value; break;
    case STATE_FCSR:
        cpu->fflags = value & 31;
        cpu->frm = value >> 5 & 7;
        break;
    case STATE_RETIRED: cpu->retired = value; break;
    case STATE_CLOCK: cpu->clock_offset = value; break;
    case STATE_PACE: cpu->pace = value; break;
    case STATE_TAG_BITS: cpu->tag_bits = value; break;
    case STATE_VECTOR_BYTES ... MOST_STATE_REGISTERS - 1: set_vector_register(&cpu->vector, number, value); break;
    default: *(number < 32 ? &cpu->x[number] : &cpu->f[number - 32]) = value;
    }
}

static uint8_t *locate(struct guest_memory *memory, uint64_t address, enum access access)
{
    (void)access;
    const struct replay *replay = (struct replay *)((char *)memory - offsetof(struct replay, memory));
    return map_get(&replay->lines, address >> LINE_BITS);
}

static bool act_on_register(struct replay *replay, enum action action)
{
    uint64_t number = reader_number(&replay->script), value = reader_number(&replay->script);
    if (number >= MOST_STATE_REGISTERS)
        return false;
    if (action == ACTION_SET_REGISTER)
        state_set_register(&replay->cpu, (unsigned)number, value);
    return state_register(&replay->cpu, (unsigned)number) == value;
}

static bool set_line(struct replay *replay)
{
    uint8_t *line = map_get(&replay->lines, reader_number(&replay->script) >> LINE_BITS);
    const uint8_t *bytes = reader_bytes(&replay->script, LINE_BYTES);
    return line && bytes && memcpy(line, bytes, LINE_BYTES);
}

static bool act(struct replay *replay)
{
    uint64_t action = reader_number(&replay->script);
    switch (action) {
    case ACTION_END: replay->ended = true; return true;
    case ACTION_RUN:
        vector_repair(&replay->cpu.vector);
        replay->left_to_run = reader_number(&replay->script);
        return true;
    case ACTION_SET_REGISTER:
    case ACTION_EXPECT: return act_on_register(replay, (enum action)action);
    case ACTION_SET_LINE: return set_line(replay);
    case ACTION_FORGET_CODE: interpreter_forget_code(replay->interpreter); return true;
    default: return false;
    }
}

static bool fail_astray(const struct replay *replay, struct error *error)
{
    return fail(error, "the checkpoint is damaged: its replay left the original run at instruction %lu",
                replay->cpu.retired);
}

/* Acts until there is something to run, or the script has ended. */
static bool follow_script(struct replay *replay, struct error *error)
{
    while (!replay->left_to_run && !replay->ended)
        if (!act(replay) || replay->script.failed)
            return fail_astray(replay, error);
    return true;
}

static bool next_trace(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct replay *replay = (struct replay *)source;
    if (!follow_script(replay, error))
        return false;
    trace_clear(trace);
    enum stop stop = interpreter_run(replay->interpreter, &replay->cpu, smaller(limit, replay->left_to_run), trace);
    replay->left_to_run -= trace->count;
    /* The original run stopped only where a stretch of the script ends. */
    return !stop || (stop <= STOP_CODE_CHANGED && !replay->left_to_run) || fail_astray(replay, error);
}

static bool read_lines(struct replay *replay, struct reader *in)
{
    size_t count = reader_count(in);
    uint8_t *line = arena_allocate(&replay->line_memory, count, LINE_BYTES);
    map_reserve(&replay->lines, count);
    for (uint64_t number = 0; count > 0; count--, line += LINE_BYTES) {
        number += unzigzag(reader_number(in));
        const uint8_t *present = reader_bytes(in, 1);
        const uint8_t *word = present ? reader_bytes(in, 8 * (size_t)__builtin_popcount(*present)) : NULL;
        if (!word)
            return false;
        for (unsigned rest = *present; rest; rest &= rest - 1, word += 8)
            memcpy(line + 8 * (size_t)__builtin_ctz(rest), word, 8);
        map_put(&replay->lines, number, line);
    }
    return !in->failed;
}

struct replay *replay_create(struct reader state, struct error *error)
{
    struct replay *replay = allocate(1, sizeof *replay);
    replay->source.next = next_trace;
    replay->memory = (struct guest_memory){.locate = locate, .granule_bits = LINE_BITS};
    replay->interpreter = interpreter_create(&replay->memory, &replay->blocks, 0);
    replay->script = state;
    if (read_lines(replay, &replay->script))
        return replay;
    fail(error, "the checkpoint is damaged: its memory is cut short");
    replay_destroy(replay);
    return NULL;
}

struct source *replay_source(struct replay *replay)
{
    return &replay->source;
}

bool replay_finish(struct replay *replay, struct error *error)
{
    return follow_script(replay, error) && (replay->ended || fail_astray(replay, error));
}

void replay_destroy(struct replay *replay)
{
    if (!replay)
        return;
    interpreter_destroy(replay->interpreter);
    block_table_free(&replay->blocks);
    map_free(&replay->lines);
    arena_free(&replay->line_memory);
    free(replay);
}
