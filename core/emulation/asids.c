#include "core/emulation/asids.h"

void asids_add_to_trace(struct asids asids, struct trace *trace)
{
    if (asids_are_plain(asids))
        return;
    uint64_t *address = trace->addresses;
    trace->address_space = address_space_number(asids);
    FOR_EACH_RUN (run, trace) {
        const struct code_block *block = block_of(run);
        run->target |= block->branch.branch ? asids.code : 0;
        for (const struct block_access *each = block->accesses; each < block->accesses_end; each++)
            if (each->cause != LIVESIM_CAUSE_FETCH) {
                *address = each->is_of_code ? *address | asids.code : data_address(asids, *address);
                address++;
            }
    }
}
