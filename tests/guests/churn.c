/* Keeps changing its memory through the kernel, and lets what it finds there steer it, so that a replay which misses
 * any change runs other instructions. Usage: churn FILE ROUNDS */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

enum { BYTES = 8192, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

static unsigned long hash;

static void digest(char *bytes)
{
    for (int i = 0; i + 8 <= BYTES; i += 61) {
        unsigned long word;
        __asm__ volatile("ld %0, 0(%1)" : "=r"(word) : "r"(bytes + i) : "memory");
        for (hash = hash * 31 + word; hash % 4 == 0; hash = hash / 4 + 1)
            bytes[i + 3] = (char)hash;
    }
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    int file = open(argv[1], O_RDONLY);
    char *pages = mmap(NULL, BYTES, PROT_READ | PROT_WRITE, ANONYMOUS, -1, 0);
    unsigned *code = mmap(NULL, BYTES, PROT_READ | PROT_WRITE | PROT_EXEC, ANONYMOUS, -1, 0);
    for (long round = strtol(argv[2], NULL, 10); round > 0; round--) {
        switch (round % 7) {
        case 0: hash += pread(file, pages + 5, 3000, (off_t)(hash % 100000)); break;
        case 1: hash += getrandom(pages + 100, 900, 0); break;
        case 2: madvise(pages, BYTES / 2, MADV_DONTNEED); break;
        case 3: pages = mmap(pages, BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_FIXED, file, 4096); break;
        case 4: pages = mremap(mremap(pages, BYTES, 4L * BYTES, MREMAP_MAYMOVE), 4L * BYTES, BYTES, 0); break;
        case 5: clock_gettime(CLOCK_REALTIME, (struct timespec *)pages); break;
        default:
            /* li a0, N; ret */
            code[0] = (unsigned)hash << 20 | 0x513;
            code[1] = 0x8067;
            __asm__ volatile("fence.i" ::: "memory");
            hash += ((int (*)(void))code)();
        }
        digest(pages);
    }
    printf("churn %016lx\n", hash);
}
