#include "core/checkpoint/builder.h"

#include "base/allocate.h"
#include "base/resources.h"
#include "base/units.h"
#include "core/checkpoint/flex.h"
#include "core/checkpoint/history/segments.h"
#include "core/checkpoint/live_state.h"
#include "core/checkpoint/livecache.h"

#include <fcntl.h>
#include <sys/resource.h>

enum news { NEWS_EMULATED, NEWS_PLACED, NEWS_FIRST_LINES, NEWS_CHECKPOINT, NEWS_RECORDED, NEWS_HISTORY };

/* The child's side. */
struct build {
    const struct build_request *request;
    struct workload *workload;
    struct buffer note;
    struct store own_store; /* for the recording, unless the workload's is in memory */
    struct span own_recording;
    struct reader recording;
    struct profile profile;
    struct place *places;
    bool is_unsampled;
    struct livecache livecache;
    struct guest *guest;
    struct child fork, recorder;
    unsigned recorder_jobs;
    uint64_t checkpoint_bytes;
    struct checkpoint pending; /* the one that the fork is capturing */
    struct hash lines_hash, code_hash;
    /* For flex points: the latest constants, and when they were taken. */
    struct buffer constants;
    struct span constants_span;
    struct hash constants_hash;
    uint64_t constant_changes, constant_bytes;
};

static struct buffer *begin_news(struct build *build, enum news news)
{
    build->note.size = 0;
    buffer_put_number(&build->note, news);
    return &build->note;
}

static void tell_progress(enum news news, uint64_t instructions)
{
    struct buffer note = {0};
    buffer_put_number(&note, news);
    buffer_put_number(&note, instructions);
    child_send_note(&note);
    buffer_free(&note);
}

static void tell_emulated(uint64_t instructions)
{
    tell_progress(NEWS_EMULATED, instructions);
}

static void tell_recorded(uint64_t instructions)
{
    tell_progress(NEWS_RECORDED, instructions);
}

static bool run_first_pass(struct build *build, struct error *error)
{
    struct workload *workload = build->workload;
    struct recording recording;
    struct buffer symbols = {0};
    bool sound = recording_make(&recording, &build->request->run, &build->profile, tell_emulated, error);
    symbols_encode(&recording.symbols, &symbols);
    workload->skipped_instructions = recording.skipped;
    workload->instructions = recording.instructions;
    workload->kind = recording.schedules ? STATE_FLEXIBLE : workload->kind;
    build->code_hash = hash_bytes(recording.code.data, recording.code.size);
    const struct buffer *bytes = &recording.bytes;
    bool to_library = workload->store.is_library;
    sound = sound && store_append(workload->store, symbols.data, symbols.size, &workload->symbols, error) &&
            store_append(workload->store, recording.code.data, recording.code.size, &workload->code, error) &&
            store_append(workload->store, bytes->data, bytes->size, &workload->recording, error) &&
            (!to_library || (store_create(&build->own_store, -1, error) &&
                             store_append(build->own_store, bytes->data, bytes->size, &build->own_recording, error)));
    buffer_free(&symbols);
    recording_free(&recording);
    return sound;
}

/* With many processors, windows and leads are longer by as much as this is fewer. */
static size_t default_checkpoints(const struct build *build)
{
    enum { FEW_PROCESSORS = 4, FEWEST_BY_DEFAULT = 100 };
    const struct workload *workload = build->workload;
    if (build->request->most_checkpoints)
        return build->request->most_checkpoints;
    return workload->kind == STATE_FLEXIBLE && workload->processors > FEW_PROCESSORS
               ? larger((uint64_t)DEFAULT_CHECKPOINTS * FEW_PROCESSORS / workload->processors, FEWEST_BY_DEFAULT)
               : DEFAULT_CHECKPOINTS;
}

/* Without its parts. */
static struct checkpoint planned_checkpoint(const struct workload *workload, struct place place)
{
    return (struct checkpoint){.place = place,
                               .lead_instructions =
                                   smaller(workload->lead_instructions, workload->skipped_instructions + place.start)};
}

