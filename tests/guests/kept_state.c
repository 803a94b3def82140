/* Sets much in the kernel once, and then checks it over and over. A sample whose flex point has lost any of it takes
 * another path than the first run did. */
#include "corners.h"

#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#define CHECK(condition) ((condition) ? (void)0 : _exit(__LINE__))

int main(void)
{
    int ends[2], reset[2], tube[2], value, file = memfd_create("locked", 0);
    char name[16], *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct {
        size_t bytes;
        int level, type, descriptor;
    } control = {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS, STDOUT_FILENO};
    struct msghdr message = {.msg_iov = &(struct iovec){name, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    struct flock lock = {.l_type = F_WRLCK};
    *pages = 1;
    madvise(pages, PAGE, MADV_WIPEONFORK);
    mlock(pages + PAGE, PAGE);
    prctl(PR_SET_NAME, "kept");
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_DUMPABLE, 0);
    setpriority(PRIO_PROCESS, 0, 19);
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1}, sizeof(struct timeval));
    sendmsg(ends[0], &message, 0);
    socketpair(AF_UNIX, SOCK_STREAM, 0, reset);
    write(reset[0], "", 1);
    close(reset[1]);
    pipe(tube);
    fcntl(tube[0], F_SETPIPE_SZ, PAGE);
    fcntl(file, F_SETLK, &lock);
    for (int round = 0; round < 400; round++) {
        CHECK(status_of(CHILD(CHECK(!*pages && fcntl(file, F_SETLK, &lock) < 0)), 0) == 0);
        CHECK(madvise(pages + PAGE, PAGE, MADV_DONTNEED) < 0);
        CHECK(prctl(PR_GET_NAME, name) == 0 && strcmp(name, "kept") == 0);
        CHECK(prctl(PR_GET_CHILD_SUBREAPER, &value) == 0 && value && !prctl(PR_GET_DUMPABLE));
        CHECK(getpriority(PRIO_PROCESS, 0) == 19);
        CHECK(read(ends[0], name, 1) < 0 && events_of(reset[0]) & POLLERR);
        CHECK(recvmsg(ends[1], &message, MSG_PEEK) == 1 && message.msg_controllen && close(control.descriptor) == 0);
        CHECK(fcntl(tube[1], F_GETPIPE_SZ) == PAGE);
        for (volatile int i = 0; i < 300; i++)
            continue;
    }
    return 0;
}
