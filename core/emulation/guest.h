/* A running program: its processes and the engines that drive them, or else a trace. It can run at full speed, or serve
 * as an instruction source, and change between the two at any instruction. It borrows its program and its stamps. */
#pragma once

#include "core/emulation/linux/symbols.h"
#include "core/emulation/listing.h"
#include "core/emulation/stamps.h"
#include "core/emulation/tape.h"

enum engine {
    ENGINE_FASTEST,
    ENGINE_INTERPRETER,
    ENGINE_TRANSLATOR,
    ENGINE_PLAIN_TRANSLATOR, /* as on an x86-64 host without BMI2, FMA or SSE4.1 */
};

/* Is given the traces of what guest_run() runs. */
struct follower {
    void (*on_trace)(struct follower *follower, struct trace *trace);
};

struct guest {
    struct source source;
    struct follower *follower; /* optional */
    const struct program *program;
    struct process process;
    enum engine engine;
    bool sees_lines;
    struct guest_memory all_memory; /* by addresses with ASIDs */
    struct block_table blocks;
    struct tape tape;
    struct listing listing;
    struct stamps *stamps;
    struct addresses watched;
    bool arrived; /* at a watched instruction */
    uint64_t next_check, checked_memories, first_resident_bytes;
    double next_check_seconds;
};

/* With `stamps`, guest_run() stamps every access; the caller keeps their horizon beyond `until`. */
struct guest *guest_create(const struct program *program, const struct world *world, enum engine engine,
                           struct stamps *stamps, struct error *error);
void guest_destroy(struct guest *guest);
/* In a forked child, which has neither the stamps nor the translated code: goes on with these stamps, or none, and
 * translates afresh. */
bool guest_resume_in_fork(struct guest *guest, struct stamps *stamps, struct error *error);

/* Runs until `until` instructions have retired since the start, or the program has ended. */
bool guest_run(struct guest *guest, uint64_t until, struct error *error);

/* From now on it is interpreted, and the `on_use` of its spaces is told of every line that an instruction uses. */
void guest_see_lines(struct guest *guest);
/* One whose process comes from a process state. It sees lines. */
struct guest *guest_restore(const struct program *program, struct reader *process_state, struct reader journal,
                            struct error *error);

/* For a timing model, which runs the interpreter itself: the turn ended so, and took this long. */
bool guest_end_turn(struct guest *guest, enum stop stop, uint64_t nanoseconds, struct error *error);

/* The guest counts as ended when it comes to one of these instructions, and until this is called again. */
void guest_watch(struct guest *guest, const struct addresses *addresses);

static inline uint64_t guest_retired(const struct guest *guest)
{
    return guest->program->is_trace ? guest->tape.position : guest->process.cpu->retired;
}

static inline uint64_t guest_pc(const struct guest *guest)
{
    return guest->program->is_trace ? guest->tape.pc : guest->process.cpu->pc | space_of(&guest->process)->asids.code;
}

/* Replaces the table with those of all that it has loaded so far. One that follows a journal has fewer, or none. */
void guest_symbols(const struct guest *guest, struct symbols *symbols);

/* NULL for a trace that is no recording. */
static inline struct guest_memory *guest_code(struct guest *guest)
{
    const struct program *program = guest->program;
    return program->is_trace ? listing_open(&guest->listing, reader_of(program->image.data, program->image.size))
                             : &guest->all_memory;
}

static inline bool guest_ended(const struct guest *guest)
{
    return guest->process.ended || guest->tape.ended || guest->arrived;
}