static void choose_places(struct build *build)
{
    const struct build_request *request = build->request;
    struct workload *workload = build->workload;
    uint64_t window = request->window_instructions, windows = window_count(&build->profile);
    /* Below this, the fewest samples that give an interval would cost more than the whole run. */
    uint64_t worthwhile = FEWEST_CHECKPOINTS * (window + (request->checkpoints ? 0 : request->run.lead_instructions));
    build->is_unsampled =
        workload->instructions >= worthwhile && request->is_too_short && request->is_too_short(workload, request);
    workload->whole = build->is_unsampled || workload->instructions < worthwhile;
    workload->checkpoint_count =
        workload->whole ? 1
                        : smaller(request->checkpoints ? request->checkpoints : default_checkpoints(build), windows);
    if (!workload->whole && workload->checkpoint_count < request->checkpoints)
        warning("the run has only %lu windows of %lu instructions, so it gets that many checkpoints", windows, window);
    /* A run that is simulated whole is one window long. */
    if (workload->whole)
        build->profile.window_instructions = workload->instructions;
    build->places = place_checkpoints(&build->profile, workload->checkpoint_count, request->seed);

    struct buffer *note = begin_news(build, NEWS_PLACED);
    buffer_put_number(note, workload->skipped_instructions);
    buffer_put_number(note, workload->instructions);
    buffer_put_number(note, workload->kind);
    buffer_put_number(note, workload->whole);
    buffer_put_number(note, workload->checkpoint_count);
    span_encode(workload->recording, note);
    span_encode(workload->symbols, note);
    span_encode(workload->code, note);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        struct checkpoint planned = planned_checkpoint(workload, build->places[i]);
        checkpoint_encode(&planned, note);
    }
    child_send_note(note);
}

static void release_guest(struct guest *guest)
{
    address_space_close(space_of(&guest->process));
    child_send_note(&(struct buffer){0});
}

static bool capture(void *argument, struct buffer *answer, struct error *error)
{
    struct build *build = argument;
    struct buffer state = {0};
    struct span span;
    uint64_t lead = build->pending.lead_instructions, window = build->pending.place.instructions;
    bool flexible = build->workload->kind == STATE_FLEXIBLE;
    /* A flex point takes longer to make than the pages that the guest copies meanwhile. */
    if (flexible)
        child_send_note(&state);
    bool captured = (flexible ? flex_capture(build->guest, lead, window,
                                             reader_of(build->constants.data, build->constants.size), &state, error)
                              : live_state_capture(build->guest, lead + window, release_guest, &state, error)) &&
                    store_append(build->workload->store, state.data, state.size, &span, error);
    if (captured)
        span_encode(span, answer);
    hash_encode(hash_finish(&state), answer);
    return captured;
}

static void announce_checkpoint(struct build *build, struct hash state_hash)
{
    struct checkpoint *checkpoint = &build->pending;
    struct hash hashes[] = {state_hash,
                            build->lines_hash,
                            build->code_hash,
                            {checkpoint->lead_instructions, checkpoint->place.instructions},
                            {checkpoint->unused_instructions, 0}};
    checkpoint->hash = hash_bytes(hashes, sizeof hashes);
    build->checkpoint_bytes += checkpoint->livecache.bytes + checkpoint->sharers.bytes +
                               (build->workload->kind == STATE_PACKED ? 0 : checkpoint->live_state.bytes);
    checkpoint_encode(checkpoint, begin_news(build, NEWS_CHECKPOINT));
    child_send_note(&build->note);
}

static bool finish_checkpoint(struct build *build, struct error *error)
{
    if (!build->fork.pid)
        return true;
    if (child_receive(&build->fork, "a checkpoint", &build->note, error) != CHILD_ANSWER)
        return false;
    struct reader answer = reader_of(build->note.data, build->note.size);
    build->pending.live_state = span_decode(&answer);
    announce_checkpoint(build, hash_decode(&answer));
    return true;
}

static bool store_lines(struct build *build, struct span *span, struct error *error)
{
    livecache_fold(&build->livecache);
    struct reader lines = livecache_encode(&build->livecache);
    build->lines_hash = hash_bytes(lines.at, reader_left(&lines));
    return store_append(build->workload->store, lines.at, reader_left(&lines), span, error);
}

