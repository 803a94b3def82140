/* Where a program's cycles, misses and mispredictions are, by function and by instruction. */
#pragma once

#include "core/emulation/linux/symbols.h"
#include "core/machine/metrics/pc_costs.h"
#include "core/sampling/sample.h"

struct hotspot {
    char *name;
    uint64_t address;
    struct costs costs; /* over the whole run */
};

/* The lists are in falling order of cycles, mispredictions and misses. They own their names. */
struct hotspots {
    struct costs total;
    struct hotspot_list {
        struct hotspot *items;
        size_t count;
    } functions, branches, accesses;
};

/* Profiles as many of a workload's checkpoints as an estimate took, and scales them to the run. */
bool hotspots_sample(const struct sample *pattern, size_t samples, uint64_t seed, unsigned jobs,
                     struct pc_costs *pc_costs, struct error *error);

void hotspots_name(struct hotspots *hotspots, const struct pc_costs *pc_costs, const struct symbols *symbols);
void hotspots_free(struct hotspots *hotspots);
