/* A description brought to life: plugins loaded, instances made and wired together. This runs plugin code, so it
 * belongs in a disposable process. A machine borrows its description. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/recent.h"
#include "core/machine/description/description.h"
#include "core/machine/metrics/pc_costs.h"

/* Of all that the plugins of one machine may allocate. */
#define MACHINE_LIMIT_BYTES (4UL << 30)

struct machine;

struct machine *machine_create(const struct description *description, struct error *error);
void machine_destroy(struct machine *machine);
/* For a machine that a pass has trained: keeps the parts that warming trains, and makes the others anew
 * from a description. That must have the same parts by name, and the same plugins and values for those that are kept.
 */
bool machine_refit(struct machine *machine, const struct description *description, struct error *error);
const struct description *machine_description(const struct machine *machine);

/* Builds the machine in a child, to learn before any long work whether its plugins accept their parameters, and
 * fills in the structures of each part, with their costs. */
bool machine_check(struct description *description, struct error *error);

/* Fills the caches of a new machine from recent lines, newest first. That is the state which LRU would leave. The lines
 * are of no further use. */
void machine_preload(struct machine *machine, struct recent_lines recent);
/* For a machine of one core that is in use: touches the lines, oldest first, as its program has done meanwhile. */
void machine_refresh(struct machine *machine, struct recent_lines recent);
/* The same in less time, for one that description_can_catch_up(): each level takes the newest lines for itself. The
 * lines are of no further use. */
void machine_catch_up(struct machine *machine, struct recent_lines recent);

/* While they are detached, its prefetchers hear only of the lines that arrive. */
void machine_attach_prefetchers(struct machine *machine, bool attached);

/* From now on, warming trains only these: `bpred` for all the predictors, and cache levels, each with those below it.
 * The names have commas between them. */
void machine_warm_only(struct machine *machine, const char *names);

/* The state of the TLBs and caches of a machine of one core, and of its predictors if they run in every sample, as an
 * exclusive-or. Noting it into zeros when the machine is new, and again later, leaves what has changed, and applying
 * that to another new machine gives it the same. Pointers and parameters cancel, so it is right for self-contained
 * plugins, unless one has changed a pointer. The later noting returns false then. */
size_t machine_state_bytes(struct machine *machine);
bool machine_note_state(struct machine *machine, uint8_t *changes);
void machine_apply_state(struct machine *machine, const uint8_t *changes);
/* The same for the plugins of the levels above an independent one, */
size_t machine_upper_state_bytes(struct machine *machine, size_t last_level);
bool machine_note_upper_state(struct machine *machine, size_t last_level, uint8_t *changes);
void machine_apply_upper_state(struct machine *machine, size_t last_level, const uint8_t *changes);
/* and what the host has counted of those levels. */
void machine_encode_upper_counts(struct machine *machine, size_t last_level, struct buffer *out);
void machine_decode_upper_counts(struct machine *machine, size_t last_level, struct reader *in);
/* Where a cache level's misses and victims go. */
struct livesim_port *machine_port_below(struct machine *machine, size_t level);
/* While it is cut off, a main memory that `forgets` sees nothing. */
void machine_cut_memory_off(struct machine *machine, bool cut_off);
/* For a sample at this position of the run. Every sample starts in cycle 0, so without an offset all windows would meet
 * main memory at the same point between two refreshes. */
void machine_offset_memory_clock(struct machine *machine, uint64_t position);

/* From now on its predictors stand idle, and branches come with their verdicts. */
void machine_take_verdicts(struct machine *machine);

/* Where its wrong paths find the code, on every core. With NULL they have what the core has seen run. */
void machine_show_code(struct machine *machine, struct guest_memory *memory);

/* One core of a machine, counting round if it has fewer; the machine itself is its first. The next functions are for
 * one core. */
struct machine *machine_core(struct machine *machine, unsigned number);

/* Its TLBs keep entries apart by this number. A trace brings its own. */
void machine_enter_address_space(struct machine *core, unsigned address_space);

/* So many requests before its turn, a level is told to `expect` one. */
enum { EXPECTED_REQUESTS = 8 };

/* These four train the machine without timing. The first two mark each branch with its verdict. The requests were made
 * in about so many instructions. */
void machine_warm_branches(struct machine *machine, struct livesim_instruction *branches, size_t count);
void machine_warm_predictors(struct machine *machine, struct trace *trace);
void machine_warm_caches(struct machine *machine, const struct trace *trace);
void machine_warm_requests(struct machine *machine, const struct livesim_request *requests, size_t count,
                           uint64_t instructions);
void machine_simulate(struct machine *core, struct trace *trace);
/* The same for instructions whose branches have their verdicts already. */
void machine_simulate_judged(struct machine *machine, struct trace *trace);
/* How many instructions to ask a source for at a time: one, if a predictor follows their values. */
uint64_t machine_longest_trace(const struct machine *machine);
/* Where a core's accesses of this cause go. A study may use the port itself, or put something else behind it. */
struct livesim_port *machine_port(struct machine *core, enum livesim_cause cause);
/* The machine's cycle in which a core retired its last instruction, or up to which it has been idle. */
uint64_t machine_cycle(const struct machine *core);
void machine_idle_until(struct machine *core, uint64_t cycle);
/* Whether other cores have just taken one line from it twice in a short time. */
bool machine_is_contending(const struct machine *core);
/* So many of the instructions that it has been given did no useful work. */
void machine_note_spinning(struct machine *core, uint64_t instructions);
/* The core runs a program of its own, with this number. */
void machine_set_program(struct machine *core, unsigned program);
/* That program's code, as for machine_show_code(). */
void machine_show_own_code(struct machine *core, struct guest_memory *memory);
/* For a timed machine: the cycle that all cores have reached, and for how many more instructions of the workload its
 * counters stand. */
void machine_note_progress(struct machine *machine, uint64_t cycle, uint64_t instructions);

/* From now on, what is simulated is charged to this table of costs too; NULL ends that. */
void machine_profile(struct machine *machine, struct pc_costs *pc_costs);

/* Is told of each instruction that the first core simulates, with the verdict on it and the wrong path after it. */
struct stage_watcher {
    void (*on_instruction)(struct stage_watcher *watcher, const struct livesim_uop *instruction,
                           enum livesim_redirect redirect, const struct livesim_stages *stages,
                           const struct livesim_speculation *wrong_path);
    struct guest_memory *code; /* the machine sets it, to what it has been shown */
    struct buffer notes;       /* what it has made of them, for a parent process */
    bool has_overflowed;       /* it wants no more */
};

/* From now on; NULL ends that. */
void machine_watch(struct machine *machine, struct stage_watcher *watcher);

/* Every counter so far, laid out as metrics.h says. */
void machine_read_counters(const struct machine *machine, double *counters);
