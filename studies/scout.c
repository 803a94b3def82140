#include "studies/scout.h"

#include "core/checkpoint/history_recorder.h"
#include "core/emulation/linux/scheduler.h"
#include "core/sampling/playback.h"
#include "core/sampling/trial.h"

#include <math.h>
#include <string.h>

static void observe(struct observer *observer, struct trace *trace, uint64_t thread_id, unsigned processor)
{
    struct scout *scout = (struct scout *)observer;
    struct course *course = &scout->course;
    if (scout->counts_work)
        course->position +=
            (int64_t)trace->count - (int64_t)spinning_count(&scout->spinning[stamp_slot(thread_id)], trace);
    if (!course->machine)
        return;
    struct machine *core = machine_core(course->machine, processor % course->description->core_count);
    machine_warm_predictors(core, trace);
    machine_warm_caches(core, trace);
}

static bool plays_history(const struct scout *scout)
{
    return scout->warming.policy == WARMING_HISTORY && !subject_is_threaded(scout->subject);
}

static void close_course(struct scout *scout)
{
    course_close(&scout->course);
    recorder_destroy(scout->recorder);
    history_reader_close(&scout->reader);
    scout->recorder = NULL;
    scout->reader = (struct history_reader){0};
}

bool scout_rewind(struct scout *scout, struct error *error)
{
    const struct subject *subject = scout->subject;
    struct course *course = &scout->course;
    close_course(scout);
    *course =
        (struct course){.run = &subject->run, .description = subject->machine, .by_work = subject_is_threaded(subject)};
    scout->observer.on_trace = observe;
    scout->strides_made = 0;
    memset(scout->spinning, 0, sizeof scout->spinning);

    if ((warming_is_continuous(scout->warming) || plays_history(scout)) && !course_build_machine(course, error))
        return false;
    if (scout->warming.policy == WARMING_STRUCTURES)
        machine_warm_only(course->machine, scout->warming.structures);
    return course_open(course, subject->run.engine, warming_uses_livecache(scout->warming), error);
}

void scout_close(struct scout *scout)
{
    close_course(scout);
    free(scout->strides);
}

static bool advance(struct scout *scout, uint64_t instructions, bool counts_work, struct error *error)
{
    scout->counts_work = counts_work;
    scout->course.guest->observer = counts_work || scout->course.machine ? &scout->observer : NULL;
    return course_advance(&scout->course, instructions, error);
}

/* A thread that hardly ran there goes as the others did. */
static struct stride plan_stride(const struct scout *scout, uint64_t instructions)
{
    enum { TELLING_INSTRUCTIONS = 1000 };
    const float least_nanoseconds = 0.001F;
    struct stride stride = {.instructions = instructions};
    uint64_t start = (uint64_t)scout->course.position;
    struct slice slice = scout->timetable ? timetable_between(scout->timetable, start, start + 1) : (struct slice){0};
    struct progress all = {0};
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++) {
        all.instructions += slice.threads[slot].instructions;
        all.nanoseconds += slice.threads[slot].nanoseconds;
    }
    for (size_t slot = 0; slot < STAMP_SLOTS && all.instructions; slot++) {
        struct progress own = slice.threads[slot].instructions >= TELLING_INSTRUCTIONS ? slice.threads[slot] : all;
        stride.instruction_nanoseconds[slot] =
            fmaxf((float)own.nanoseconds / (float)own.instructions, least_nanoseconds);
    }
    return stride;
}

static bool make_stride(struct scout *scout, uint64_t instructions, struct error *error)
{
    struct course *course = &scout->course;
    struct process *process = &course->guest->process;
    bool known = scout->strides_made < scout->stride_count;

    /* The turn in hand ends at the speed at which it began, and the next is as long as the new one asks. */
    journal_allow_reordering(&process->journal);
    if (process->processor_count != course->description->core_count)
        scheduler_restart(process, course->description->core_count);
    uint64_t nanoseconds = scheduler_turn_length(process);
    scout->current = known ? scout->strides[scout->strides_made] : plan_stride(scout, instructions);
    process->instruction_nanoseconds =
        scout->current.instruction_nanoseconds[0] > 0 ? scout->current.instruction_nanoseconds : NULL;
    if (!guest_end_turn(course->guest, STOP_NONE, nanoseconds, error) ||
        !advance(scout, scout->current.instructions, !known, error))
        return false;

    course->position = scout->current.position = known                  ? scout->current.position
                                                 : course->position > 0 ? course->position
                                                                        : 0;
    if (!known)
        APPEND(scout->strides, scout->stride_count, scout->current);
    scout->strides_made++;
    return true;
}

/* As in one piece, it begins with LiveCache, a lead before the region. */
static bool begin_history(struct scout *scout, struct error *error)
{
    struct course *course = &scout->course;
    if (!course_advance(course, warming_start(course->run), error))
        return false;
    course_remember(course);
    struct trial trial = {.machine = course->machine,
                          .source = &course->guest->source,
                          .lines = reader_of(course->lines.data, course->lines.size)};
    scout->recorder = recorder_create();
    guest_follow(course->guest, recorder_follower(scout->recorder));
    return !course->run->bounds.skip || trial_preload(&trial, error);
}

static bool play_history(struct scout *scout, int64_t goal, struct error *error)
{
    enum { BLOCK_INSTRUCTIONS = 1 << 18 };
    struct course *course = &scout->course;
    struct history_reader *reader = &scout->reader;
    if (!scout->recorder && !begin_history(scout, error))
        return false;
    while (course->position < goal && !course_ended(course)) {
        const struct recorded *recorded = recorder_begin_block(scout->recorder);
        uint64_t start = guest_retired(course->guest);
        if (!course_advance(course, smaller((uint64_t)(goal - course->position), BLOCK_INSTRUCTIONS), error))
            return false;
        reader->tables = &recorded->tables;
        history_begin_branches(reader, reader_of(recorded->branches.data, recorded->branches.size), start);
        history_begin_accesses(reader, reader_of(recorded->sites.data, recorded->sites.size),
                               reader_of(recorded->addresses.data, recorded->addresses.size));
        play_branches(reader, UINT64_MAX, course->machine, NULL);
        play_accesses(reader, course->machine);
    }
    course_remember(course);
    return true;
}

bool scout_approach(struct scout *scout, uint64_t position, struct error *error)
{
    enum { LEADS_PER_STRIDE = 4, NEAR_ENOUGH = 8 };
    struct course *course = &scout->course;
    uint64_t lead = larger(course->run->lead_instructions, warming_length(scout->warming));
    int64_t goal = (int64_t)position - (int64_t)lead, plain_goal = course->by_work && position ? 0 : goal;
    if (plays_history(scout))
        return play_history(scout, goal, error);
    if (plain_goal > course->position && !advance(scout, (uint64_t)(plain_goal - course->position), false, error))
        return false;
    /* How many instructions will do so much work is not known, so what is left over goes to the worker's lead. */
    while (course->by_work && goal - course->position > (int64_t)lead / NEAR_ENOUGH && !course_ended(course))
        if (!make_stride(scout, smaller((uint64_t)(goal - course->position), LEADS_PER_STRIDE * lead), error))
            return false;
    course_remember(course);
    return true;
}
