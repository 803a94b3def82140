/* Allocation that never returns NULL: when memory runs out, the installed handler ends the process.
 * Everything returned is the caller's, to give to free() unless it says otherwise. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* The handler must not return. */
void out_of_memory_set_handler(void (*handler)(void));
_Noreturn void out_of_memory(void);

/* Zeroed. */
__attribute__((returns_nonnull, malloc)) void *allocate(size_t count, size_t item_bytes);
__attribute__((returns_nonnull)) void *reallocate(void *items, size_t count, size_t item_bytes);
__attribute__((returns_nonnull)) char *copy_text(const char *text);
__attribute__((returns_nonnull, format(printf, 1, 2))) char *format_text(const char *format, ...);

/* Makes room for item number `count` in an array that only this function has sized. */
__attribute__((returns_nonnull)) void *grow(void *items, size_t count, size_t item_bytes);

#define APPEND(items, count, ...)                               \
    do {                                                        \
        (items) = grow(items, count, sizeof(typeof(*(items)))); \
        (items)[count] = __VA_ARGS__;                           \
        (count)++;                                              \
    } while (0)

/* A binary search: the first `index` below `count` for which the condition holds, or else `count`. It must hold for all
 * later ones too. */
// NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared is no expression
#define FIRST_WHERE(index, count, condition)                    \
    ({                                                          \
        size_t first = 0;                                       \
        for (size_t last = (count); first < last;) {            \
            size_t index = (first + last) / 2;                  \
            (condition) ? (last = index) : (first = index + 1); \
        }                                                       \
        first;                                                  \
    })
// NOLINTEND(bugprone-macro-parentheses)

enum { USUAL_PAGE_BYTES = 4096, HUGE_PAGE_BYTES = 2 << 20 };

/* A power of two, from the first of those up to the second. */
uint64_t host_page_bytes(void);

/* Zeroed address space, aligned for huge pages, which costs nothing until it is touched. NULL if it cannot be had.
 * `protection` is mmap's. Give it back with munmap(). */
void *reserve_pages(size_t bytes, int protection);

/* Zeroed, and in huge pages if it is large enough to gain by that. */
__attribute__((returns_nonnull)) void *allocate_table(size_t bytes);
void free_table(void *table, size_t bytes);

/* Reserved pages for large working tables: writable, in huge pages, and left out of forked children, since after every
 * fork each page that a child shares costs the parent a fault. */
void *reserve_unshared(size_t bytes);

/* From now on, this process keeps some of the tables and arenas that it frees, to use them again. */
void allocate_keep_spares(void);

/* Zeroed memory that is all freed at once. A sample lives for milliseconds, so faulting its tables in by 4 KiB pages
 * would take a good part of its life; an arena asks for huge pages. A zeroed arena is an empty one. */
struct arena {
    struct arena_chunk *newest;
    struct fence *fences;
    size_t fence_count;
};

__attribute__((returns_nonnull)) void *arena_allocate(struct arena *arena, size_t count, size_t item_bytes);
/* Memory that ends where a fault begins, and lies far from any other. NULL once the arena has many such. */
void *arena_allocate_fenced(struct arena *arena, size_t bytes);
void arena_free(struct arena *arena);

static inline uint64_t round_up(uint64_t value, uint64_t power_of_two)
{
    return (value + power_of_two - 1) & ~(power_of_two - 1);
}

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* For madvise(). Older headers lack them, and an older kernel refuses them, which costs only time. */
enum { ADVICE_POPULATE_WRITE = 23, ADVICE_COLLAPSE = 25 };
