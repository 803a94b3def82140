#include "core/emulation/linux/marks.h"

#include "core/emulation/linux/syscalls/syscall.h"

void marks_remove(struct marks *marks, uint64_t start, uint64_t end, unsigned kinds)
{
    for (size_t i = marks->count; i-- > 0;) {
        struct page_mark old = marks->items[i];
        if (!(old.kind & kinds) || old.end <= start || old.start >= end)
            continue;
        marks->items[i] = marks->items[--marks->count];
        if (old.start < start)
            APPEND(marks->items, marks->count, (struct page_mark){old.start, start, old.kind});
        if (old.end > end)
            APPEND(marks->items, marks->count, (struct page_mark){end, old.end, old.kind});
    }
}

void marks_add(struct marks *marks, uint64_t start, uint64_t end, enum mark_kind kind)
{
    if (start >= end)
        return;
    marks_remove(marks, start, end, kind);
    APPEND(marks->items, marks->count, (struct page_mark){start, end, kind});
}

void marks_renew(struct marks *marks, uint64_t start, uint64_t end)
{
    marks_remove(marks, start, end, ALL_MARKS);
    if (marks->locks_new_pages)
        marks_add(marks, start, end, MARK_LOCKED);
}

uint64_t marks_bytes(const struct marks *marks, uint64_t start, uint64_t end, enum mark_kind kind)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < marks->count; i++) {
        const struct page_mark *mark = &marks->items[i];
        if (mark->kind == kind && mark->end > start && mark->start < end)
            bytes += smaller(mark->end, end) - larger(mark->start, start);
    }
    return bytes;
}

void marks_act_on_fork(struct process *process, const struct marks *parents)
{
    for (size_t i = 0; i < parents->count; i++) {
        const struct page_mark *mark = &parents->items[i];
        if (mark->kind == MARK_WIPED_ON_FORK) {
            address_space_zero(space_of(process), mark->start, mark->end - mark->start);
            marks_add(&memory_of(process)->marks, mark->start, mark->end, mark->kind);
        }
    }
    for (size_t i = 0; i < parents->count; i++)
        if (parents->items[i].kind == MARK_LEFT_OUT_OF_FORK)
            memory_unmap(process, parents->items[i].start, parents->items[i].end - parents->items[i].start);
}
