#include "core/emulation/guest.h"

#include "base/host.h"
#include "base/resources.h"
#include "base/units.h"
#include "core/emulation/engines.h"
#include "core/emulation/linux/executables.h"
#include "core/emulation/linux/process_state.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/riscv/x86/translator.h"
#include "core/emulation/trace_file.h"

/* Memory is looked at no more often than both of these allow. */
enum { CHECK_INSTRUCTIONS = 1 << 20 };
static const double check_seconds = 0.02;

/* The guest is never refused memory, since what it did then would depend on the host. */
static void check_memory(struct guest *guest)
{
    struct process *process = &guest->process;
    uint64_t limit = guest->program->memory_bytes ? guest->program->memory_bytes : DEFAULT_MEMORY_BYTES;
    struct error shortage;
    guest->next_check = process->cpu->retired + CHECK_INSTRUCTIONS;
    guest->checked_memories = process->later_memories;
    if (monotonic_seconds() < guest->next_check_seconds)
        return;
    guest->next_check_seconds = monotonic_seconds() + check_seconds;
    uint64_t own = guest->first_resident_bytes + (process->journal.written ? process->journal.written->size : 0);
    /* LiveCache takes up to a quarter as much again, and its lists. */
    own += guest->stamps ? limit / 4 + (1UL << 30) : 0;
    if (!process->journal.replaying && host_resident_bytes() > own + limit)
        process_abort(process, 0, "it passed the limit of %s of memory, which --memory raises,",
                      format_exact((double)limit, UNIT_BYTES).text);
    else if (!host_check_memory(&shortage))
        process_abort(process, 0, "%s; it is", shortage.message);
}

static bool carry_on(struct guest *guest, enum stop stop, struct error *error)
{
    struct process *process = &guest->process;
    guest->arrived = stop == STOP_WATCHED;
    /* A fork can take much memory in one instruction. */
    if ((process->cpu->retired >= guest->next_check || process->later_memories != guest->checked_memories) &&
        !process->ended)
        check_memory(guest);
    if (process->failed)
        *error = process->failure;
    return !process->failed;
}

/* Returns what is left of the stop for the guest's kernel. A first store ends no turn. */
static enum stop allow_store(struct process *process, enum stop stop)
{
    if (stop != STOP_FIRST_STORE)
        return stop;
    sharing_write(process, process->cpu->fault_address, 1);
    return STOP_NONE;
}

bool guest_end_turn(struct guest *guest, enum stop stop, uint64_t nanoseconds, struct error *error)
{
    process_end_turn(&guest->process, allow_store(&guest->process, stop), nanoseconds, error);
    return carry_on(guest, stop, error);
}

static bool handle_stop(struct guest *guest, enum stop stop, struct error *error)
{
    stop = allow_store(&guest->process, stop);
    return process_needs_handling(&guest->process, stop)
               ? guest_end_turn(guest, stop, scheduler_turn_length(&guest->process), error)
               : carry_on(guest, stop, error);
}

/* A table takes megabytes once it is used, so those of processes that have ended are used again. */
static void select_stamps(struct guest *guest)
{
    struct stamps *stamps = guest->stamps;
    struct asids asids = space_of(&guest->process)->asids;
    unsigned slot = stamps_slot_for(stamps, guest->process.thread->id, asids);
    for (unsigned other = 0; !stamps->tables[slot] && other < STAMP_SLOTS; other++)
        if (stamps->tables[other] && !memory_find(&guest->process, stamps->owners[other].data))
            stamps_move_table(stamps, other, slot);
    stamps_select_for(stamps, slot, asids);
}

static void forget_all_code(struct guest *guest)
{
    for (size_t i = 0; i < guest->process.memory_count; i++)
        guest->process.memories[i]->space.code_lost = true;
}

