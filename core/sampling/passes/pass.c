/* A pass goes through the checkpoints that it plays, in order. Before each window, every learner has a stretch of the
 * history, and keeps its state from one stretch to the next. The pass notes the counters before and after the window.
 * The differences are the checkpoint's row of the result, and the whole region has a row too.
 *
 * The history is a row of blocks. A branch has its exact place in a block, so the pass of branches can stop anywhere,
 * and it also keeps which branches of each lead and window were mispredicted. An access has no place within its block,
 * so the pass of accesses plays whole blocks, and stops only between them.
 *
 * A chain is a pass of accesses that stops short of each window, and simulates that and its lead in its own machine.
 * Its rows are then those samples. Its fork points lie within those leads.
 *
 * Set-up's pass of accesses also writes down what the upper levels send to the last one, their outflow. A later pass
 * whose upper levels are the same plays that in the place of the accesses. */
#include "core/sampling/passes/pass.h"

#include "core/checkpoint/code_image.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/measurement.h"
#include "core/sampling/passes/coverage.h"
#include "core/sampling/passes/outflow.h"
#include "core/sampling/passes/playback.h"
#include "core/sampling/passes/trainer.h"

#include <math.h>

struct player {
    struct link link;
    struct pass *pass;
    struct sample sample; /* the pass's, with the machine that it trains */
    size_t checkpoint;    /* that a chain is simulating */
    const struct workload *workload;
    struct machine *machine;
    struct code_image code;
    struct history_reader reader;
    struct outflow_writer *outflow_writer; /* or NULL */
    struct outflow_reader *outflow_reader; /* unless it is NULL, it takes the place of the accesses */
    const struct stretch *stretch;         /* in hand */
    size_t block, first_read_block, next_leads[2], next_point;
    bool block_is_open, in_region;
    struct mistakes mistakes;

    size_t counter_count;
    double *counts, *before_region; /* the first has a row for each checkpoint, and then one for the region */
    struct buffer *verdicts;
};

