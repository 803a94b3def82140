#include "core/checkpoint/recording.h"

#include "base/child.h"
#include "core/emulation/linux/executables.h"

#include <string.h>

bool region_check(const struct run_request *run, const struct guest *guest, uint64_t skipped, struct error *error)
{
    const char *name = run->program->arguments.items[0];
    if (guest->process.exit_status && !run->world.replay)
        warning("%s exited with status %d after %lu instructions", name, guest->process.exit_status,
                guest_retired(guest));
    if (run->bounds.stops.count && guest->process.ended && guest_retired(guest) > skipped && !run->world.replay)
        warning("%s never came to the stop of its region at 0x%lx, so the region runs to its end", name,
                run->bounds.stops.items[0]);
    uint64_t measured = guest_retired(guest) - smaller(skipped, guest_retired(guest));
    if (run->bounds.warmup && measured && measured < run->bounds.limit && guest->process.ended && !run->world.replay)
        warning("%s ended %lu instructions after its --warmup, and so before its --limit", name, measured);
    if (measured)
        return true;
    if (guest->arrived)
        return reject(error, "the region of %s is empty: it stops where it starts", name);
    return reject(error, "%s ended after %lu instructions, so %s %lu leaves nothing to simulate", name,
                  guest_retired(guest),
                  !run->bounds.warmup                     ? "--skip"
                  : run->bounds.skip > run->bounds.warmup ? "--skip with --warmup, together"
                                                          : "--warmup",
                  run->bounds.skip);
}

bool region_reach(const struct run_request *run, struct guest *guest, struct error *error)
{
    const struct bounds *bounds = &run->bounds;
    guest_watch(guest, &bounds->starts);
    if (bounds->starts.count && !guest_run(guest, INT64_MAX, error))
        return false;
    if (bounds->starts.count && !guest->arrived)
        return reject(error, "%s ended after %lu instructions, and never came to the start of its region at 0x%lx",
                      run->program->arguments.items[0], guest_retired(guest), bounds->starts.items[0]);
    guest_watch(guest, &(struct addresses){0});
    return guest_run(guest, guest_retired(guest) + bounds->skip, error);
}

void region_watch_stops(const struct run_request *run, struct guest *guest)
{
    guest_watch(guest, &run->bounds.stops);
}

static bool run_region(struct recording *recording, const struct run_request *run, struct guest *guest,
                       struct profile *profile, void (*on_progress)(uint64_t instructions), struct error *error)
{
    enum { NEWS_INSTRUCTIONS = 1 << 26 };
    if (!region_reach(run, guest, error))
        return false;
    recording->skipped = guest_retired(guest);
    region_watch_stops(run, guest);
    uint64_t end = bounds_end(&run->bounds, recording->skipped);
    for (uint64_t next_news = 0; !guest_ended(guest) && guest_retired(guest) < end;) {
        if (on_progress && guest_retired(guest) >= next_news) {
            on_progress(guest_retired(guest));
            next_news = guest_retired(guest) + NEWS_INSTRUCTIONS;
        }
        if (!(profile ? profile_run_cell(profile, guest, end, error)
                      : guest_run(guest, smaller(end, guest_retired(guest) + NEWS_INSTRUCTIONS), error)))
            return false;
    }
    recording->instructions = guest_retired(guest) - recording->skipped;
    return region_check(run, guest, recording->skipped, error) && tape_flush(&guest->tape, error);
}

bool recording_make(struct recording *recording, const struct run_request *run, struct profile *profile,
                    void (*on_progress)(uint64_t instructions), struct error *error)
{
    struct buffer journal = {0};
    struct world world = run->world;
    *recording = (struct recording){0};
    world.journal = &journal;
    struct guest *guest = guest_create(run->program, &world, run->engine, NULL, error);
    bool sound = guest && run_region(recording, run, guest, profile, on_progress, error);
    if (sound)
        guest_symbols(guest, &recording->symbols);
    if (sound && run->program->is_trace && profile)
        buffer_put_bytes(&recording->code, run->program->image.data, run->program->image.size);
    if (sound && !run->program->is_trace) {
        if (profile)
            executables_write_code(&guest->process, &recording->code);
        recording->schedules =
            guest->process.threads_created > 1 || guest->process.later_memories || guest->process.has_idled;
    }
    guest_destroy(guest);
    program_encode(run->program, &recording->bytes);
    bounds_encode(&(struct bounds){.stops = run->bounds.stops,
                                   .skip = recording->skipped,
                                   .limit = run->bounds.limit,
                                   .warmup = run->bounds.warmup},
                  &recording->bytes);
    struct reader answers = world.replay ? *world.replay : reader_of(journal.data, journal.size);
    buffer_put_bytes(&recording->bytes, answers.at, reader_left(&answers));
    buffer_free(&journal);
    return sound;
}

static void send_progress(uint64_t instructions)
{
    child_send_note(&(struct buffer){.data = (uint8_t *)&instructions, .size = sizeof instructions});
}

static bool record(void *run, struct buffer *answer, struct error *error)
{
    struct recording recording;
    bool sound = recording_make(&recording, run, NULL, send_progress, error);
    struct buffer rest = {0};
    buffer_put_number(&rest, recording.skipped);
    buffer_put_number(&rest, recording.instructions);
    buffer_put_number(&rest, recording.schedules);
    symbols_encode(&recording.symbols, &rest);

    /* A trace's journal is large, so it stays where it is, and its size comes last. */
    *answer = recording.bytes;
    buffer_put_bytes(answer, rest.data, rest.size);
    buffer_put_bytes(answer, &recording.bytes.size, sizeof(size_t));
    buffer_free(&rest);
    symbols_free(&recording.symbols);
    return sound;
}

bool recording_make_apart(struct recording *recording, const struct run_request *run,
                          void (*on_progress)(void *context, uint64_t instructions), void *context, struct error *error)
{
    struct child child;
    struct buffer *bytes = &recording->bytes;
    *recording = (struct recording){0};
    if (!child_start(&child, record, (void *)run, error))
        return false;
    struct pollfd watch = child_watch(&child);
    enum child_message message = CHILD_NOTE;
    while (child_poll(&watch, 1, error) &&
           (message = child_receive(&child, "the emulator", bytes, error)) == CHILD_NOTE)
        on_progress(context, *(const uint64_t *)bytes->data);
    child_kill(&child);
    if (message != CHILD_ANSWER)
        return false;

    size_t end = bytes->size - sizeof(size_t);
    memcpy(&bytes->size, bytes->data + end, sizeof(size_t));
    struct reader rest = reader_of(bytes->data + bytes->size, end - bytes->size);
    recording->skipped = reader_number(&rest);
    recording->instructions = reader_number(&rest);
    recording->schedules = reader_number(&rest);
    symbols_decode(&recording->symbols, rest);
    return true;
}

void recording_free(struct recording *recording)
{
    buffer_free(&recording->bytes);
    buffer_free(&recording->code);
    symbols_free(&recording->symbols);
}

bool rerun_open(struct rerun *rerun, struct reader bytes, const struct run_request *like, struct error *error)
{
    *rerun = (struct rerun){.run = *like, .journal = bytes};
    rerun->run.program = &rerun->program;
    rerun->run.world = (struct world){.replay = &rerun->journal};
    bool decoded = program_decode(&rerun->program, &rerun->journal);
    bounds_decode(&rerun->run.bounds, &rerun->journal);
    return (decoded && !rerun->journal.failed) || fail(error, "the workload is damaged: its program is cut short");
}
