#include "core/sampling/interleaving.h"

#include "core/emulation/engines.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/riscv/interpreter.h"

#include <math.h>

enum { SMALLEST_BATCH = 4 };

static bool next_at_fixed_pace(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct interleaving *self = (struct interleaving *)source;
    self->clocked = false;
    if (!self->guest->source.next(&self->guest->source, limit, trace, error))
        return false;
    unsigned slot = stamp_slot(trace->thread_id);
    if (self->counts_warming)
        self->progress[slot].useful += (int64_t)trace->count - (int64_t)spinning_count(&self->spinning[slot], trace);
    return true;
}

struct interleaving *interleaving_create(struct guest *guest, struct machine *machine)
{
    struct interleaving *self = allocate(1, sizeof *self);
    uint64_t cores = machine_description(machine)->core_count;
    self->source = (struct source){.next = next_at_fixed_pace, .timed = true};
    self->guest = guest;
    self->machine = machine;
    self->end = UINT64_MAX;
    self->longest_trace = machine_longest_trace(machine);
    journal_allow_reordering(&guest->process.journal);
    if (guest->process.processor_count != cores && !guest_ended(guest))
        scheduler_restart(&guest->process, cores);
    return self;
}

void interleaving_place_touches(const struct interleaving *self, struct recent_lines *recent)
{
    const struct process *process = &self->guest->process;
    uint8_t cores[STAMP_SLOTS];
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        cores[slot] = (uint8_t)(slot % process->processor_count);
    for (size_t i = 0; i < process->thread_count; i++)
        cores[stamp_slot(process->threads[i]->id)] = (uint8_t)process->threads[i]->processor;
    for (size_t i = 0; i < recent->touch_count; i++)
        recent->touches[i].holder = cores[recent->touches[i].holder];
}

static double cycles_per_nanosecond(const struct interleaving *self)
{
    return machine_description(self->machine)->frequency_hertz / 1e9;
}

static uint64_t cycle_at(const struct interleaving *self, uint64_t nanoseconds)
{
    return self->first_cycle + (uint64_t)((double)(nanoseconds - smaller(nanoseconds, self->first_nanosecond)) *
                                          cycles_per_nanosecond(self));
}

static void set_clocks(struct interleaving *self)
{
    struct process *process = &self->guest->process;
    scheduler_restart(process, process->processor_count);
    self->first_nanosecond = process->now;
    for (unsigned core = 0; core < process->processor_count; core++) {
        self->first_cycle = larger(self->first_cycle, machine_cycle(machine_core(self->machine, core)));
        self->seats[core] = (struct seat){.time = NEVER, .batch = SMALLEST_BATCH};
    }
    self->counter_offset = interpreter_cycle(engines_of(self->guest)->interpreter, process->cpu) - self->first_cycle;
    self->clocked = true;
}

/* Adds to `done` the instructions that count. */
static bool take_turn(struct interleaving *self, uint64_t most, int64_t *done, struct error *error)
{
    struct process *process = &self->guest->process;
    unsigned number = (unsigned)process->thread->processor;
    struct machine *core = machine_core(self->machine, number);
    struct seat *seat = &self->seats[number];
    uint64_t time = process->processors[number].time, quantum = machine_description(core)->quantum_cycles;
    if (time != seat->time)
        machine_idle_until(core, cycle_at(self, time));
    uint64_t start = machine_cycle(core), batch = process->busy_count > 1 ? seat->batch : INTERPRETED_INSTRUCTIONS;
    /* In a whole quantum it would use a line many times for each time that it has to fetch it. */
    if (process->busy_count > 1 && machine_is_contending(core))
        batch = SMALLEST_BATCH;
    struct trace trace;
    trace_clear(&trace);
    enum stop stop =
        interpreter_run_timed(engines_of(self->guest)->interpreter, process->cpu, start + self->counter_offset,
                              smaller(smaller(batch, most), self->longest_trace), &trace);
    asids_add_to_trace(space_of(process)->asids, &trace);
    if (trace.count)
        machine_simulate(core, &trace);
    unsigned slot = stamp_slot(process->thread->id);
    uint64_t spun = spinning_count(&self->spinning[slot], &trace), end = machine_cycle(core);
    machine_note_spinning(core, spun);
    *done += (int64_t)trace.count - (self->useful_share > 0 ? (int64_t)spun : 0);
    /* It shrinks at once when a core slows down, and grows only by steps. */
    if (trace.count == seat->batch && batch == seat->batch)
        seat->batch = larger(
            smaller(trace.count * quantum / (end - start + 1), smaller(2 * trace.count, INTERPRETED_INSTRUCTIONS)),
            SMALLEST_BATCH);
    seat->time = larger(time, self->first_nanosecond +
                                  (uint64_t)((double)(end - self->first_cycle) / cycles_per_nanosecond(self)));
    self->progress[slot].instructions += (int64_t)trace.count;
    self->progress[slot].useful += (int64_t)trace.count - (int64_t)spun;
    self->progress[slot].nanoseconds += (int64_t)(seat->time - time);
    return guest_end_turn(self->guest, stop, seat->time - time, error);
}

bool interleaving_simulate(struct interleaving *self, uint64_t instructions, struct error *error)
{
    const struct process *process = &self->guest->process;
    if (!instructions)
        return true;
    if (!self->clocked && !guest_ended(self->guest))
        set_clocks(self);
    bool stands_in = self->useful_share > 0, sound = true;
    int64_t goal = stands_in ? (int64_t)ceil((double)instructions * self->useful_share) : (int64_t)instructions,
            done = 0;
    uint64_t last_cycle = self->window_cycles ? cycle_at(self, process->now) + self->window_cycles : UINT64_MAX;
    if (self->to_the_end || self->window_cycles)
        goal = INT64_MAX / 2;
    while (sound && done < goal && !guest_ended(self->guest) && process->cpu->retired < self->end &&
           (done <= 0 || cycle_at(self, process->now) < last_cycle))
        sound = take_turn(self, smaller((uint64_t)(goal - done), self->end - process->cpu->retired), &done, error);
    machine_note_progress(self->machine, cycle_at(self, process->now),
                          !stands_in            ? (uint64_t)done
                          : self->window_cycles ? larger((uint64_t)((double)done / self->useful_share), 1)
                                                : instructions);
    return sound;
}