static bool store_livecache(struct build *build, struct error *error)
{
    bool stored = store_lines(build, &build->pending.livecache, error);
    if (!stored || build->workload->kind != STATE_FLEXIBLE)
        return stored;
    struct buffer sharers = {0};
    sharers_encode(&build->livecache.sharers, &sharers);
    stored = store_append(build->workload->store, sharers.data, sharers.size, &build->pending.sharers, error);
    struct hash hashes[] = {build->lines_hash, hash_finish(&sharers), build->constants_hash};
    build->lines_hash = hash_bytes(hashes, sizeof hashes);
    return stored;
}

/* A program that keeps changing them does without in the end, and each flex point has the lines that it uses. */
static bool store_constants(struct build *build, struct error *error)
{
    enum { MOST_BYTES = 256 << 20 };
    const struct process *process = &build->guest->process;
    bool stored = true;
    if (process->watch.constant_changes != build->constant_changes) {
        build->constant_changes = process->watch.constant_changes;
        build->constants.size = 0;
        if (build->constant_bytes < MOST_BYTES)
            flex_write_constants(process, &build->constants);
        struct hash hash = hash_bytes(build->constants.data, build->constants.size);
        if (!hash_equal(hash, build->constants_hash)) {
            stored = store_append(build->workload->store, build->constants.data, build->constants.size,
                                  &build->constants_span, error);
            build->constant_bytes += build->constants.size;
        }
        build->constants_hash = hash;
    }
    build->pending.constants = build->constants_span;
    return stored;
}

/* A trace's window is in its recording already, but a library has that as one part, which a sample should not expand.
 */
static bool point_into_recording(struct build *build, struct reader journal, struct error *error)
{
    struct checkpoint *checkpoint = &build->pending;
    struct reader blocks = tape_checkpoint_source(journal, guest_retired(build->guest),
                                                  checkpoint->lead_instructions + checkpoint->place.instructions,
                                                  &checkpoint->unused_instructions);
    checkpoint->live_state =
        (struct span){.offset = build->workload->recording.offset + (uint64_t)(blocks.at - build->recording.at),
                      .bytes = reader_left(&blocks)};
    if (!store_livecache(build, error) ||
        (build->workload->store.is_library &&
         !store_append(build->workload->store, blocks.at, reader_left(&blocks), &checkpoint->live_state, error)))
        return false;
    announce_checkpoint(build, hash_bytes(blocks.at, reader_left(&blocks)));
    return true;
}

/* The guest waits until its fork has let go of their memory. Running on would copy every page that it wrote, and break
 * up its huge pages. The fork then stores its state while the guest runs to the next place. */
static bool begin_checkpoint(struct build *build, const struct run_request *run, struct place place,
                             struct error *error)
{
    struct checkpoint next = planned_checkpoint(build->workload, place);
    if (!livecache_run(&build->livecache, build->guest, run->bounds.skip + place.start - next.lead_instructions,
                       error) ||
        !finish_checkpoint(build, error))
        return false;
    build->pending = next;
    if (run->program->is_trace)
        return point_into_recording(build, *run->world.replay, error);
    return (build->workload->kind != STATE_FLEXIBLE || store_constants(build, error)) &&
           child_start(&build->fork, capture, build, error) && store_livecache(build, error) &&
           child_receive(&build->fork, "a checkpoint", &build->note, error) == CHILD_NOTE;
}

/* Says early that the rest will not fit, going by the size of the checkpoints so far. */
static bool check_room(const struct build *build, size_t made, struct error *error)
{
    enum { CHECK_EVERY = 8 };
    const struct workload *workload = build->workload;
    if (made % CHECK_EVERY || made == workload->checkpoint_count || workload->store.is_library)
        return true;
    double each = (double)(build->checkpoint_bytes + build->constant_bytes) / (double)(made - (build->fork.pid != 0));
    double available = (double)host_available_bytes() - 2.0 * HOST_RESERVE_BYTES;
    if (each * (double)(workload->checkpoint_count - made) <= available)
        return true;
    return fail(error,
                "memory would run out: %zu checkpoints need about %s, and there is room for about %.0f of them; "
                "lower --checkpoints or --livecache, or write them to disk with --save",
                workload->checkpoint_count, format_rounded(each * (double)workload->checkpoint_count, "B").text,
                (double)made + (available > 0 ? available / each : 0));
}

