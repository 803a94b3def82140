/* Keeps what a pass of accesses has taught a machine, whatever its plugins keep and wherever. At each fork point the
 * pass forks, and the fork stays as a *parked state*. When it is asked for a sample, it forks again, puts the asker's
 * core in the place of its own, and simulates. So a change to a part that the pass does not train needs no new pass.
 * Nor does a change to the timing of self-contained parts, whose state is copied into a new machine.
 *
 * The process that made the pass stays too, as the *head* of its states, which end with it. kept_states.h says how they
 * are found, and when they end. */
#pragma once

#include "core/machine/machine.h"
#include "core/sampling/passes/kept_states.h"
#include "core/sampling/sample.h"

/* Of all that decides the states of this machine's pass, whose key is given. Zeros if none can be parked. */
struct hash parking_key(const struct sample *sample, struct hash pass, bool outlives_command);
/* Whether the state that a sample starts from is there. */
bool parking_has(const struct sample *sample);

/* As sample_pool_simulate() would, for a sample with a `state`. If that has been lost, `is_lost` is set and it fails.
 */
bool parking_simulate(const struct sample *sample, struct buffer *answer, bool *is_lost, struct error *error);

/* The side of the pass, which runs in a child. */
struct head {
    struct hash key;
    struct room room, used;
    int lifeline, listener;
    struct buffer first_state; /* of the machine when it was new, if a state can be copied to another */
    pid_t *states;
};

/* Before any plugin is loaded, since it closes all files but the sample's. */
void head_open(struct head *head, const struct sample *sample, struct room room);
void head_note_new(struct head *head, struct machine *machine);
/* Parks the sample's warmed machine. Returns false if there is no room for it. */
bool head_park(struct head *head, const struct sample *sample);
/* Returns if no state is parked. Otherwise it gives its parent the answer, and stays for as long as its states do. */
void head_stay(struct head *head, const struct buffer *answer);
