/* Stands in for a machine's caches: each access takes what its event says. Only two things depend on when the core
 * makes it: a miss needs one of the first level's miss registers, and a hit waits for a fill in flight. */
#pragma once

#include "core/machine/machine.h"
#include "studies/statistical/flow.h"

struct stub_caches;

/* It takes over the machine's ports. The caller frees it. */
struct stub_caches *stub_caches_create(struct machine *machine);

/* Appends a state's instructions to a trace that has room, with addresses that will bring its events about. An empty
 * trace is a new one. */
void stub_caches_append(struct stub_caches *stub_caches, const struct state *state, struct stored_trace *trace);
