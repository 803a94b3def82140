/* A cheap profile of where a run spends its instructions, and when. The emulator stops now and then at no cost to the
 * code between, and the address at which it stands is projected onto a few random axes. A cell of the run is thus a
 * point, and cells that run the same code lie close together. A profile owns its array. */
#pragma once

#include "core/emulation/guest.h"

enum { PROFILE_AXES = 16, PROFILE_PROBES = 32, SHORTEST_CELL_INSTRUCTIONS = 200000 };

struct profile {
    uint64_t window_instructions, cell_windows;
    uint64_t instructions; /* so far */
    size_t cell_count;
    struct cell {
        int8_t sums[PROFILE_AXES];
        int8_t probes;
    } * cells;
};

void profile_open(struct profile *profile, uint64_t window_instructions);
void profile_free(struct profile *profile);

/* Runs the guest through the next cell, or as far as `until` or its end. */
bool profile_run_cell(struct profile *profile, struct guest *guest, uint64_t until, struct error *error);
