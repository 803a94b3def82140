#include "core/emulation/spinning.h"

#include <string.h>

/* A loop with an atomic in it may well be taking work, unless it is hardly more than that. */
enum { LONGEST_PASS = 48, LONGEST_ATOMIC_PASS = 8 };

static void follow_values(struct spinning *spinning, const struct livesim_uop *instruction)
{
    bool loaded = instruction->loads;
    for (size_t i = 0; i < sizeof instruction->sources; i++)
        loaded |= spinning->loaded[instruction->sources[i]];
    spinning->loaded[instruction->destinations[0]] = loaded && instruction->destinations[0];
    spinning->tests_load |= loaded && instruction->branch == LIVESIM_BRANCH_CONDITIONAL;
    spinning->has_atomic |= instruction->operation == LIVESIM_OPERATION_ATOMIC;
}

/* Following values is slow, so it is done only in a pass after one that looked like spinning. */
static uint64_t end_pass(struct spinning *spinning, struct loop_pass pass, bool stores)
{
    bool repeats = !stores && pass.addresses && pass.instructions <= LONGEST_PASS &&
                   memcmp(&pass, &spinning->last, sizeof pass) == 0;
    bool spun = repeats && spinning->tests_load && (!spinning->has_atomic || pass.instructions <= LONGEST_ATOMIC_PASS);
    if (spinning->suspect)
        memset(spinning->loaded, 0, sizeof spinning->loaded);
    spinning->suspect = repeats;
    spinning->tests_load = spinning->has_atomic = false;
    spinning->last = pass;
    return spun ? pass.instructions : 0;
}

uint64_t spinning_count(struct spinning *spinning, const struct trace *trace)
{
    struct loop_pass pass = spinning->now;
    bool stores = spinning->stores;
    uint64_t spun = 0;
    FOR_EACH_EXECUTED (each, trace) {
        const struct livesim_uop *own = each.instruction;
        pass.addresses =
            (pass.addresses << 1 | pass.addresses >> 63) + (*each.addresses & -(uint64_t)(own->loads != 0));
        pass.instructions++;
        stores |= own->stores > own->loads;
        if (spinning->suspect)
            follow_values(spinning, own);
        if (own->branch && each.run->taken & (each.run->target <= own->pc) & (own->branch <= LIVESIM_BRANCH_JUMP)) {
            pass.end_pc = own->pc;
            spun += end_pass(spinning, pass, stores);
            pass = (struct loop_pass){0};
            stores = false;
        }
    }
    spinning->now = pass;
    spinning->stores = stores;
    return spun;
}
