#include "core/sampling/passes/playback.h"

#include "core/checkpoint/livecache.h"

void play_branches(struct history_reader *reader, uint64_t until, struct machine *machine, struct mistakes *mistakes)
{
    struct livesim_instruction branches[HISTORY_BRANCHES];
    uint64_t positions[HISTORY_BRANCHES];
    for (size_t count; (count = history_read_branches(reader, until, branches, positions));) {
        if (machine)
            machine_warm_branches(machine_core(machine, reader->branch_processor), branches, count);
        for (size_t i = 0; mistakes && i < count; i++)
            if (branches[i].redirect)
                APPEND(mistakes->items, mistakes->count, (struct mistake){positions[i] - 1, branches[i].redirect});
    }
}

/* Accesses have no place within their block, so they are taken to be spread evenly over it. */
void play_accesses(struct history_reader *reader, struct machine *machine, uint64_t instructions, struct unseen unseen)
{
    const struct description *description = machine ? machine_description(machine) : NULL;
    bool with_hits = machine && description_prefetches_into(description, description->data_level),
         is_detached = machine && unseen.by_prefetchers;
    struct livesim_request requests[HISTORY_REQUESTS];
    size_t all_bytes = reader_left(&reader->sites);
    if (is_detached)
        machine_attach_prefetchers(machine, false);
    for (size_t count, left = all_bytes; (count = history_read_accesses(reader, with_hits && !is_detached, requests));
         left = reader_left(&reader->sites)) {
        uint64_t passed = instructions * (all_bytes - reader_left(&reader->sites)) / all_bytes;
        if (!machine || passed < unseen.by_caches)
            continue;
        struct machine *core = machine_core(machine, reader->processor);
        machine_enter_address_space(core, reader->address_space);
        machine_warm_requests(core, requests, count, instructions * (left - reader_left(&reader->sites)) / all_bytes);
        if (is_detached && passed > unseen.by_prefetchers)
            machine_attach_prefetchers(machine, !(is_detached = false));
    }
    if (is_detached)
        machine_attach_prefetchers(machine, true);
}

bool catch_up_from_livecache(struct machine *machine, struct reader lines, struct error *error)
{
    struct arena arena = {0};
    struct recent_lines recent;
    /* Lines of other kinds lie among those that a level wants. */
    size_t most = 2 * description_cache_bytes(machine_description(machine)) / LIVESIM_LINE_BYTES;
    bool decoded = livecache_decode(lines, most, &arena, &recent);
    if (decoded)
        machine_catch_up(machine, recent);
    arena_free(&arena);
    return decoded || fail(error, "the checkpoint is damaged: its LiveCache is cut short");
}