/* Translation pays only for many instructions. The translator cannot both stream and stamp. */
static bool streams_by_translator(const struct guest *guest, const struct engines *engines, uint64_t limit, bool stamps)
{
    enum { FEWEST_FIRST_INSTRUCTIONS = 1 << 17 };
    return guest->engine != ENGINE_INTERPRETER && !stamps &&
           limit > (engines->translators[true] ? TRACE_INSTRUCTIONS : FEWEST_FIRST_INSTRUCTIONS);
}

/* Runs one engine once. Without `streams`, the trace is only room for it to work in. */
static bool take_turn(struct guest *guest, uint64_t limit, bool streams, bool stamps, struct trace *trace,
                      struct error *error)
{
    struct process *process = &guest->process;
    if (block_table_renew(&guest->blocks))
        forget_all_code(guest);
    struct engines *engines = engines_of(guest);
    uint64_t until = process->cpu->retired + smaller(limit, process->turn_end - process->cpu->retired);
    enum stop stop;
    trace_clear(trace);
    if (stamps)
        select_stamps(guest);
    if (streams ? streams_by_translator(guest, engines, limit, stamps) : guest->engine != ENGINE_INTERPRETER) {
        struct translator *translator = engines_translator(engines, streams, error);
        if (!translator)
            return false;
        stop = translator_run(translator, process->cpu, streams ? until : smaller(until, guest->next_check), trace);
    } else {
        stop = interpreter_run(engines->interpreter, process->cpu, until - process->cpu->retired, trace);
        if (stamps)
            stamps_note(guest->stamps, trace, process->cpu->retired);
    }
    trace->thread_id = process->thread->id;
    trace->processor = (unsigned)process->thread->processor;
    if (streams)
        asids_add_to_trace(space_of(process)->asids, trace);
    return handle_stop(guest, stop, error);
}

static bool play_tape(struct guest *guest, uint64_t limit, bool stamps, struct trace *trace, struct error *error)
{
    if (!guest->tape.source.next(&guest->tape.source, limit, trace, error))
        return false;
    if (stamps)
        stamps_note(guest->stamps, trace, guest_retired(guest));
    return true;
}

static bool next_trace(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct guest *guest = (struct guest *)source;
    if (guest->program->is_trace)
        return play_tape(guest, limit, false, trace, error);
    /* An instruction that faults into a handler leaves nothing to give. */
    for (trace_clear(trace); !trace->count && limit && !guest_ended(guest);)
        if (!take_turn(guest, limit, true, false, trace, error))
            return false;
    return true;
}

static bool start_process(struct guest *guest, const struct world *world, enum engine engine, struct error *error)
{
    guest->first_resident_bytes = world->replay ? 0 : host_resident_bytes();
    guest->engine = engine == ENGINE_FASTEST && !translator_available() ? ENGINE_INTERPRETER : engine;
    if (!process_open(&guest->process, guest->program, world, error))
        return false;
    if (guest->stamps)
        guest->stamps->chunk_used = guest->process.watch.chunk_used;
    return guest->engine == ENGINE_INTERPRETER || engines_translator(engines_of(guest), false, error);
}

static bool skip(struct source *source, uint64_t instructions, struct error *error)
{
    struct guest *guest = (struct guest *)source;
    return guest_run(guest, guest_retired(guest) + instructions, error);
}

bool guest_resume_in_fork(struct guest *guest, struct stamps *stamps, struct error *error)
{
    guest->stamps = stamps;
    guest->follower = NULL;
    guest->source.skip = stamps ? NULL : skip;
    if (stamps && !guest->program->is_trace)
        stamps->chunk_used = guest->process.watch.chunk_used;
    engines_drop_translators(guest);
    return guest->engine == ENGINE_INTERPRETER || engines_translator(engines_of(guest), false, error);
}

void guest_see_lines(struct guest *guest)
{
    engines_drop_all(guest);
    guest->engine = ENGINE_INTERPRETER;
    guest->sees_lines = true;
}

