#include "studies/together/together.h"

#include "base/host.h"
#include "core/machine/machine.h"
#include "studies/batch.h"

#include <math.h>

enum { LONGEST_BATCH = 256 };

struct member {
    struct buffer recording; /* unless its request replays already */
    struct rerun rerun;
    const struct run_request *run;
    /* In the child that simulates. */
    struct guest *guest;
    uint64_t batch;
    double cycles; /* of its first run; 0 until that has ended */
};

/* One simulation: of all, or of one alone. */
struct mix {
    const struct together_request *request;
    struct member *members;
    size_t first, end;
};

static bool record(void *argument, struct buffer *answer, struct error *error)
{
    struct recording recording;
    bool made = recording_make(&recording, argument, NULL, NULL, error);
    buffer_put_bytes(answer, recording.bytes.data, recording.bytes.size);
    recording_free(&recording);
    return made;
}

static bool prepare(struct member *member, const struct run_request *run, struct error *error)
{
    member->run = run->world.replay ? run : &member->rerun.run;
    return run->world.replay ||
           (child_call(record, (void *)run, "the emulator", &member->recording, error) &&
            rerun_open(&member->rerun, reader_of(member->recording.data, member->recording.size), run, error));
}

/* Only the first start warms the core, since later ones find it as the last run left it. */
static bool start(struct member *member, struct machine *core, bool warms, struct error *error)
{
    const struct run_request *run = member->run;
    uint64_t lead = warms ? run->bounds.skip - warming_start(run) : 0;
    guest_destroy(member->guest);
    if (!(member->guest = guest_create(run->program, &run->world,
                                       run->bounds.skip > lead ? run->engine : ENGINE_INTERPRETER, NULL, error)) ||
        !guest_run(member->guest, run->bounds.skip - lead, error))
        return false;
    machine_show_own_code(core, guest_code(member->guest));
    for (struct trace trace; guest_retired(member->guest) < run->bounds.skip && !guest_ended(member->guest);) {
        if (!member->guest->source.next(&member->guest->source, run->bounds.skip - guest_retired(member->guest), &trace,
                                        error))
            return false;
        machine_warm_predictors(core, &trace);
        machine_warm_caches(core, &trace);
    }
    region_watch_stops(run, member->guest);
    return true;
}

static bool take_turn(struct member *member, struct machine *core, size_t *unfinished, struct error *error)
{
    const struct bounds *bounds = &member->run->bounds;
    struct guest *guest = member->guest;
    struct trace trace;
    uint64_t left = bounds_end(bounds, bounds->skip) - guest_retired(guest), before = machine_cycle(core);
    if (!left || guest_ended(guest)) {
        *unfinished -= !member->cycles;
        member->cycles = member->cycles ? member->cycles : (double)larger(before, 1);
        return !*unfinished || start(member, core, false, error);
    }
    if (!guest->source.next(&guest->source, smaller(smaller(left, member->batch), machine_longest_trace(core)), &trace,
                            error))
        return false;
    /* Each program has a core and a clock to itself, however it was recorded. */
    trace.circumstances = (struct circumstances){0};
    machine_simulate(core, &trace);
    member->batch =
        1 + smaller(trace.count * machine_description(core)->quantum_cycles / (machine_cycle(core) - before + 1),
                    LONGEST_BATCH);
    return true;
}

