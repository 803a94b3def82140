/* What the pass of accesses leaves at a checkpoint, in the result cache, so that a machine with the same memory system
 * needs no such pass. It is only for self-contained plugins on one core. A sample gives the same numbers from a stored
 * state as from a fork. */
#pragma once

#include "core/machine/machine.h"
#include "core/sampling/passes/pass.h"

bool state_can_be_stored(const struct description *machine);
/* `pass` is the key of the pass of accesses. */
struct hash state_key(const struct workload *workload, struct hash pass, size_t checkpoint);
bool state_is_stored(struct hash key);

/* For a machine that is new. The caller frees it; it is empty if the state is too large to be worth storing. */
struct buffer state_at_first(struct machine *machine);
/* Uses `first` up. Failing to store is no error. */
void state_store(struct hash key, struct machine *machine, struct buffer *first);

/* As sample_simulate(), for a sample that is not forked and yet needs the pass's caches. They come from its stored
 * state, or else from a pass of its own. */
bool sample_resume(const struct sample *sample, double *counters, struct pc_costs *pc_costs, struct error *error);
