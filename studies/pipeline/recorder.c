#include "studies/pipeline/pipeline.h"

#include "base/random.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/estimators/estimator.h"
#include "studies/survey.h"

#include <stdio.h>

static struct pipeline_row *add_row(struct pipeline_recorder *self, const struct livesim_uop *instruction)
{
    struct pipeline_row row = {.pc = instruction->pc, .disassembly = disassemble(self->watcher.code, instruction)};
    struct buffer *notes = &self->watcher.notes;
    buffer_put_bytes(notes, &row, sizeof row);
    return (struct pipeline_row *)(notes->data + notes->size) - 1;
}

static void remark(struct pipeline_row *row, bool applies, const char *what, uint64_t cycles)
{
    size_t used = strlen(row->remark);
    if (applies)
        snprintf(row->remark + used, sizeof row->remark - used, cycles ? "%s%s %lu" : "%s%s", used ? ", " : "", what,
                 cycles);
}

static const char *level_at(const struct description *machine, unsigned depth)
{
    size_t level = machine->data_level;
    for (; depth && machine->parts[level].next; depth--)
        level = machine->parts[level].next;
    return machine->parts[level].name;
}

/* A wait of one cycle is a stage's own. */
static void explain(const struct pipeline_recorder *self, struct pipeline_row *row,
                    const struct livesim_uop *instruction, enum livesim_redirect redirect,
                    const struct livesim_stages *stages)
{
    const uint64_t *cycles = row->cycles;
    uint64_t gap = stages->fetched - smaller(stages->fetched, self->before.fetched),
             held =
                 stages->dispatched - smaller(stages->dispatched, larger(self->before.dispatched + 1, stages->arrived)),
             operands = cycles[PIPELINE_READY] - cycles[PIPELINE_DISPATCH],
             port = cycles[PIPELINE_EXECUTE] - cycles[PIPELINE_READY];
    remark(row, self->seen > 1 && gap > 1,
           self->follows_misprediction ? "refetch"
           : stages->is_held           ? "fetch queue"
                                       : "fetch",
           gap);
    remark(row, held > 0 && stages->arrived, "room", held);
    remark(row, operands > 1, "operands", operands - 1);
    remark(row, port > 0, stages->is_replayed ? "replay" : instruction->loads ? "port or store" : "port", port);
    remark(row, instruction->loads && stages->depth, level_at(self->machine, stages->depth),
           cycles[PIPELINE_DONE] - cycles[PIPELINE_EXECUTE]);
    remark(row, stages->is_fused, "fused", 0);
    remark(row, stages->is_eliminated, "eliminated", 0);
    remark(row, redirect, redirect == LIVESIM_REDIRECT_DECODE ? "not in the BTB" : "mispredicted", 0);
}

static void add_wrong_path(struct pipeline_recorder *self, const struct livesim_speculation *path, uint64_t end)
{
    for (size_t number = 0; path && number < path->run_count; number++)
        for (size_t i = 0; i < path->runs[number].fetched; i++) {
            uint64_t cycle = path->runs[number].cycle;
            struct pipeline_row *row = add_row(self, &path->runs[number].run.block->uops[i]);
            row->is_wrong = true;
            for (size_t stage = 0; stage <= PIPELINE_STAGES; stage++)
                row->cycles[stage] = stage ? larger(end, cycle + 1) : cycle;
        }
}

static void record(struct stage_watcher *watcher, const struct livesim_uop *instruction, enum livesim_redirect redirect,
                   const struct livesim_stages *stages, const struct livesim_speculation *wrong_path)
{
    struct pipeline_recorder *self = (struct pipeline_recorder *)watcher;
    watcher->has_overflowed = ++self->seen > self->skipped + self->wanted;
    if (self->seen > self->skipped && !watcher->has_overflowed) {
        struct pipeline_row *row = add_row(self, instruction);
        const uint64_t cycles[] = {
            stages->fetched,    smaller(stages->decoded, larger(stages->dispatched, stages->fetched)),
            stages->dispatched, stages->ready,
            stages->issued,     stages->executed,
            stages->retired};
        for (size_t stage = 0; stage <= PIPELINE_STAGES; stage++)
            row->cycles[stage] = larger(cycles[stage], stage ? row->cycles[stage - 1] : 0);
        row->is_marked = self->seen == self->marked;
        explain(self, row, instruction, redirect, stages);
        add_wrong_path(self, wrong_path, redirect == LIVESIM_REDIRECT_DECODE ? stages->decoded + 2 : stages->executed);
    }
    self->before = *stages;
    self->follows_misprediction = redirect || stages->is_replayed;
}

bool pipeline_check_machine(const struct description *machine, struct error *error)
{
    return !machine->parts[PART_CORE].module->untimed ||
           reject(error, "the core \"%s\" has no timing, and so no pipeline to show",
                  machine->parts[PART_CORE].module->name);
}

struct pipeline_recorder pipeline_recorder_of(const struct description *machine, uint64_t wanted)
{
    return (struct pipeline_recorder){.watcher.on_instruction = record, .machine = machine, .wanted = wanted};
}

