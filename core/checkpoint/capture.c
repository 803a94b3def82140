/* Running a window ahead to learn its live state. The guest runs on private copies of the lines that it touches, so
 * the pages that it shares with its parent are not copied, and each line's first contents are at hand. */
#include "base/allocate.h"
#include "base/map.h"
#include "core/checkpoint/live_state.h"
#include "core/emulation/riscv/interpreter.h"

#include <string.h>

enum { LINE_WORDS = LINE_BYTES / 8, ALL_WORDS = 0xff, RECENT_USES = 1024 };

struct line {
    uint64_t current[LINE_WORDS], first[LINE_WORDS];
};

struct line_use {
    uint64_t address;
    struct line *line;
    struct line_use *next, *next_unsaved;
    uint8_t needed, overwritten; /* a bit per word */
    bool unsaved;                /* the process's own memory is out of date */
};

struct capture {
    struct guest_memory memory;
    struct address_space *space;
    struct map uses; /* by line number */
    struct line_use *recent[RECENT_USES];
    struct line_use *first_use, **last_use, *unsaved;
    struct arena line_memory, use_memory;
    struct buffer script;
};

static inline struct line_use *use_at(struct capture *capture, uint64_t address)
{
    struct line_use **recent = &capture->recent[address / LINE_BYTES % RECENT_USES];
    address &= -(uint64_t)LINE_BYTES;
    if (!*recent || (*recent)->address != address)
        *recent = map_get(&capture->uses, address >> LINE_BITS);
    return *recent;
}

static uint8_t *locate(struct guest_memory *memory, uint64_t address, enum access access)
{
    struct capture *capture = (struct capture *)memory;
    const uint8_t *original = capture->space->memory.locate(&capture->space->memory, address, access);
    if (!original)
        return NULL;
    struct line_use *use = use_at(capture, address);
    if (!use) {
        use = *capture->last_use = arena_allocate(&capture->use_memory, 1, sizeof *use);
        capture->last_use = &use->next;
        use->address = address;
        use->line = arena_allocate(&capture->line_memory, 1, sizeof *use->line);
        memcpy(use->line->current, original, LINE_BYTES);
        memcpy(use->line->first, original, LINE_BYTES);
        map_put(&capture->uses, address >> LINE_BITS, use);
    }
    if (access == ACCESS_EXECUTE)
        use->needed = ALL_WORDS;
    if (access == ACCESS_WRITE && !use->unsaved) {
        use->unsaved = true;
        use->next_unsaved = capture->unsaved;
        capture->unsaved = use;
    }
    return (uint8_t *)use->line->current;
}

static inline void note_word(struct capture *capture, uint64_t address, bool loaded, bool overwritten)
{
    struct line_use *use = use_at(capture, address);
    unsigned unknown = 1 << address / 8 % LINE_WORDS & ~(use->needed | use->overwritten);
    use->needed |= unknown & -loaded;
    use->overwritten |= unknown & -overwritten;
}

static void note_access(struct capture *capture, const struct livesim_uop *owner, bool loads, uint64_t address)
{
    uint64_t offset = address % 8;
    /* A wide operand says only which line it uses. */
    if (__builtin_expect(owner->access_bytes > 8 || livesim_is_vector(owner), false)) {
        struct line_use *use = use_at(capture, address);
        use->needed |= loads ? (uint8_t)~use->overwritten : 0;
        return;
    }
    note_word(capture, address, loads, !loads & (owner->access_bytes == 8) & (offset == 0));
    if (offset + owner->access_bytes > 8)
        note_word(capture, address + 8, loads, false);
}

static void note_accesses(struct capture *capture, const struct trace *trace)
{
    const uint64_t *address = trace->addresses;
    FOR_EACH_RUN (run, trace) {
        const struct code_block *block = block_of(run);
        for (const struct block_access *each = block->accesses; each < block->accesses_end; each++) {
            if (each->cause == LIVESIM_CAUSE_LOAD || each->cause == LIVESIM_CAUSE_STORE)
                note_access(capture, &block->instructions[each->place], each->cause == LIVESIM_CAUSE_LOAD, *address);
            address += each->cause != LIVESIM_CAUSE_FETCH;
        }
    }
}

static void script_line(struct capture *capture, struct line_use *use)
{
    use->overwritten = ALL_WORDS;
    buffer_put_number(&capture->script, ACTION_SET_LINE);
    buffer_put_number(&capture->script, use->address);
    buffer_put_bytes(&capture->script, use->line->current, LINE_BYTES);
}

static void refresh(struct capture *capture, struct line_use *use)
{
    const uint8_t *now = use ? address_space_range(capture->space, use->address, LINE_BYTES, ACCESS_READ) : NULL;
    if (!now || memcmp(now, use->line->current, LINE_BYTES) == 0)
        return;
    memcpy(use->line->current, now, LINE_BYTES);
    script_line(capture, use);
}

