/* LiveCache, live state and placement, each against the run that it stands for. */
#include "base/map.h"
#include "core/checkpoint/live_state.h"
#include "core/checkpoint/livecache.h"
#include "core/sampling/sample_pool.h"
#include "studies/live/setup.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/full.h"
#include "tests/trace_runs.h"

#include <livesim/memory.h>
#include <math.h>
#include <string.h>
#include <sys/resource.h>

SUITE(checkpoints);

static struct guest *start(const char *command, enum engine engine, struct stamps *stamps)
{
    struct world world = world_writing_to("/dev/null");
    struct error error;
    struct guest *guest = guest_create(program_of(command), &world, engine, stamps, &error);
    cr_assert(guest, "%s", error.message);
    return guest;
}

static void take(struct source *source, uint64_t limit, struct trace *trace)
{
    struct error error;
    if (!source->next(source, limit, trace, &error))
        cr_assert_fail("%s", error.message);
}

struct last_use {
    uint64_t instruction;
    bool written;
};

/* For each line of data, by its address. */
static struct map last_uses(const char *command, uint64_t instructions)
{
    struct guest *guest = start(command, ENGINE_INTERPRETER, NULL);
    struct map uses = {0};
    for (struct trace trace; guest_retired(guest) < instructions;) {
        take(&guest->source, 1, &trace);
        for (size_t i = 0; i < trace.address_count; i++) {
            struct last_use *use = map_get(&uses, trace.addresses[i] & -64UL);
            if (!use)
                map_put(&uses, trace.addresses[i] & -64UL, use = keep(allocate(1, sizeof *use)));
            *use = (struct last_use){guest_retired(guest), use->written || trace.runs->block->uops->stores};
        }
    }
    guest_destroy(guest);
    return uses;
}

static void check_livecache(enum engine engine, uint64_t capacity)
{
    /* Translated code stamps a whole basic block alike. */
    enum { INSTRUCTIONS = 6000000, BLOCK = 96 };
    const char *command = WORKLOADS "paths 5000 1";
    struct livecache cache;
    struct error error;
    cr_assert(livecache_open(&cache, capacity * 64, &error));
    struct guest *guest = start(command, engine, &cache.stamps);
    for (uint64_t until = INSTRUCTIONS / 20; until <= INSTRUCTIONS; until += INSTRUCTIONS / 20) {
        cr_assert(livecache_run(&cache, guest, until, &error));
        livecache_fold(&cache);
    }
    struct arena arena = {0};
    struct recent_lines recent;
    cr_assert(livecache_decode(livecache_encode(&cache), SIZE_MAX, &arena, &recent) && recent.count == cache.count);
    size_t count = recent.count, data_lines = 0, wrong = 0, newer_than_last = 0;
    const uint64_t *lines = recent.lines;

    struct map uses = last_uses(command, INSTRUCTIONS);
    uint64_t oldest = INSTRUCTIONS;
    for (size_t i = 0; i < count; i++) {
        const struct last_use *use = map_get(&uses, lines[i] & -64UL);
        wrong += !use != !(lines[i] & LIVESIM_LINE_DATA);
        if (!use || lines[i] & LIVESIM_LINE_FETCHED)
            continue;
        wrong += use->instruction > oldest + BLOCK ||
                 (count < capacity && use->written != ((lines[i] & LIVESIM_LINE_WRITTEN) != 0));
        oldest = smaller(oldest, use->instruction);
        data_lines++;
    }
    for (size_t i = 0; i <= uses.mask; i++)
        newer_than_last +=
            uses.slots[i].value && ((struct last_use *)uses.slots[i].value)->instruction > oldest + BLOCK;
    cr_expect_eq(wrong, 0);
    cr_expect_geq(data_lines + 20, newer_than_last);
    cr_expect_eq(count == capacity, uses.count > capacity);
    cr_expect_lt(data_lines, count, "it holds no code");
    map_free(&uses);
    guest_destroy(guest);
    livecache_close(&cache);
}

Test(checkpoints, livecache_holds_the_latest_lines_in_order)
{
    check_livecache(ENGINE_FASTEST, 1 << 20);
    check_livecache(ENGINE_FASTEST, 5000);
    check_livecache(ENGINE_INTERPRETER, 5000);
}

static struct buffer capture(const char *command, uint64_t position, uint64_t length)
{
    struct guest *guest = start(command, ENGINE_FASTEST, NULL);
    struct buffer state = {0};
    struct error error;
    cr_assert(guest_run(guest, position, &error) && live_state_capture(guest, length, NULL, &state, &error), "%s",
              error.message);
    guest_destroy(guest);
    keep(state.data);
    return state;
}

