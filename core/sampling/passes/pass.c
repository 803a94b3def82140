/* A pass goes through the checkpoints in order. For each it reads past what thinning leaves out, plays the history up
 * to the window into the machine, and notes the counters before and after the window. The differences are the
 * checkpoint's row of the result, and the whole region has a row too.
 *
 * The history is a row of blocks. A branch has its exact place in a block, so the pass of branches can stop anywhere,
 * and it also keeps which branches of each lead and window were mispredicted. An access has no place within its block,
 * so the pass of accesses plays whole blocks. Every lead starts a block, and there the pass lets its caller fork a
 * sample.
 *
 * Set-up's pass of accesses also writes down what the upper levels send to the last one, their outflow. A later pass
 * whose upper levels are the same plays that in the place of the accesses. */
#include "core/sampling/passes/pass.h"

#include "core/checkpoint/code_image.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/measurement.h"
#include "core/sampling/passes/outflow.h"
#include "core/sampling/passes/pass_result.h"
#include "core/sampling/passes/playback.h"

struct player {
    struct pass *pass;
    const struct workload *workload;
    struct machine *machine;
    struct code_image code;
    struct history_tables tables;
    struct history_reader reader;
    struct outflow_writer *outflow_writer; /* or NULL */
    struct outflow_reader *outflow_reader; /* unless it is NULL, it takes the place of the accesses */
    size_t block, next_lead;
    bool block_is_open, in_region;
    struct mistakes mistakes;

    size_t counter_count;
    double *counts, *before_region; /* the first has a row for each checkpoint, and then one for the region */
    struct buffer *verdicts;
};

static const struct history_block *next_block(struct player *player)
{
    const struct workload *workload = player->workload;
    const struct history *history = &workload->history;
    while (player->pass->await_blocks && !player->pass->enough && player->block == history->block_count &&
           (!player->block || history->blocks[player->block - 1].end < region_end(workload)))
        player->pass->await_blocks(player->pass, &player->tables);
    return player->block < history->block_count && !player->pass->enough ? &history->blocks[player->block] : NULL;
}

static bool end_block(struct player *player, struct error *error)
{
    const struct history_block *block = &player->workload->history.blocks[player->block++];
    player->block_is_open = false;
    if (player->pass->on_progress)
        player->pass->on_progress(player->pass, block->end - player->workload->history.blocks[0].start);
    return history_finish_block(&player->reader, block, error);
}

static bool advance_branches(struct player *player, uint64_t until, bool trains, struct error *error)
{
    bool judges = trains && player->pass->kind == PASS_BRANCHES;
    for (const struct history_block *block; (block = next_block(player)) && block->start < until;) {
        bool passed_over = block_is_gap(block) || (!trains && block->end <= until);
        if (!passed_over && !player->block_is_open &&
            !history_open_branches(&player->reader, player->workload->store, block, error))
            return false;
        if ((player->block_is_open |= !passed_over))
            play_branches(&player->reader, smaller(until, block->end), trains ? player->machine : NULL,
                          judges ? &player->mistakes : NULL);
        if (block->end > until)
            break;
        if (!end_block(player, error))
            return false;
    }
    return true;
}

static bool stop_at_lead(struct player *player, struct error *error)
{
    struct pass *pass = player->pass;
    struct outflow_reader *outflow = player->outflow_reader;
    if (player->outflow_writer)
        outflow_write_lead(player->outflow_writer);
    if (!pass->on_lead || (pass->wanted && !pass->wanted[player->next_lead])) {
        if (outflow)
            outflow_skip_lead(outflow);
        return true;
    }
    if (outflow && !outflow_enter_lead(outflow, error))
        return false;
    machine_cut_memory_off(player->machine, false);
    bool sound = pass->on_lead(pass, player->next_lead, player->machine, error);
    machine_cut_memory_off(player->machine, true);
    if (outflow)
        outflow_leave_lead(outflow);
    return sound;
}

