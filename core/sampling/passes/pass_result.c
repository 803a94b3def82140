#include "core/sampling/passes/pass_result.h"

#include "base/allocate.h"
#include "base/result_cache.h"
#include "base/warnings.h"

#include <math.h>
#include <string.h>

/* A sweep closes one machine's sampler before it opens the next's, so a few results outlive their users. */
enum { MOST_UNUSED = 16 };

static const char section[] = "history";
static struct pass_result **loaded; /* the oldest first */
static size_t loaded_count;

const double *pass_rates(const struct pass_result *result, const char *name)
{
    size_t column = words_find(&result->names, name);
    return column < result->names.count ? result->rates + column * result->checkpoint_count : NULL;
}

void pass_row_encode(uint64_t instructions, const struct words *names, const double *values,
                     const struct buffer *verdicts, struct buffer *out)
{
    struct buffer row = {0};
    buffer_put_number(&row, instructions);
    buffer_put_number(&row, names->count);
    for (size_t i = 0; i < names->count; i++) {
        buffer_put_text(&row, names->items[i]);
        buffer_put_real(&row, values[i]);
    }
    buffer_put_bytes(&row, verdicts->data, verdicts->size);
    buffer_put_block(out, row.data, row.size);
    buffer_free(&row);
}

void pass_row_add(struct reader *row, const struct words *names, double *counters)
{
    reader_number(row);
    for (size_t count = reader_count(row); count > 0; count--) {
        size_t index = words_find(names, reader_text(row));
        double value = reader_real(row);
        if (index < names->count)
            counters[index] += value;
    }
}

/* The first row gives the names, and the others must have the same. */
static bool decode_row(struct reader row, const struct words *names, double *rates, size_t step)
{
    double instructions = (double)reader_number(&row);
    bool sound = instructions > 0 && reader_count(&row) == names->count;
    for (size_t i = 0; sound && i < names->count; i++) {
        sound = strcmp(reader_text(&row), names->items[i]) == 0;
        rates[i * step] = reader_real(&row) / instructions;
        sound &= fabs(rates[i * step]) < 1e100;
    }
    return sound && !row.failed;
}

static bool decode(struct pass_result *result)
{
    size_t checkpoints = result->checkpoint_count;
    struct reader in = reader_of(result->bytes.data, result->bytes.size);
    result->share = reader_real(&in);
    struct reader region = reader_block(&in), heading = region;
    reader_number(&heading);
    for (size_t count = reader_count(&heading); count > 0; count--, reader_real(&heading))
        words_add(&result->names, reader_text(&heading));
    size_t columns = result->names.count;
    if (columns * checkpoints > reader_left(&in))
        return false;
    result->totals = allocate(columns, sizeof *result->totals);
    result->rates = allocate(columns * checkpoints + checkpoints, sizeof *result->rates);
    result->rows = allocate(checkpoints, sizeof *result->rows);
    bool sound = result->share > 0 && result->share <= 1 && decode_row(region, &result->names, result->totals, 1);
    for (size_t i = 0; sound && i < checkpoints; i++)
        sound = decode_row(result->rows[i] = reader_block(&in), &result->names, result->rates + i, checkpoints);
    return sound && !in.failed;
}

static void destroy(struct pass_result *result)
{
    buffer_free(&result->bytes);
    words_free(&result->names);
    free(result->totals);
    free(result->rates);
    free(result->rows);
    free(result);
}

/* A library only says what its hashes are, and must not speak for another workload. */
static struct hash own_key(const struct workload *workload, struct hash key)
{
    const uint64_t words[] = {key.low, key.high, workload->catalogue_checksum};
    return hash_bytes(words, sizeof words);
}

struct pass_result *pass_result_add(const struct workload *workload, struct hash key, struct buffer bytes,
                                    bool remembers)
{
    struct pass_result *result = allocate(1, sizeof *result);
    *result = (struct pass_result){
        .bytes = bytes, .checkpoint_count = workload->checkpoint_count, .key = own_key(workload, key), .users = 1};
    if (!decode(result)) {
        destroy(result);
        return NULL;
    }
    if (remembers)
        result_cache_store(section, result->key, &bytes);
    loaded = reallocate(loaded, loaded_count + 1, sizeof(struct pass_result *));
    return loaded[loaded_count++] = result;
}

static bool read_kept(const struct workload *workload, struct hash key, struct buffer *bytes)
{
    const struct kept_pass *kept = history_find_pass(&workload->history, key);
    struct view view;
    struct error damage;
    if (!kept)
        return false;
    bool opened = view_open(&view, workload->store, kept->result, &damage);
    if (opened)
        buffer_put_bytes(bytes, view.content.at, reader_left(&view.content));
    else
        notice("%s; that pass over the history is made again", damage.message);
    view_close(&view);
    return opened;
}

struct pass_result *pass_result_find(const struct workload *workload, struct hash key, bool remembers)
{
    struct hash own = own_key(workload, key);
    for (size_t i = 0; i < loaded_count; i++)
        if (hash_equal(loaded[i]->key, own)) {
            loaded[i]->users++;
            return loaded[i];
        }
    struct buffer bytes = {0};
    if (read_kept(workload, key, &bytes) || (remembers && result_cache_load(section, own, &bytes)))
        return pass_result_add(workload, key, bytes, false);
    buffer_free(&bytes);
    return NULL;
}

void pass_result_release(struct pass_result *result)
{
    if (!result)
        return;
    /* A later user may have the same history in another store. */
    if (!--result->users)
        result->outflow = (struct kept_pass){0};
    for (size_t i = loaded_count, unused = 0; i-- > 0;)
        if (!loaded[i]->users && ++unused > MOST_UNUSED) {
            destroy(loaded[i]);
            memmove(loaded + i, loaded + i + 1, (--loaded_count - i) * sizeof(struct pass_result *));
        }
}

bool pass_result_keep(const struct pass_result *result, struct hash key, struct workload *workload, struct error *error)
{
    struct kept_pass kept = {.key = key};
    if (!store_append(workload->store, result->bytes.data, result->bytes.size, &kept.result, error))
        return false;
    APPEND(workload->history.passes, workload->history.pass_count, kept);
    if (result->outflow.key.low)
        APPEND(workload->history.passes, workload->history.pass_count, result->outflow);
    return true;
}