/* Chooses one instruction in a range of addresses, with a chance that goes by the time that it costs. */
struct chooser {
    struct stage_watcher watcher;
    uint64_t start, end;
    struct random random;
    uint64_t seen, chosen, cost, retired_cycle;
};

static void consider(struct stage_watcher *watcher, const struct livesim_uop *instruction,
                     enum livesim_redirect redirect, const struct livesim_stages *stages,
                     const struct livesim_speculation *wrong_path)
{
    enum { WEIGHT_OF_A_CYCLE = 100 };
    struct chooser *self = (struct chooser *)watcher;
    uint64_t cycles = redirect ? stages->executed - stages->fetched
                               : stages->retired - (self->seen ? self->retired_cycle : stages->retired),
             cost = 1 + WEIGHT_OF_A_CYCLE * cycles;
    (void)wrong_path;
    self->seen++;
    self->retired_cycle = stages->retired;
    if (instruction->pc >= self->start && instruction->pc < self->end &&
        random_below(&self->random, self->cost += cost) < cost)
        self->chosen = self->seen;
}

struct viewing {
    struct observer observer;
    struct chooser chooser;
    uint64_t instructions;
    struct sample sample;
};

/* A run that was too short to sample has one long window, of which no more is simulated than is needed. */
enum { ENOUGH_TO_CHOOSE = 1000000 };

static uint64_t window_of(const struct sample *sample)
{
    return sample->workload->checkpoints[sample->checkpoint].place.instructions;
}

static bool simulate_watched(struct sample sample, struct stage_watcher *watcher, uint64_t enough, struct error *error)
{
    double *counters = allocate(counter_count(sample.machine), sizeof *counters);
    sample.window_instructions = window_of(&sample) > ENOUGH_TO_CHOOSE ? smaller(window_of(&sample), enough) : 0;
    sample.watcher = watcher;
    bool sound = sample_simulate(&sample, counters, NULL, error);
    free(counters);
    return sound;
}

static bool choose_instruction(void *argument, struct buffer *answer, struct error *error)
{
    struct viewing *self = argument;
    bool sound = simulate_watched(self->sample, &self->chooser.watcher,
                                  self->chooser.end == UINT64_MAX ? ENOUGH_TO_CHOOSE : UINT64_MAX, error);
    buffer_put_number(answer, self->chooser.chosen);
    return sound;
}

static bool record_rows(const struct observer *observer, const struct sample *sample, struct buffer *answer,
                        struct error *error)
{
    const struct viewing *self = (const struct viewing *)observer;
    struct pipeline_recorder recorder = pipeline_recorder_of(sample->machine, self->instructions);
    recorder.marked = self->chooser.chosen;
    recorder.skipped = recorder.marked - smaller(recorder.marked, 1 + self->instructions / 4);
    bool sound = simulate_watched(*sample, &recorder.watcher, recorder.marked + self->instructions, error);
    buffer_free(answer);
    *answer = recorder.watcher.notes;
    return sound;
}

/* Samples without history find the place, since there may be many to try. */
static bool choose_place(struct viewing *self, uint64_t seed, struct error *error)
{
    enum { MOST_TRIES = 100 };
    struct plan plan;
    struct buffer answer = {0};
    size_t tries = smaller(self->sample.workload->checkpoint_count, MOST_TRIES);
    bool sound = true;
    plan_create(&plan, self->sample.workload, ESTIMATOR_CALIBRATED, seed);
    for (size_t i = 0; sound && !self->chooser.chosen && i < tries; i++) {
        self->sample.checkpoint = plan.order[i];
        sound = child_call(choose_instruction, self, description_role(self->sample.machine, "the sample").text, &answer,
                           error);
        self->chooser.chosen = sound ? reader_number((struct reader[]){reader_of(answer.data, answer.size)}) : 0;
    }
    buffer_free(&answer);
    plan_free(&plan);
    return sound &&
           (self->chooser.chosen ||
            reject(error, "no window of the %zu that were tried runs that code; \"run --hotspots\" shows what does run",
                   tries));
}

bool pipeline_around(const struct sample *pattern, uint64_t start, uint64_t end, uint64_t instructions, uint64_t seed,
                     struct buffer *rows, struct error *error)
{
    struct viewing viewing = {{record_rows},
                              {.watcher.on_instruction = consider, .start = start, .end = end, .random = {seed}},
                              instructions,
                              *pattern};
    struct sampler sampler = {0};
    struct sample observed = *pattern;
    viewing.sample.warming = LIVECACHE_WARMING;
    observed.observer = &viewing.observer;
    bool sound = choose_place(&viewing, seed, error) &&
                 survey_take(&sampler, observed, &viewing.sample.checkpoint, 1, 2, NULL, error);
    if (sound)
        buffer_put_bytes(rows, sampler.outcomes[viewing.sample.checkpoint].counters,
                         sampler.outcomes[viewing.sample.checkpoint].bytes);
    sampler_close(&sampler);
    return sound;
}
