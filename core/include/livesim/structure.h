/* The hardware that an instance stands for. A plugin declares it in `create`, and its storage budget follows. */
#ifndef LIVESIM_STRUCTURE_H
#define LIVESIM_STRUCTURE_H

#include <stdint.h>

enum livesim_structure_kind {
    LIVESIM_STRUCTURE_RAM,   /* an entry is found by its index; with one entry it is a register */
    LIVESIM_STRUCTURE_CACHE, /* an index selects `ways` entries, whose tags are compared */
    LIVESIM_STRUCTURE_CAM,   /* the tags of all entries are compared */
};

/* Its storage is copies × entries × (bits + tag_bits). Copies, entries, ways and ports that are left at 0 mean 1. */
struct livesim_structure {
    const char *name; /* unique in the instance */
    enum livesim_structure_kind kind;
    uint64_t copies, entries;
    uint64_t bits, tag_bits; /* of an entry */
    uint64_t ways, ports;
    /* Counts that only rise, over all copies together; a search counts as a read. Where one is NULL, each copy is taken
     * to be read, or written, once for every access to the part. */
    const uint64_t *reads, *writes;
};

/* The width of the virtual addresses that the bundled plugins size their tags and targets for. */
enum { LIVESIM_ADDRESS_BITS = 48 };

/* How many bits tell this many values apart. */
static inline uint64_t livesim_bits_for(uint64_t values)
{
    return values > 1 ? 64 - (uint64_t)__builtin_clzll(values - 1) : 0;
}

#endif
