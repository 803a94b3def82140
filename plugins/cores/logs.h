/* What an out-of-order core remembers of its latest instructions, newest last. Looking back is plain indexing, without
 * wrapping: now and then a log slides to the start of its room. Moments are members of structs, so that the compiler
 * knows that writing one changes nothing else. */
#pragma once

#include "stage.h"

#include <string.h>

enum { INSTRUCTIONS_BETWEEN_SLIDES = LIVESIM_MOST_BLOCK_UOPS, MOST_RESULTS = 4, SLIDE_BYTES = 8192 };

static inline void *log_create(struct livesim_host *host, size_t kept_bytes, size_t instruction_bytes)
{
    return host->allocate(host, 2 * kept_bytes + SLIDE_BYTES + (INSTRUCTIONS_BETWEEN_SLIDES + 1) * instruction_bytes,
                          1);
}

/* Returns the new end. */
static inline void *log_slide(void *room, void *end, size_t kept_bytes)
{
    if ((size_t)((char *)end - (char *)room) <= 2 * kept_bytes + SLIDE_BYTES)
        return end;
    return (char *)memcpy(room, (char *)end - kept_bytes, kept_bytes) + kept_bytes;
}

/* The moments at which an instruction gave up its places in the fetch queue and in the ROB. */
struct passage {
    uint64_t dispatch, retirement;
};

/* Places that are taken at dispatch and given back at retirement, and so in order. */
struct free_list {
    struct release {
        uint64_t moment;
    } * room, *end;
    ptrdiff_t oldest; /* from the end: minus the count of places */
};

static inline struct free_list free_list_create(struct livesim_host *host, size_t places)
{
    struct release *room = log_create(host, places * sizeof *room, MOST_RESULTS * sizeof *room);
    return (struct free_list){room, room + places, -(ptrdiff_t)places};
}

static inline void free_list_slide(struct free_list *list)
{
    list->end = log_slide(list->room, list->end, (size_t)-list->oldest * sizeof *list->end);
}

/* At which the place for the next instruction is given back. */
INLINE uint64_t free_list_moment(const struct free_list *list)
{
    return list->end[list->oldest].moment;
}

INLINE void free_list_hold_until(struct free_list *list, uint64_t moment, bool takes_place)
{
    list->end->moment = moment;
    list->end += takes_place;
}
