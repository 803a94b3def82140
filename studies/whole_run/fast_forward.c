#include "studies/whole_run/fast_forward.h"

#include "base/random.h"
#include "core/checkpoint/history/recorder.h"
#include "core/emulation/linux/scheduler.h"
#include "core/sampling/measurement.h"
#include "core/sampling/passes/playback.h"
#include "studies/warming/policies.h"

#include <math.h>
#include <string.h>

static void observe(struct follower *observer, struct trace *trace)
{
    struct fast_forward *self = (struct fast_forward *)observer;
    struct execution *execution = &self->execution;
    if (self->counts_spinning)
        self->spun += spinning_count(&self->spinning[stamp_slot(trace->thread_id)], trace);
    if (!execution->machine)
        return;
    struct machine *core = machine_core(execution->machine, trace->processor);
    machine_warm_predictors(core, trace);
    machine_warm_caches(core, trace);
}

static bool plays_history(const struct fast_forward *self)
{
    return self->warming.policy == &warming_history && !recorded_run_is_threaded(self->recorded);
}

static void close_execution(struct fast_forward *self)
{
    execution_close(&self->execution);
    recorder_destroy(self->recorder);
    history_reader_close(&self->reader);
    self->recorder = NULL;
    self->reader = (struct history_reader){0};
}

bool fast_forward_rewind(struct fast_forward *self, struct error *error)
{
    const struct recorded_run *recorded = self->recorded;
    struct execution *execution = &self->execution;
    close_execution(self);
    *execution = (struct execution){
        .run = &recorded->run, .description = recorded->machine, .by_work = recorded_run_is_threaded(recorded)};
    self->observer.on_trace = observe;
    self->strides_made = 0;
    memset(self->spinning, 0, sizeof self->spinning);

    if ((warming_is_continuous(self->warming) || plays_history(self)) && !execution_build_machine(execution, error))
        return false;
    if (self->warming.policy == &warming_structures)
        machine_warm_only(execution->machine, self->warming.structures);
    return execution_open(execution, recorded->run.engine, self->warming.policy->uses_livecache, error);
}

void fast_forward_close(struct fast_forward *self)
{
    close_execution(self);
    free(self->strides);
}

static bool advance(struct fast_forward *self, uint64_t instructions, bool counts_spinning, struct error *error)
{
    self->counts_spinning = counts_spinning;
    self->execution.guest->follower = counts_spinning || self->execution.machine ? &self->observer : NULL;
    return execution_advance(&self->execution, instructions, error);
}

/* Whether nine tenths of the last stride were work. */
static bool spun_little(const struct fast_forward *self)
{
    if (!self->strides_made)
        return false;
    const struct stride *last = &self->strides[self->strides_made - 1];
    return 10 * (last->position - (self->strides_made > 1 ? last[-1].position : 0)) > 9 * (int64_t)last->instructions;
}

/* Spinning shows only in the interpreter, which would take a fifth as long as the simulation. So where there has been
 * little of it, a probe of a few turns of each thread stands for a period. Its place in that varies, lest it fall in
 * step with the program. */
static bool advance_counting(struct fast_forward *self, uint64_t instructions, struct error *error)
{
    enum { TURNS_PER_PROBE = 2, PROBES_PER_PERIOD = 16, FEWEST_PERIODS = 8 };
    struct execution *execution = &self->execution;
    uint64_t first = guest_retired(execution->guest),
             probe = execution->description->core_count * TURNS_PER_PROBE * UNEVEN_QUANTUM_INSTRUCTIONS,
             period = PROBES_PER_PERIOD * probe, periods = instructions / period;
    if (!spun_little(self) || execution->machine || periods < FEWEST_PERIODS)
        periods = 0;
    struct random random = random_seeded(first, RANDOM_DRAWS);
    self->spun = 0;
    for (uint64_t i = 0; i < periods; i++) {
        uint64_t before = random_below(&random, PROBES_PER_PERIOD) * probe;
        if (!advance(self, before, false, error) || !advance(self, probe, true, error) ||
            !advance(self, period - probe - before, false, error))
            return false;
    }
    self->spun *= PROBES_PER_PERIOD;
    if (!advance(self, instructions - periods * period, true, error))
        return false;
    execution->position += (int64_t)(guest_retired(execution->guest) - first) - (int64_t)self->spun;
    return true;
}