/* The answer is the cycles of each member, and then the machine's counters. */
static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    const struct mix *mix = argument;
    const struct description *description = mix->request->machine;
    size_t count = counter_count(description), unfinished = mix->end - mix->first;
    struct machine *machine = machine_create(description, error);
    bool sound = machine;
    for (unsigned i = (unsigned)mix->first; sound && i < mix->end; i++) {
        machine_set_program(machine_core(machine, i), i);
        mix->members[i].batch = 1;
        sound = start(&mix->members[i], machine_core(machine, i), true, error);
    }
    if (!sound)
        return false;
    double *counters = allocate(2 * count, sizeof *counters), *before = counters + count;
    machine_read_counters(machine, before);
    uint64_t cycle = 0;
    while (sound && unfinished) {
        unsigned behind = (unsigned)mix->first;
        for (unsigned i = behind + 1; i < mix->end; i++)
            behind =
                machine_cycle(machine_core(machine, i)) < machine_cycle(machine_core(machine, behind)) ? i : behind;
        cycle = machine_cycle(machine_core(machine, behind));
        sound = take_turn(&mix->members[behind], machine_core(machine, behind), &unfinished, error);
    }
    machine_note_progress(machine, cycle, 0);
    machine_read_counters(machine, counters);
    for (size_t i = 0; i < count; i++)
        counters[i] -= before[i];
    counters[COUNTER_INSTRUCTIONS] = counters[first_timed_counter(description) + TIMED_EXECUTED];
    for (size_t i = 0; i < mix->request->count; i++)
        buffer_put_bytes(answer, &mix->members[i].cycles, sizeof(double));
    buffer_put_bytes(answer, counters, count * sizeof *counters);
    free(counters);
    machine_destroy(machine);
    return sound;
}

/* The first run is of all, and the others of each alone. */
static bool simulate_numbered(const void *all, size_t index, struct buffer *answer, struct error *error)
{
    const struct mix *whole = all;
    return simulate(
        &(struct mix){whole->request, whole->members, index ? index - 1 : 0, index ? index : whole->request->count},
        answer, error);
}

static void tell(const struct together_request *request, const struct buffer *answers, double seconds,
                 struct listener *listener)
{
    const double *in_company = (const double *)answers[0].data, *counters = in_company + request->count;
    struct metrics metrics;
    struct words names = {.items = (char **)request->names, .count = request->count};
    metrics_list(request->machine, &metrics);
    size_t weighted = metrics.count;
    APPEND(metrics.items, metrics.count, (struct metric){.name = copy_text("weighted_speedup"), .headline = true});
    for (size_t i = 0; i < request->count; i++) {
        double speedup = ((const double *)answers[1 + i].data)[i] / in_company[i];
        metrics.items[weighted].scale += speedup;
        APPEND(metrics.items, metrics.count,
               (struct metric){.name = format_text("cores.%zu.speedup", i), .scale = speedup, .headline = true});
    }
    struct interval *values = allocate(metrics.count, sizeof *values);
    for (size_t i = 0; i < metrics.count; i++)
        values[i] = (struct interval){metric_value(&metrics.items[i], counters), NAN, NAN};
    char *name = words_join(&names, "+");
    struct answer answer = {.workload = name,
                            .machine = request->machine,
                            .method = "full",
                            .seed = request->seed,
                            .origin = request->origin,
                            .instructions = (uint64_t)counters[COUNTER_INSTRUCTIONS],
                            .final = true,
                            .converged = true,
                            .seconds = seconds,
                            .metrics = &metrics,
                            .values = values};
    answer_add_caveats(&answer);
    tell_answer(listener, &answer);
    free(name);
    free(values);
    metrics_free(&metrics);
}

bool together_run(const struct together_request *request, struct listener *listener, struct error *error)
{
    if (request->count < 2)
        return reject(error, "--together takes two targets or more");
    if (request->count > request->machine->core_count)
        return reject(error,
                      "--together gives each of the %1$zu targets a core, and %2$s has %3$lu; add --set cores=%1$zu",
                      request->count, request->machine->name, request->machine->core_count);
    double start_seconds = monotonic_seconds();
    struct member *members = allocate(request->count, sizeof *members);
    bool sound = true;
    for (size_t i = 0; sound && i < request->count; i++)
        sound = prepare(&members[i], &request->runs[i], error);
    struct batch batch = {request->count + 1,
                          request->jobs,
                          simulate_numbered,
                          &(struct mix){request, members, 0, 0},
                          description_role(request->machine, "the simulation"),
                          listener,
                          STAGE_SHARING};
    struct buffer *answers = sound ? batch_run(&batch, error) : NULL;
    if ((sound = answers))
        tell(request, answers, monotonic_seconds() - start_seconds, listener);
    for (size_t i = 0; i < request->count; i++) {
        buffer_free(&members[i].recording);
        program_free(&members[i].rerun.program);
    }
    batch_free(answers, batch.count);
    free(members);
    return sound;
}
