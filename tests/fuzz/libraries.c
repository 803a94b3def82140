/* A hostile library has the right checksums, so the changes are made behind them. The input names one of the libraries
 * in tests/libraries and one of its parts, and then has pairs of a place in that part and a byte to put there. */
#include "core/checkpoint/history/streams.h"
#include "core/checkpoint/library.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/estimators/estimator.h"
#include "core/sampling/passes/pass.h"
#include "core/sampling/passes/pass_result.h"
#include "tests/fuzz/readers.h"

static void change(struct buffer *bytes, struct reader in)
{
    while (bytes->size && reader_left(&in) && !in.failed) {
        uint64_t place = reader_number(&in);
        const uint8_t *byte = reader_bytes(&in, 1);
        if (byte)
            bytes->data[place % bytes->size] = *byte;
        else
            bytes->size -= place % bytes->size;
    }
}

static void move_part(struct store from, struct store to, struct span *span, struct reader changes)
{
    struct view view;
    struct buffer bytes = {0};
    struct error error;
    require(view_open(&view, from, *span, &error));
    buffer_put_bytes(&bytes, view.content.at, reader_left(&view.content));
    change(&bytes, changes);
    require(store_append(to, bytes.data, bytes.size, span, &error));
    buffer_free(&bytes);
    view_close(&view);
}

enum { CHECKPOINT_PARTS = 5, CATALOGUE = CHECKPOINT_PARTS, TABLES, BRANCHES, SITES, ADDRESSES, PASS_RESULT, PARTS };

static bool sample_changed(const struct workload *good, const struct description *machine, size_t part,
                           struct reader changes)
{
    struct workload bad = *good;
    struct error error;
    struct checkpoint checkpoint = good->checkpoints[good->checkpoint_count / 2];
    struct span *spans[CHECKPOINT_PARTS] = {&checkpoint.live_state, &checkpoint.livecache, &checkpoint.sharers,
                                            &checkpoint.constants, &bad.recording};
    double *counters = allocate(counter_count(machine), sizeof *counters);
    bad.checkpoints = &checkpoint;
    require(store_create(&bad.store, -1, &error));
    for (size_t i = 0; i < COUNT_OF(spans); i++)
        move_part(good->store, bad.store, spans[i], i == part ? changes : (struct reader){0});
    bool simulated = sample_simulate(
        &(struct sample){.workload = &bad, .machine = machine, .warming = LIVECACHE_WARMING}, counters, NULL, &error);
    store_close(&bad.store);
    free(counters);
    return simulated;
}

/* The change is made inside the compression too. */
static void move_streams(struct store from, struct store to, struct span *span, size_t changed, struct reader changes)
{
    struct view view;
    struct buffer stream = {0}, part = {0};
    struct error error;
    require(view_open(&view, from, *span, &error));
    for (size_t i = 0; reader_left(&view.content); i++) {
        require(stream_expand(&view.content, SIZE_MAX / 2, &stream));
        change(&stream, i == changed ? changes : (struct reader){0});
        stream_compress(&stream, &part);
    }
    require(store_append(to, part.data, part.size, span, &error));
    buffer_free(&part);
    buffer_free(&stream);
    view_close(&view);
}

static bool play(const struct workload *workload, const struct description *machine, enum pass_kind kind,
                 struct buffer *result)
{
    struct sample sample = {.workload = workload, .machine = machine, .warming = HISTORY_WARMING};
    return pass_run(&(struct pass){&sample, .kind = kind}, result, &(struct error){0});
}

static bool play_changed(const struct workload *good, const struct description *machine, size_t part,
                         struct reader changes)
{
    struct workload bad = *good;
    struct history *history = &bad.history;
    struct buffer result = {0};
    struct error error;
    history->blocks = allocate(history->block_count, sizeof *history->blocks);
    history->tables = (struct span[]){*history->tables};
    require(store_create(&bad.store, -1, &error));
    move_streams(good->store, bad.store, history->tables, part - TABLES, changes);
    for (size_t i = 0; i < history->block_count; i++) {
        struct reader own = i == history->block_count / 2 ? changes : (struct reader){0};
        history->blocks[i] = good->history.blocks[i];
        move_streams(good->store, bad.store, &history->blocks[i].branches, part - BRANCHES, own);
        move_streams(good->store, bad.store, &history->blocks[i].accesses, part - SITES, own);
    }
    bool played = play(&bad, machine, PASS_BRANCHES, &result) && play(&bad, machine, PASS_ACCESSES, &result);
    store_close(&bad.store);
    free(history->blocks);
    buffer_free(&result);
    return played;
}

