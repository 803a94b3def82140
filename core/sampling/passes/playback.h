/* Trains a machine from the blocks that a history reader has begun, without the interpreter or the core. */
#pragma once

#include "core/checkpoint/history/reader.h"
#include "core/machine/machine.h"
#include "core/sampling/passes/verdicts.h"

/* Reads branches up to a position. With a machine they train its predictors, and with `mistakes` too, those are added.
 */
void play_branches(struct history_reader *reader, uint64_t until, struct machine *machine, struct mistakes *mistakes);

/* So many of a block's first instructions. */
struct unseen {
    uint64_t by_caches, by_prefetchers;
};

/* Reads all the block's accesses, into the machine's TLBs and caches unless it is NULL. */
void play_accesses(struct history_reader *reader, struct machine *machine, uint64_t instructions, struct unseen unseen);
/* After a stretch that was not played: gives the caches and TLBs the lines that were used last. */
bool catch_up_from_livecache(struct machine *machine, struct reader lines, struct error *error);
