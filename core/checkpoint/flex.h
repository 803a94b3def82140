/* A flex point: the live state of a program whose threads may run in another order than they did. It has the whole
 * process, and the memory that a longer stretch of the original run used, with much around that. A sample that needs
 * more has departed from it, and knows so.
 *
 *   state      = useful instructions of the window, whether the program ends in it, a hash of the registers after it,
 *                a block of the journal, the process's state, a count of pages, pages
 *   page       = step from the previous page's number, a mask of the lines that are known, a mask of those among them
 *                that are not zeros, and those
 *   constants  = ranges of memory that cannot be written, each its address and a block. Many flex points share them.
 *
 * Every address is a virtual one, with the ASID of its address space. */
#pragma once

#include "base/hash.h"
#include "core/emulation/guest.h"

enum { PAGE_LINES = PAGE_BYTES / LINE_BYTES };

/* A set of lines, as a mask for each page. A zeroed set is an empty one. */
struct line_set {
    struct map masks;
    struct arena arena;
    uint64_t *pages; /* in the order in which they came */
};

uint64_t *line_set_mask(struct line_set *set, uint64_t address);
void line_set_free(struct line_set *set);

void flex_write_constants(const struct process *process, struct buffer *out);
/* The constant bytes from `address` to the end of its page, or NULL. */
const uint8_t *flex_find_constant(struct reader constants, uint64_t address);

/* For a forked copy of the guest, as live_state_capture() is. */
bool flex_capture(struct guest *guest, uint64_t lead, uint64_t window, struct reader constants, struct buffer *out,
                  struct error *error);
struct hash flex_hash_registers(const struct guest *guest);

/* What the original run did in the window. */
struct flex_window {
    uint64_t useful_instructions;
    bool ends;
    struct hash registers;
};

struct flex_window flex_read_window(struct reader *state);

/* A flex point brought back to life. It borrows the bytes, and must not be moved. */
struct flex {

    struct program program;
    struct guest *guest;
    struct reader constants;
    /* Of each address space, by its ASID. */
    struct knowledge {
        uint64_t origin; /* the ASID under which its constants are kept: its own, or that of the space that it was
                            forked from */
        struct line_set known;
        struct region *cleared;
        size_t cleared_count;
        struct knowledge *next;
    } * all_knowledge;
    struct map knowledge;
    bool departed;
};

/* From what follows the window in the state. Close it whether or not it opened. */
bool flex_open(struct flex *flex, const char *name, struct reader state, struct reader constants, struct error *error);
void flex_close(struct flex *flex);

static inline bool flex_has_departed(const struct flex *flex)
{
    return flex->departed || (flex->guest && flex->guest->process.journal.ran_out);
}
