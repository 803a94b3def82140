/* What madvise and mlock have said of ranges of a memory. A mark lasts until its pages are unmapped. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum mark_kind { MARK_LOCKED = 1, MARK_WIPED_ON_FORK = 2, MARK_LEFT_OUT_OF_FORK = 4, ALL_MARKS = 7 };

/* Those of one kind do not overlap. */
struct page_mark {
    uint64_t start, end;
    enum mark_kind kind;
};

struct marks {
    struct page_mark *items;
    size_t count;
    bool locks_new_pages;
};

struct process;

void marks_add(struct marks *marks, uint64_t start, uint64_t end, enum mark_kind kind);
void marks_remove(struct marks *marks, uint64_t start, uint64_t end, unsigned kinds);
/* For pages that have just been mapped. */
void marks_renew(struct marks *marks, uint64_t start, uint64_t end);
/* How many bytes of a range have that mark. */
uint64_t marks_bytes(const struct marks *marks, uint64_t start, uint64_t end, enum mark_kind kind);
/* Carries out a parent's marks on the memory in hand, which is a fresh copy of the parent's. */
void marks_act_on_fork(struct process *process, const struct marks *parents);