static uint8_t *locate_anywhere(struct guest_memory *all, uint64_t address, enum access access)
{
    const struct guest *guest = (struct guest *)((char *)all - offsetof(struct guest, all_memory));
    struct task_memory *memory = access == ACCESS_EXECUTE ? memory_find(&guest->process, asid_part(address)) : NULL;
    for (size_t i = 0; !memory && access != ACCESS_EXECUTE && i < guest->process.memory_count; i++)
        if (data_address(guest->process.memories[i]->space.asids, virtual_part(address)) == address)
            memory = guest->process.memories[i];
    return memory ? memory->space.memory.locate(&memory->space.memory, virtual_part(address), access) : NULL;
}

static struct guest *allocate_guest(const struct program *program)
{
    struct guest *guest = allocate(1, sizeof *guest);
    guest->source.next = next_trace;
    guest->program = program;
    guest->engine = ENGINE_INTERPRETER;
    guest->all_memory = (struct guest_memory){.locate = locate_anywhere, .granule_bits = PAGE_BITS};
    guest->next_check = CHECK_INSTRUCTIONS;
    return guest;
}

struct guest *guest_restore(const struct program *program, struct reader *process_state, struct reader journal,
                            struct error *error)
{
    struct guest *guest = allocate_guest(program);
    guest->sees_lines = true;
    if (process_state_read(&guest->process, program, process_state, journal, error))
        return guest;
    guest_destroy(guest);
    return NULL;
}

struct guest *guest_create(const struct program *program, const struct world *world, enum engine engine,
                           struct stamps *stamps, struct error *error)
{
    struct guest *guest = allocate_guest(program);
    guest->stamps = stamps;
    guest->source.skip = stamps ? NULL : skip;
    if (program->is_trace ? tape_open(&guest->tape, program, world, error) : start_process(guest, world, engine, error))
        return guest;
    guest_destroy(guest);
    return NULL;
}

void guest_destroy(struct guest *guest)
{
    if (!guest)
        return;

    process_close(&guest->process);
    tape_close(&guest->tape);
    block_table_free(&guest->blocks);
    free(guest);
}

static void collect_stamps(const struct address_space *space, uint64_t start, uint64_t bytes)
{
    const struct guest *guest = (struct guest *)((char *)space->watch - offsetof(struct guest, process.watch));
    stamps_leave_frames(guest->stamps, space->asids, start, start + bytes);
}

/* Only this looks at the stamps, which a forked copy that serves as a source does not have. */
bool guest_run(struct guest *guest, uint64_t until, struct error *error)
{
    guest->process.watch.on_new_frames = guest->stamps ? collect_stamps : NULL;
    struct source *tape = &guest->tape.source;
    /* A trace that nobody follows is passed over, but for its last instruction, whose address may be asked for. */
    bool sound = !tape->skip || guest->stamps || guest->follower || until <= guest_retired(guest) + 1 ||
                 tape->skip(tape, until - guest_retired(guest) - 1, error);
    for (struct trace trace; sound && guest_retired(guest) < until && !guest_ended(guest);) {
        uint64_t limit = until - guest_retired(guest);
        sound = guest->program->is_trace ? play_tape(guest, limit, guest->stamps, &trace, error)
                                         : take_turn(guest, limit, guest->follower, guest->stamps, &trace, error);
        if (sound && guest->follower && trace.count)
            guest->follower->on_trace(guest->follower, &trace);
    }
    guest->process.watch.on_new_frames = NULL;
    return sound;
}

void guest_symbols(const struct guest *guest, struct symbols *symbols)
{
    const struct program *program = guest->program;
    if (program->is_trace)
        symbols_decode(symbols, program->file ? program->file->symbols : reader_of(NULL, 0));
    else
        process_symbols(&guest->process, symbols);
}

void guest_watch(struct guest *guest, const struct addresses *addresses)
{
    guest->arrived = false;
    if (!guest->watched.count && !addresses->count)
        return;
    guest->watched = *addresses;
    forget_all_code(guest);
}