static bool wants_history(const struct build *build)
{
    return build->request->history_bytes && !build->workload->whole;
}

/* As in `full`, the history of a region that does not begin with the program begins with LiveCache and a lead. */
static bool store_first_lines(struct build *build, const struct run_request *run, struct error *error)
{
    struct span lines = {0};
    if (warming_start(run) && (!livecache_run(&build->livecache, build->guest, warming_start(run), error) ||
                               !store_lines(build, &lines, error)))
        return false;
    span_encode(lines, begin_news(build, NEWS_FIRST_LINES));
    child_send_note(&build->note);
    return true;
}

/* Hands on what the recorder of the history has said so far, or all that it will say. */
static bool relay_recorder(struct build *build, bool to_its_end, struct error *error)
{
    for (struct pollfd watch = child_watch(&build->recorder);
         build->recorder.pid && (to_its_end || poll(&watch, 1, 0) > 0);) {
        if (child_receive(&build->recorder, "recording the history", &build->note, error) == CHILD_ERROR)
            return false;
        child_send_note(&build->note);
    }
    return true;
}

static bool run_second_pass(struct build *build, struct error *error)
{
    struct rerun rerun;
    const struct run_request *run = &rerun.run;
    if (build->workload->kind == STATE_FLEXIBLE)
        livecache_follow_threads(&build->livecache);
    bool sound =
        rerun_open(&rerun, build->recording, &build->request->run, error) &&
        (build->guest = guest_create(run->program, &run->world, run->engine, &build->livecache.stamps, error)) &&
        (!wants_history(build) || store_first_lines(build, run, error));
    for (size_t i = 0; sound && i < build->workload->checkpoint_count; i++)
        sound = begin_checkpoint(build, run, build->places[i], error) && check_room(build, i + 1, error) &&
                relay_recorder(build, false, error);
    sound = sound && finish_checkpoint(build, error);
    child_kill(&build->fork);
    guest_destroy(build->guest);
    program_free(&rerun.program);
    return sound;
}

static bool record_history(void *argument, struct buffer *answer, struct error *error)
{
    const struct build *build = argument;
    struct rerun rerun;
    struct history history = {0};
    bool recorded =
        rerun_open(&rerun, build->recording, &build->request->run, error) &&
        history_record(&(struct history_request){&rerun.run, build->workload, build->places,
                                                 build->request->history_bytes, build->recorder_jobs, tell_recorded},
                       &history, error);
    buffer_put_number(answer, NEWS_HISTORY);
    history_encode(&history, answer);
    history_free(&history);
    program_free(&rerun.program);
    return recorded;
}

/* Going by what the first pass took. Half of the memory stays for what they write. */
static uint64_t room_for_guests(void)
{
    struct rusage usage = {0};
    getrusage(RUSAGE_SELF, &usage);
    return host_available_bytes() / (2 * 1024 * (uint64_t)usage.ru_maxrss + 1);
}

static bool replay_recording(struct build *build, struct error *error)
{
    struct view recording;
    const struct workload *workload = build->workload;
    bool apart = workload->store.is_library;
    if (!view_open(&recording, apart ? build->own_store : workload->store,
                   apart ? build->own_recording : workload->recording, error))
        return false;
    build->recording = recording.content;
    uint64_t guests = room_for_guests();
    bool at_once = wants_history(build) && guests > 1;
    build->recorder_jobs = (unsigned)smaller(larger(guests, 2) - 1, larger(build->request->jobs, 1));
    bool sound = (!at_once || child_start(&build->recorder, record_history, build, error)) &&
                 run_second_pass(build, error) &&
                 (at_once || !wants_history(build) || child_start(&build->recorder, record_history, build, error)) &&
                 relay_recorder(build, true, error);
    child_kill(&build->recorder);
    view_close(&recording);
    return sound;
}

