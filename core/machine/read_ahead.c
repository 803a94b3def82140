#include "core/machine/read_ahead.h"

#include "core/machine/internals.h"
#include "core/machine/metrics/activity.h"
#include "core/machine/modules/guard.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

/* A batch takes far longer than waking a thread does. */
enum { BATCHES = 3, BATCH_TRACES = 64 };
enum { SEEN_LINES = 1024, MOST_EXPECTED = 64 };

struct batch {
    size_t count; /* the last batch is not full */
    struct trace traces[BATCH_TRACES];
    /* The lines of each trace that have not been used lately, and so may reach the last level. */
    struct expected {
        size_t count;
        uint64_t addresses[MOST_EXPECTED + 1];
    } expected[BATCH_TRACES];
};

struct reading {
    struct machine *machine;
    struct source *source;
    uint64_t left;
    bool predicts, has_failed;
    struct error *error;
    sem_t full, empty;
    struct batch *batches;
    uint32_t seen_lines[SEEN_LINES];
};

bool machine_can_read_ahead(const struct machine *machine)
{
    const struct chip *chip = machine->chip;
    bool can = !machine->watcher && !chip->description->shares_zero_page;
    for (size_t number = 0; number < chip->description->core_count; number++)
        can &= !chip->cores[number]->branch_unit.speculation && !chip->cores[number]->following.wanted;
    return can;
}

static bool predictors_run_ahead(const struct machine *machine)
{
    bool run = !machine->takes_verdicts && !machine->description->variant_count;
    for (size_t part = PART_BPRED; part <= PART_INDIRECT; part++)
        run &= machine->description->parts[part].module->runs_ahead;
    return run;
}

static void list_expected(struct reading *self, const struct trace *trace, struct expected *expected)
{
    size_t count = 0;
    for (const uint64_t *address = trace->addresses; address < trace->addresses + trace->address_count; address++) {
        uint32_t line = (uint32_t)(*address / LINE_BYTES), *seen = &self->seen_lines[line % SEEN_LINES];
        expected->addresses[count] = *address;
        count += (*seen != line) & (count < MOST_EXPECTED);
        *seen = line;
    }
    expected->count = count;
}

static void fill(struct reading *self, struct batch *batch)
{
    for (batch->count = 0; batch->count < BATCH_TRACES && self->left; batch->count++) {
        struct trace *trace = &batch->traces[batch->count];
        if ((self->has_failed = !self->source->next(self->source, self->left, trace, self->error)) || !trace->count)
            return;
        self->left -= trace->count;
        activity_tally(trace);
        list_expected(self, trace, &batch->expected[batch->count]);
        if (!self->predicts)
            continue;
        guard_enter();
        branch_unit_predict_runs(&machine_core(self->machine, trace->processor)->branch_unit, trace);
        guard_leave();
    }
}

static void *read_ahead(void *argument)
{
    struct reading *self = argument;
    for (size_t number = 0, count = BATCH_TRACES; count == BATCH_TRACES; number++) {
        TEMP_FAILURE_RETRY(sem_wait(&self->empty));
        fill(self, &self->batches[number % BATCHES]);
        count = self->batches[number % BATCHES].count;
        sem_post(&self->full);
    }
    return NULL;
}

/* All signals but the guard's are for the first thread. */
static bool start_thread(pthread_t *thread, struct reading *reading)
{
    sigset_t blocked, before;
    sigfillset(&blocked);
    guard_remove_signals(&blocked);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    bool started = pthread_create(thread, NULL, read_ahead, reading) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    guard_watch_thread(started && reading->predicts ? thread : NULL);
    return started;
}

/* A trace is in the other processor's cache. */
__attribute__((always_inline)) static inline void prefetch(const struct trace *trace)
{
    enum { FIRST_BYTES = 512, HOST_LINE_BYTES = 64 };
    for (size_t offset = 0; offset < FIRST_BYTES; offset += HOST_LINE_BYTES) {
        __builtin_prefetch((const char *)trace + offset);
        __builtin_prefetch((const char *)trace->addresses + offset);
    }
}

static void simulate_batch(struct machine *machine, struct batch *batch)
{
    const struct livesim_level *last = machine_last_level(machine);
    for (size_t i = 0; i < batch->count; i++) {
        prefetch(&batch->traces[(i + 1) % BATCH_TRACES]);
        for (size_t j = 0; j < batch->expected[i].count; j++)
            machine_expect(machine, last, batch->expected[i].addresses[j]);
        machine_simulate(machine_core(machine, batch->traces[i].processor), &batch->traces[i]);
    }
}

static void set_verdicts_apart(struct machine *machine, bool apart)
{
    for (size_t number = 0; number < machine->description->core_count; number++)
        machine_core(machine, number)->takes_verdicts = apart;
}

/* Where no thread can be had, this one does both jobs. */
bool machine_simulate_reading_ahead(struct machine *machine, struct source *source, uint64_t instructions,
                                    struct error *error)
{
    if (!machine->batches)
        machine->batches = allocate(BATCHES, sizeof(struct batch));
    struct reading reading = {
        machine, source, instructions, predictors_run_ahead(machine), .error = error, .batches = machine->batches};
    pthread_t thread;
    sem_init(&reading.full, 0, 0);
    sem_init(&reading.empty, 0, BATCHES);
    if (reading.predicts)
        set_verdicts_apart(machine, true);
    bool has_thread = start_thread(&thread, &reading);
    for (size_t number = 0, count = BATCH_TRACES; count == BATCH_TRACES; number++) {
        struct batch *batch = &machine->batches[number % BATCHES];
        if (has_thread)
            TEMP_FAILURE_RETRY(sem_wait(&reading.full));
        else
            fill(&reading, batch);
        simulate_batch(machine, batch);
        count = batch->count;
        sem_post(&reading.empty);
    }
    guard_watch_thread(NULL);
    if (has_thread)
        pthread_join(thread, NULL);
    if (reading.predicts)
        set_verdicts_apart(machine, false);
    sem_destroy(&reading.full);
    sem_destroy(&reading.empty);
    return !reading.has_failed;
}
