#include "studies/whole_run/speed_profile.h"

#include "base/result_cache.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

void speed_profile_add(struct speed_profile *speeds, const struct slice *slice)
{
    struct mark last = speeds->count ? speeds->marks[speeds->count - 1] : (struct mark){0};
    int64_t length = speeds->by_work ? slice_work(slice) : (int64_t)slice->instructions;
    APPEND(speeds->marks, speeds->count,
           (struct mark){last.position + (length > 0 ? (uint64_t)length : 0),
                         last.microseconds + larger(slice->microseconds, 1), speeds->slices.size});
    slice_encode(slice, &speeds->slices);
}

void speed_profile_free(struct speed_profile *speeds)
{
    buffer_free(&speeds->slices);
    free(speeds->marks);
    *speeds = (struct speed_profile){.by_work = speeds->by_work};
}

uint64_t speed_profile_position(const struct speed_profile *speeds, double share)
{
    double time = share * (double)speeds->marks[speeds->count - 1].microseconds;
    struct mark before = {0};
    const struct mark *mark = speeds->marks;
    while (mark + 1 < speeds->marks + speeds->count && (double)mark->microseconds < time)
        before = *mark++;
    double within = (time - (double)before.microseconds) / (double)(mark->microseconds - before.microseconds);
    return before.position + (uint64_t)(within * (double)(mark->position - before.position));
}

struct slice speed_profile_between(const struct speed_profile *speeds, uint64_t start, uint64_t end)
{
    size_t low = FIRST_WHERE(i, speeds->count, speeds->marks[i].position > start);
    if (low == speeds->count)
        return speeds->beyond;
    struct slice sum = {0}, slice;
    struct reader in =
        reader_of(speeds->slices.data + speeds->marks[low].offset, speeds->slices.size - speeds->marks[low].offset);
    do {
        slice_decode(&slice, &in);
        slice_add(&sum, &slice);
    } while (speeds->marks[low].position < end && ++low < speeds->count);
    return sum;
}

static const char section[] = "references";

static struct hash reference_key(struct hash origin, const struct description *machine, enum reference kind)
{
    struct buffer key = {0};
    buffer_put_text(&key, PACKAGE_VERSION);
    hash_encode(origin, &key);
    buffer_put_number(&key, machine->timed ? machine->core_count : 0);
    if (kind == REFERENCE_OWN)
        hash_encode(description_hash(machine), &key);
    return hash_finish(&key);
}

void reference_store(struct hash origin, const struct description *machine, const struct buffer *slices)
{
    for (enum reference kind = REFERENCE_OWN; kind <= REFERENCE_OTHER; kind++)
        result_cache_store(section, reference_key(origin, machine, kind), slices);
}

enum reference reference_load(struct hash origin, const struct description *machine, struct speed_profile *speeds)
{
    struct buffer entry = {0};
    enum reference kind = REFERENCE_OWN;
    while (kind <= REFERENCE_OTHER && !result_cache_load(section, reference_key(origin, machine, kind), &entry))
        kind++;
    struct reader in = reader_of(entry.data, kind <= REFERENCE_OTHER ? entry.size : 0);
    while (reader_left(&in) && !in.failed) {
        slice_decode(&speeds->beyond, &in);
        speed_profile_add(speeds, &speeds->beyond);
    }
    buffer_free(&entry);
    return speed_profile_length(speeds) ? kind : REFERENCE_NONE;
}

/* A slice's term of the statistic, in shares of its instructions. `all` is the sum of the slices. */
static double deviation(const struct slice *slice, const struct slice *all)
{
    /* Timers set the pace of a program as a whole, so that may not change much either. */
    const double most_drift = 0.15;
    double expected[STAMP_SLOTS], expected_total = 0, total = 0, sum = 0;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++) {
        const struct progress *whole = &all->threads[slot];
        expected_total += expected[slot] = (double)whole->instructions * (double)slice->threads[slot].nanoseconds /
                                           fmax((double)whole->nanoseconds, 1);
        total += (double)slice->threads[slot].instructions;
    }
    if (!(fabs(total / expected_total - 1) <= most_drift))
        return INFINITY;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++) {
        double share = expected[slot] / expected_total;
        sum += share > 0 ? pow((double)slice->threads[slot].instructions / total - share, 2) / share : 0;
    }
    return sum;
}

bool slices_are_homogeneous(const struct slice *slices, size_t count, double observations)
{
    const double significance = 0.01;
    struct slice all = {0};
    double spread = 0, threads = 0;
    for (size_t i = 0; i < count; i++)
        slice_add(&all, &slices[i]);
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        threads += all.threads[slot].instructions > 0;
    for (size_t i = 0; i < count; i++)
        spread += deviation(&slices[i], &all);
    return isfinite(spread) && (threads < 2 || gsl_cdf_chisq_Q(spread * observations * threads,
                                                               (threads - 1) * (double)(count - 1)) >= significance);
}

bool slice_keeps_to(const struct slice *slice, const struct slice *phase, double observations)
{
    const double small_part = 0.01;
    double strangers = 0;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        strangers += phase->threads[slot].instructions ? 0 : fmax((double)slice->threads[slot].useful, 0);
    return strangers <= small_part * (double)slice_work(slice) &&
           slices_are_homogeneous((struct slice[]){*slice, *phase}, 2, observations);
}