static bool run_passes(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    struct build *build = argument;
    /* LiveCache comes first, so that a limit on it shows before the guest has done anything. */
    bool sound =
        livecache_open(&build->livecache, build->request->run.livecache_bytes, error) && run_first_pass(build, error);
    if (sound)
        choose_places(build);
    sound = sound && (build->is_unsampled || replay_recording(build, error));
    livecache_close(&build->livecache);
    buffer_free(&build->constants);
    free(build->places);
    profile_free(&build->profile);
    buffer_free(&build->note);
    return sound;
}

struct hash run_origin(const struct run_request *run)
{
    const struct program *program = run->program;
    struct buffer key = {0};
    if (program->origin.low)
        return program->origin;
    /* The processors follow from the machine unless they are given, and a workload may be used with any. */
    struct program anywhere = *program;
    anywhere.processors = 0;
    /* Saved results know a program by this hash, whatever the format of libraries. */
    anywhere.is_of_format_2 = true;
    program_encode(&anywhere, &key);
    bounds_encode(&run->bounds, &key);
    buffer_put_text(&key, program->folder ? program->folder : "");
    buffer_put_text(&key, program->input ? program->input : "");
    if (program->is_trace)
        hash_encode(hash_files(&(struct words){.items = (char *[]){program->path}, .count = 1}), &key);
    return hash_finish(&key);
}

bool builder_start(struct builder *builder, const struct build_request *request, struct workload *workload,
                   struct error *error)
{
    *builder = (struct builder){.workload = workload};
    *workload = (struct workload){
        .version = copy_text(PACKAGE_VERSION),
        .seed = request->seed,
        .is_adaptive = !request->checkpoints,
        .command = words_join(&request->run.program->arguments, " "),
        .processors = larger(request->run.program->processors, 1),
        .origin = run_origin(&request->run),
        .kind = request->run.program->is_trace ? STATE_PACKED : STATE_SCRIPTED,
        .window_instructions = request->window_instructions,
        .lead_instructions = request->run.lead_instructions,
        .livecache_bytes = request->run.livecache_bytes,
    };
    struct build build = {.request = request, .workload = workload};
    profile_open(&build.profile, request->window_instructions);
    return store_create(&workload->store, request->library ? fcntl(request->library->file, F_DUPFD_CLOEXEC, 3) : -1,
                        error) &&
           child_start(&builder->child, run_passes, &build, error);
}

static void take_news(struct builder *builder, struct reader *news)
{
    struct workload *workload = builder->workload;
    struct span first_lines = workload->history.first_lines;
    switch (reader_number(news)) {
    case NEWS_EMULATED: builder->emulated_instructions = reader_number(news); break;
    case NEWS_PLACED:
        workload->skipped_instructions = reader_number(news);
        workload->instructions = reader_number(news);
        workload->kind = (enum state_kind)reader_number(news);
        workload->whole = reader_number(news);
        workload->checkpoint_count = reader_number(news);
        workload->recording = span_decode(news);
        workload->symbols = span_decode(news);
        workload->code = span_decode(news);
        workload->checkpoints = allocate(workload->checkpoint_count, sizeof *workload->checkpoints);
        for (size_t i = 0; i < workload->checkpoint_count; i++)
            workload->checkpoints[i] = checkpoint_decode(news);
        break;
    case NEWS_FIRST_LINES: workload->history.first_lines = span_decode(news); break;
    case NEWS_RECORDED: builder->recorded_instructions = reader_number(news); break;
    case NEWS_HISTORY:
        history_decode(&workload->history, STORE_FORMAT, news);
        workload->history.first_lines = first_lines;
        break;
    default: workload->checkpoints[builder->ready++] = checkpoint_decode(news);
    }
}

bool builder_receive(struct builder *builder, struct error *error)
{
    struct buffer payload = {0};
    enum child_message message = child_receive(&builder->child, "the emulator", &payload, error);
    struct reader news = reader_of(payload.data, payload.size);
    if (message == CHILD_NOTE)
        take_news(builder, &news);
    buffer_free(&payload);
    return message != CHILD_ERROR;
}