static const struct history_block *next_block(const struct player *player)
{
    const struct history *history = &player->workload->history;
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

/* Up to a position in the block, or to its end. */
static bool play_block_of_branches(struct player *player, const struct history_block *block, uint64_t until,
                                   struct error *error)
{
    uint64_t start = player->stretch->starts[LEARNER_PREDICTORS];
    if (block_is_gap(block) || (block->end <= start && !player->block_is_open))
        return true;
    if (!player->block_is_open && !history_open_branches(&player->reader, block, error))
        return false;
    player->block_is_open = true;
    play_branches(&player->reader, smaller(start, until), NULL, NULL);
    play_branches(&player->reader, smaller(until, block->end), player->machine,
                  player->pass->kind == PASS_BRANCHES ? &player->mistakes : NULL);
    return true;
}

static bool advance_branches(struct player *player, uint64_t until, struct error *error)
{
    for (const struct history_block *block; (block = next_block(player)) && block->start < until;) {
        if (!play_block_of_branches(player, block, until, error))
            return false;
        if (block->end > until)
            break;
        if (!end_block(player, error))
            return false;
    }
    return true;
}

static bool catch_up(struct player *player, struct error *error)
{
    struct view view;
    bool sound = view_open(&view, player->workload->store, player->stretch->catch_up->livecache, error) &&
                 catch_up_from_livecache(player->machine, view.content, error);
    view_close(&view);
    return sound;
}

/* A long or a short one. Blocks come in order. */
static bool starts_lead(struct player *player, const struct history_block *block)
{
    const struct workload *workload = player->workload;
    bool starts = false;
    for (size_t is_short = 0; is_short < 2; is_short++)
        for (size_t *next = &player->next_leads[is_short];
             *next < workload->checkpoint_count &&
             (is_short ? short_lead_start : lead_start)(workload, *next) == block->start;
             ++*next)
            starts = true;
    return starts;
}

static bool is_chain(const struct pass *pass)
{
    return pass_is_chain(pass->sample, pass->kind);
}

static bool stop_before(struct player *player, const struct history_block *block, struct error *error)
{
    const struct workload *workload = player->workload;
    struct pass *pass = player->pass;
    struct outflow_reader *outflow = player->outflow_reader;
    if (starts_lead(player, block)) {
        if (player->outflow_writer)
            outflow_write_lead(player->outflow_writer);
        else if (outflow)
            outflow_reach_lead(outflow);
    }
    const struct checkpoint *source = player->stretch->catch_up;
    bool sound = !source || lead_start(workload, (size_t)(source - workload->checkpoints)) != block->start ||
                 catch_up(player, error);
    while (sound && !pass->enough && !is_chain(pass) && player->next_point < pass->point_count &&
           pass->points[player->next_point].position == block->start) {
        if (outflow && !outflow_enter_lead(outflow, error))
            return false;
        machine_cut_memory_off(player->machine, false);
        sound = pass->on_point(pass, player->next_point, pass->points[player->next_point], player->machine, error);
        player->next_point++;
        machine_cut_memory_off(player->machine, true);
        if (outflow)
            outflow_leave_lead(outflow);
    }
    return sound;
}

static bool play_block_of_accesses(struct player *player, const struct history_block *block, struct error *error)
{
    const uint64_t *starts = player->stretch->starts;
    if (block_is_gap(block) || player->block < player->first_read_block)
        return true;
    if (player->outflow_reader)
        return outflow_play_block(player->outflow_reader, error);
    if (!history_open_accesses(&player->reader, block, error))
        return false;
    if (player->outflow_writer)
        outflow_begin_block(player->outflow_writer);
    uint64_t prefetched = sample_is_chained(player->pass->sample) || player->pass->kind == PASS_UNPREFETCHED
                              ? block->end
                              : larger(starts[LEARNER_PREFETCHERS], block->start);
    play_accesses(
        &player->reader, block->end > starts[LEARNER_CACHES] ? player->machine : NULL, block->end - block->start,
        (struct unseen){larger(starts[LEARNER_CACHES], block->start) - block->start, prefetched - block->start});
    if (player->outflow_writer)
        outflow_end_block(player->outflow_writer, block);
    return true;
}

/* Accesses have no place within their block, so a block goes with its middle. */
static bool advance_accesses(struct player *player, uint64_t until, struct error *error)
{
    const struct history *history = &player->workload->history;
    bool with_branches = pass_trains_predictors_too(player->pass->sample);
    size_t *first = &player->first_read_block;
    for (*first = history_find(history, player->stretch->starts[LEARNER_CACHES]);
         *first > player->block && *first < history->block_count && !history->blocks[*first].stands_alone;)
        --*first;
    for (const struct history_block *block; (block = next_block(player)) && (block->start + block->end) / 2 < until;)
        if (!stop_before(player, block, error) ||
            (!player->pass->enough && !(play_block_of_accesses(player, block, error) &&
                                        (!with_branches || play_block_of_branches(player, block, block->end, error)) &&
                                        end_block(player, error))))
            return false;
    return true;
}

static bool advance(struct player *player, uint64_t until, struct error *error)
{
    uint64_t region_start = player->workload->skipped_instructions;
    if (!player->in_region && until >= region_start) {
        player->in_region = true;
        if (!advance(player, region_start, error))
            return false;
        machine_read_counters(player->machine, player->before_region);
    }
    return (pass_plays_branches(player->pass->kind) ? advance_branches : advance_accesses)(player, until, error);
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

static bool play_window(struct player *player, size_t checkpoint, struct error *error)
{
    const struct workload *workload = player->workload;
    uint64_t start = window_start(workload, checkpoint), lead = lead_start(workload, checkpoint);
    double *before = counts_of(player, workload->checkpoint_count);
    if (!advance(player, start, error))
        return false;
    machine_read_counters(player->machine, before);
    if (!advance(player, start + measured_length(player->pass, checkpoint), error))
        return false;
    count_since(player, before, counts_of(player, checkpoint));
    mistakes_drop_before(&player->mistakes, lead);
    verdicts_encode(&player->mistakes, lead, &player->verdicts[checkpoint]);
    return advance(player, window_end(workload, checkpoint), error);
}

/* A chain begins a window's lead no earlier than the window before it has ended. */
static bool visit_points(struct player *player, bool has_short_lead, struct error *error)
{
    struct pass *pass = player->pass;
    bool sound = true;
    for (const struct fork_point *point = pass->points; sound && point < pass->points + pass->point_count; point++)
        if (point->checkpoint == player->checkpoint && point->has_short_lead == has_short_lead && !pass->enough) {
            struct fork_point reached = *point;
            reached.position = larger(point->position, player->stretch->starts[LEARNER_PREFETCHERS]);
            sound = pass->on_point(pass, (size_t)(point - pass->points), reached, player->machine, error);
        }
    return sound;
}

static bool visit_short_lead(struct link *link, struct error *error)
{
    return visit_points((struct player *)link, true, error);
}

/* The next stretch begins after the window, so the blocks that the sample has stood in for are not played. */
static bool simulate_window(struct player *player, size_t checkpoint, struct error *error)
{
    const struct workload *workload = player->workload;
    struct sample sample = player->sample;
    double *counts = counts_of(player, checkpoint);
    sample.checkpoint = player->checkpoint = checkpoint;
    sample.warmed = player->machine;
    sample.link = &player->link;
    sample.chained_lead = window_start(workload, checkpoint) -
                          larger(player->stretch->starts[LEARNER_PREFETCHERS], lead_start(workload, checkpoint));
    sample.predictions = sample.verdicts ? sample.verdicts->rows[checkpoint] : (struct reader){0};
    if (!advance(player, fork_position(&sample, checkpoint), error) || !stop_before(player, next_block(player), error))
        return false;
    machine_cut_memory_off(player->machine, false);
    bool sound = visit_points(player, false, error) && sample_simulate(&sample, counts, NULL, error);
    machine_cut_memory_off(player->machine, true);
    machine_show_code(player->machine, code_image_memory(&player->code));
    for (size_t i = 0; i < player->counter_count; i++)
        counts_of(player, workload->checkpoint_count)[i] += fabs(counts[i]);
    return sound;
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
    const struct description *machine = player->sample.machine;
    size_t count = player->workload->checkpoint_count, *columns = allocate(player->counter_count, sizeof *columns);
    double *values = allocate(player->counter_count, sizeof *values);
    struct words all = {0}, names = {0};
    counter_names(machine, &all);
    for (size_t i = 0; i < all.count; i++)
        if (counts_of(player, count)[i] != 0 &&
            (pass_plays_branches(player->pass->kind) || is_chain(player->pass) || counts_traffic(machine, i))) {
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

static void open_outflow(struct player *player)
{
    const struct pass *pass = player->pass;
    if (pass->outflow) {
        pass->outflow->key = upper_levels_key(pass->sample);
        player->outflow_writer = outflow_writer_create(pass->sample, player->machine);
    } else {
        player->outflow_reader = outflow_reader_create(pass->sample, player->machine);
    }
}

static bool play(struct player *player, struct buffer *result, struct error *error)
{
    const struct workload *workload = player->workload;
    struct pass *pass = player->pass;
    struct coverage coverage = pass_coverage(pass->sample, pass->kind);
    allocate_keep_spares();
    if (pass->on_start)
        pass->on_start(pass, player->machine);
    machine_cut_memory_off(player->machine, true);
    bool sound = preload(player, error) &&
                 (!pass_trains_predictors_too(pass->sample) || code_image_open(&player->code, workload, error));
    machine_show_code(player->machine, code_image_memory(&player->code));
    if (pass->kind == PASS_ACCESSES && coverage.share == 1)
        open_outflow(player);
    for (size_t i = 0; sound && i < workload->checkpoint_count && !pass->enough; i++)
        if (coverage.stretches[i].is_played) {
            player->stretch = &coverage.stretches[i];
            sound = (is_chain(pass) ? simulate_window : play_window)(player, i, error);
        }
    sound = sound && (coverage.share < 1 || advance(player, region_end(workload), error));
    if (sound && !pass->enough) {
        if (!is_chain(pass))
            count_since(player, player->before_region, counts_of(player, workload->checkpoint_count));
        encode_result(player, coverage.share, result);
        if (player->outflow_writer)
            pass->outflow->result = outflow_finish(player->outflow_writer);
    }
    free(coverage.stretches);
    return sound;
}

bool pass_run(struct pass *pass, struct buffer *result, struct error *error)
{
    const struct workload *workload = pass->sample->workload;
    struct sample sample = *pass->sample;
    struct trainer trainer = {0};
    if (sample.effort.uses_trainer && is_chain(pass) && trainer_open(&trainer, workload, sample.machine))
        sample.machine = &trainer.description;
    size_t rows = workload->checkpoint_count + 1, counters = counter_count(sample.machine);
    struct player player = {.link = {visit_short_lead},
                            .pass = pass,
                            .sample = sample,
                            .workload = workload,
                            .reader = {&workload->history, .store = workload->store},
                            .counter_count = counters,
                            .counts = allocate(rows * counters, sizeof(double)),
                            .before_region = allocate(counters, sizeof(double)),
                            .verdicts = allocate(rows, sizeof(struct buffer))};
    bool sound = (player.machine = machine_create(sample.machine, error)) && play(&player, result, error);
    outflow_writer_destroy(player.outflow_writer);
    outflow_reader_destroy(player.outflow_reader);
    machine_destroy(player.machine);
    trainer_close(&trainer);
    code_image_close(&player.code);
    history_reader_close(&player.reader);
    for (size_t i = 0; i < rows; i++)
        buffer_free(&player.verdicts[i]);
    free(player.verdicts);
    free(player.before_region);
    free(player.counts);
    free(player.mistakes.items);
    return sound;
}

struct sample sample_at_point(struct sample sample, struct fork_point point, struct machine *machine)
{
    sample.checkpoint = point.checkpoint;
    sample.warmed = machine;
    sample.chained_lead = window_start(sample.workload, point.checkpoint) - point.position;
    return sample;
}

struct lone_pass {
    struct pass pass;
    double *counters;
    struct pc_costs *pc_costs;
    bool has_simulated;
};

/* The machine is the sample's from then on, so this unwinds the pass as an error would. */
static bool simulate_at_point(struct pass *pass, size_t number, struct fork_point point, struct machine *machine,
                              struct error *error)
{
    (void)number;
    struct lone_pass *lone = (struct lone_pass *)pass;
    struct sample sample = sample_at_point(*pass->sample, point, machine);
    lone->has_simulated = sample_simulate(&sample, lone->counters, lone->pc_costs, error);
    return false;
}

bool sample_simulate_after_pass(const struct sample *sample, double *counters, struct pc_costs *pc_costs,
                                struct error *error)
{
    struct fork_point point = {fork_position(sample, sample->checkpoint), sample->checkpoint,
                               .has_short_lead = sample->effort.has_short_lead};
    struct lone_pass lone = {
        {sample, PASS_ACCESSES, .points = &point, 1, .on_point = simulate_at_point}, counters, .pc_costs = pc_costs};
    struct buffer result = {0};
    if (pass_run(&lone.pass, &result, error))
        fail(error, "the history is not played before checkpoint %zu", sample->checkpoint);
    buffer_free(&result);
    return lone.has_simulated;
}
