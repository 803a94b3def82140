#include "studies/whole_run/slice.h"

int64_t slice_work(const struct slice *slice)
{
    int64_t work = 0;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        work += slice->threads[slot].useful;
    return work;
}

void slice_add(struct slice *sum, const struct slice *slice)
{
    sum->instructions += slice->instructions;
    sum->microseconds += slice->microseconds;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++) {
        sum->threads[slot].instructions += slice->threads[slot].instructions;
        sum->threads[slot].useful += slice->threads[slot].useful;
        sum->threads[slot].nanoseconds += slice->threads[slot].nanoseconds;
    }
}

void slice_encode(const struct slice *slice, struct buffer *out)
{
    uint64_t active = 0;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        active |= (uint64_t)(slice->threads[slot].instructions != 0) << slot;
    buffer_put_number(out, slice->instructions);
    buffer_put_number(out, slice->microseconds);
    buffer_put_number(out, slice->ends_stretch);
    buffer_put_number(out, active);
    for (; active; active &= active - 1) {
        const struct progress *thread = &slice->threads[__builtin_ctzll(active)];
        buffer_put_number(out, (uint64_t)thread->instructions);
        buffer_put_number(out, zigzag((uint64_t)thread->useful));
        buffer_put_number(out, (uint64_t)thread->nanoseconds);
    }
}

void slice_decode(struct slice *slice, struct reader *in)
{
    *slice = (struct slice){.instructions = reader_number(in)};
    slice->microseconds = reader_number(in);
    slice->ends_stretch = reader_number(in);
    for (uint64_t active = reader_number(in); active; active &= active - 1) {
        struct progress *thread = &slice->threads[__builtin_ctzll(active)];
        thread->instructions = (int64_t)reader_number(in);
        thread->useful = (int64_t)unzigzag(reader_number(in));
        thread->nanoseconds = (int64_t)reader_number(in);
    }
}