/* A thread that hardly ran there goes as the others did. */
static struct stride plan_stride(const struct fast_forward *self, uint64_t instructions)
{
    enum { TELLING_INSTRUCTIONS = 1000 };
    const float least_nanoseconds = 0.001F;
    struct stride stride = {.instructions = instructions};
    uint64_t start = (uint64_t)self->execution.position;
    struct slice slice = self->speeds ? speed_profile_between(self->speeds, start, start + 1) : (struct slice){0};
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

static bool make_stride(struct fast_forward *self, uint64_t instructions, struct error *error)
{
    struct execution *execution = &self->execution;
    struct process *process = &execution->guest->process;
    bool known = self->strides_made < self->stride_count;

    /* The turn in hand ends at the speed at which it began, and the next is as long as the new one asks. */
    journal_allow_reordering(&process->journal);
    if (process->processor_count != execution->description->core_count)
        scheduler_restart(process, execution->description->core_count);
    uint64_t nanoseconds = scheduler_turn_length(process);
    self->current = known ? self->strides[self->strides_made] : plan_stride(self, instructions);
    process->instruction_nanoseconds =
        self->current.instruction_nanoseconds[0] > 0 ? self->current.instruction_nanoseconds : NULL;
    execution_join_advances(execution, self->current.instructions);
    if (!guest_end_turn(execution->guest, STOP_NONE, nanoseconds, error) ||
        !(known ? advance(self, self->current.instructions, false, error)
                : advance_counting(self, instructions, error)))
        return false;

    execution->position = self->current.position = known                     ? self->current.position
                                                   : execution->position > 0 ? execution->position
                                                                             : 0;
    if (!known)
        APPEND(self->strides, self->stride_count, self->current);
    self->strides_made++;
    return true;
}

/* As in one piece, it begins with LiveCache, a lead before the region. */
static bool begin_history(struct fast_forward *self, struct error *error)
{
    struct execution *execution = &self->execution;
    if (!execution_advance(execution, warming_start(execution->run), error))
        return false;
    execution_remember(execution);
    struct measurement measurement = {.machine = execution->machine,
                                      .source = &execution->guest->source,
                                      .lines = reader_of(execution->lines.data, execution->lines.size)};
    self->recorder = recorder_create();
    if (!self->thins && !guest_resume_in_fork(execution->guest, NULL, error))
        return false;
    execution->guest->follower = recorder_follower(self->recorder);
    return !execution->run->bounds.skip || measurement_preload(&measurement, error);
}

/* What is left is long enough to wash out most of what LiveCache has guessed wrongly. */
static bool leave_gap(struct fast_forward *self, int64_t goal, struct error *error)
{
    enum { LEAST_PLAYED = 1 << 23, STRETCH_PER_PLAYED = 24 };
    struct execution *execution = &self->execution;
    uint64_t stretch = goal > execution->position ? (uint64_t)(goal - execution->position) : 0,
             played = larger(stretch / STRETCH_PER_PLAYED, LEAST_PLAYED);
    if (stretch < 2 * played)
        return true;
    recorder_begin_gap(self->recorder);
    execution->guest->follower = NULL;
    if (!execution_advance(execution, stretch - played, error))
        return false;
    execution->guest->follower = recorder_follower(self->recorder);
    execution_remember(execution);
    return catch_up_from_livecache(execution->machine, reader_of(execution->lines.data, execution->lines.size), error);
}

static bool play_history(struct fast_forward *self, int64_t goal, struct error *error)
{
    enum { BLOCK_INSTRUCTIONS = 1 << 18 };
    struct execution *execution = &self->execution;
    struct history_reader *reader = &self->reader;
    if ((!self->recorder && !begin_history(self, error)) || (self->thins && !leave_gap(self, goal, error)))
        return false;
    execution_join_advances(execution, goal > execution->position ? (uint64_t)(goal - execution->position) : 0);
    while (execution->position < goal && !execution_ended(execution)) {
        const struct recorded *recorded = recorder_begin_block(self->recorder);
        uint64_t start = guest_retired(execution->guest);
        if (!execution_advance(execution, smaller((uint64_t)(goal - execution->position), BLOCK_INSTRUCTIONS), error))
            return false;
        reader->tables = &recorded->tables;
        history_begin_branches(reader, reader_of(recorded->branches.data, recorded->branches.size), start);
        history_begin_accesses(reader, reader_of(recorded->sites.data, recorded->sites.size),
                               reader_of(recorded->addresses.data, recorded->addresses.size));
        play_branches(reader, UINT64_MAX, execution->machine, NULL);
        play_accesses(reader, execution->machine, guest_retired(execution->guest) - start, (struct unseen){0});
    }
    execution->lines.size = 0;
    return true;
}

bool fast_forward_approach(struct fast_forward *self, uint64_t position, struct error *error)
{
    enum { LEADS_PER_STRIDE = 4, NEAR_ENOUGH = 8 };
    struct execution *execution = &self->execution;
    uint64_t lead = larger(execution->run->lead_instructions, warming_length(self->warming));
    int64_t goal = (int64_t)position - (int64_t)lead, plain_goal = execution->by_work && position ? 0 : goal;
    if (plays_history(self))
        return play_history(self, goal, error);
    if (plain_goal > execution->position && !advance(self, (uint64_t)(plain_goal - execution->position), false, error))
        return false;
    /* How many instructions will do so much work is not known, so what is left over goes to the worker's lead. */
    while (execution->by_work && goal - execution->position > (int64_t)lead / NEAR_ENOUGH &&
           !execution_ended(execution))
        if (!make_stride(self, smaller((uint64_t)(goal - execution->position), LEADS_PER_STRIDE * lead), error))
            return false;
    execution_remember(execution);
    return true;
}
