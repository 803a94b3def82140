/* Copying what the TLBs and caches hold from one machine to another, in another process. */
#include "core/machine/internals.h"

#include <string.h>

/* Is called for each piece of a state, with its place among all. */
struct visitor {
    void (*visit)(uint8_t *restrict own, uint8_t *restrict all, size_t bytes); /* or NULL */
    uint8_t *all;
    size_t offset;
    bool *can_move; /* optional; it is cleared if what has been noted would not do in another process */
};

/* Whether a word is an address in the instance, in what it has allocated, or in its module's code and constants. */
static bool points_into(const struct instance *instance, uint64_t word)
{
    enum { MODULE_REACH_BYTES = 16 << 20 };
    bool points = word - instance->later_start <= instance->later_end - instance->later_start ||
                  word - (uintptr_t)instance->state <= instance->loaded.plugin.instance_bytes ||
                  word - (uintptr_t)instance->loaded.plugin.functions + MODULE_REACH_BYTES < 2UL * MODULE_REACH_BYTES;
    for (size_t i = 0; i < instance->table_count; i++)
        points |= word - (uintptr_t)instance->tables[i].start <= instance->tables[i].bytes;
    return points;
}

static bool has_new_pointer(const struct instance *instance, struct table piece, const uint8_t *changes)
{
    enum { LOWEST_BIT = 32, HOST_ADDRESS_BITS = 48 };
    for (uint64_t done = 0, word, change; done + sizeof word <= piece.bytes; done += sizeof word) {
        memcpy(&word, (const uint8_t *)piece.start + done, sizeof word);
        memcpy(&change, changes + done, sizeof change);
        if (word >> LOWEST_BIT && !(word >> HOST_ADDRESS_BITS) && change && points_into(instance, word))
            return true;
    }
    return false;
}

static void visit_piece(struct visitor *visitor, void *start, size_t bytes)
{
    if (visitor->visit)
        visitor->visit(start, visitor->all + visitor->offset, bytes);
    visitor->offset += bytes;
}

static void visit_plugin(struct visitor *visitor, const struct instance *instance)
{
    for (size_t i = 0; i <= instance->table_count; i++) {
        struct table piece =
            i ? instance->tables[i - 1] : (struct table){instance->state, instance->loaded.plugin.instance_bytes};
        visit_piece(visitor, piece.start, piece.bytes);
        if (visitor->can_move && *visitor->can_move)
            *visitor->can_move = !has_new_pointer(instance, piece, visitor->all + visitor->offset - piece.bytes);
    }
}

/* These two return the size of the state. */
static size_t visit_state(struct machine *machine, struct visitor visitor)
{
    for (size_t part = 0; part < machine->description->part_count; part++) {
        struct instance *each = &machine->instances[part];
        if (!description_is_trained(machine->description, part))
            continue;
        visit_piece(&visitor, &each->next, sizeof each->next);
        visit_piece(&visitor, &each->level, sizeof each->level);
        visit_plugin(&visitor, each);
    }
    return visitor.offset;
}

static size_t visit_upper_state(struct machine *machine, size_t last_level, struct visitor visitor)
{
    for (size_t part = FIRST_CACHE; part < machine->description->part_count; part++)
        if (description_is_upper(machine->description, part, last_level))
            visit_plugin(&visitor, &machine->instances[part]);
    return visitor.offset;
}

static void toggle(uint8_t *restrict bytes, const uint8_t *restrict changes, size_t count)
{
    size_t done = 0;
    for (uint64_t words[2]; done + sizeof *words <= count; done += sizeof *words) {
        memcpy(&words[0], bytes + done, sizeof *words);
        memcpy(&words[1], changes + done, sizeof *words);
        words[0] ^= words[1];
        memcpy(bytes + done, &words[0], sizeof *words);
    }
    for (; done < count; done++)
        bytes[done] ^= changes[done];
}

static void toggle_copy(uint8_t *restrict own, uint8_t *restrict all, size_t bytes)
{
    toggle(all, own, bytes);
}

static void toggle_own(uint8_t *restrict own, uint8_t *restrict all, size_t bytes)
{
    toggle(own, all, bytes);
}

size_t machine_state_bytes(struct machine *machine)
{
    return visit_state(machine, (struct visitor){0});
}

bool machine_note_state(struct machine *machine, uint8_t *changes)
{
    bool can_move = true;
    visit_state(machine, (struct visitor){toggle_copy, changes, .can_move = &can_move});
    return can_move;
}

void machine_apply_state(struct machine *machine, const uint8_t *changes)
{
    visit_state(machine, (struct visitor){toggle_own, .all = (uint8_t *)changes});
}

size_t machine_upper_state_bytes(struct machine *machine, size_t last_level)
{
    return visit_upper_state(machine, last_level, (struct visitor){0});
}

bool machine_note_upper_state(struct machine *machine, size_t last_level, uint8_t *changes)
{
    bool can_move = true;
    visit_upper_state(machine, last_level, (struct visitor){toggle_copy, changes, .can_move = &can_move});
    return can_move;
}

void machine_apply_upper_state(struct machine *machine, size_t last_level, const uint8_t *changes)
{
    visit_upper_state(machine, last_level, (struct visitor){toggle_own, .all = (uint8_t *)changes});
}

/* Writes what the host has counted of the upper parts, or without `out` reads it. */
static void visit_upper_counts(struct machine *machine, size_t last_level, struct buffer *out, struct reader *in)
{
    for (size_t i = FIRST_CACHE; i < machine->description->part_count; i++) {
        struct livesim_level *level = &machine->instances[i].level;
        uint64_t *counts[] = {&level->further_misses,     &level->prefetches,
                              &level->useful_prefetches,  &level->late_prefetches,
                              &level->dropped_prefetches, &machine->walks.requests[LIVESIM_CAUSE_WALK]};
        for (size_t j = 0; description_is_upper(machine->description, i, last_level) &&
                           j < COUNT_OF(counts) + LIVESIM_CAUSE_EVICTION + 1;
             j++) {
            uint64_t *count =
                j < COUNT_OF(counts) ? counts[j] : &machine->instances[i].next.requests[j - COUNT_OF(counts)];
            if (out)
                buffer_put_number(out, *count);
            else
                *count = reader_number(in);
        }
    }
}

void machine_encode_upper_counts(struct machine *machine, size_t last_level, struct buffer *out)
{
    visit_upper_counts(machine, last_level, out, NULL);
}

void machine_decode_upper_counts(struct machine *machine, size_t last_level, struct reader *in)
{
    visit_upper_counts(machine, last_level, NULL, in);
}

struct livesim_port *machine_port_below(struct machine *machine, size_t level)
{
    return &machine->instances[level].next;
}
