#include "base/allocate.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ARENA_ALIGNMENT = 64, ARENA_CHUNK_BYTES = 32 << 20, LARGE_TABLE_BYTES = 256 << 10, MOST_SPARES = 8 };

static bool keeps_spares;

struct arena_chunk {
    struct arena_chunk *older;
    size_t bytes, used_bytes;
};

static void (*out_of_memory_handler)(void) = abort;

void out_of_memory_set_handler(void (*handler)(void))
{
    out_of_memory_handler = handler;
}

void out_of_memory(void)
{
    out_of_memory_handler();
    abort();
}

static void *checked(void *memory)
{
    if (!memory)
        out_of_memory();
    return memory;
}

void *allocate(size_t count, size_t item_bytes)
{
    return checked(calloc(count ? count : 1, item_bytes ? item_bytes : 1));
}

void *reallocate(void *items, size_t count, size_t item_bytes)
{
    return checked(reallocarray(items, count ? count : 1, item_bytes));
}

char *copy_text(const char *text)
{
    return checked(strdup(text));
}

char *format_text(const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

void *grow(void *items, size_t count, size_t item_bytes)
{
    /* The capacity is implied: the array doubles whenever its count reaches a power of two. */
    return !items || (count & (count - 1)) == 0 ? reallocate(items, 2 * count, item_bytes) : items;
}

uint64_t host_page_bytes(void)
{
    return (uint64_t)getpagesize();
}

void *reserve_pages(size_t bytes, int protection)
{
    bytes = round_up(bytes, host_page_bytes());
    char *mapped = mmap(NULL, bytes + HUGE_PAGE_BYTES, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (mapped == MAP_FAILED)
        return NULL;
    size_t before = round_up((uintptr_t)mapped, HUGE_PAGE_BYTES) - (uintptr_t)mapped;
    if (before)
        munmap(mapped, before);
    munmap(mapped + before + bytes, HUGE_PAGE_BYTES - before);
    return mapped + before;
}

/* Memory that a process has used costs less to clear than new memory does to fault in, far less in a virtual machine.
 * So a few blocks are kept for the next sample. */
static struct spare {
    void *pages;
    size_t bytes, used_bytes;
} spares[MOST_SPARES];

static void *allocate_huge_pages(size_t bytes, size_t needed_bytes)
{
    struct spare *best = NULL;
    for (struct spare *each = spares; each < spares + MOST_SPARES; each++)
        if (each->bytes == bytes &&
            (!best || labs((long)(each->used_bytes - needed_bytes)) < labs((long)(best->used_bytes - needed_bytes))))
            best = each;
    if (best) {
        best->bytes = 0;
        return memset(best->pages, 0, best->used_bytes);
    }
    void *pages = checked(reserve_pages(bytes, PROT_READ | PROT_WRITE));
    madvise(pages, bytes, MADV_HUGEPAGE);
    return pages;
}

static void free_huge_pages(void *pages, size_t bytes, size_t used_bytes)
{
    for (struct spare *each = spares; keeps_spares && bytes <= ARENA_CHUNK_BYTES && each < spares + MOST_SPARES; each++)
        if (!each->bytes) {
            *each = (struct spare){pages, bytes, used_bytes};
            return;
        }
    munmap(pages, bytes);
}

void allocate_keep_spares(void)
{
    keeps_spares = true;
    mallopt(M_TRIM_THRESHOLD, ARENA_CHUNK_BYTES);
}

void *allocate_table(size_t bytes)
{
    return bytes < LARGE_TABLE_BYTES ? allocate(bytes, 1)
                                     : allocate_huge_pages(round_up(bytes, HUGE_PAGE_BYTES), bytes);
}

void free_table(void *table, size_t bytes)
{
    if (bytes < LARGE_TABLE_BYTES)
        free(table);
    else
        free_huge_pages(table, round_up(bytes, HUGE_PAGE_BYTES), bytes);
}

void *reserve_unshared(size_t bytes)
{
    void *pages = reserve_pages(bytes, PROT_READ | PROT_WRITE);
    if (pages) {
        madvise(pages, bytes, MADV_DONTFORK);
        madvise(pages, bytes, MADV_HUGEPAGE);
    }
    return pages;
}

void *arena_allocate(struct arena *arena, size_t count, size_t item_bytes)
{
    size_t bytes;
    if (__builtin_mul_overflow(count, item_bytes, &bytes) || bytes > SIZE_MAX / 2)
        out_of_memory();
    bytes = round_up(bytes, ARENA_ALIGNMENT);
    struct arena_chunk *chunk = arena->newest;
    if (!chunk || chunk->bytes - chunk->used_bytes < bytes) {
        size_t chunk_bytes = round_up(larger(bytes + ARENA_ALIGNMENT, ARENA_CHUNK_BYTES), HUGE_PAGE_BYTES);
        chunk = allocate_huge_pages(chunk_bytes, bytes);
        *chunk = (struct arena_chunk){.older = arena->newest, .bytes = chunk_bytes, .used_bytes = ARENA_ALIGNMENT};
        arena->newest = chunk;
    }
    chunk->used_bytes += bytes;
    return (char *)chunk + chunk->used_bytes - bytes;
}

struct fence {
    void *start;
    size_t bytes;
};

void *arena_allocate_fenced(struct arena *arena, size_t bytes)
{
    enum { MOST_FENCES = 1024, LEAST_ALIGNMENT = 16 };
    size_t open_bytes = round_up(bytes, host_page_bytes()), margin = round_up(larger(64 * bytes, 1), HUGE_PAGE_BYTES),
           whole = 2 * margin + open_bytes;
    char *start = arena->fence_count < MOST_FENCES ? reserve_pages(whole, PROT_NONE) : NULL;
    if (!start)
        return NULL;
    APPEND(arena->fences, arena->fence_count, (struct fence){start, whole});
    if (mprotect(start + margin, open_bytes, PROT_READ | PROT_WRITE) < 0)
        return NULL;
    madvise(start + margin, open_bytes, MADV_HUGEPAGE);
    return start + margin + open_bytes - round_up(bytes, LEAST_ALIGNMENT);
}

void arena_free(struct arena *arena)
{
    for (size_t i = 0; i < arena->fence_count; i++)
        munmap(arena->fences[i].start, arena->fences[i].bytes);
    free(arena->fences);
    *arena = (struct arena){.newest = arena->newest};
    while (arena->newest) {
        struct arena_chunk *chunk = arena->newest;
        arena->newest = chunk->older;
        free_huge_pages(chunk, chunk->bytes, chunk->used_bytes);
    }
}