static bool play_block_of_accesses(struct player *player, const struct history_block *block, bool trains,
                                   struct error *error)
{
    if (player->outflow_reader)
        return outflow_play_block(player->outflow_reader, error);
    if (!history_open_accesses(&player->reader, player->workload->store, block, error))
        return false;
    if (player->outflow_writer)
        outflow_begin_block(player->outflow_writer);
    play_accesses(&player->reader, trains ? player->machine : NULL, block->end - block->start);
    if (player->outflow_writer)
        outflow_end_block(player->outflow_writer, block);
    if (!trains || !pass_trains_predictors_too(player->pass->sample))
        return true;
    if (!history_open_branches(&player->reader, player->workload->store, block, error))
        return false;
    play_branches(&player->reader, block->end, player->machine, NULL);
    return true;
}

/* Accesses have no place within their block, so a block goes with its middle. */
static bool advance_accesses(struct player *player, uint64_t until, bool trains, struct error *error)
{
    const struct workload *workload = player->workload;
    struct pass *pass = player->pass;
    for (const struct history_block *block; (block = next_block(player)) && (block->start + block->end) / 2 < until;) {
        for (; !pass->enough && player->next_lead < workload->checkpoint_count &&
               lead_start(workload, player->next_lead) == block->start;
             player->next_lead++)
            if (!stop_at_lead(player, error))
                return false;
        if (pass->enough)
            break;
        if ((!block_is_gap(block) && !play_block_of_accesses(player, block, trains, error)) ||
            !end_block(player, error))
            return false;
    }
    return true;
}

static bool advance(struct player *player, uint64_t until, bool trains, struct error *error)
{
    uint64_t region_start = player->workload->skipped_instructions;
    if (!player->in_region && until >= region_start) {
        player->in_region = true;
        if (!advance(player, region_start, trains, error))
            return false;
        machine_read_counters(player->machine, player->before_region);
    }
    return (pass_plays_branches(player->pass->kind) ? advance_branches : advance_accesses)(player, until, trains,
                                                                                           error);
}

static double *counts_of(const struct player *player, size_t row)
{
    return player->counts + row * player->counter_count;
}

static void count_since(const struct player *player, const double *before, double *counts)
{
    machine_read_counters(player->machine, counts);
    for (size_t i = 0; i < player->counter_count; i++)
        counts[i] -= before[i];
}

static uint64_t measured_length(const struct pass *pass, size_t checkpoint)
{
    uint64_t own = pass->sample->workload->checkpoints[checkpoint].place.instructions,
             wanted = pass->sample->window_instructions;
    return wanted && pass_plays_branches(pass->kind) ? smaller(wanted, own) : own;
}

static bool play_window(struct player *player, size_t checkpoint, uint64_t from, struct error *error)
{
    const struct workload *workload = player->workload;
    uint64_t start = window_start(workload, checkpoint), lead = lead_start(workload, checkpoint);
    double *before = counts_of(player, workload->checkpoint_count);
    if (!advance(player, from, false, error) || !advance(player, start, true, error))
        return false;
    machine_read_counters(player->machine, before);
    if (!advance(player, start + measured_length(player->pass, checkpoint), true, error))
        return false;
    count_since(player, before, counts_of(player, checkpoint));
    uint64_t first_judged = start - smaller(start - lead, pass_judged_lead(player->pass->sample));
    verdicts_encode(&player->mistakes, lead, first_judged, &player->verdicts[checkpoint]);
    mistakes_drop_before(&player->mistakes, first_judged);
    return advance(player, window_end(workload, checkpoint), true, error);
}

/* Only what the host counts at each level and each predictor means the same without timing. A predictor that
 * follows values makes other mistakes altogether without them. */
static bool counts_traffic(const struct description *machine, size_t counter)
{
    bool of_predictors = !(machine->parts[PART_BPRED].module->follows & LIVESIM_FOLLOW_VALUES);
    for (size_t i = of_predictors ? PART_BPRED : PART_MEMORY; i < machine->part_count; i++)
        if (counter - first_counter(machine, i) < host_counter_count(&machine->parts[i]))
            return i != machine->frontend;
    return of_predictors && (counter == COUNTER_BRANCHES || counter == COUNTER_MISPREDICTIONS);
}

