/* Resource limits, owners of files, and the calls that go with them. QEMU ignores a new limit on the stack, so that is
 * tried only with an argument: the megabytes to use, and any second one says to raise the limit first. */
#define _GNU_SOURCE
#include "show.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static void use_stack(long bytes)
{
    volatile char array[bytes];
    for (long i = bytes - 1; i >= 0; i -= 4096)
        array[i] = 1;
}

static void try_descriptors(void)
{
    struct rlimit limit;
    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){200, 100}));
    SHOW(setrlimit(99, &(struct rlimit){1, 1}));
    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){101, 200}));
    SHOW(getrlimit(RLIMIT_NOFILE, &limit));
    SHOW(limit.rlim_cur + limit.rlim_max);
    SHOW(fcntl(0, F_DUPFD, 100));
    SHOW(fcntl(0, F_DUPFD, 100));
    SHOW(close_range(100, ~0U, 0));
    SHOW(close(100));
}

static void try_files(void)
{
    struct stat status;
    int file = open("owned", O_RDWR | O_CREAT, 0600);
    SHOW(fchown(file, getuid(), getgid()));
    SHOW(fchown(file, -1, -1));
    SHOW(fchown(77, -1, -1));
    SHOW(chown("owned", getuid(), -1));
    SHOW(lchown("absent", -1, -1));
    SHOW(syncfs(file));
    SHOW(mkfifo("named", 0600));
    SHOW(stat("named", &status) == 0 && S_ISFIFO(status.st_mode));
    SHOW(unlink("named") + unlink("owned"));
}

int main(int argc, char **argv)
{
    if (argc == 1) {
        try_files();
        try_descriptors();
        return 0;
    }
    long bytes = strtol(argv[1], NULL, 10) << 20;
    if (argc > 2) {
        SHOW(setrlimit(RLIMIT_STACK, &(struct rlimit){bytes + 65536, bytes + 65536}));
        SHOW(setrlimit(RLIMIT_STACK, &(struct rlimit){bytes + 65536, RLIM_INFINITY}));
    }
    use_stack(bytes);
    puts("done");
}