/* Only lines already in use need the script. One that is first touched later is simply captured as it is then. */
static void on_change(void *observer, uint64_t start, uint64_t bytes)
{
    struct capture *capture = observer;
    uint64_t first = start & -(uint64_t)LINE_BYTES, end = start + bytes;
    if (bytes / LINE_BYTES < capture->uses.count) {
        for (uint64_t address = first; address < end; address += LINE_BYTES)
            refresh(capture, map_get(&capture->uses, address >> LINE_BITS));
        return;
    }
    for (struct line_use *use = capture->first_use; use; use = use->next)
        if (use->address >= first && use->address < end)
            refresh(capture, use);
}

static void save_lines(struct capture *capture)
{
    for (; capture->unsaved; capture->unsaved = capture->unsaved->next_unsaved) {
        memcpy(capture->space->base + capture->unsaved->address, capture->unsaved->line->current, LINE_BYTES);
        capture->unsaved->unsaved = false;
    }
}

/* Writes an action for every register, or for those that differ from `before`. */
static void put_registers(struct buffer *script, enum action action, const struct cpu *cpu, const struct cpu *before)
{
    for (unsigned number = 0, count = state_register_count(cpu);
         number < count || (before && number < state_register_count(before)); number++)
        if (!before || state_register(cpu, number) != state_register(before, number)) {
            buffer_put_number(script, action);
            buffer_put_number(script, number);
            buffer_put_number(script, state_register(cpu, number));
        }
}

static bool handle_stop(struct capture *capture, struct process *process, struct interpreter *interpreter,
                        enum stop stop, struct error *error)
{
    struct cpu before = *process->cpu;
    /* A replay does not run an instruction that faults, and one with vectors may have done a part of its work. */
    if (before.vector.is_used && (stop == STOP_LOAD_FAULT || stop == STOP_STORE_FAULT)) {
        put_registers(&capture->script, ACTION_SET_REGISTER, &before, NULL);
        for (struct line_use *use = capture->unsaved; use; use = use->next_unsaved)
            script_line(capture, use);
    }
    save_lines(capture);
    interpreter_forget_memory(interpreter);
    if (!process_handle(process, stop, error))
        return false;
    put_registers(&capture->script, ACTION_SET_REGISTER, process->cpu, &before);
    if (capture->space->code_lost) {
        interpreter_forget_code(interpreter);
        buffer_put_number(&capture->script, ACTION_FORGET_CODE);
    }
    capture->space->code_lost = false;
    return true;
}

static void put_lines(const struct capture *capture, struct buffer *out)
{
    uint64_t previous = 0;
    buffer_put_number(out, capture->uses.count);
    for (const struct line_use *use = capture->first_use; use; use = use->next) {
        buffer_put_number(out, zigzag((use->address >> LINE_BITS) - previous));
        previous = use->address >> LINE_BITS;
        uint8_t *present = buffer_reserve(out, 1 + LINE_BYTES), *end = present + 1;
        *present = 0;
        for (unsigned i = 0; i < LINE_WORDS; i++) {
            bool kept = use->needed >> i & (use->line->first[i] != 0);
            memcpy(end, &use->line->first[i], 8);
            end += 8 * (size_t)kept;
            *present |= kept << i;
        }
        out->size += (size_t)(end - present);
    }
}

bool live_state_capture(struct guest *guest, uint64_t instructions, void (*on_run)(struct guest *guest),
                        struct buffer *out, struct error *error)
{
    struct process *process = &guest->process;
    struct capture capture = {.memory = {.locate = locate, .granule_bits = LINE_BITS}, .space = space_of(process)};
    capture.last_use = &capture.first_use;
    process->watch.on_change = on_change;
    process->watch.observer = &capture;
    struct interpreter *interpreter = interpreter_create(&capture.memory, &guest->blocks, 0);
    put_registers(&capture.script, ACTION_SET_REGISTER, process->cpu, &(struct cpu){0});

    bool sound = true;
    for (uint64_t until = guest_retired(guest) + instructions;
         sound && guest_retired(guest) < until && !process->ended;) {
        struct cpu *cpu = process->cpu;
        uint64_t start = cpu->retired, end = smaller(until, process->turn_end);
        enum stop stop = STOP_NONE;
        for (struct trace trace; !stop && cpu->retired < end; note_accesses(&capture, &trace)) {
            trace_clear(&trace);
            stop = interpreter_run(interpreter, cpu, end - cpu->retired, &trace);
        }
        buffer_put_number(&capture.script, ACTION_RUN);
        buffer_put_number(&capture.script, cpu->retired - start);
        sound = !process_needs_handling(process, stop) || handle_stop(&capture, process, interpreter, stop, error);
    }
    put_registers(&capture.script, ACTION_EXPECT, process->cpu, NULL);
    buffer_put_number(&capture.script, ACTION_END);
    if (on_run)
        on_run(guest);
    put_lines(&capture, out);
    buffer_put_bytes(out, capture.script.data, capture.script.size);

    process->watch.on_change = NULL;
    process->watch.observer = NULL;
    interpreter_destroy(interpreter);
    map_free(&capture.uses);
    arena_free(&capture.line_memory);
    arena_free(&capture.use_memory);
    buffer_free(&capture.script);
    return sound;
}