static void encode_result(const struct player *player, double share, struct buffer *out)
{
    const struct description *machine = player->pass->sample->machine;
    size_t count = player->workload->checkpoint_count, *columns = allocate(player->counter_count, sizeof *columns);
    double *values = allocate(player->counter_count, sizeof *values);
    struct words all = {0}, names = {0};
    counter_names(machine, &all);
    for (size_t i = 0; i < all.count; i++)
        if (counts_of(player, count)[i] != 0 &&
            (pass_plays_branches(player->pass->kind) || counts_traffic(machine, i))) {
            columns[names.count] = i;
            words_add(&names, all.items[i]);
        }
    buffer_put_real(out, share);
    for (size_t step = 0; step <= count; step++) {
        size_t row = step ? step - 1 : count;
        for (size_t i = 0; i < names.count; i++)
            values[i] = counts_of(player, row)[columns[i]];
        pass_row_encode(step ? measured_length(player->pass, row) : player->workload->instructions, &names, values,
                        &player->verdicts[row], out);
    }
    words_free(&names);
    words_free(&all);
    free(values);
    free(columns);
}

static bool preload(const struct player *player, struct error *error)
{
    struct span span = player->workload->history.first_lines;
    struct view lines;
    if (!span.bytes || pass_plays_branches(player->pass->kind))
        return true;
    bool sound =
        view_open(&lines, player->workload->store, span, error) &&
        measurement_preload(
            &(struct measurement){.machine = player->machine, .source = &(struct source){0}, .lines = lines.content},
            error);
    view_close(&lines);
    return sound;
}

static bool play(struct player *player, struct buffer *result, struct error *error)
{
    const struct workload *workload = player->workload;
    struct coverage coverage = player->pass->await_blocks
                                   ? (struct coverage){allocate(workload->checkpoint_count, sizeof(uint64_t)), 1}
                                   : pass_coverage(player->pass->sample, player->pass->kind);
    if (player->pass->on_start)
        player->pass->on_start(player->pass, player->machine);
    machine_cut_memory_off(player->machine, true);
    bool sound = preload(player, error) &&
                 (!pass_trains_predictors_too(player->pass->sample) || code_image_open(&player->code, workload, error));
    machine_show_code(player->machine, code_image_memory(&player->code));
    if (player->pass->kind == PASS_ACCESSES && player->pass->outflow)
        player->outflow_writer = outflow_writer_create(player->pass->sample, player->machine);
    else if (player->pass->kind == PASS_ACCESSES)
        player->outflow_reader = outflow_reader_create(player->pass->sample, player->machine);
    for (size_t i = 0; sound && i < workload->checkpoint_count && !player->pass->enough; i++)
        sound = play_window(player, i, coverage.starts[i], error);
    sound = sound && (coverage.share < 1 || advance(player, region_end(workload), true, error));
    if (sound && !player->pass->enough) {
        count_since(player, player->before_region, counts_of(player, workload->checkpoint_count));
        encode_result(player, coverage.share, result);
        if (player->outflow_writer)
            *player->pass->outflow = outflow_finish(player->outflow_writer);
    }
    free(coverage.starts);
    return sound;
}

bool pass_run(struct pass *pass, struct buffer *result, struct error *error)
{
    const struct workload *workload = pass->sample->workload;
    size_t rows = workload->checkpoint_count + 1, counters = counter_count(pass->sample->machine);
    struct player player = {.pass = pass,
                            .workload = workload,
                            .reader.tables = &player.tables,
                            .counter_count = counters,
                            .counts = allocate(rows * counters, sizeof(double)),
                            .before_region = allocate(counters, sizeof(double)),
                            .verdicts = allocate(rows, sizeof(struct buffer))};
    bool sound =
        (pass->await_blocks ? next_block(&player) || fail(error, "the history did not come")
                            : history_open_tables(&workload->history, workload->store, &player.tables, error)) &&
        (player.machine = machine_create(pass->sample->machine, error)) && play(&player, result, error);
    outflow_writer_destroy(player.outflow_writer);
    outflow_reader_destroy(player.outflow_reader);
    machine_destroy(player.machine);
    code_image_close(&player.code);
    history_reader_close(&player.reader);
    tables_free(&player.tables);
    for (size_t i = 0; i < rows; i++)
        buffer_free(&player.verdicts[i]);
    free(player.verdicts);
    free(player.before_region);
    free(player.counts);
    free(player.mistakes.items);
    return sound;
}
