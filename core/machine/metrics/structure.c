#include "core/machine/metrics/structure.h"

#include "base/allocate.h"

enum { LARGEST_NORMAL_BITS = 8 * 64 << 10 };

struct livesim_structure structure_canonical(const struct livesim_structure *structure)
{
    struct livesim_structure canonical = {.kind = structure->kind, .copies = 1, .entries = 1, .ways = 1, .ports = 1};
    if (structure->kind == LIVESIM_STRUCTURE_LOGIC) {
        canonical.gates = structure->gates;
        canonical.activity = structure->activity;
    } else if (structure->kind != LIVESIM_STRUCTURE_GIVEN) {
        canonical.entries = structure->entries;
        canonical.bits = structure->bits;
        canonical.tag_bits = structure->tag_bits;
        canonical.ports = structure->ports;
        canonical.cells = structure->cells;
    }
    if (structure->kind == LIVESIM_STRUCTURE_CACHE) {
        bool large = (double)structure->entries * (double)structure->bits > LARGEST_NORMAL_BITS;
        canonical.ways = structure->ways;
        canonical.lookup = structure->lookup ? structure->lookup
                           : large           ? LIVESIM_LOOKUP_SEQUENTIAL
                                             : LIVESIM_LOOKUP_NORMAL;
    }
    return canonical;
}

bool structure_check(const struct livesim_structure *canonical, struct error *error)
{
    if (canonical->kind > LIVESIM_STRUCTURE_GIVEN || canonical->lookup > LIVESIM_LOOKUP_SEQUENTIAL ||
        canonical->cells > LIVESIM_CELLS_LOW_LEAKAGE)
        return reject(error, "its kind, its lookup or its cell is one that this LiveSim does not know");
    if (canonical->entries % canonical->ways)
        return reject(error, "its entries are not a whole number of sets");
    if ((double)canonical->entries * ((double)canonical->bits + (double)canonical->tag_bits) >= 0x1p63)
        return reject(error, "it has more bits than can be counted");
    if (!canonical->tag_bits && (canonical->kind == LIVESIM_STRUCTURE_CAM || canonical->ways > 1))
        return reject(error, "it has no tags to tell its entries apart; give it tag_bits");
    if (canonical->kind == LIVESIM_STRUCTURE_LOGIC &&
        !(canonical->gates && canonical->activity > 0 && canonical->activity <= 100))
        return reject(error, "logic needs gates, and an activity above 0 and up to 100");
    return true;
}

char *structure_title(const struct livesim_structure *canonical)
{
    static const char *const kinds[] = {"RAM", "cache", "CAM"};
    if (canonical->kind == LIVESIM_STRUCTURE_LOGIC)
        return format_text("logic of %lu gates, activity %.15g", canonical->gates, canonical->activity);
    if (canonical->kind > LIVESIM_STRUCTURE_CAM)
        return copy_text("as its plugin gives it");
    char *ways = format_text(", %lu-way, %s", canonical->ways,
                             canonical->lookup == LIVESIM_LOOKUP_NORMAL ? "normal" : "sequential"),
         *title = format_text("%s of %lu x %lu bits with %lu of tag%s, %lu port%s%s", kinds[canonical->kind],
                              canonical->entries, canonical->bits, canonical->tag_bits,
                              canonical->kind == LIVESIM_STRUCTURE_CACHE ? ways : "", canonical->ports,
                              canonical->ports == 1 ? "" : "s", canonical->cells ? ", low-leakage cells" : "");
    free(ways);
    return title;
}

uint64_t structure_bits(const struct livesim_structure *structure)
{
    return structure->copies * structure->entries * (structure->bits + structure->tag_bits);
}
