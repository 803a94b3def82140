/* Live state: the little of a process that one stretch of its run needs. It is the words of memory that the stretch
 * reads before it writes them, and a script of what happens to the guest from outside. It has no address space and no
 * kernel, so replaying it cannot reach the host.
 *
 *   state   = line count, lines, script
 *   line    = step from the previous line number (zigzag), a byte with a bit per word present, those words
 *   script  = actions, up to ACTION_END; each is its number and then what the comment beside it says
 */
#pragma once

#include "base/bytes.h"
#include "core/emulation/guest.h"

enum action {
    ACTION_END,
    ACTION_RUN,          /* a count of instructions */
    ACTION_SET_REGISTER, /* its number, and its value; all start at zero */
    ACTION_SET_LINE,     /* its address, and 64 bytes */
    ACTION_FORGET_CODE,
    ACTION_EXPECT, /* a register's number, and the value that it must have by now */
};

/* Registers by number: x0 to x31, f0 to f31, and then these. */
enum { STATE_PC = 64, STATE_RESERVATION, STATE_FCSR, STATE_RETIRED, STATE_CLOCK, STATE_PACE, STATE_SCALAR_REGISTERS };
/* Then these, and the vector registers in words of eight bytes. */
enum {
    STATE_TAG_BITS = STATE_SCALAR_REGISTERS,
    STATE_VECTOR_BYTES,
    STATE_USES_VECTORS,
    STATE_VL,
    STATE_VTYPE,
    STATE_VSTART,
    STATE_VCSR,
    STATE_VECTOR_WORDS
};
enum { MOST_STATE_REGISTERS = STATE_VECTOR_WORDS + VECTOR_REGISTERS * MOST_VECTOR_BYTES / 8 };

/* All from there on are zero. */
unsigned state_register_count(const struct cpu *cpu);
uint64_t state_register(const struct cpu *cpu, unsigned number);
void state_set_register(struct cpu *cpu, unsigned number, uint64_t value);

/* Runs the guest on for `instructions`, or to its end, and writes what that needed. It must start no other program. The
 * guest is of no use afterwards, so this is for a forked copy. `on_run`, unless it is NULL, is called as soon as the
 * guest's memory is no longer needed. */
bool live_state_capture(struct guest *guest, uint64_t instructions, void (*on_run)(struct guest *guest),
                        struct buffer *out, struct error *error);

/* An instruction source that replays live state, whose bytes it borrows. */
struct replay;

struct replay *replay_create(struct reader state, struct error *error);
struct source *replay_source(struct replay *replay);
/* Checks, once all its instructions have been taken, that the replay ended where the original run did. */
bool replay_finish(struct replay *replay, struct error *error);
void replay_destroy(struct replay *replay);
