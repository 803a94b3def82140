/* A log is lines of commands in the order of their cycles: I and L bring an instruction in and label it, S begins a
 * stage, R ends it as retired or thrown away, and C moves the clock on. */
#include "studies/pipeline/pipeline.h"

#include "base/allocate.h"

struct moment {
    uint64_t cycle;
    uint32_t row, stage;
};

static int in_order(const void *a, const void *b)
{
    const struct moment *one = a, *other = b;
    return one->cycle != other->cycle ? (one->cycle < other->cycle ? -1 : 1)
           : one->row != other->row   ? (one->row < other->row ? -1 : 1)
                                      : (int)one->stage - (int)other->stage;
}

void pipeline_write_konata(struct reader bytes, struct buffer *out)
{
    static const char *const names[PIPELINE_STAGES] = {"F", "Dc", "Wait", "Ready", "X", "Done"};
    const struct pipeline_row *rows = (const struct pipeline_row *)bytes.at;
    size_t count = reader_left(&bytes) / sizeof *rows, moment_count = 0;
    struct moment *moments = allocate(count, (PIPELINE_STAGES + 1) * sizeof *moments);
    /* The viewer wants instructions to come in by their numbers, and a wrong path may be dated a little early. */
    uint64_t entered = 0, retired = 0;
    for (uint32_t row = 0; row < count; row++) {
        entered = larger(entered, rows[row].cycles[PIPELINE_FETCH]);
        for (uint32_t stage = 0; stage <= PIPELINE_STAGES; stage++)
            if (!stage || stage == PIPELINE_STAGES || rows[row].cycles[stage + 1] > rows[row].cycles[stage])
                moments[moment_count++] = (struct moment){larger(entered, rows[row].cycles[stage]), row, stage};
    }
    qsort(moments, moment_count, sizeof *moments, in_order);
    buffer_print(out, "Kanata\t0004\nC=\t%lu\n", count ? moments->cycle : 0);
    for (const struct moment *each = moments; each < moments + moment_count; each++) {
        const struct pipeline_row *row = &rows[each->row];
        if (each > moments && each->cycle > each[-1].cycle)
            buffer_print(out, "C\t%lu\n", each->cycle - each[-1].cycle);
        if (!each->stage)
            buffer_print(out, "I\t%1$u\t%1$u\t0\nL\t%1$u\t0\t%2$lx: %3$s\n", each->row, row->pc, row->disassembly.text);
        if (!each->stage && *row->remark)
            buffer_print(out, "L\t%u\t1\t%s\n", each->row, row->remark);
        if (each->stage < PIPELINE_STAGES)
            buffer_print(out, "S\t%u\t0\t%s\n", each->row, names[each->stage]);
        else
            buffer_print(out, "R\t%u\t%lu\t%d\n", each->row, retired, row->is_wrong);
        retired += each->stage == PIPELINE_STAGES && !row->is_wrong;
    }
    free(moments);
}