static void check_replay(const char *command, uint64_t position, uint64_t length)
{
    struct buffer state = capture(command, position, length);
    struct error error;
    struct guest *original = start(command, ENGINE_FASTEST, NULL);
    struct replay *replay = replay_create(reader_of(state.data, state.size), &error);
    cr_assert(replay && guest_run(original, position, &error));
    expect_same(take_run(replay_source(replay), length), take_run(&original->source, length));
    cr_assert(replay_finish(replay, &error), "%s", error.message);
    replay_destroy(replay);
    guest_destroy(original);
}

Test(checkpoints, live_state_replays_the_same_instructions_and_addresses)
{
    static const char *const commands[] = {GUESTS "churn " WORKLOADS "image 5000", WORKLOADS "script 300 1",
                                           WORKLOADS "solver 80 1", WORKLOADS "heat 48 6"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        for (uint64_t position = 0; position < 7000000; position += 2345678)
            check_replay(commands[i], position, 300000);
}

Test(checkpoints, damaged_live_state_fails_and_does_not_crash)
{
    struct buffer state = capture(GUESTS "churn " WORKLOADS "image 5000", 100000, 20000);
    struct random random = random_seeded(1, RANDOM_TESTS);
    unsigned refused = 0;
    for (int measurement = 0; measurement < 200; measurement++) {
        size_t place = random_below(&random, state.size), size = measurement % 2 ? state.size : place;
        struct error error;
        struct trace trace = {.count = 1};
        state.data[place] ^= 0x55;
        struct replay *replay = replay_create(reader_of(state.data, size), &error);
        bool sound = replay;
        for (uint64_t left = 20000; sound && left && trace.count; left -= trace.count)
            sound = replay_source(replay)->next(replay_source(replay), left, &trace, &error);
        sound = sound && replay_finish(replay, &error);
        cr_expect(!sound || size == state.size, "cut short at %zu, and accepted", size);
        refused += !sound;
        replay_destroy(replay);
        state.data[place] ^= 0x55;
    }
    /* Half were cut short. Of the rest, many flips fall in code that never runs. */
    cr_expect_gt(refused, 100);
}

struct series {
    double *amat;
    size_t count;
};

static double amat_of(const double *counters)
{
    return counters[COUNTER_DATA_CYCLES] / counters[COUNTER_DATA_ACCESSES];
}

static void add_to_series(void *context, const double *counters)
{
    struct series *series = context;
    APPEND(series->amat, series->count, amat_of(counters));
}

Test(checkpoints, livecache_gives_a_sample_the_amat_of_the_full_run)
{
    struct listener quiet = {0};
    struct series series = {0};
    struct workload workload;
    struct error error;
    struct build_request build = {.run = {.program = program_of(WORKLOADS "paths 20000 1"),
                                          .world = world_writing_to("/dev/null"),
                                          .bounds.limit = 60000000,
                                          .lead_instructions = 100000,
                                          .livecache_bytes = DEFAULT_LIVECACHE_BYTES},
                                  .checkpoints = 30,
                                  .window_instructions = 100000};
    const struct description *hp = machine_named("hp", "");
    struct full_request full = {.run = build.run,
                                .machine = hp,
                                .stretch_instructions = build.window_instructions,
                                .on_stretch = add_to_series,
                                .context = &series};
    cr_assert(setup_workload(&build, hp, 1, NULL, &quiet, &workload, &error) && full_run(&full, &quiet, &error), "%s",
              error.message);

    double *counters = keep(allocate(counter_count(hp), sizeof *counters)), mean_errors[2] = {0};
    for (size_t i = 0; i < workload.checkpoint_count; i++)
        for (int cold = 0; cold < 2; cold++) {
            struct sample sample = {&workload, i, hp,
                                    .warming = cold ? (struct warming){.policy = &warming_cold} : LIVECACHE_WARMING};
            cr_assert(sample_simulate(&sample, counters, NULL, &error), "%s", error.message);
            double truth = series.amat[workload.checkpoints[i].place.start / build.window_instructions];
            mean_errors[cold] += fabs(amat_of(counters) / truth - 1) / (double)workload.checkpoint_count;
        }
    cr_expect_lt(mean_errors[false], 0.02);
    cr_expect_gt(mean_errors[true], 0.2);
    free(series.amat);
    workload_free(&workload);
}
