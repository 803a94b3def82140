/* For LD_PRELOAD: makes the host look as if its pages had HOST_PAGE_BYTES. As on such a kernel, a call on memory acts
 * on whole pages, and fails if its address is not that of one. The C library's own calls do not come this way. */
#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef HOST_PAGE_BYTES
#define HOST_PAGE_BYTES 65536
#endif

enum { REAL_PAGE_BYTES = 4096, PARTS = HOST_PAGE_BYTES / REAL_PAGE_BYTES };

static size_t whole(size_t bytes)
{
    return (bytes + HOST_PAGE_BYTES - 1) / HOST_PAGE_BYTES * HOST_PAGE_BYTES;
}

static bool is_refused(const void *start, off_t offset)
{
    if (((uintptr_t)start | (uintptr_t)offset) % HOST_PAGE_BYTES == 0)
        return false;
    errno = EINVAL;
    return true;
}

static char *pointer_of(long result)
{
    return (char *)result; // NOLINT(performance-no-int-to-ptr)
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved
int getpagesize(void)
{
    return HOST_PAGE_BYTES;
}

void *mmap(void *start, size_t bytes, int protection, int flags, int file, off_t offset)
{
    if (is_refused(flags & MAP_FIXED ? start : NULL, offset))
        return MAP_FAILED;
    if (!(flags & MAP_FIXED)) {
        char *room = pointer_of(
            syscall(SYS_mmap, NULL, whole(bytes) + HOST_PAGE_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L));
        if (room == MAP_FAILED)
            return room;
        size_t before = whole((uintptr_t)room) - (uintptr_t)room;
        syscall(SYS_munmap, room, before);
        syscall(SYS_munmap, room + before + whole(bytes), HOST_PAGE_BYTES - before);
        start = room + before;
    }
    return pointer_of(syscall(SYS_mmap, start, whole(bytes), protection, flags | MAP_FIXED, file, offset));
}

int munmap(void *start, size_t bytes)
{
    return is_refused(start, 0) ? -1 : (int)syscall(SYS_munmap, start, whole(bytes));
}

int mprotect(void *start, size_t bytes, int protection)
{
    return is_refused(start, 0) ? -1 : (int)syscall(SYS_mprotect, start, whole(bytes), protection);
}

int madvise(void *start, size_t bytes, int advice)
{
    return is_refused(start, 0) ? -1 : (int)syscall(SYS_madvise, start, whole(bytes), advice);
}

/* Only to a given place. */
void *mremap(void *start, size_t old_bytes, size_t bytes, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    void *place = va_arg(rest, void *);
    va_end(rest);
    if (!(flags & MREMAP_FIXED))
        abort();
    return is_refused(start, 0) || is_refused(place, 0)
               ? MAP_FAILED
               : pointer_of(syscall(SYS_mremap, start, whole(old_bytes), whole(bytes), flags, place));
}

int mincore(void *start, size_t bytes, unsigned char *resident)
{
    for (size_t page = 0; page < whole(bytes) / HOST_PAGE_BYTES; page++) {
        unsigned char parts[PARTS];
        if (is_refused(start, 0) ||
            syscall(SYS_mincore, (char *)start + page * HOST_PAGE_BYTES, (size_t)HOST_PAGE_BYTES, parts) < 0)
            return -1;
        resident[page] = memchr(parts, 1, PARTS) != NULL;
    }
    return 0;
}

static bool is_page_map(int file)
{
    char link[32], path[64] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && strncmp(path, "/proc/", 6) == 0 && strstr(path, "/pagemap");
}

/* The page map has a word for each page. */
ssize_t pread(int file, void *to, size_t bytes, off_t offset)
{
    if (!is_page_map(file))
        return syscall(SYS_pread64, file, to, bytes, offset);
    for (size_t done = 0; done < bytes; done += sizeof(uint64_t)) {
        uint64_t parts[PARTS], all = 0;
        if (syscall(SYS_pread64, file, parts, sizeof parts, (offset + (off_t)done) * PARTS) != sizeof parts)
            return -1;
        for (size_t i = 0; i < PARTS; i++)
            all |= parts[i];
        memcpy((char *)to + done, &all, sizeof all);
    }
    return (ssize_t)bytes;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
