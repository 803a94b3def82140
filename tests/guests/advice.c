/* madvise, mlock and the limits on memory. */
#include "corners.h"

#include <sys/mman.h>

static char *filled(int flags, int file)
{
    char *pages = mmap(NULL, 4 * PAGE, PROT_READ | PROT_WRITE, flags | (file < 0 ? MAP_ANONYMOUS : 0), file, 0);
    return memset(pages, 7, 4 * PAGE);
}

/* A digit for each page, or a dash if it is not mapped. */
static void show_pages(char *pages)
{
    for (char *page = pages; page < pages + 4 * PAGE; page += PAGE)
        putchar(msync(page, PAGE, MS_ASYNC) < 0 ? '-' : '0' + page[9]);
    putchar('\n');
}

static void forks(void)
{
    char *pages = filled(MAP_PRIVATE, -1), *shared = filled(MAP_SHARED, -1);
    SHOW(madvise(pages, 3 * PAGE, MADV_WIPEONFORK) + madvise(pages + PAGE, 1, MADV_KEEPONFORK));
    IN_CHILD(show_pages(pages); memset(pages, 5, 4 * PAGE); IN_CHILD(show_pages(pages)));
    SHOW(madvise(pages + PAGE, 3 * PAGE, MADV_DONTFORK) + madvise(pages + 2 * PAGE, PAGE, MADV_DOFORK));
    IN_CHILD(show_pages(pages); pages[PAGE] = 1);
    show_pages(pages);
    pages = mmap(pages, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    memset(pages, 3, 4 * PAGE);
    IN_CHILD(show_pages(pages));
    char *moved = mremap(pages + 2 * PAGE, PAGE, 4 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, filled(MAP_PRIVATE, -1));
    memset(moved, 4, 4 * PAGE);
    IN_CHILD(show_pages(moved));
    SHOW(madvise(shared, PAGE, MADV_WIPEONFORK));
    SHOW(madvise(shared, PAGE, MADV_DONTFORK));
    IN_CHILD(memset(shared + PAGE, 2, 3 * PAGE); madvise(shared + 2 * PAGE, PAGE, MADV_REMOVE); show_pages(shared));
    show_pages(shared);
    shared = filled(MAP_SHARED, open("/dev/zero", O_RDWR));
    IN_CHILD(shared[9] = 1);
    show_pages(shared);
}

static void dropping(int flags, int file)
{
    static const int advice[] = {MADV_DONTNEED, MADV_REMOVE};
    char *pages = filled(flags, file), byte = 9;
    for (int i = 0; i < 2; i++)
        SHOW(madvise(pages + i * PAGE, PAGE, advice[i]));
    show_pages(pages);
    SHOW(pread(file, &byte, 1, PAGE) + byte);
    SHOW(madvise(pages, PAGE, MADV_FREE));
    SHOW(madvise(pages, PAGE, MADV_WIPEONFORK));
    munmap(pages, 4 * PAGE);
}

static void files(void)
{
    int file = memfd_create("pages", MFD_ALLOW_SEALING | MFD_CLOEXEC);
    SHOW(fcntl(file, F_GETFD));
    ftruncate(file, 4 * PAGE);
    dropping(MAP_PRIVATE, -1);
    dropping(MAP_SHARED, -1);
    dropping(MAP_SHARED, file);
    dropping(MAP_PRIVATE, file);
    char *pages = filled(MAP_SHARED, file);
    SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 5, 10));
    SHOW(ftruncate(file, 2 * PAGE + 5) + ftruncate(file, 4 * PAGE));
    show_pages(pages);
    SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE));
    munmap(pages, 4 * PAGE);
    SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE));
    SHOW(fcntl(file, F_GET_SEALS) & F_SEAL_WRITE);
    SHOW(mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED, file, 0));
    SHOW(memfd_create("pages", 1 << 12));
}

static void ranges(void)
{
    char *pages = filled(MAP_PRIVATE, -1);
    SHOW(madvise(pages, PAGE, 12345));
    SHOW(madvise(pages, 0, 6));
    SHOW(madvise(pages + 1, PAGE, MADV_NORMAL));
    SHOW(madvise(pages, -1, MADV_NORMAL));
    SHOW(madvise(NULL, 0, MADV_DONTNEED));
    SHOW(mlock(pages + 1, 1));
    SHOW(madvise(pages, PAGE, MADV_DONTNEED));
    SHOW(msync(pages, PAGE, MS_INVALIDATE));
    SHOW(munlockall());
    munmap(pages + PAGE, PAGE);
    SHOW(madvise(pages, 3 * PAGE, MADV_DONTNEED));
    show_pages(pages);
    SHOW(mlock(pages + PAGE, PAGE));
    SHOW(mlockall(0));
    SHOW(msync(pages, PAGE, MS_SYNC | MS_ASYNC));
    SHOW(mprotect(pages, PAGE, 0x100));
    SHOW(mmap(NULL, PAGE, PROT_READ, MAP_ANONYMOUS, -1, 0));
}

static void limits(int resource)
{
    setrlimit(resource, &(struct rlimit){64 << 20, 64 << 20});
    SHOW(mmap(NULL, 1 << 20, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
    SHOW(mmap(NULL, 1 << 27, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED);
    SHOW(mmap(NULL, 1 << 27, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    SHOW(sbrk(1 << 27));
}

int main(void)
{
    begin();
    forks();
    files();
    ranges();
    IN_CHILD(limits(RLIMIT_AS));
    IN_CHILD(limits(RLIMIT_DATA));
    return 0;
}