static bool judge_changed(const struct workload *good, const struct description *machine, struct reader changes)
{
    struct view view;
    struct buffer bytes = {0};
    struct error error;
    require(view_open(&view, good->store, good->history.passes[0].result, &error));
    buffer_put_bytes(&bytes, view.content.at, reader_left(&view.content));
    view_close(&view);
    change(&bytes, changes);
    struct pass_result *result = pass_result_add(good, (struct hash){0}, bytes, false);
    double *counters = allocate(counter_count(machine), sizeof *counters);
    bool simulated =
        result && sample_simulate(&(struct sample){good, 0, machine, HISTORY_WARMING, .predictions = result->rows[0]},
                                  counters, NULL, &error);
    free(counters);
    pass_result_release(result);
    return simulated;
}

/* Whatever its weights and clusters, the mean of ones is one. */
static bool estimate_changed(const struct workload *good, const struct description *machine, struct reader changes)
{
    struct buffer bytes = {0};
    struct workload bad = NO_WORKLOAD;
    bad.store.format = STORE_FORMAT;
    catalogue_encode(good, &bytes);
    change(&bytes, changes);
    struct reader in = reader_of(bytes.data, bytes.size);
    bool decoded = catalogue_decode(&bad, &in);
    if (decoded) {
        struct plan plan;
        double *ones = allocate(bad.checkpoint_count, sizeof *ones);
        for (size_t i = 0; i < bad.checkpoint_count; i++)
            ones[i] = 1;
        plan_create(&plan, &bad, ESTIMATOR_CALIBRATED, 1);
        struct quantity one = {
            .scale = 1, .factor_count = 1, .factors = {{.sampled = ones, .power = 1}}, .measured_share = 1};
        double mean = estimate_quantity(&plan, &one, bad.checkpoint_count, 0.95).interval.value;
        require(mean > 1 - 1e-6 && mean < 1 + 1e-6);
        plan_free(&plan);
        free(ones);
    }
    for (enum pass_kind kind = PASS_BRANCHES; decoded && bad.history.block_count && kind <= PASS_ACCESSES; kind++) {
        bad.store = good->store;
        play(&bad, machine, kind, &bytes);
        bad.store = NO_STORE;
    }
    workload_free(&bad);
    buffer_free(&bytes);
    return decoded;
}

void fuzz_library(struct reader in)
{
    static struct {
        const char *path, *settings;
        struct workload workload;
        struct description machine;
    } kinds[] = {{.path = LIVESIM_SOURCE_DIR "/tests/libraries/program-1.lpl", .settings = "power=none"},
                 {.path = LIVESIM_SOURCE_DIR "/tests/libraries/trace-1.lpl", .settings = "power=none"},
                 {.path = LIVESIM_SOURCE_DIR "/tests/libraries/threads-1.lpl", .settings = "power=none cores=2"},
                 {.path = LIVESIM_SOURCE_DIR "/tests/libraries/threads-3.lpl", .settings = "power=none cores=2"},
                 {.path = LIVESIM_SOURCE_DIR "/tests/libraries/program-3.lpl", .settings = "power=none"},
                 {.path = LIVESIM_SOURCE_DIR "/tests/libraries/program-2.lpl",
                  .settings = "power=none caches.l1d.prefetcher=stride"}};
    size_t kind = reader_number(&in) % COUNT_OF(kinds), part = reader_number(&in) % PARTS;
    struct workload *good = &kinds[kind].workload;
    struct description *machine = &kinds[kind].machine;
    if (!good->checkpoint_count) {
        struct words settings = {0};
        struct error error;
        words_split(&settings, kinds[kind].settings, ' ');
        require(library_open(good, kinds[kind].path, &error) &&
                description_read(machine, "lp", &settings, LIVESIM_SOURCE_DIR "/machines", fuzz_modules(), &error));
        words_free(&settings);
    }
    part = good->history.block_count ? part : part % TABLES;
    bool opened = part < CHECKPOINT_PARTS ? sample_changed(good, machine, part, in)
                  : part == CATALOGUE     ? estimate_changed(good, machine, in)
                  : part == PASS_RESULT   ? judge_changed(good, machine, in)
                                          : play_changed(good, machine, part, in);
    require(opened || reader_left(&in));
}
