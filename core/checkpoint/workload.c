#include "core/checkpoint/workload.h"

#include "base/allocate.h"

#include <math.h>
#include <unistd.h>

void checkpoint_encode(const struct checkpoint *checkpoint, struct buffer *out)
{
    buffer_put_number(out, checkpoint->place.start);
    buffer_put_number(out, checkpoint->place.instructions);
    buffer_put_real(out, checkpoint->place.weight);
    buffer_put_number(out, checkpoint->place.group);
    buffer_put_number(out, checkpoint->lead_instructions);
    buffer_put_number(out, checkpoint->unused_instructions);
    span_encode(checkpoint->livecache, out);
    span_encode(checkpoint->live_state, out);
    span_encode(checkpoint->sharers, out);
    span_encode(checkpoint->constants, out);
    hash_encode(checkpoint->hash, out);
    buffer_put_number(out, checkpoint->cluster);
    buffer_put_real(out, checkpoint->exposure);
}

struct checkpoint checkpoint_decode(struct reader *in)
{
    struct checkpoint checkpoint;
    checkpoint.place.start = reader_number(in);
    checkpoint.place.instructions = reader_number(in);
    checkpoint.place.weight = reader_real(in);
    checkpoint.place.group = reader_number(in);
    checkpoint.lead_instructions = reader_number(in);
    checkpoint.unused_instructions = reader_number(in);
    checkpoint.livecache = span_decode(in);
    checkpoint.live_state = span_decode(in);
    checkpoint.sharers = span_decode(in);
    checkpoint.constants = span_decode(in);
    checkpoint.hash = hash_decode(in);
    checkpoint.cluster = reader_number(in);
    checkpoint.exposure = reader_real(in);
    return checkpoint;
}

void catalogue_encode(const struct workload *workload, struct buffer *out)
{
    buffer_put_text(out, workload->version);
    buffer_put_number(out, workload->seed);
    buffer_put_text(out, workload->command);
    hash_encode(workload->origin, out);
    buffer_put_number(out, workload->kind);
    buffer_put_number(out, workload->processors);
    buffer_put_number(out, workload->skipped_instructions);
    buffer_put_number(out, workload->instructions);
    buffer_put_number(out, workload->window_instructions);
    buffer_put_number(out, workload->lead_instructions);
    buffer_put_number(out, workload->livecache_bytes);
    buffer_put_number(out, workload->whole + 2 * workload->is_adaptive);
    span_encode(workload->recording, out);
    span_encode(workload->symbols, out);
    buffer_put_text(out, workload->calibration.machine);
    buffer_put_text(out, workload->calibration.description);
    hash_encode(workload->calibration.hash, out);
    words_encode(&workload->calibration.counter_names, out);
    buffer_put_number(out, workload->cluster_count);
    buffer_put_number(out, workload->checkpoint_count);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        checkpoint_encode(&workload->checkpoints[i], out);
        for (size_t j = 0; j < workload->calibration.counter_names.count; j++)
            buffer_put_real(out, calibration_row(workload, i)[j]);
    }
    history_encode(&workload->history, out);
    span_encode(workload->code, out);
    if (workload->warnings.count)
        words_encode(&workload->warnings, out);
}

/* It will be printed, so it must not steer a terminal. */
static char *read_line(struct reader *in)
{
    char *text = copy_text(reader_text(in));
    for (char *character = text; *character; character++)
        if ((unsigned char)*character < ' ')
            *character = '?';
    return text;
}

static bool is_sound(const struct workload *workload, size_t index)
{
    const uint64_t longest = 1UL << 40;
    const struct checkpoint *checkpoint = &workload->checkpoints[index];
    const struct place *place = &checkpoint->place;
    const double *row = calibration_row(workload, index);
    bool sound = checkpoint->cluster < workload->cluster_count && place->group < MOST_GROUPS && place->instructions &&
                 place->instructions <= smaller(workload->instructions, longest) &&
                 place->start <= workload->instructions - place->instructions &&
                 checkpoint->lead_instructions <= smaller(workload->skipped_instructions + place->start, longest) &&
                 checkpoint->unused_instructions <= longest && place->weight >= (double)place->instructions;
    for (size_t i = 0; i < workload->calibration.counter_names.count; i++)
        sound &= fabs(row[i]) < 1e100;
    /* The first counter is of instructions. One that is simulated whole has no calibration. */
    return sound && (workload->whole || (row[0] > 0 && checkpoint->exposure > 0 && checkpoint->exposure < 1e100));
}

