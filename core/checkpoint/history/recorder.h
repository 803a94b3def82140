/* Follows a guest, and turns what it runs into the streams of streams.h. It owns the tables and the streams. */
#pragma once

#include "core/checkpoint/history/streams.h"
#include "core/emulation/guest.h"

struct recorded {
    struct history_tables tables; /* of all blocks so far */
    struct buffer branches, sites, addresses;
    uint64_t branch_count;
};

struct recorder *recorder_create(void);
void recorder_destroy(struct recorder *recorder);

struct follower *recorder_follower(struct recorder *recorder);

/* Empties the streams. What the guest runs from now on is added to them. */
const struct recorded *recorder_begin_block(struct recorder *recorder);
/* Makes the block that is about to begin stand alone. */
void recorder_forget_addresses(struct recorder *recorder);
/* What it runs from now on is left out. */
void recorder_begin_gap(struct recorder *recorder);