/* A pass goes through the blocks once, and stops between them at every lead and window. */
static bool history_fits(const struct workload *workload)
{
    const struct history *history = &workload->history;
    uint64_t skipped = workload->skipped_instructions;
    if (!history->block_count)
        return true;
    bool fits = !workload->whole && history->blocks[0].start <= skipped &&
                history->blocks[history->block_count - 1].end == skipped + workload->instructions;
    for (size_t i = 0; fits && i < workload->checkpoint_count; i++)
        fits = history_has(history, lead_start(workload, i), window_start(workload, i)) &&
               history_has(history, window_start(workload, i), window_end(workload, i)) &&
               (!i || (window_start(workload, i) >= window_end(workload, i - 1) &&
                       lead_start(workload, i) >= lead_start(workload, i - 1)));
    return fits;
}

bool catalogue_decode(struct workload *workload, struct reader *in)
{
    workload->version = read_line(in);
    workload->seed = reader_number(in);
    workload->command = read_line(in);
    workload->origin = hash_decode(in);
    workload->kind = (enum state_kind)smaller(reader_number(in), STATE_KINDS);
    workload->processors = reader_number(in);
    workload->skipped_instructions = reader_number(in);
    workload->instructions = reader_number(in);
    workload->window_instructions = reader_number(in);
    workload->lead_instructions = reader_number(in);
    workload->livecache_bytes = reader_number(in);
    uint64_t flags = reader_number(in);
    workload->whole = flags % 2;
    workload->is_adaptive = flags / 2;
    workload->recording = span_decode(in);
    workload->symbols = span_decode(in);
    workload->calibration.machine = read_line(in);
    workload->calibration.description = copy_text(reader_text(in));
    workload->calibration.hash = hash_decode(in);
    words_decode(&workload->calibration.counter_names, in);
    workload->cluster_count = reader_count(in);
    workload->checkpoint_count = reader_count(in);
    workload->checkpoints = allocate(workload->checkpoint_count, sizeof *workload->checkpoints);
    size_t columns = workload->calibration.counter_names.count;
    if (columns < 2 || workload->cluster_count > MOST_CLUSTERS ||
        workload->checkpoint_count * columns > reader_left(in))
        return false;
    double weight = 0;
    workload->calibration.counters = allocate(workload->checkpoint_count * columns, sizeof(double));
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        workload->checkpoints[i] = checkpoint_decode(in);
        for (size_t j = 0; j < columns; j++)
            calibration_row(workload, i)[j] = reader_real(in);
        if (!is_sound(workload, i))
            return false;
        weight += workload->checkpoints[i].place.weight;
    }
    if (workload->store.format > 1 &&
        !(history_decode(&workload->history, workload->store.format, in) && history_fits(workload)))
        return false;
    if (workload->store.format > 1 && reader_left(in))
        workload->code = span_decode(in);
    if (workload->store.format > 1 && reader_left(in))
        words_decode(&workload->warnings, in);
    return !in->failed && workload->checkpoint_count && (!workload->whole || workload->checkpoint_count == 1) &&
           workload->kind < STATE_KINDS && workload->window_instructions &&
           larger(workload->instructions, workload->skipped_instructions) < INT64_MAX / 2 &&
           fabs(weight / (double)workload->instructions - 1) < 1e-9;
}

bool workload_seal(struct workload *workload, struct error *error)
{
    struct buffer catalogue = {0};
    struct span span = {0};
    catalogue_encode(workload, &catalogue);
    bool sealed = store_append(workload->store, catalogue.data, catalogue.size, &span, error) &&
                  store_seal(workload->store, span, error);
    workload->catalogue_checksum = span.checksum;
    buffer_free(&catalogue);
    return sealed;
}

bool workload_open(struct workload *workload, int file, bool trusted, struct error *error)
{
    struct span span = {0};
    struct view view = {0};
    *workload = NO_WORKLOAD;
    bool opened = store_open(&workload->store, file, trusted, &span, error) &&
                  view_open(&view, workload->store, span, error) &&
                  (catalogue_decode(workload, &view.content) || reject(error, "damaged: its catalogue makes no sense"));
    workload->catalogue_checksum = span.checksum;
    view_close(&view);
    return opened;
}

struct hash workload_hash(const struct workload *workload)
{
    struct buffer key = {0};
    for (const struct checkpoint *each = workload->checkpoints;
         each < workload->checkpoints + workload->checkpoint_count; each++) {
        hash_encode(each->hash, &key);
        buffer_put_real(&key, each->place.weight);
    }
    buffer_put_bytes(&key, workload->calibration.counters,
                     workload->checkpoint_count * workload->calibration.counter_names.count * sizeof(double));
    if (workload->history.block_count)
        hash_encode(workload->history.hash, &key);
    return hash_finish(&key);
}

void workload_free(struct workload *workload)
{
    store_close(&workload->store);
    free(workload->version);
    free(workload->command);
    free(workload->checkpoints);
    history_free(&workload->history);
    if (workload->lifeline)
        close(workload->lifeline);
    free(workload->calibration.machine);
    free(workload->calibration.description);
    words_free(&workload->calibration.counter_names);
    free(workload->calibration.counters);
    words_free(&workload->warnings);
    *workload = NO_WORKLOAD;
}
